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
    """A standard's number as a marked cell. It has a decimal point, so nothing is left to guess."""
    if not re.fullmatch(r"[+-]?\d+(\.\d+)?", number, re.ASCII):
        # It must not pass for a number without its power of ten.
        return f"{number} × 10^{power_of_ten}" if number and power_of_ten else number
    exponent = f"e{power_of_ten:+}" if power_of_ten else ""
    return NUMBER_MARK + number.lstrip("+") + exponent


def table_of(name: str, entries: Callable[[], Iterator[Entry]]) -> Grid:
    """The entries as a grid. The first ones decide whether it has columns for the meter and the interval."""
    first = list(islice(entries(), HEAD_ROWS))
    kept = list(HEADERS)
    if first and not any(entry.meter for entry in first):
        kept.remove("meter")
    if not all(entry.minutes for entry in first):
        kept.remove("minutes")

    def rows() -> Iterator[tuple[int, list[str]]]:
        yield 0, [HEADERS[field] for field in kept]
        for entry in entries():
            yield entry.line, [getattr(entry, field) for field in kept]

    return RowsGrid(name, rows)
