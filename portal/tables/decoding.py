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
# About what a processor's cache holds.
CACHED_BYTES = 512 * 1024
# In Windows-1250 these bytes are letters that no language of the region has; in 1252 they are à, ã, ñ…
WESTERN = re.compile(rb"[\x80\xa3\xb2\xb3\xba\xc0\xc3\xc5\xd1\xd8\xe0\xe3\xe5\xea\xec\xf1\xf2\xf5\xf8\xf9]")
EASTERN = re.compile(rb"[\x8a\x8e\x9a\x9e\xc6\xc8\xd0\xe6\xe8\xf0]")


def code_page(data: bytes) -> str:
    """Guess the Windows code page of text that is not UTF-8."""
    first_high_byte = re.search(rb"[\x80-\xff]", data)
    sample = b""
    if first_high_byte:
        sample = data[max(first_high_byte.start() - 1, 0) :][:FIRST_BYTES]
    # Cyrillic words are all high bytes, while Latin words have one here and there.
    high_pairs = len(re.findall(rb"[\xc0-\xff](?=[\xc0-\xff])", sample))
    mixed_pairs = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample))
    if high_pairs > mixed_pairs:
        return "Windows-1251"
    if len(WESTERN.findall(sample)) > len(EASTERN.findall(sample)):
        return "Windows-1252"
    return "Windows-1250"


def _mostly_utf8(data: bytes) -> bool:
    """Whether most letters beyond ASCII are valid UTF-8, which a code page's rarely happen to be."""
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return 2 * text.count("\ufffd") <= beyond_ascii


def _announced(start: bytes) -> tuple[str | None, int]:
    """The encoding that the first bytes show, if any, and the length of its byte order mark."""
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding, len(mark)
    # In UTF-16 without a mark, every other byte of Latin text is zero.
    even_zeros = start[0:2000:2].count(0)
    odd_zeros = start[1:2000:2].count(0)
    if max(even_zeros, odd_zeros) > max(min(len(start), 2000) / 8, 4 * min(even_zeros, odd_zeros)):
        return ("UTF-16-LE" if odd_zeros > even_zeros else "UTF-16-BE"), 0
    return None, 0


def whole_text(data: bytes) -> str:
    """Decode a file that is not read row by row. Bytes that fit no letter are replaced."""
    encoding, mark_bytes = _announced(data)
    if not encoding:
        encoding = "UTF-8" if _mostly_utf8(data) else code_page(data)
    return data[mark_bytes:].decode(encoding, "replace")


def count_byte(data: bytes, byte: bytes) -> int:
    """As `data.count`, but several times as fast on a large piece, and other threads can run meanwhile."""
    letters = np.frombuffer(data, np.uint8)
    starts = range(0, len(letters), CACHED_BYTES)
    return sum(int(np.count_nonzero(letters[start : start + CACHED_BYTES] == ord(byte))) for start in starts)


def has_pair(data: bytes, pair: bytes) -> bool:
    """As `pair in data` for two bytes, with the gains of `count_byte`."""
    wanted = int.from_bytes(pair, "little")
    for start in range(0, len(data) - 1, CACHED_BYTES):
        for first in (start, start + 1):
            pair_count = min(CACHED_BYTES, len(data) - first) // 2
            if (np.frombuffer(data, "<u2", pair_count, first) == wanted).any():
                return True
    return False


def _row_end(data: bytes) -> int:
    """Where the last whole row ends, passing over line breaks inside quotes."""
    newline = b"\n" if b"\n" in data else b"\r"
    # A carriage return at the very end may be the first half of CR LF.
    last_break = data.rfind(newline, 0, len(data) - (newline == b"\r")) + 1
    if b'"' not in data:
        return last_break
    end = last_break
    quotes = count_byte(data, b'"') - data.count(b'"', end)
    # If the quotes do not pair up within so many lines, one of them is a stray.
    for _line in range(50):
        if quotes % 2 == 0 and end:
            return end
        earlier = data.rfind(newline, 0, max(end - 1, 0)) + 1
        quotes -= data.count(b'"', earlier, end)
        end = earlier
    return last_break


def _whole_rows(parts: list[bytes]) -> tuple[bytes, bytes]:
    """The whole rows of the parts together, and what is left over.

    The last part is short and is mostly the only one that is cut, since joining lets other threads run.
    """
    *before, last = parts
    if b"\n" not in last or any(b'"' in part for part in parts):
        before = []
        last = b"".join(parts)
    end = _row_end(last)
    return b"".join([*before, last[:end]]), last[end:]


class Decoder:
    """Reads a text file as UTF-8, and learns its `encoding`. That stays None while all is ASCII."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.stream = stream
        self.name = name
        self.encoding: str | None = None

    def pieces(self, size_bytes: int) -> Iterator[bytes]:
        """Whole rows, from the start of the file. The first piece is small, for a quick look at the head."""
        self.stream.seek(0)
        data = self.stream.read(FIRST_BYTES)
        announced, mark_bytes = _announced(data)
        self.encoding = announced or self.encoding
        wide_decoder = None
        if announced and announced != "UTF-8":
            wide_decoder = codecs.getincrementaldecoder(announced)()
        parts = [data[mark_bytes:]]
        rest = b""
        while any(parts):
            try:
                if wide_decoder:
                    parts = [wide_decoder.decode(part).encode() for part in parts]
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
                yield piece if wide_decoder else self._utf8(piece)
            parts = [self.stream.read(size_bytes), self.stream.read(size_bytes // 500)]
        # Old programs end a file with Ctrl-Z.
        if rest := rest.rstrip(b"\x1a"):
            yield (rest if wide_decoder else self._utf8(rest)) + b"\n"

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
