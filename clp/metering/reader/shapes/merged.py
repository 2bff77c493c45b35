"""What a table says once for many rows: its day in a title, or a meter in a merged cell."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from clp.metering.reader.head import DATED, TIME_TAGS, TIMED, kind_of
from clp.metering.reader.labels import label
from clp.metering.reader.layout import Layout
from clp.metering.reader.shapes.derived import Derived
from clp.metering.reader.titles import date_in
from portal.tables.cells import filled_down, trimmed
from portal.tables.grid import Grid, RowBatch

LEAST_VALUES = 23


class _Dated(Derived):
    """With a first column for the day."""

    def __init__(self, source: Grid, header: int, day: str) -> None:
        super().__init__(source)
        rows = source.head
        self.day = day
        self.head = [*rows[:header], ["date", *rows[header]], *([day, *row] for row in rows[header + 1 :])]

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        for block in self.source.blocks(skip, width - 1, [column - 1 for column in columns if column], **how):
            block.cells = {column + 1: cells for column, cells in block.cells.items()}
            block.cells[0] = pa.repeat(self.day, len(block.rows))
            yield block


def with_titled_day(grid: Grid) -> Grid:
    """The grid with a column of dates, if it has one day across and the date in a title or sheet name."""
    rows = grid.head[:30]
    header = next((index for index, row in enumerate(rows) if sum(map(bool, row[:100])) > LEAST_VALUES), None)
    # Whichever way the hours are written, one of them is 23.
    if header is None or not any(re.search(r"(?<!\d)23(?!\d)", cell) for cell in rows[header]):
        return grid
    has_times = any(kind_of(cell) in DATED + TIMED for row in rows[header + 1 :] for cell in row[:12])
    words = [cell for cell in rows[header][:12] if not re.search(r"\d", cell)]
    if has_times or any(label(word).has(*TIME_TAGS) for word in words):
        return grid
    width = len(rows[header])
    day = date_in([row + [""] * (width - len(row)) for row in rows[:header]], grid.sheet)
    return _Dated(grid, header, day) if day else grid


class _FilledDown(Derived):
    def __init__(self, source: Grid, column: int) -> None:
        super().__init__(source)
        self.column = column

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        last = pa.array([""])
        for block in self.source.blocks(skip, width, columns, **how):
            if len(block.rows):
                filled = filled_down(last, trimmed(block.cells[self.column].cast(pa.string())))
                last = filled[-1:]
                block.cells[self.column] = filled
            yield block


def with_merged_meters(grid: Grid, layout: Layout) -> Grid:
    """The grid with the meter in every row. One that is merged over its rows stands in the first only."""
    column = layout.meter_column
    rows = layout.head.rows
    if column is None or not kind_of(rows[0][column]) or 4 * len(layout.head.cells(column)) > len(rows):
        return grid
    return grid if kind_of(rows[1][column]) else _FilledDown(grid, column)
