"""Dates and times without separators, or in a rare order, rewritten the usual way.

The first rows choose a column's form. The order of day, month and a short year is left to the whole file.
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from clp.metering.reader.head import DATED, TIME_COLUMNS_WITHIN, TIME_TAGS, TIMED, kind_of, mapped_head
from clp.metering.reader.labels import label
from clp.metering.reader.shapes.derived import Rewrite, Rewritten
from portal.tables.cells import BLANKS, NUMBER_MARK, plain
from portal.tables.dates import read_date
from portal.tables.grid import Grid

SAMPLE_ROWS = 150


class Form(NamedTuple):
    """A way of writing a time, and the usual way, as a pattern and its replacement.

    A spreadsheet drops the zeros in front of a number, so `digits` says how many to fill it up to.
    """

    pattern: str
    rewritten: str
    digits: int = 0


_YEAR = r"((?:19|20)\d\d)"
_TWO = r"(\d\d)"
# Intervals end on round minutes, or a minute before.
_CLOCK = r"([0-2]\d)([0-5][0459])"
_SECONDS = r"(?:00)"
_ZONE = r"(Z|[+-]\d\d(?::?\d\d)?|[SW]|)"
_DATE = r"(\d{1,4}[-./]\d\d?[-./]\d{2,4})"
YEAR_FIRST = Form(rf"{_YEAR}{_TWO}{_TWO}[ T_-]?{_CLOCK}{_SECONDS}?{_ZONE}", r"\1-\2-\3 \4:\5\6")
STAMPS = (
    YEAR_FIRST,
    Form(rf"{_YEAR}{_TWO}{_TWO}[ T_-]?{_TWO}", r"\1-\2-\3 \4:00"),
    Form(rf"{_TWO}{_TWO}{_YEAR}[ T_-]?{_CLOCK}{_SECONDS}?{_ZONE}", r"\1/\2/\3 \4:\5\6", 12),
    Form(rf"{_TWO}{_TWO}{_YEAR}{_CLOCK}{_SECONDS}", r"\1/\2/\3 \4:\5", 14),
    Form(rf"{_TWO}{_TWO}{_TWO}[ T_-]?{_CLOCK}{_SECONDS}?{_ZONE}", r"\1-\2-\3 \4:\5\6", 10),
    Form(rf"{_DATE}[ T_]{_CLOCK}{_SECONDS}?{_ZONE}", r"\1 \2:\3\4"),
    Form(rf"{_DATE}[ T](\d\d?)", r"\1 \2:00"),
    Form(rf"(\d\d?:\d\d(?::\d\d)?),? +{_DATE}", r"\2 \1"),
    Form(r"(\d\d[A-Za-z]{3}\d{2,4}):(\d\d:\d\d.*)", r"\1 \2"),
    Form(rf"{_DATE}-(\d\d[.:]\d\d.*)", r"\1 \2"),
    Form(r"(.*[+-]\d\d:\d\d|.*Z)\[[A-Za-z_/]+\]", r"\1"),
)
DATES = (Form(rf"{_TWO}{_TWO}{_YEAR}", r"\1/\2/\3", 8), Form(rf"{_TWO}{_TWO}{_TWO}", r"\1-\2-\3", 6))
TIMES = (
    Form(_CLOCK, r"\1:\2", 4),
    Form(rf"{_CLOCK}(00|59)", r"\1:\2:\3", 6),
    Form(rf"{_CLOCK} ?- ?{_CLOCK}", r"\1:\2-\3:\4"),
)


# For a column that is said to hold dates or times: its figures, whatever stands between them.
_FIGURES = r"\D*(\d{1,4})\D+(\d\d?)\D+(\d{1,4})"
LOOSE_DATES = (
    Form(rf"{_FIGURES}\D+(\d\d?)\D(\d\d)(?:\D\d\d)?[^\dAaPpZ]*", r"\1/\2/\3 \4:\5"),
    Form(rf"{_FIGURES}\D*", r"\1/\2/\3"),
)
LOOSE_TIMES = (Form(r"(\d\d?)[^\d,](\d\d)(?:\D\d\d)?[^\dAaPpZ]*", r"\1:\2"),)


def _rewrite(form: Form, cells: pa.Array) -> pa.Array:
    texts = pc.utf8_ltrim(cells, NUMBER_MARK)
    texts = pc.if_else(pc.ascii_is_decimal(texts), pc.utf8_lpad(texts, form.digits, "0"), texts)
    pattern = f"^{form.pattern}$"
    new = pc.replace_substring_regex(texts, pattern, form.rewritten)
    return pc.if_else(pc.match_substring_regex(texts, pattern), new, cells)


def _fits(form: Form, cells: Sequence[str]) -> bool:
    """Whether the cells are in this form. A few may be bad, or a total's."""
    texts = (cell.zfill(form.digits) if cell.isdigit() else cell for cell in cells)
    matches = (re.fullmatch(form.pattern, text, re.ASCII) for text in texts)
    fitting = sum(kind_of(match.expand(form.rewritten)) in DATED + TIMED for match in matches if match)
    is_long_enough = max(map(len, cells)) >= form.digits - 1
    most_bad = (len(cells) + 6) // 10
    return is_long_enough and fitting >= len(cells) - most_bad


def _are_times(cells: Sequence[str]) -> bool:
    """Whether figures are times of day, and not the numbers of hours or periods, nor an interval's length."""
    numbers = {int(cell) for cell in cells if cell.isascii() and cell.isdigit()}
    if any(number % 5 for number in numbers if number < 100) and len(numbers) > 1:
        # Times of the first hour, unless round, end a minute early: 14, 29, 44 and 59.
        return {number % 15 for number in numbers if number < 100} == {14}
    is_padded = cells[0].startswith("000") or len(cells[0]) == 6
    return not numbers or (len(numbers) > 1 and max(numbers) >= 15) or is_padded


def _is_known(cell: str) -> bool:
    """Whether the rest of the reader knows a cell as it is, as it does 20250113 and Unix times."""
    if re.fullmatch(r"1\d{9}(000)?", cell, re.ASCII):
        return int(cell[:10]) % 60 == 0
    return kind_of(cell) in DATED + TIMED or read_date(cell) != (None, None)


def _are_mostly_known(cells: Sequence[str]) -> bool:
    return 2 * sum(map(_is_known, cells)) > len(cells)


def _time_forms(cells: Sequence[str]) -> tuple[Form, ...]:
    return TIMES if _are_times(cells) else ()


def _date_forms(cells: Sequence[str]) -> tuple[Form, ...]:
    """None for five digits, which are a spreadsheet's number of the day."""
    return () if all(len(cell) == 5 for cell in cells) else DATES


def _form(header: str, cells: Sequence[str]) -> Form | None:
    meaning = label(header)
    if not cells or meaning.is_measure or meaning.has("point", "meter", "customer", "year", "bookkeeping"):
        return None
    if _are_mostly_known(cells):
        return None
    forms = STAMPS + _time_forms(cells) + _date_forms(cells)
    return next((form for form in forms if _fits(form, cells)), None)


def _cells(rows: Sequence[list[str]], column: int) -> list[str]:
    """A column's cells with figures, down to the first text without one, which may open another table."""
    cells: list[str] = []
    for text in (plain(row[column])[:60] for row in rows if column < len(row)):
        if re.search(r"\d", text):
            cells.append(text)
        elif len(cells) > 1 and text.lower() not in BLANKS:
            break
    return cells


def _forms_under(row: list[str], kinds: list[str], below: Sequence[list[str]]) -> dict[int, Form | None]:
    """The form of each column that has a word of time in this row, and cells that are not yet known."""
    texts = [column for column, kind in enumerate(kinds) if kind == "text"]
    columns = [column for column in texts if label(row[column]).has(*TIME_TAGS)]
    if len(columns) >= 12:
        # "Hour 1" to "Hour 24" head values.
        columns = [column for column in columns if not re.search(r"\d$", row[column])]
    forms = {}
    for column in columns:
        first_cells = _cells(below[:3], column) or [""]
        if not all(map(_is_known, first_cells)):
            forms[column] = _form(row[column], _cells(below, column))
    return forms


def with_plain_times(grid: Grid) -> Grid:
    """The grid with its compact dates and times rewritten, or as it is if it has none."""
    rows = grid.head[:SAMPLE_ROWS]
    for index, row in enumerate(rows):
        kinds = [kind_of(cell) for cell in row[:TIME_COLUMNS_WITHIN]]
        filled_count = len(kinds) - kinds.count("")
        is_ordinary_reading = "stamp" in kinds and filled_count > 1 and kinds[-1] == "number"
        if is_ordinary_reading:
            return grid
        is_title = filled_count == 2 and {"number", *DATED} & {*kinds}
        if not is_title and (rewrites := _rewrites(_forms_under(row, kinds, rows[index + 1 :]))):
            return Rewritten(grid, index + 1, rewrites)

    # Without a known word above it, only the plainest form is safe.
    if not any(kind_of(cell) in DATED for row in rows[-3:] for cell in row[:10]):
        for column in range(min(max(map(len, rows), default=0), 10)):
            cells = _cells(rows, column)
            if len(set(cells)) > 1 and _fits(YEAR_FIRST, cells):
                return Rewritten(grid, 0, _rewrites({column: YEAR_FIRST}))
    return grid


def with_mapped_times(grid: Grid, entries: Sequence[str]) -> Grid:
    """As `with_plain_times`, for columns that were named as dates or times by hand."""
    head = mapped_head(grid, entries) if entries else None
    if head is None:
        return grid
    forms: dict[int, Form | None] = {}
    for column in head.having("date", "time", "start", "end"):
        cells = [plain(cell)[:60] for cell in head.cells(column)]
        if not cells or _are_mostly_known(cells):
            continue
        dates = STAMPS + _date_forms(cells) + LOOSE_DATES
        times = _time_forms(cells) + LOOSE_TIMES
        likely = {"date": dates, "time": times + STAMPS}.get(head.role(column).kind, times + dates)
        forms[column] = next((form for form in likely if _fits(form, cells)), None)
    rewrites = _rewrites(forms)
    return Rewritten(grid, head.skip, rewrites) if rewrites else grid


def _rewrites(forms: dict[int, Form | None]) -> dict[int, Rewrite]:
    return {column: partial(_rewrite, form) for column, form in forms.items() if form}
