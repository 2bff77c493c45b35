"""The one exporter: sheets of rows to CSV, XLSX or JSON. Text stays text, and missing stays empty."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import xlsxwriter

from portal.errors import InputError
from portal.numbers import rounded_float
from portal.text import msg

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}
XLSX_ROWS = 1_048_576
XLSX_ROWS_IN_MEMORY = 10_000
DATE_WIDTH = 17
LONE_RETURN = re.compile(r"\r(?!\n)")
# Where the decimal mark is a comma, a spreadsheet also starts a cell at a semicolon or a line break.
FORMULA = re.compile(r"^(?=[=+\-@\t\r\n])|(?<=[;\t\n])(?=[=@]|[+-]\S)")
MAY_RUN = re.compile(r"^[=+\-@]|[;\t\r\n]")


@dataclass(frozen=True)
class Sheet:
    """A table to export. `decimals` fixes the places of the named columns; others keep all their digits.

    In a workbook, the columns named in `dates` hold dates. A time keeps its own clock and loses its offset.
    """

    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    decimals: Mapping[str, int] = field(default_factory=dict)
    dates: Sequence[str] = ()

    def plain_rows(self) -> Iterable[list[Any]]:
        places = [self.decimals.get(column) for column in self.columns]
        return (
            [_plain(value, decimals) for value, decimals in zip(row, places, strict=True)]
            for row in self.rows
        )

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.plain_rows()]


def _plain(value: Any, places: int | None) -> Any:
    """A value as JSON can hold it. Adding 0.0 to a float turns -0.0 into 0.0."""
    if type(value) in (str, int):  # most cells, and `isinstance` is slow for the types below
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            return None
        if places is None:
            return float(value) + 0.0
        return rounded_float(float(value), places) + 0.0
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return value.isoformat() if isinstance(value, date) else str(value)


def csv_text(value: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    if MAY_RUN.search(value):
        # The csv module may leave a lone carriage return unquoted, which would end the row.
        value = FORMULA.sub("'", LONE_RETURN.sub("\n", value))
    return value


def write_csv(sheet: Sheet, out: IO[str]) -> None:
    def cell(value: Any, places: int | None) -> Any:
        if isinstance(value, float):
            return np.format_float_positional(value, trim="-") if places is None else f"{value:.{places}f}"
        return csv_text(value) if isinstance(value, str) else value

    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(csv_text(str(column)) for column in sheet.columns)
    places = [sheet.decimals.get(column) for column in sheet.columns]
    writer.writerows(map(cell, row, places) for row in sheet.plain_rows())


def to_csv(sheet: Sheet) -> bytes:
    out = io.StringIO()
    write_csv(sheet, out)
    text = out.getvalue()
    # Without the mark, Excel reads ë as two letters.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def to_json(sheets: Sequence[Sheet], about: Mapping[str, Any]) -> dict[str, Any]:
    """`about`, with the first sheet as `rows` and the others under their names."""
    tables = {"rows" if index == 0 else sheet.name: sheet.records() for index, sheet in enumerate(sheets)}
    return {key: _plain(value, None) for key, value in about.items()} | tables


def new_workbook(out: IO[bytes], *, row_by_row: bool = False) -> xlsxwriter.Workbook:
    """With `row_by_row`, only the current row is in memory, and rows must be written in order."""
    memory = "constant_memory" if row_by_row else "in_memory"
    return xlsxwriter.Workbook(out, {"strings_to_formulas": False, "strings_to_urls": False, memory: True})


def _write_rows(page: Any, rows: Iterable[list[Any]], dated: Mapping[int, Any]) -> None:
    """`dated` has the cell format of each column that holds dates."""
    for number, row in enumerate(rows, 1):
        if number >= XLSX_ROWS:
            raise InputError(msg("This is more rows than a spreadsheet holds. Download it as CSV."))
        for index, value in enumerate(row):
            if value and index in dated:
                moment = datetime.fromisoformat(value).replace(tzinfo=None)
                page.write_datetime(number, index, moment, dated[index])
            elif isinstance(value, str):
                # `write` would take "{=…}" for an array formula.
                page.write_string(number, index, value)
            else:
                page.write(number, index, value)


def _fit_columns(page: Any, rows: Sequence[Sequence[Any]]) -> None:
    """For a sheet written row by row, whose cells are gone before `autofit` could measure them."""
    for index, cells in enumerate(zip(*rows, strict=True)):
        page.set_column(index, index, min(max(len(str(cell)) for cell in cells) + 2, 60))


def to_xlsx(sheets: Sequence[Sheet], about: Mapping[str, Any] | None = None) -> bytes:
    """A workbook with a page for each sheet, and one for `about`."""
    out = io.BytesIO()
    if about:
        sheets = [*sheets, Sheet("about", ["item", "value"], list(about.items()))]
    rests = [iter(sheet.plain_rows()) for sheet in sheets]
    starts = [list(islice(rows, XLSX_ROWS_IN_MEMORY)) for rows in rests]
    is_long = XLSX_ROWS_IN_MEMORY in map(len, starts)
    with new_workbook(out, row_by_row=is_long) as book:
        heading = book.add_format({"bold": True, "bg_color": "#e8eef5", "bottom": 1})
        day_format = book.add_format({"num_format": "yyyy-mm-dd"})
        time_format = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        for sheet, start, rest in zip(sheets, starts, rests, strict=True):
            name = re.sub(r"[\[\]:*?/\\']", " ", str(sheet.name))[:31]
            taken = {page.name.lower() for page in book.worksheets()}
            page = book.add_worksheet(None if name.lower() in taken else name)
            page.freeze_panes(1, 0)
            for index, column in enumerate(sheet.columns):
                page.write_string(0, index, str(column), heading)
            dated = {
                index: time_format if any("T" in str(row[index]) for row in start) else day_format
                for index, column in enumerate(sheet.columns)
                if column in sheet.dates
            }
            _write_rows(page, chain(start, rest), dated)
            if is_long:
                _fit_columns(page, [sheet.columns, *start])
            else:
                page.autofit(420)
            for index in dated:
                page.set_column(index, index, DATE_WIDTH)
    return out.getvalue()


def export(file_format: str, sheets: Sequence[Sheet], about: Mapping[str, Any] | None = None) -> bytes:
    """The sheets as a file in csv, xlsx or json. A CSV holds the first sheet only."""
    if file_format == "csv":
        return to_csv(sheets[0])
    if file_format == "xlsx":
        return to_xlsx(sheets, about)
    if file_format == "json":
        return json.dumps(to_json(sheets, about or {}), ensure_ascii=False).encode()
    raise InputError(msg("“%(format)s” is not a format. Choose csv, xlsx or json.", format=file_format))
