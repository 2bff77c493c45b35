"""Turns a text file of any usual encoding into pieces of UTF-8 that end with a whole row."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from portal.errors import InputError
from portal.tables import limits
from portal.text import msg

MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
FIRST_BYTES = 256 * 1024
# In Windows-1250 these bytes are letters that no language of the region has; in 1252 they are à, ã, ñ…
WESTERN = re.compile(rb"[\x80\xa3\xb2\xb3\xba\xc0\xc3\xc5\xd1\xd8\xe0\xe3\xe5\xea\xec\xf1\xf2\xf5\xf8\xf9]")
EASTERN = re.compile(rb"[\x8a\x8e\x9a\x9e\xc6\xc8\xd0\xe6\xe8\xf0]")


def code_page(data: bytes) -> str:
    """Cyrillic words are all high bytes, while Latin words have one here and there."""
    found = re.search(rb"[\x80-\xff]", data)
    sample = data[max(found.start() - 1, 0) :][:FIRST_BYTES] if found else b""
    runs = len(re.findall(rb"[\xc0-\xff](?=[\xc0-\xff])", sample))
    mixed = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample))
    if runs > mixed:
        return "Windows-1251"
    return "Windows-1252" if len(WESTERN.findall(sample)) > len(EASTERN.findall(sample)) else "Windows-1250"


def _mostly_utf8(data: bytes) -> bool:
    """A code page's letters rarely happen to form UTF-8."""
    text = data.decode(errors="replace")
    return 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore"))


def _announced(start: bytes) -> tuple[str | None, int]:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding, len(mark)
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > max(min(len(start), 2000) / 8, 4 * min(even, odd)):
        return ("UTF-16-LE" if odd > even else "UTF-16-BE"), 0
    return None, 0


def whole_text(data: bytes) -> str:
    """For a file that is not read row by row. Bytes that fit no letter are replaced."""
    announced, skip = _announced(data)
    return data[skip:].decode(announced or ("UTF-8" if _mostly_utf8(data) else code_page(data)), "replace")


def _row_end(data: bytes) -> int:
    """Where the last whole row ends, passing over line breaks inside quotes."""
    newline = b"\n" if b"\n" in data else b"\r"
    last = end = data.rfind(newline, 0, len(data) - (newline == b"\r")) + 1
    if b'"' not in data:
        return last
    quotes = data.count(b'"', 0, end)
    for _ in range(50):
        if quotes % 2 == 0 and end:
            return end
        earlier = data.rfind(newline, 0, max(end - 1, 0)) + 1
        quotes -= data.count(b'"', earlier, end)
        end = earlier
    return last


def _whole_rows(parts: list[bytes]) -> tuple[bytes, bytes]:
    """The whole rows of the parts together, and what is left over.

    The last part is short and is mostly the only one that is cut, since joining lets other threads run.
    """
    *before, last = parts
    if b"\n" not in last or any(b'"' in part for part in parts):
        before, last = [], b"".join(parts)
    end = _row_end(last)
    return b"".join([*before, last[:end]]), last[end:]


class Decoder:
    """`encoding` stays None while all that was read is ASCII."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.stream, self.name = stream, name
        self.encoding: str | None = None

    def pieces(self, size_bytes: int) -> Iterator[bytes]:
        """From the start of the file. The first piece is small, so that a look at the head is quick."""
        self.stream.seek(0)
        data = self.stream.read(FIRST_BYTES)
        announced, skip = _announced(data)
        self.encoding = announced or self.encoding
        wide = codecs.getincrementaldecoder(announced)() if announced and announced != "UTF-8" else None
        parts, rest = [data[skip:]], b""
        while any(parts):
            try:
                parts = [wide.decode(part).encode() for part in parts] if wide else parts
            except UnicodeError as error:
                raise self._unreadable() from error
            piece, rest = _whole_rows([rest, *parts])
            if len(rest) > limits.LINE_BYTES:
                raise InputError(
                    msg(
                        "%(file)s has a line of more than %(limit)s MB, so it is not a table.",
                        file=self.name,
                        limit=limits.LINE_BYTES // limits.MB,
                    )
                )
            if piece:
                yield piece if wide else self._utf8(piece)
            parts = [self.stream.read(size_bytes), self.stream.read(size_bytes // 500)]
        if rest := rest.rstrip(b"\x1a"):
            yield (rest if wide else self._utf8(rest)) + b"\n"

    def _unreadable(self) -> InputError:
        return InputError(msg("%(file)s is not text in one encoding. Save it as UTF-8.", file=self.name))

    def _utf8(self, data: bytes) -> bytes:
        # Unlike `isascii`, this lets the parsing threads run.
        if np.frombuffer(data, np.uint8).max() < 128:
            return data
        if self.encoding in (None, "UTF-8"):
            try:
                data.decode()
            except UnicodeDecodeError as error:
                if self.encoding or _mostly_utf8(data):
                    raise self._unreadable() from error
                self.encoding = code_page(data)
            else:
                self.encoding = "UTF-8"
                return data
        return data.decode(str(self.encoding), errors="replace").encode()
