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
    """The first column is the time. Without an offset it is on the clock that the file names, or `zone`."""
    parse_zone(zone)
    file.seek(0)
    content, name = file.read(), file.name or "file"

    def read(**changes: Any) -> Table:
        return read_table(content, name, [replace(columns[0], **changes), *columns[1:]], reading=reading)

    # UTC has no hour that is absent or comes twice, so any file that can be read at all is read this way.
    named = _named_zone(read(zone="UTC", unique=False), columns[0].name)
    table = read(zone=named or zone)
    return replace(
        table, notes=[msg("Times without an offset were read as %(zone)s.", zone=named or zone), *table.notes]
    )


def _named_zone(table: Table, time_column: str) -> str | None:
    if re.search(r"(?<![a-z])(utc|gmt)(?![a-z+-])", table.headers[time_column], re.IGNORECASE):
        return "UTC"
    # Open-Meteo's export gives one offset above its header, and keeps to it through summer and winter.
    for names, values in pairwise(row for row in table.title_rows if any(row)):
        offset = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,5}", offset):
            hours, minutes = divmod(abs(int(offset)) // 60, 60)
            return f"{'-' if offset[0] == '-' else '+'}{hours:02}:{minutes:02}" if int(offset) else "UTC"
    return None


def refuse_rows(file: File, wrong: pd.Series, cause: Text) -> None:
    if wrong.any():
        rows = wrong.index[wrong][: MOST_BAD_ROWS + 1]
        raise bad_rows(file.name or "", [(row, cause) for row in rows], int(wrong.sum()))


def rows_as_file(rows: Sequence[Mapping[str, Any]]) -> File:
    """Rows sent as JSON, as the CSV file that is then read and kept like any other."""
    out = io.StringIO()
    writer = csv.DictWriter(out, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    # Nine places, so that 1.234 cannot be taken for a thousand and more.
    writer.writerows({k: f"{v:.9f}" if isinstance(v, float) else v for k, v in row.items()} for row in rows)
    return ContentFile(out.getvalue().encode(errors="replace"), "api.csv")
