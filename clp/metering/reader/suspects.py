"""Watches the columns that have no part. One may name meters, and passing it over would join them."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from clp.metering.reader import unknown
from clp.metering.reader.asking import ask_role, role_answers
from clp.metering.reader.head import Head
from clp.metering.reader.labels import label
from clp.metering.reader.layout import Layout
from clp.metering.reader.mapping import subject_of
from clp.metering.reader.options import HEADERS, NO_COLUMN, Answer, Options, Question
from clp.metering.reader.roles import counts_rows, tells_apart
from clp.metering.reader.shapes.derived import Derived
from clp.metering.reader.titles import OWNERS, titled_meter
from portal.tables.cells import BLANKS, distinct, fold, plain, shown
from portal.tables.dates import WEEKDAYS, month_number
from portal.tables.grid import Grid, RowBatch
from portal.text import msg


def _ask(grid: Grid, head: Head, column: int, otherwise: str = NO_COLUMN) -> Question:
    question = msg(
        "The column “%(name)s” could name meters. Choose what names the meters.",
        name=shown(head.name(column)),
    )
    also = [Answer("map", entry) for entry in role_answers(head, column) if not entry.endswith("=meter")]
    return Question(grid.name, question, "meter_column", [subject_of(column, head.headers), otherwise], also)


def _is_name(cell: str) -> bool:
    if re.fullmatch(r"[-+\d.,]+", cell):
        return bool(re.fullmatch(r"\d+(\.0)?", cell))
    if WEEKDAYS.fullmatch(fold(cell)) or month_number(fold(cell)):
        return False
    meaning = label(cell)
    return bool(meaning.rest or meaning.has(*OWNERS) or len(cell) == 1)


def _is_suspect(head: Head, column: int) -> bool:
    """Whether a column has a name in every row, under a header that does not rule out meters."""
    header = head.labels[column]
    if header.unit or header.has("status", "week") or head.role(column).kind:
        return False
    idle_tags = {"name", "filler", "aside", "meter"}
    if header.has("trade") and header.has("filler"):
        # As in "Contract no".
        idle_tags |= {"trade", "other"}
    cells = [plain(row[column]) for row in head.rows]
    is_unknown = header.has("point", "customer") or header.tags <= idle_tags
    is_filled = len(head.cells(column)) == len(cells) and head.kinds[column] in ("number", "text")
    return is_unknown and is_filled and all(map(_is_name, set(cells)))


def _tells_apart(layout: Layout, column: int) -> bool:
    candidates = (*layout.time.columns, layout.meter_column, *layout.describing)
    keys = [key for key in candidates if key is not None]
    values = layout.values[0].columns[0] or 0
    is_varied = len({row[values] for row in layout.head.rows}) > 1
    return is_varied and tells_apart(layout.head, keys, column)


class _Runs:
    """Follows the runs of equal cells in one column.

    Meters that follow one another never come back, unlike tariffs or statuses.
    """

    def __init__(self, leads: bool, least_rows: int) -> None:
        self.leads = leads
        self.least_rows = least_rows
        self.names: dict[str, int] = {}
        self.last: str | None = None
        self.comes_back = False

    def add(self, block: RowBatch, column: int) -> None:
        codes, texts = distinct(block.cells[column])
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        runs = zip(codes[starts].tolist(), np.diff(starts, append=len(codes)).tolist(), strict=True)
        names = [plain(text) for text in texts.to_pylist()]
        filled = ((names[code], count) for code, count in runs if names[code].lower() not in BLANKS)
        for name, of_name in groupby(filled, key=lambda run: run[0]):
            if name != self.last and name in self.names:
                self.comes_back = True
                return
            self.names[name] = self.names.get(name, 0) + sum(count for _name, count in of_name)
            self.last = name

    @property
    def are_meters(self) -> bool:
        """Whether the runs look like meters. 0 and 1 are a flag, unless the column `leads` the times."""
        names = {name for name, count in self.names.items() if count >= self.least_rows and _is_name(name)}
        is_most = len(names) > max(len(self.names) / 2, 1)
        return not self.comes_back and is_most and (self.leads or names != {"0", "1"})


class _Watched(Derived):
    def __init__(
        self, source: Grid, layout: Layout, suspects: list[int], unexplained: list[int], has_one_meter: bool
    ) -> None:
        super().__init__(source)
        self.layout = layout
        self.suspects = suspects
        self.unexplained = unexplained
        self.has_one_meter = has_one_meter

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        head = self.layout.head
        time_column = max(self.layout.time.first.columns)
        runs = {}
        for column in self.suspects:
            # In a table of days, a meter may have a single row.
            is_short = (
                self.layout.values[0].slots
                and column < time_column
                and not counts_rows(head, column, time_column)
            )
            runs[column] = _Runs(column < time_column, 1 if is_short else 2)
        changes = unknown.Changes(self.layout, self.unexplained)
        for block in self.source.blocks(skip, width, sorted({*columns, *runs, *changes.columns}), **how):
            if len(block.rows):
                changes.add(block)
                for column, of_column in runs.items():
                    if not of_column.comes_back:
                        of_column.add(block, column)
            for column in changes.changing:
                if (
                    column not in runs
                    or runs[column].comes_back
                    or unknown.marks_padding(self.layout, column)
                ):
                    raise ask_role(head, column, self.name)
            yield block
        # Once the file is said to be of one meter, a column that changes for good has been answered for.
        like_meters = [column for column, of_column in runs.items() if of_column.are_meters]
        if like_meters and not self.has_one_meter:
            raise _ask(self, head, like_meters[0])
        for column in changes.changing:
            if column not in like_meters:
                raise ask_role(head, column, self.name)


def _ask_if_fixed(grid: Grid, layout: Layout) -> None:
    """Ask about a meter's column that says 4711 in every row, beside columns with decimals: it is a name."""
    head = layout.head
    columns = [values.columns[0] or 0 for values in layout.values]
    cells_by_column = {column: {plain(row[column]) for row in head.rows} for column in columns[:4]}
    has_decimals = any(re.search(r"[.,]\d", cell) for cells in cells_by_column.values() for cell in cells)
    if len(head.rows) < 4 or not has_decimals:
        return
    for column, cells in cells_by_column.items():
        is_fixed = 4 * len(cells) <= len(head.rows) and all(re.fullmatch(r"\d{3,}", cell) for cell in cells)
        if is_fixed and not head.labels[column].unit and not re.search(r"\d", head.headers[column]):
            raise _ask(grid, head, column, HEADERS)


def watched(grid: Grid, layout: Layout, options: Options) -> Grid:
    """The grid, or one that asks as soon as a column that was passed over turns out to matter."""
    head = layout.head
    meter = layout.meter_column
    is_named = meter is not None and bool(head.kinds[meter]) and head.labels[meter].has(*OWNERS)
    has_one_meter = (options.meter_column or "").lower() == NO_COLUMN
    unexplained = unknown.to_ask_about(layout, options)
    is_meter_open = not (options.meter_column or is_named)
    suspects = []
    if has_one_meter or is_meter_open:
        suspects = [column for column in layout.spare if _is_suspect(head, column)][:10]
    if is_meter_open:
        if len({values.meter for values in layout.values}) > 1:
            _ask_if_fixed(grid, layout)
            unknown.ask_if_channels(layout, grid.name)
        for column in suspects:
            if _tells_apart(layout, column):
                raise _ask(grid, head, column)
        if not (options.meter or layout.values[0].meter or titled_meter(head.titles, grid.name)):
            unknown.ask_if_unnamed(layout, unexplained, grid.name)
    if suspects or unexplained:
        return _Watched(grid, layout, suspects, unexplained, has_one_meter)
    return grid
