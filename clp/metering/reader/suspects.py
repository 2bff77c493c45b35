"""Columns under an unknown header that may name meters. Passing one over would join its meters."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from clp.metering.reader.head import Head
from clp.metering.reader.labels import label
from clp.metering.reader.layout import Layout
from clp.metering.reader.options import HEADERS, NO_COLUMN, Options, Question
from clp.metering.reader.roles import counts_rows
from clp.metering.reader.shapes.derived import Derived
from clp.metering.reader.titles import OWNERS
from portal.tables.cells import BLANKS, distinct, fold, plain, shown
from portal.tables.dates import WEEKDAYS, month_number
from portal.tables.grid import Block, Grid
from portal.text import msg


def _ask(grid: Grid, head: Head, column: int, otherwise: str = NO_COLUMN) -> Question:
    question = msg(
        "The column “%(name)s” could name meters. Choose what names the meters.",
        name=shown(head.name(column)),
    )
    return Question(grid.name, question, "meter_column", [head.name(column), otherwise])


def _is_name(cell: str) -> bool:
    if re.fullmatch(r"[-+\d.,]+", cell):
        return bool(re.fullmatch(r"\d+(\.0)?", cell))
    said = label(cell)
    return bool(said.rest or said.has(*OWNERS) or len(cell) == 1) and not (
        WEEKDAYS.fullmatch(fold(cell)) or month_number(fold(cell))
    )


def _is_suspect(head: Head, column: int) -> bool:
    said, cells = head.labels[column], [plain(row[column]) for row in head.rows]
    if said.unit or said.has("status", "week"):
        return False
    idle = {
        "name",
        "filler",
        "aside",
        "meter",
        *(("trade", "other") if said.has("trade") and said.has("filler") else ()),
    }
    is_unknown = said.has("point", "customer") or said.tags <= idle
    is_filled = len(head.cells(column)) == len(cells) and head.kinds[column] in ("number", "text")
    return is_unknown and is_filled and all(map(_is_name, set(cells)))


def _tells_apart(layout: Layout, column: int) -> bool:
    """Whether the first rows give most times twice, and not so once this column counts."""
    keys = [c for c in (*layout.time.columns, layout.meter_column, *layout.describing) if c is not None]
    rows = [(tuple(row[c] for c in keys if c >= 0), row[column]) for row in layout.head.rows]
    values = layout.values[0].columns[0] or 0
    is_varied = len({row[values] for row in layout.head.rows}) > 1
    return is_varied and 3 * len({key for key, _ in rows}) <= 2 * len(set(rows))


class _Runs:
    """Meters that follow one another never come back, unlike tariffs or statuses."""

    def __init__(self, leads: bool, least_rows: int) -> None:
        self.leads, self.least_rows = leads, least_rows
        self.names: dict[str, int] = {}
        self.last: str | None = None
        self.comes_back = False

    def add(self, block: Block, column: int) -> None:
        codes, texts = distinct(block.cells[column])
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        runs = zip(codes[starts].tolist(), np.diff(starts, append=len(codes)).tolist(), strict=True)
        names = [plain(text) for text in texts.to_pylist()]
        filled = ((names[code], count) for code, count in runs if names[code].lower() not in BLANKS)
        for name, own in groupby(filled, key=lambda run: run[0]):
            if name != self.last and self.names.get(name, 0) and self.names.get(self.last or "", 0) > 0:
                self.comes_back = True
                return
            self.names[name], self.last = self.names.get(name, 0) + sum(count for _, count in own), name

    @property
    def are_meters(self) -> bool:
        """0 and 1 are a flag, unless the column `leads` the times."""
        names = {name for name, count in self.names.items() if count >= self.least_rows and _is_name(name)}
        is_most = len(names) > max(len(self.names) / 2, 1)
        return not self.comes_back and is_most and (self.leads or names != {"0", "1"})


class _Watched(Derived):
    def __init__(self, source: Grid, layout: Layout, suspects: list[int]) -> None:
        super().__init__(source)
        self.layout, self.suspects = layout, suspects

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[Block]:
        head, time = self.layout.head, max(self.layout.time.first.columns)
        runs = {}
        for c in self.suspects:
            # In a table of days, a meter may have a single row.
            is_short = self.layout.values[0].slots and c < time and not counts_rows(head, c, time)
            runs[c] = _Runs(c < time, 1 if is_short else 2)
        for block in self.source.blocks(skip, width, sorted({*columns, *runs}), **how):
            for c, own in runs.items():
                if not own.comes_back and len(block.rows):
                    own.add(block, c)
            yield block
        for c, own in runs.items():
            if own.are_meters:
                raise _ask(self, head, c)


def _ask_if_fixed(grid: Grid, layout: Layout) -> None:
    """A meter's column that says 4711 in every row, beside columns with decimals, holds a name."""
    head, columns = layout.head, [values.columns[0] or 0 for values in layout.values]
    cells = {c: {plain(row[c]) for row in head.rows} for c in columns[:4]}
    if len(head.rows) >= 4 and any(re.search(r"[.,]\d", cell) for own in cells.values() for cell in own):
        for c, own in cells.items():
            is_fixed = 4 * len(own) <= len(head.rows) and all(re.fullmatch(r"\d{3,}", cell) for cell in own)
            if is_fixed and not head.labels[c].unit and not re.search(r"\d", head.headers[c]):
                raise _ask(grid, head, c, HEADERS)


def watched(grid: Grid, layout: Layout, options: Options) -> Grid:
    """The grid, or one that asks after its last row if a column that was passed over looks like meters."""
    head, meter = layout.head, layout.meter_column
    if options.meter_column or (meter is not None and head.kinds[meter] and head.labels[meter].has(*OWNERS)):
        return grid
    if len({values.meter for values in layout.values}) > 1:
        _ask_if_fixed(grid, layout)
    suspects = [c for c in layout.spare if _is_suspect(head, c)][:10]
    for c in suspects:
        if _tells_apart(layout, c):
            raise _ask(grid, head, c)
    return _Watched(grid, layout, suspects) if suspects else grid
