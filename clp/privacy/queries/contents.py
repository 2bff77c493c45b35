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
TEXT_CELL = re.compile(r"(<t(?: [^>]*)?>)([^<]*)")


def _table_texts(path: Path, name: str) -> Iterator[str]:
    for member in members(path, name):
        yield member.name
        if not member.is_workbook:
            yield from (p.decode(errors="replace") for p in Decoder(member.stream, name).pieces(PIECE_BYTES))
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
    """An upload that cannot be read to its end may hold anything."""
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
            room = MOST_ATTACHED_BYTES
            for entry in archive.infolist():
                yield entry.filename
                inner = archive.open(entry).read(room)
                room -= len(inner)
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
    """Pictures and scans cannot be searched."""
    return any(map(names.are_in, _document_texts(content)))


def workbook_lists(content: bytes, codes: Codes) -> bool:
    """Whether a cell of one of our own workbooks is one of the codes, as text and whole."""
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        parts = (book.read(name).decode() for name in book.namelist() if name.startswith(TEXT_PARTS))
        return any(html.unescape(cell[2]) in codes for part in parts for cell in TEXT_CELL.finditer(part))


def blotted_workbook(content: bytes, names: Names, notes: Collection[str]) -> bytes:
    """One of our own workbooks. `notes` go whole."""

    def blot(cell: re.Match[str]) -> str:
        text = html.unescape(cell[2]).replace("_x000D_", "\r")
        new = ERASED if text in notes else names.redacted(text)
        return cell[0] if new == text else cell[1] + html.escape(new, quote=False)

    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        for entry in old.infolist():
            part = old.read(entry)
            if entry.filename.startswith(TEXT_PARTS):
                part = TEXT_CELL.sub(blot, part.decode()).encode()
            new.writestr(entry, part)
    return out.getvalue()
