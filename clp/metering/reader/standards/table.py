"""The plain table that a standard's readings become, under headers that the reader knows."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from portal.tables.cells import NUMBER_MARK
from portal.tables.grid import HEAD_ROWS, Grid, RowsGrid


class Entry(NamedTuple):
    """One value, with the `line` of the file that holds it. `minutes` is empty where the file is silent."""

    line: int
    meter: str
    end: str
    minutes: str
    channel: str
    value: str
    status: str


HEADERS = {
    "meter": "meter",
    "end": "end",
    "minutes": "interval",
    "channel": "channel",
    "value": "value",
    "status": "status",
}


def exact(number: str, power_of_ten: int = 0) -> str:
    """A standard's numbers have a decimal point, so nothing is left to guess."""
    if not re.fullmatch(r"[+-]?\d+(\.\d+)?", number, re.ASCII):
        return number if not power_of_ten or not number else f"{number} × 10^{power_of_ten}"
    return NUMBER_MARK + number.lstrip("+") + (f"e{power_of_ten:+}" if power_of_ten else "")


def table_of(name: str, entries: Callable[[], Iterator[Entry]]) -> Grid:
    """Without the columns for meter and interval, unless the first entries all have them."""
    first = list(islice(entries(), HEAD_ROWS))
    kept = [
        field
        for field in HEADERS
        if field not in ("meter", "minutes") or all(getattr(entry, field) for entry in first)
    ]
    if any(entry.meter for entry in first) and "meter" not in kept:
        kept.insert(0, "meter")

    def rows() -> Iterator[tuple[int, list[str]]]:
        yield 0, [HEADERS[field] for field in kept]
        for entry in entries():
            yield entry.line, [getattr(entry, field) for field in kept]

    return RowsGrid(name, rows)
