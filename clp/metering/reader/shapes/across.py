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
    """`stamps` stand above the columns of values, in the rows that end before `skip`."""

    def __init__(self, source: Grid, titles: int, skip: int, stamps: dict[int, str]) -> None:
        super().__init__(source)
        self.skip = skip
        self.stamps = stamps
        self.width = max(map(len, source.head[titles:skip]))
        rows = [row + [""] * (self.width - len(row)) for row in source.head[titles : skip + 20]]
        above = rows[: skip - titles]
        rows = rows[skip - titles :]
        names = {}
        time = "time"
        for c in range(min(stamps)):
            header = " ".join(filter(None, (plain(row[c]) for row in above)))
            cells = [row[c] for row in rows if kind_of(row[c])]
            said = label(header)
            if not header or (said.has(*TIME_TAGS) and not said.has(*OWNERS)):
                time = header or time
                are_channels = all(label(cell).is_measure and not label(cell).rest for cell in cells)
                names[c] = "channel" if are_channels else "meter"
            elif (
                said.has(*OWNERS)
                or "text" in map(kind_of, cells)
                or not (said.is_measure or said.has("total"))
            ):
                names[c] = header
        self.kept = list(names)
        self.head = [*source.head[:titles], [*names.values(), time, "value"]]
        share = max(HEAD_ROWS // max(len(rows), 1), 1)
        for row in rows:
            filled = [k for k in stamps if kind_of(row[k])][:share]
            self.head += [[*(row[c] for c in self.kept), stamps[k], row[k]] for k in filled]

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        count = len(self.stamps)
        stamps = pa.array(list(self.stamps.values()), pa.string())
        wanted = [*self.kept, *self.stamps]
        for block in self.source.blocks(self.skip, self.width, wanted, small=True):
            row_at, stamp_at = np.divmod(np.arange(len(block.rows) * count), count)
            values = pa.concat_arrays([block.cells[c].cast(pa.string()) for c in self.stamps])
            cells = [block.cells[c].cast(pa.string()).take(row_at) for c in self.kept]
            cells += [stamps.take(stamp_at), values.take(stamp_at * len(block.rows) + row_at)]
            overlong = np.flatnonzero(np.isin(row_at, block.overlong)).tolist()
            yield RowBatch(block.rows[row_at], {c: cells[c] for c in columns}, overlong)


def _stamps(row: list[str], below: list[str]) -> tuple[dict[int, str], int]:
    """Those of one row, or of a row of dates above a row of times, and how many rows that is."""
    times = [c for c, cell in enumerate(below) if kind_of(cell) in ("time", "times")]
    if len(times) >= LEAST_STAMPS:
        dates = spread(row + [""] * (len(below) - len(row)))
        days = {c: re.sub(r"[ T]00:00(:00)?$", "", dates[c]) for c in times}
        if all(kind_of(day) == "date" for day in days.values()):
            return {c: f"{days[c]} {plain(below[c])}" for c in times}, 2
    dated = [c for c, cell in enumerate(row) if kind_of(cell) in DATED]
    timed = [c for c in dated if kind_of(row[c]) != "date" and not re.search(r"[ T]00:00(:00)?$", row[c])]
    if len(dated) < LEAST_STAMPS or 2 * len(timed) < len(dated):
        return {}, 0
    # A damaged stamp among the others is kept, so that its values are refused and not lost.
    return {c: row[c] for c in range(dated[0], dated[-1] + 1)}, 1


def unfolded(grid: Grid) -> Grid:
    rows = grid.head[:HEADER_WITHIN]
    for i, (row, below) in enumerate(pairwise(rows)):
        if max(len(row), len(below)) < LEAST_STAMPS or not any(kind_of(cell) in DATED for cell in row[:20]):
            continue
        stamps, height = _stamps(row, below)
        under = [own[c] for own in grid.head[i + height : i + height + 5] for c in stamps if c < len(own)]
        kinds = [kind_of(cell) for cell in under[:2000]]
        if stamps and 2 * kinds.count("number") > len(kinds) - kinds.count(""):
            return Across(grid, i, i + height, stamps)
        if "number" in map(kind_of, row[:20]):
            break
    return grid
