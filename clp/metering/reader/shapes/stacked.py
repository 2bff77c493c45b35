"""Tables under one another, each with its own titles and header."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader import titles
from clp.metering.reader.head import DATED, TIME_TAGS, TIMED, Head, is_coded_date, kind_of
from clp.metering.reader.labels import label, without_measure
from clp.metering.reader.options import in_file
from clp.metering.reader.shapes.derived import Derived
from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import is_summary, plain, words
from portal.tables.grid import HEAD_ROWS, OVERLONG, Grid, RowBatch, at_row
from portal.text import msg

BLOCK_ROWS = 50_000
Row = list[str]


class Stacked(Exception):
    """Each table's header has the text `word` in its `column`, above its times."""

    refusal = msg("It has tables under one another. Put each on its own sheet, or add a meter column.")

    def __init__(self, head: Head, column: int) -> None:
        self.column = column
        self.word = head.header_row[column]


def _is_reading(row: Row, column: int) -> bool:
    is_time = kind_of(row[column]) in DATED + TIMED or is_coded_date(row[column])
    others = (cell for c, cell in enumerate(row) if c != column)
    return is_time and any(kind_of(cell) == "number" or re.match(r"\d.*[kM]?Wh?$", cell) for cell in others)


def check_titles(head: Head, column: int) -> None:
    """What seem titles may be a first table."""
    if head.header_row and (word := head.header_row[column]):
        at = next((i for i, row in enumerate(head.titles) if row[column] == word), len(head.titles))
        if any(_is_reading(row, column) for row in head.titles[at:]):
            raise Stacked(head, column)


def check_rows(head: Head, column: int, block: RowBatch, wordy: NDArray[np.bool_]) -> None:
    """A header that comes again unchanged, in a file without titles, needs no splitting."""
    places = np.flatnonzero(wordy)
    rows = {c: cells.take(places).to_pylist() for c, cells in block.cells.items() if c < len(head.header_row)}
    for i, text in enumerate(rows.get(column, [])):
        if text == head.header_row[column] and (
            any(plain(cell) for row in head.titles for cell in row)
            or head.skip > len(head.titles) + 1
            or any(plain(own[i]) != plain(head.header_row[c]) for c, own in rows.items())
        ):
            raise Stacked(head, column)


@dataclass
class _Table:
    titles: list[Row]
    rows: list[Row] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)


class _Rows(Derived):
    def __init__(self, source: Grid, table: _Table) -> None:
        super().__init__(source)
        self.table = table
        self.head = [*table.titles, *table.rows[:HEAD_ROWS]]

    def blocks(self, skip: int, width: int, columns: Sequence[int], **how: Any) -> Iterator[RowBatch]:
        table = self.table
        for at in range(max(skip - len(table.titles), 0), len(table.rows), BLOCK_ROWS):
            rows = table.rows[at : at + BLOCK_ROWS]
            block = RowBatch.of_rows(rows, 0, width if self.delimiter else limits.COLUMNS, columns)
            block.rows = np.array(table.numbers[at : at + BLOCK_ROWS])
            yield block


def _tables(grid: Grid, stacked: Stacked) -> list[_Table]:
    """The first holds only what stands above the first header."""
    width = max(map(len, grid.head))
    tables = [_Table([])]
    texts = dict[str, str]()
    for block in grid.blocks(0, width, range(width), small=True):
        if block.overlong:
            raise InputError(at_row(grid.name, block.rows[block.overlong[0]], OVERLONG))
        if len(block.rows) and block.rows[-1] > min(limits.TABLE_ROWS, limits.SHEET_CELLS // width):
            raise InputError(in_file(grid.name, stacked.refusal))
        columns = [[texts.setdefault(t, t) for t in block.cells[c].to_pylist()] for c in range(width)]
        for number, *row in zip(block.rows.tolist(), *columns, strict=True):
            if row[stacked.column] == stacked.word and not _is_dated_title(row):
                tables.append(_Table(_take_titles(tables[-1], stacked.column, len(tables) == 1)))
            tables[-1].rows.append(row)
            tables[-1].numbers.append(number)
    return tables[1:]


def _is_dated_title(row: Row) -> bool:
    """As in "Date; 13.01.2025", above a header that also starts with that word."""
    kinds = [kind for kind in map(kind_of, row[:40]) if kind]
    return len(kinds) == 2 and kinds[1] in DATED


def _take_titles(table: _Table, column: int, is_all: bool) -> list[Row]:
    """The rows after the table's last reading, and after its last times without a value."""
    end = 0 if is_all else len(table.rows)
    while end > 1 and not _is_reading(table.rows[end - 1], column):
        end -= 1
    while not is_all and end < len(table.rows) and kind_of(table.rows[end][column]) in ("stamp", *TIMED):
        end += 1
    found = table.rows[end:]
    del table.rows[end:], table.numbers[end:]
    return [row for row in found if _text(row) and not _is_furniture(row)]


def _text(row: Row) -> str:
    return " ".join(filter(None, map(plain, row[:40])))


def _is_furniture(row: Row) -> bool:
    """Totals, rules and page numbers."""
    first = next(filter(plain, row))
    said = label(re.sub(r"[\d/]", " ", _text(row)))
    is_page = said.has("sheet") and not (said.rest or said.is_measure or said.has(*titles.OWNERS))
    return is_summary(first) or is_page or not words(_text(row))


def _subject(row: Row) -> str:
    """A title stands for the tables below it, until one on the same subject comes."""
    if pair := next(titles.pairs([row]), None):
        return f"{sorted(pair[0].tags)} {pair[0].rest}"
    said = label(_text(row))
    if kind_of(_text(row)) == "date":
        return "date"
    return "measure" if said.unit or (said.is_measure and not said.rest) else "name"


def _name(own: list[Row]) -> str | None:
    """The title that tells a table from the others names its meter, unless it is a period or a channel."""
    for row in own[::-1]:
        text = without_measure(_text(row))
        has_date = re.search(r"\d[-./]\d\d?[-./]\d|^\d\d?[-./]\d{4}$", text)
        is_period = has_date or label(text).has(*TIME_TAGS, "month", "bookkeeping", "kind")
        if not is_period and (titles.names_a_meter(text) or re.fullmatch(r"(?!20\d\d$)\d+", text)):
            return re.sub(r"^[^:\d]+: *(?=\S)", "", text)
    return None


def split(grid: Grid, stacked: Stacked) -> list[Grid]:
    """Pages of one table are joined again, since a clock change or a day may run across them."""
    joined: list[_Table] = []
    tops: list[list[Row]] = []
    for table in _tables(grid, stacked):
        subjects = {_subject(row) for row in table.titles}
        table.titles[:0] = [
            row for last in joined[-1:] for row in last.titles if _subject(row) not in subjects
        ]
        height = next(
            (i for i, row in enumerate(table.rows) if i and re.search(r"\d", row[stacked.column])), 1
        )
        if joined and (table.titles, table.rows[:height]) == (joined[-1].titles, tops[-1]):
            joined[-1].rows += table.rows[height:]
            joined[-1].numbers += table.numbers[height:]
        else:
            joined.append(table)
            tops.append(table.rows[:height])
    common = [row for row in joined[0].titles if all(row in t.titles for t in joined)] if joined else []
    differing = [
        c for c, cells in enumerate(zip(*(top[0] for top in tops), strict=True)) if len(set(cells)) > 1
    ]
    for table, top in zip(joined, tops, strict=True):
        own = [row for row in table.titles if row not in common]
        headers = [[top[0][c]] for c in differing]
        if name := titles.meter_in(own) or _name(own) or (_name(headers) if len(headers) == 1 else None):
            table.titles.insert(0, ["metering point", name])
        # Beside other tables' titles, a bare "Export" does not speak of the file.
        bare = [row for row in own if len(_text(row).split()) == 1 and label(_text(row)).has("export")]
        table.titles += [["channel", _text(row)] for row in bare]
    return [_Rows(grid, table) for table in joined]
