"""Rows that are not yet cells: parted by spaces, or whole in one column. They are copied as ordinary text."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple

from clp.metering.reader.head import DATED, TIME_TAGS, TIMED, kind_of
from clp.metering.reader.labels import label
from portal.errors import InputError
from portal.tables import limits
from portal.tables.decoding import Decoder
from portal.tables.delimited import TextGrid
from portal.tables.grid import HEAD_ROWS, OVERLONG, Grid, at_row
from portal.tables.opening import Member
from portal.text import msg

Split = Callable[[str], list[str]]
_WORD = r'"[^"]*"|[^ \t]+'
_TIME = r"\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?(?: [+-]\d\d:\d\d)?"
_UNIT = r"(?: +[(\[][^)\]]*[)\]])*"
_VALUE = r"\d[\d.,]* [kM]?(?:Wh?|varh?)\b"
_DATED_LINE = re.compile(r"(?:^|\s)(?:\d{1,4}[-./]\d\d?[-./]\d{2,4}\S*|(?:19|20)\d{6,12})\s+\S")
UNEVEN = msg("Spaces do not show which of its cells is which. Export it with semicolons or tabs.")


def _wide(line: str) -> list[str]:
    """Split at tabs and at two or more spaces."""
    return re.split(r"[ \t]{2,}|\t", line.strip())


def _by(pattern: str) -> Split:
    return re.compile(pattern).findall


# For a row and for its header, in the order in which they are tried.
_HEADS = (_wide, _by(rf"(?:{_WORD}){_UNIT}"))
_ROWS = (
    _wide,
    _by(rf"{_TIME}|{_WORD}"),
    _by(rf"(?:\d\S*[-./]\S+ +)?{_TIME}|{_WORD}"),
    _by(rf"{_TIME}|{_VALUE}|{_WORD}"),
    _by(rf"(?:\d\S*[-./]\S+ +)?{_TIME}|{_VALUE}|{_WORD}"),
)


@lru_cache(maxsize=1000)
def _is_time(cell: str) -> bool:
    return kind_of(cell) in DATED + TIMED or bool(re.fullmatch(r"(19|20)\d{6,12}", cell))


def _is_spaced(grid: Grid) -> bool:
    """Whether no cell is a date by itself, but most lines have one between spaces."""
    rows = [row for row in grid.head if row][-20:]
    if grid.delimiter != "," or any(_is_time(cell) for row in rows if len(row) > 1 for cell in row[:20]):
        return False
    dated_count = sum(bool(_DATED_LINE.search(",".join(row)[:300])) for row in rows)
    return 2 * dated_count > len(rows)


def _lines(decoder: Decoder) -> Iterator[str]:
    for piece in decoder.pieces(limits.MB):
        yield from (line.decode() for line in piece.splitlines())


def _heads(headers: list[str], cells: list[str]) -> bool:
    """Whether the headers fit a row's cells.

    A unit is a cell of its own only under a header for units, and no time stands under "Export".
    """

    def fits(header: str, cell: str) -> bool:
        if kind_of(cell) in DATED + TIMED:
            return label(header).has(*TIME_TAGS) or not label(header).tags - {"filler"}
        return label(header).has("unit") or not (label(cell).unit and cell.isalpha())

    return len(headers) == len(cells) and all(map(fits, headers, cells))


def _with_last_whole(count: int, line: str) -> list[str]:
    """Split a header into `count` cells. The last, which is that of the values, may have several words."""
    headers = line.split(None, count - 1)
    is_sure = all(label(header).has(*TIME_TAGS, "point", "meter") for header in headers[:-1])
    return headers if is_sure and label(headers[-1]).is_measure else []


def _lead(line: str) -> int:
    """How many words stand before the date."""
    date = _DATED_LINE.search(line)
    return len(line[: date.start()].split()) if date else 0


class _Splitting(NamedTuple):
    header_line: int  # from 0, or -1 if there is none
    split_header: Split
    split_row: Split
    cell_count: int


def _splitting(lines: list[str], name: str) -> _Splitting:
    """Find the header among the first lines, and the way of splitting under which it fits the rows."""
    dated = [index for index, line in enumerate(lines) if _DATED_LINE.search(line)] or [0]
    # A title may have a date too, but it starts with a key or with more words than the rows.
    most_words = max(_lead(lines[index]) for index in dated[len(dated) // 2 :])
    is_title = re.compile(r"\s*[^\W\d][^\d:]*:").match
    first = next(
        (index for index in dated if not is_title(lines[index]) and _lead(lines[index]) <= most_words),
        dated[-1],
    )
    header = next((index for index in range(first - 1, -1, -1) if re.search(r"[^\W\d]", lines[index])), -1)
    if header >= 0 and _DATED_LINE.search(lines[header]):
        raise InputError(at_row(name, header + 1, UNEVEN))
    for split in _ROWS:
        rows = [split(lines[index]) for index in dated if index >= first]
        count = Counter(map(len, rows)).most_common(1)[0][0]
        usual = next(row for row in rows if len(row) == count)
        # In aligned columns, only a single space joins two cells.
        if count > 1 and (split is not _wide or any(map(_is_time, usual))):
            for split_head in (*_HEADS, partial(_with_last_whole, count)):
                if header < 0 or _heads(split_head(lines[header]), usual):
                    return _Splitting(header, split_head, split, count)
    raise InputError(at_row(name, header + 1 or first + 1, UNEVEN))


def _with_tabs(member: Member) -> Iterator[str]:
    """The file's lines, with tabs between their cells."""
    decoder = Decoder(member.stream, member.name)
    splitting = _splitting(list(islice(_lines(decoder), HEAD_ROWS)), member.name)
    header = None
    for index, line in enumerate(_lines(decoder)):
        if index == splitting.header_line:
            header = line
        cells = splitting.split_header(line) if line == header else splitting.split_row(line)
        is_uneven = len(cells) != splitting.cell_count
        if index < splitting.header_line or (is_uneven and not _DATED_LINE.search(line + " .")):
            # A title or a footer.
            cells = _wide(line)
        # A blank would shift the cells after it, unless it is the one value that follows the time.
        elif is_uneven and (len(cells) != splitting.cell_count - 1 or not _is_time(cells[-1])):
            raise InputError(at_row(member.name, index + 1, UNEVEN))
        yield "\t".join(cells)


def _is_one_column(grid: Grid) -> bool:
    """Whether whole rows stand in the first column, as when a spreadsheet took the wrong separator."""
    rows = [row for row in grid.head if any(row)][-20:]
    is_joined = [bool(re.search(r"\d[^;,\t|]*[;\t|]|:\d\d.*,", row[0][:300])) for row in rows]
    return not any(any(row[1:]) for row in rows) and 2 * sum(is_joined) > len(rows)


def _first_column(grid: Grid) -> Iterator[str]:
    for block in grid.blocks(0, 1, [0]):
        if block.overlong:
            raise InputError(at_row(grid.name, block.rows[block.overlong[0]], OVERLONG))
        yield from block.cells[0].to_pylist()


@contextmanager
def respaced(grid: Grid, member: Member) -> Iterator[Grid]:
    """The grid with its rows cut into cells, if they are parted by spaces or stand in one column."""
    is_joined = _is_one_column(grid)
    if not is_joined and not _is_spaced(grid):
        yield grid
        return
    with tempfile.SpooledTemporaryFile(16 * limits.MB) as copy:
        for line in _first_column(grid) if is_joined else _with_tabs(member):
            copy.write(f"{line}\n".encode())
        table = TextGrid(Member(grid.name, copy, False, member.done))
        table.sheet = grid.sheet
        yield table
