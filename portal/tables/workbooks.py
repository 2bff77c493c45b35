"""The sheets of XLSX, XLS and ODS files."""

import subprocess
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import chain, islice, repeat
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from portal.errors import InputError
from portal.tables import limits, trial
from portal.tables.cells import DATE_MARK, NUMBER_MARK
from portal.tables.delimited import TextGrid
from portal.tables.error_cells import SheetErrors, column_letters, error_cells
from portal.tables.grid import HEAD_ROWS, Grid, RowBatch
from portal.tables.markup import is_markup, markup_grids, start_of
from portal.tables.opening import ZIP, Member, too_large, undamaged
from portal.text import Text, msg

BLOCK_CELLS = 400_000
ERRORS_NAMED = 10
HIDDEN_SHEET = msg("%(file)s is a hidden sheet and was left out.")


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
    """A workbook's sheet. `errors` are put into their cells as text, so that nobody takes them for blanks."""

    def __init__(self, name: str, sheet: CalamineSheet, errors: SheetErrors | None = None) -> None:
        self.name = name
        self.sheet = sheet.name
        self._sheet = sheet
        self._errors = errors or {}
        self.check_width(sheet.width)
        self.head = list(islice(self._rows(), HEAD_ROWS))

    def _rows(self) -> Iterator[list[str]]:
        if not self._sheet.height:
            return
        with _readable(self.name):
            rows = ([_text(value) for value in row] for row in self._sheet.iter_rows())
            yield from self._with_errors(rows) if self._errors else rows

    def _with_errors(self, rows: Iterator[list[str]]) -> Iterator[list[str]]:
        # Calamine starts at the first column that has a value, and ends with the last such row.
        _first_row, first_column = self._sheet.start or (0, 0)
        last_row, _last_column = self._sheet.end or (0, 0)
        rows_beyond = min(max(self._errors) - last_row, limits.SHEET_CELLS // self._sheet.width)
        empty_rows = ([""] * width for width in repeat(self._sheet.width, rows_beyond))
        for number, row in enumerate(chain(rows, empty_rows)):
            for column, error in self._errors.get(number, {}).items():
                if 0 <= column - first_column < len(row):
                    row[column - first_column] = error
            yield row

    def blocks(
        self, skip: int, width: int, columns: Sequence[int], *, repetitive: bool = False, small: bool = False
    ) -> Iterator[RowBatch]:
        rows = islice(self._rows(), skip, None)
        first_row = skip + 1
        while batch_rows := list(islice(rows, BLOCK_CELLS // max(self._sheet.width, 1))):
            # A remark beside the table cannot have shifted its cells.
            yield RowBatch.of_rows(batch_rows, first_row, limits.COLUMNS, columns)
            first_row += len(batch_rows)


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
    """Refuse a workbook that is too large, or that does not survive a trial in a process of its own."""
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
    seconds = min(limits.WORKBOOK_SECONDS, 5 + len(data) // 200_000)
    command = [sys.executable, "-P", trial.__file__, str(limits.SHEET_CELLS), str(memory_bytes), str(seconds)]
    status = subprocess.run(command, input=data, capture_output=True, check=False).returncode
    was_killed = status < 0
    if was_killed or status == trial.UNUSABLE:
        raise InputError(
            msg(
                "%(file)s is damaged, has a password, or has more than %(limit)s cells. Save it as CSV.",
                file=member.name,
                limit=limits.SHEET_CELLS,
            )
        )


def _errors_note(name: str, errors: SheetErrors) -> Text:
    cells = (
        f"{column_letters(column)}{row + 1} {error}"
        for row, in_row in errors.items()
        for column, error in in_row.items()
    )
    return msg(
        "%(file)s has cells with an error, or with a formula that was never calculated: %(count)s, "
        "such as %(cells)s.",
        file=name,
        count=sum(map(len, errors.values())),
        cells=", ".join(islice(cells, ERRORS_NAMED)),
    )


def grids(member: Member, notes: list[Text]) -> Iterator[Grid]:
    """A text file's one grid, or one for each visible sheet."""
    if not member.is_workbook:
        start = start_of(member)
        if is_markup(start):
            yield from markup_grids(member, start, notes)
        else:
            yield TextGrid(member)
        return
    _check_size(member)
    with _readable(member.name):
        errors = error_cells(member.stream)
        member.stream.seek(0)
        book = CalamineWorkbook.from_filelike(member.stream)
    with book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if len(sheets) > limits.SHEETS:
            raise InputError(
                msg("%(file)s has more than %(limit)s sheets.", file=member.name, limit=limits.SHEETS)
            )
        for entry in sheets:
            name = f"{member.name} [{entry.name}]" if len(sheets) > 1 else member.name
            if entry.visible != SheetVisibleEnum.Visible:
                notes.append(Text(HIDDEN_SHEET.template, {"file": name}))
                continue
            with _readable(name):
                sheet = book.get_sheet_by_name(entry.name)
            if errors.get(entry.name):
                notes.append(_errors_note(name, errors[entry.name]))
            yield SheetGrid(name, sheet, errors.get(entry.name))
