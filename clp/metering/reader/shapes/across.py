"""Stamps across the columns and a row for each meter, unfolded to a row for each reading."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from clp.metering.reader.head import DATED, TIME_TAGS, kind_of, spread
from clp.metering.reader.labels import label
from clp.metering.reader.shapes.derived import Derived
from clp.metering.reader.titles import OWNERS
from portal.tables.cells import plain
from portal.tables.grid import HEAD_ROWS, Grid, RowBatch

LEAST_STAMPS = 3
HEADER_WITHIN = 30


class Across(Derived):
    """The unfolded grid. `stamps` stand above the source's columns of values, in the rows before `skip`."""

    def __init__(self, source: Grid, titles: int, skip: int, stamps: dict[int, str]) -> None:
        super().__init__(source)
        self.skip = skip
        self.stamps = stamps
        self.width = max(map(len, source.head[titles:skip]))
        rows = [row + [""] * (self.width - len(row)) for row in source.head[titles : skip + 20]]
        above = rows[: skip - titles]
        rows = rows[skip - titles :]

        # The columns before the first stamp say whose values a row holds.
        headers = {}
        time_header = "time"
        for column in range(min(stamps)):
            header = " ".join(filter(None, (plain(row[column]) for row in above)))
            cells = [row[column] for row in rows if kind_of(row[column])]
            meaning = label(header)
            is_figure = meaning.is_measure or meaning.has("total")
            if not header or (meaning.has(*TIME_TAGS) and not meaning.has(*OWNERS)):
                # This word speaks of the stamps beside it, and not of the cells under it.
                time_header = header or time_header
                are_channels = all(label(cell).is_measure and not label(cell).rest for cell in cells)
                headers[column] = "channel" if are_channels else "meter"
            elif meaning.has(*OWNERS) or "text" in map(kind_of, cells) or not is_figure:
                headers[column] = header
        self.kept = list(headers)

        self.head = [*source.head[:titles], [*headers.values(), time_header, "value"]]
        samples_a_row = max(HEAD_ROWS // max(len(rows), 1), 1)
        for row in rows:
            kept_cells = [row[column] for column in self.kept]
            filled = [column for column in stamps if kind_of(row[column])][:samples_a_row]
            self.head += [[*kept_cells, stamps[column], row[column]] for column in filled]

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        count = len(self.stamps)
        stamps = pa.array(list(self.stamps.values()), pa.string())
        wanted = [*self.kept, *self.stamps]
        for block in self.source.blocks(self.skip, self.width, wanted, small=True):
            row_of_cell, stamp_of_cell = np.divmod(np.arange(len(block.rows) * count), count)
            values = pa.concat_arrays([block.cells[column].cast(pa.string()) for column in self.stamps])
            cells = [block.cells[column].cast(pa.string()).take(row_of_cell) for column in self.kept]
            cells += [stamps.take(stamp_of_cell), values.take(stamp_of_cell * len(block.rows) + row_of_cell)]
            overlong = np.flatnonzero(np.isin(row_of_cell, block.overlong)).tolist()
            yield RowBatch(block.rows[row_of_cell], {column: cells[column] for column in columns}, overlong)


def _stamps(row: list[str], below: list[str]) -> tuple[dict[int, str], int]:
    """The stamps of one row, or of a row of dates above a row of times, and how many rows that is."""
    times = [column for column, cell in enumerate(below) if kind_of(cell) in ("time", "times")]
    if len(times) >= LEAST_STAMPS:
        dates = spread(row + [""] * (len(below) - len(row)))
        days = {column: re.sub(r"[ T]00:00(:00)?$", "", dates[column]) for column in times}
        if all(kind_of(day) == "date" for day in days.values()):
            return {column: f"{days[column]} {plain(below[column])}" for column in times}, 2
    dated = [column for column, cell in enumerate(row) if kind_of(cell) in DATED]
    timed = [
        column
        for column in dated
        if kind_of(row[column]) != "date" and not re.search(r"[ T]00:00(:00)?$", row[column])
    ]
    if len(dated) < LEAST_STAMPS or 2 * len(timed) < len(dated):
        return {}, 0
    # A damaged stamp among the others is kept, so that its values are refused and not lost.
    return {column: row[column] for column in range(dated[0], dated[-1] + 1)}, 1


def unfolded(grid: Grid) -> Grid:
    """The grid with a row for each reading, if its stamps run across the columns. Otherwise as it is."""
    rows = grid.head[:HEADER_WITHIN]
    for index, (row, below) in enumerate(pairwise(rows)):
        if max(len(row), len(below)) < LEAST_STAMPS or not any(kind_of(cell) in DATED for cell in row[:20]):
            continue
        stamps, height = _stamps(row, below)
        under = [
            data_row[column]
            for data_row in grid.head[index + height : index + height + 5]
            for column in stamps
            if column < len(data_row)
        ]
        kinds = [kind_of(cell) for cell in under[:2000]]
        if stamps and 2 * kinds.count("number") > len(kinds) - kinds.count(""):
            return Across(grid, index, index + height, stamps)
        if "number" in map(kind_of, row[:20]):
            break
    return grid
