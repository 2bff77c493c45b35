"""The sheets of XLSX, XLS and ODS files."""

import subprocess
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from portal.errors import InputError
from portal.tables import limits, trial
from portal.tables.cells import DATE_MARK, NUMBER_MARK
from portal.tables.delimited import TextGrid
from portal.tables.grid import HEAD_ROWS, Block, Grid
from portal.tables.markup import is_markup, markup_grids, start_of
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


def _check_size(member: Member) -> None:
    member.stream.seek(0)
    data = member.stream.read(limits.WORKBOOK_BYTES + 1)
    if len(data) > limits.WORKBOOK_BYTES:
        raise too_large(member.name, limits.WORKBOOK_BYTES)
    if data.startswith(ZIP):
        with undamaged(member.name), zipfile.ZipFile(member.stream) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
                raise too_large(member.name, limits.WORKBOOK_UNPACKED_BYTES)
    # A small file gets less, so that it is refused quickly.
    memory_bytes = min(limits.WORKBOOK_MEMORY_BYTES, 400 * limits.MB + 200 * len(data))
    allowed = (limits.SHEET_CELLS, memory_bytes, min(limits.WORKBOOK_SECONDS, 5 + len(data) // 200_000))
    command = [sys.executable, "-P", trial.__file__, *map(str, allowed)]
    outcome = subprocess.run(command, input=data, capture_output=True, check=False).returncode
    if outcome < 0 or outcome == trial.UNUSABLE:
        raise InputError(
            msg(
                "%(file)s is damaged, has a password, or has more than %(limit)s cells. Save it as CSV.",
                file=member.name,
                limit=limits.SHEET_CELLS,
            )
        )


def grids(member: Member, notes: list[Text]) -> Iterator[Grid]:
    """A text file's one grid, or one for each visible sheet."""
    if not member.is_workbook:
        start = start_of(member)
        yield from markup_grids(member, start, notes) if is_markup(start) else [TextGrid(member)]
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
