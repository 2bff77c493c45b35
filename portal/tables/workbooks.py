"""The sheets of XLSX, XLS and ODS files."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import DATE_MARK, NUMBER_MARK
from portal.tables.delimited import TextGrid
from portal.tables.grid import HEAD_ROWS, Block, Grid
from portal.tables.opening import ZIP, Member, too_large, undamaged
from portal.text import Text, msg

BLOCK_CELLS = 400_000


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int):
        # Excel shows 15 digits; the rest is the noise of binary fractions.
        return f"{NUMBER_MARK}{value:.15g}"
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{DATE_MARK}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return DATE_MARK + value.isoformat(" ")
    return DATE_MARK + value.isoformat() if isinstance(value, date | time) else ""


class SheetGrid(Grid):
    def __init__(self, name: str, sheet: CalamineSheet) -> None:
        self.name, self.sheet, self._sheet = name, sheet.name, sheet
        self.check_width(sheet.width)
        self.head = list(islice(self._rows(), HEAD_ROWS))

    def _rows(self) -> Iterator[list[str]]:
        if self._sheet.height:
            with _readable(self.name):
                yield from ([_text(value) for value in row] for row in self._sheet.iter_rows())

    def blocks(
        self, skip: int, width: int, columns: Sequence[int], *, repetitive: bool = False, small: bool = False
    ) -> Iterator[Block]:
        rows, first_row = islice(self._rows(), skip, None), skip + 1
        while some := list(islice(rows, BLOCK_CELLS // max(self._sheet.width, 1))):
            # A remark beside the table cannot have shifted its cells.
            yield Block.of_rows(some, first_row, limits.COLUMNS, columns)
            first_row += len(some)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    with undamaged(name):
        try:
            yield
        except BaseException as error:
            # A panic in the Rust library is not an Exception.
            if isinstance(error, Exception) or type(error).__name__ == "PanicException":
                raise ValueError from error
            raise


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _extent_cells(part: IO[bytes]) -> int:
    """A sheet is loaded as one rectangle, however few of its cells are filled."""
    letters, last_row, tail = {b"A"}, 0, b""
    while data := part.read(4 * limits.MB):
        data, tail = tail + data, data[-200:]
        # Only filled cells count: formatting often runs to the sheet's edge.
        found = re.findall(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^>/]{0,150}>""", data)
        if found:
            columns, rows = zip(*found, strict=True)
            letters.update(columns)
            last_row = max(last_row, *map(int, set(rows)))
    return last_row * max(map(_column_number, letters))


def _ods_extent_cells(part: IO[bytes]) -> int:
    """ODS counts repeats instead of naming cells."""
    most = rows = width = column = 0
    for event, element in ElementTree.iterparse(part, ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            element.clear()
            continue
        said = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        if tag == "table":
            rows = width = 0
        elif tag == "table-row":
            rows, column = rows + max(int(said.get("number-rows-repeated", 1)), 1), 0
        elif tag.endswith("table-cell"):
            column += max(int(said.get("number-columns-repeated", 1)), 1)
            if any("value" in name or name == "formula" for name in said):
                width = max(width, column)
                most = max(most, rows * width)
    return most


def _check_size(member: Member) -> None:
    member.stream.seek(0)
    if member.stream.read(4) != ZIP:
        return
    with undamaged(member.name), zipfile.ZipFile(member.stream) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise too_large(member.name, limits.WORKBOOK_UNPACKED_BYTES)
        for entry in archive.infolist():
            measure = _ods_extent_cells if entry.filename == "content.xml" else _extent_cells
            with archive.open(entry) as part:
                if "sharedStrings" not in entry.filename and measure(part) > limits.SHEET_CELLS:
                    raise InputError(
                        msg(
                            "%(file)s has a sheet of more than %(limit)s cells. Save it as CSV.",
                            file=member.name,
                            limit=limits.SHEET_CELLS,
                        )
                    )


def grids(member: Member, notes: list[Text]) -> Iterator[Grid]:
    """A text file's one grid, or one for each visible sheet."""
    if not member.is_workbook:
        yield TextGrid(member)
        return
    _check_size(member)
    member.stream.seek(0)
    with _readable(member.name):
        book = CalamineWorkbook.from_filelike(member.stream)
    with book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if len(sheets) > limits.SHEETS:
            raise InputError(
                msg("%(file)s has more than %(limit)s sheets.", file=member.name, limit=limits.SHEETS)
            )
        for about in sheets:
            name = f"{member.name} [{about.name}]" if len(sheets) > 1 else member.name
            if about.visible != SheetVisibleEnum.Visible:
                notes.append(msg("%(file)s is a hidden sheet and was left out.", file=name))
                continue
            with _readable(name):
                sheet = book.get_sheet_by_name(about.name)
            yield SheetGrid(name, sheet)
