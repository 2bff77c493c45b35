"""The text inside files, packed ones included."""

import gzip
import html
import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from clp.privacy.calc import ERASED, Codes, Names
from portal.errors import InputError
from portal.tables import limits, workbooks
from portal.tables.decoding import Decoder
from portal.tables.opening import DAMAGE, GZIP, ZIP, members
from portal.text import Text

PIECE_BYTES = 16 * limits.MB
MOST_ATTACHED_BYTES = 256 * limits.MB
TEXT_PARTS = ("xl/sharedStrings.xml", "xl/worksheets/sheet")
TEXT_CELL = re.compile(r"(?P<tag><t(?: [^>]*)?>)(?P<text>[^<]*)")


def _table_texts(path: Path, name: str) -> Iterator[str]:
    for member in members(path, name):
        yield member.name
        if not member.is_workbook:
            for piece in Decoder(member.stream, name).pieces(PIECE_BYTES):
                yield piece.decode(errors="replace")
            continue
        hidden_sheets: list[Text] = []
        for grid in workbooks.grids(member, hidden_sheets):
            yield grid.sheet
            width = max(map(len, grid.head), default=0)
            for block in grid.blocks(0, width, range(width)):
                yield from ("\n".join(filter(None, cells.to_pylist())) for cells in block.cells.values())
        if hidden_sheets:
            member.stream.seek(0)
            yield from _document_texts(member.stream.read())


def upload_may_name(path: Path, name: str, names: Names) -> bool:
    """Whether an upload holds one of the names. One that cannot be read to its end may hold anything."""
    try:
        return any(map(names.are_in, _table_texts(path, name)))
    except InputError:
        return True


def _document_texts(content: bytes, depth: int = 0) -> Iterator[str]:
    from pypdf import PdfReader

    if content.startswith(b"%PDF"):
        # A damaged PDF raises all sorts of things.
        with suppress(Exception):
            for page in PdfReader(io.BytesIO(content)).pages:
                text = page.extract_text().replace("\u200b", "").replace("\xad", "")
                # A code may be broken over two lines.
                yield from (text, re.sub(r"\s*\n\s*", "", text), re.sub(r"-\s*\n\s*", "-", text))
    elif content.startswith(ZIP) and depth <= limits.NESTING:
        with suppress(*DAMAGE), zipfile.ZipFile(io.BytesIO(content)) as archive:
            room_bytes = MOST_ATTACHED_BYTES
            for entry in archive.infolist():
                yield entry.filename
                inner = archive.open(entry).read(room_bytes)
                room_bytes -= len(inner)
                yield from _document_texts(inner, depth + 1)
    elif content.startswith(GZIP) and depth <= limits.NESTING:
        with suppress(*DAMAGE):
            inner = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_ATTACHED_BYTES)
            yield from _document_texts(inner, depth + 1)
    elif content.startswith(b"<?xml"):
        # Only the text: markup is full of numbers. A word processor may split a word between tags.
        markup = content.decode(errors="replace")
        yield from (html.unescape(re.sub(r"<[^<>]*>", between, markup)) for between in ("\n", ""))
    else:
        # Without its zero bytes, Latin text in UTF-16 reads as it is.
        yield content.replace(b"\0", b"").decode(errors="replace")


def document_names(content: bytes, names: Names) -> bool:
    """Whether a case's paper holds one of the names. Pictures and scans cannot be searched."""
    return any(map(names.are_in, _document_texts(content)))


def workbook_lists(content: bytes, codes: Codes) -> bool:
    """Whether a cell of one of our own workbooks is one of the codes, as text and whole."""
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        for name in book.namelist():
            if name.startswith(TEXT_PARTS):
                cells = TEXT_CELL.finditer(book.read(name).decode())
                if any(html.unescape(cell["text"]) in codes for cell in cells):
                    return True
    return False


def redacted_workbook(content: bytes, names: Names, notes: Collection[str]) -> bytes:
    """One of our own workbooks without the names. A cell that is one of `notes` is erased whole."""

    def redacted_cell(cell: re.Match[str]) -> str:
        text = html.unescape(cell["text"]).replace("_x000D_", "\r")
        redacted = ERASED if text in notes else names.redacted(text)
        if redacted == text:
            return cell.group()
        return cell["tag"] + html.escape(redacted, quote=False)

    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        for entry in old.infolist():
            part = old.read(entry)
            if entry.filename.startswith(TEXT_PARTS):
                part = TEXT_CELL.sub(redacted_cell, part.decode()).encode()
            new.writestr(entry, part)
    return out.getvalue()


# Names of 0.1.0
blotted_workbook = redacted_workbook
