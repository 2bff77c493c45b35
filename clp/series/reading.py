"""Tables with a time in each row."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd
from django.core.files import File
from django.core.files.base import ContentFile

from portal.calendar.calc import parse_zone
from portal.tables.faults import MOST_BAD_ROWS, bad_rows
from portal.tables.read import Column, Reading, Table, read_table
from portal.text import Text, msg


def read_timed(file: File, columns: Sequence[Column], zone: str, reading: Reading | None = None) -> Table:
    """Read a table whose first column is the time.

    A time without an offset is on the clock that the file names, or else on that of `zone`.
    """
    parse_zone(zone)
    file.seek(0)
    content = file.read()
    name = file.name or "file"
    time_column, *other_columns = columns

    def read(**changes: Any) -> Table:
        return read_table(content, name, [replace(time_column, **changes), *other_columns], reading=reading)

    # UTC has no hour that is absent or comes twice, so any file that can be read at all is read this way.
    zone = _named_zone(read(zone="UTC", unique=False), time_column.name) or zone
    table = read(zone=zone)
    note = msg("Times without an offset were read as %(zone)s.", zone=zone)
    return replace(table, notes=[note, *table.notes])


def _named_zone(table: Table, time_column: str) -> str | None:
    if re.search(r"(?<![a-z])(utc|gmt)(?![a-z+-])", table.headers[time_column], re.IGNORECASE):
        return "UTC"
    # Open-Meteo's export gives one offset above its header, and keeps to it through summer and winter.
    for names, values in pairwise(row for row in table.title_rows if any(row)):
        offset = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,5}", offset):
            return _fixed_zone(int(offset))
    return None


def _fixed_zone(offset_s: int) -> str:
    if not offset_s:
        return "UTC"
    sign = "-" if offset_s < 0 else "+"
    hours, minutes = divmod(abs(offset_s) // 60, 60)
    return f"{sign}{hours:02}:{minutes:02}"


def refuse_rows(file: File, wrong: pd.Series, cause: Text) -> None:
    """Raise an error that lists the rows for which `wrong` is true, if there are any."""
    if wrong.any():
        rows = wrong.index[wrong][: MOST_BAD_ROWS + 1]
        raise bad_rows(file.name or "", [(row, cause) for row in rows], int(wrong.sum()))


def _cell(value: Any) -> Any:
    # Nine places, so that 1.234 cannot be taken for a thousand and more.
    return f"{value:.9f}" if isinstance(value, float) else value


def rows_as_file(rows: Sequence[Mapping[str, Any]]) -> File:
    """Rows sent as JSON, as the CSV file that is then read and kept like any other."""
    out = io.StringIO()
    headings = dict.fromkeys(name for row in rows for name in row)
    writer = csv.DictWriter(out, list(headings))
    writer.writeheader()
    for row in rows:
        writer.writerow({name: _cell(value) for name, value in row.items()})
    return ContentFile(out.getvalue().encode(errors="replace"), "api.csv")
