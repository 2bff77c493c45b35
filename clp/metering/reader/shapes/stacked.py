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
    """Raised when a table turns out to be several. Each header has the text `word` in its `column`."""

    refusal = msg("It has tables under one another. Put each on its own sheet, or add a meter column.")

    def __init__(self, head: Head, column: int) -> None:
        self.column = column
        self.word = head.header_row[column]


def _is_reading(row: Row, column: int) -> bool:
    is_time = kind_of(row[column]) in DATED + TIMED or is_coded_date(row[column])
    others = (cell for place, cell in enumerate(row) if place != column)
    return is_time and any(kind_of(cell) == "number" or re.match(r"\d.*[kM]?Wh?$", cell) for cell in others)


def check_titles(head: Head, column: int) -> None:
    """Raise `Stacked` if what seem to be titles are a first table."""
    if head.header_row and (word := head.header_row[column]):
        first_header = next(
            (index for index, row in enumerate(head.titles) if row[column] == word), len(head.titles)
        )
        if any(_is_reading(row, column) for row in head.titles[first_header:]):
            raise Stacked(head, column)


def check_rows(head: Head, column: int, block: RowBatch, wordy: NDArray[np.bool_]) -> None:
    """Raise `Stacked` if the header comes again among the `wordy` rows.

    One that comes again unchanged, in a file without titles, needs no splitting.
    """
    places = np.flatnonzero(wordy)
    texts_by_column = {
        each: cells.take(places).to_pylist()
        for each, cells in block.cells.items()
        if each < len(head.header_row)
    }
    for index, text in enumerate(texts_by_column.get(column, [])):
        if text != head.header_row[column]:
            continue
        has_titles = any(plain(cell) for row in head.titles for cell in row)
        has_second_header_row = head.skip > len(head.titles) + 1
        differs = any(
            plain(texts[index]) != plain(head.header_row[each]) for each, texts in texts_by_column.items()
        )
        if has_titles or has_second_header_row or differs:
            raise Stacked(head, column)


@dataclass
class _Table:
    """One of the tables. `rows` start with its header, and `numbers` are theirs in the file."""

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
        for start in range(max(skip - len(table.titles), 0), len(table.rows), BLOCK_ROWS):
            rows = table.rows[start : start + BLOCK_ROWS]
            block = RowBatch.of_rows(rows, 0, width if self.delimiter else limits.COLUMNS, columns)
            block.rows = np.array(table.numbers[start : start + BLOCK_ROWS])
            yield block


def _tables(grid: Grid, stacked: Stacked) -> list[_Table]:
    """Cut a grid at each header. What stands above one are its titles."""
    width = max(map(len, grid.head))
    # The first holds only what stands above the first header.
    tables = [_Table([])]
    # Equal texts share one object, since the whole file is held in memory.
    texts = dict[str, str]()
    for block in grid.blocks(0, width, range(width), small=True):
        if block.overlong:
            raise InputError(at_row(grid.name, block.rows[block.overlong[0]], OVERLONG))
        if len(block.rows) and block.rows[-1] > min(limits.TABLE_ROWS, limits.SHEET_CELLS // width):
            raise InputError(in_file(grid.name, stacked.refusal))
        columns = [
            [texts.setdefault(text, text) for text in block.cells[column].to_pylist()]
            for column in range(width)
        ]
        for number, *row in zip(block.rows.tolist(), *columns, strict=True):
            if row[stacked.column] == stacked.word and not _is_dated_title(row):
                tables.append(_Table(_take_titles(tables[-1], stacked.column, len(tables) == 1)))
            tables[-1].rows.append(row)
            tables[-1].numbers.append(number)
    return tables[1:]


def _is_dated_title(row: Row) -> bool:
    """Whether a row is like "Date; 13.01.2025", above a header that also starts with that word."""
    kinds = [kind for kind in map(kind_of, row[:40]) if kind]
    return len(kinds) == 2 and kinds[1] in DATED


def _take_titles(table: _Table, column: int, is_all: bool) -> list[Row]:
    """Take off a table the next one's titles: the rows after its last reading and its last bare times."""
    end = 0 if is_all else len(table.rows)
    while end > 1 and not _is_reading(table.rows[end - 1], column):
        end -= 1
    while not is_all and end < len(table.rows) and kind_of(table.rows[end][column]) in ("stamp", *TIMED):
        end += 1
    taken = table.rows[end:]
    del table.rows[end:], table.numbers[end:]
    return [row for row in taken if _text(row) and not _is_furniture(row)]


def _text(row: Row) -> str:
    return " ".join(filter(None, map(plain, row[:40])))


def _is_furniture(row: Row) -> bool:
    """Whether a row is a total, a rule or a page number."""
    first = next(filter(plain, row))
    meaning = label(re.sub(r"[\d/]", " ", _text(row)))
    is_page = meaning.has("sheet") and not (meaning.rest or meaning.is_measure or meaning.has(*titles.OWNERS))
    return is_summary(first) or is_page or not words(_text(row))


def _subject(row: Row) -> str:
    """What a title is about. It stands for the tables below it, until one on the same subject comes."""
    if pair := next(titles.pairs([row]), None):
        key = pair[0]
        return f"{sorted(key.tags)} {key.rest}"
    meaning = label(_text(row))
    if kind_of(_text(row)) == "date":
        return "date"
    return "measure" if meaning.unit or (meaning.is_measure and not meaning.rest) else "name"


def _name(rows: list[Row]) -> str | None:
    """The title that tells a table from the others names its meter, unless it is a period or a channel."""
    for row in rows[::-1]:
        text = without_measure(_text(row))
        has_date = re.search(r"\d[-./]\d\d?[-./]\d|^\d\d?[-./]\d{4}$", text)
        is_period = has_date or label(text).has(*TIME_TAGS, "month", "bookkeeping", "kind")
        if not is_period and (titles.names_a_meter(text) or re.fullmatch(r"(?!20\d\d$)\d+", text)):
            return re.sub(r"^[^:\d]+: *(?=\S)", "", text)
    return None


def _with_pages_joined(tables: list[_Table], time_column: int) -> list[tuple[_Table, list[Row]]]:
    """Each table with its header's rows. One with the last one's titles and header is its next page."""
    joined: list[tuple[_Table, list[Row]]] = []
    for table in tables:
        with_figures = (
            index for index, row in enumerate(table.rows) if index and re.search(r"\d", row[time_column])
        )
        header_height = next(with_figures, 1)
        header = table.rows[:header_height]
        if joined:
            previous, previous_header = joined[-1]
            subjects = {_subject(row) for row in table.titles}
            inherited = [row for row in previous.titles if _subject(row) not in subjects]
            table.titles = inherited + table.titles
            if table.titles == previous.titles and header == previous_header:
                previous.rows += table.rows[header_height:]
                previous.numbers += table.numbers[header_height:]
                continue
        joined.append((table, header))
    return joined


def split(grid: Grid, stacked: Stacked) -> list[Grid]:
    """A grid for each of the tables, with a title that names its meter where anything does.

    Pages of one table are joined again, since a clock change or a day may run across them.
    """
    joined = _with_pages_joined(_tables(grid, stacked), stacked.column)
    if not joined:
        return []
    tables = [table for table, _header in joined]
    header_rows = [header[0] for _table, header in joined]
    common = [row for row in tables[0].titles if all(row in table.titles for table in tables)]
    differing = [column for column, cells in enumerate(zip(*header_rows, strict=True)) if len(set(cells)) > 1]

    for table, header_row in zip(tables, header_rows, strict=True):
        distinctive = [row for row in table.titles if row not in common]
        name = titles.meter_in(distinctive) or _name(distinctive)
        if not name and len(differing) == 1:
            name = _name([[header_row[differing[0]]]])
        if name:
            table.titles.insert(0, ["metering point", name])
        # Beside other tables' titles, a bare "Export" does not speak of the file.
        for text in map(_text, distinctive):
            if len(text.split()) == 1 and label(text).has("export"):
                table.titles.append(["channel", text])
    return [_Rows(grid, table) for table in tables]
