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
    """A spreadsheet drops the zeros in front of a number, so `digits` says how many to fill it up to."""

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
    """A few cells may be bad, or a total's."""
    texts = (cell.zfill(form.digits) if cell.isdigit() else cell for cell in cells)
    found = (re.fullmatch(form.pattern, text, re.ASCII) for text in texts)
    good = sum(bool(one and kind_of(one.expand(form.rewritten)) in DATED + TIMED) for one in found)
    is_full = max(map(len, cells)) >= form.digits - 1
    return is_full and good >= len(cells) - (len(cells) + 6) // 10


def _are_times(cells: Sequence[str]) -> bool:
    """Not the numbers of hours or periods, nor an interval's length."""
    numbers = {int(cell) for cell in cells if cell.isascii() and cell.isdigit()}
    if any(number % 5 for number in numbers if number < 100) and len(numbers) > 1:
        return {number % 15 for number in numbers if number < 100} == {14}
    is_padded = cells[0].startswith("000") or len(cells[0]) == 6
    return not numbers or (len(numbers) > 1 and max(numbers) >= 15) or is_padded


def _is_known(cell: str) -> bool:
    """To the rest of the reader as it is, as are 20250113 and Unix times."""
    if re.fullmatch(r"1\d{9}(000)?", cell, re.ASCII):
        return int(cell[:10]) % 60 == 0
    return kind_of(cell) in DATED + TIMED or read_date(cell) != (None, None)


def _form(header: str, cells: Sequence[str]) -> Form | None:
    said = label(header)
    if not cells or said.is_measure or said.has("point", "meter", "customer", "year", "bookkeeping"):
        return None
    if 2 * sum(map(_is_known, cells)) > len(cells):
        return None
    is_serial = all(len(cell) == 5 for cell in cells)
    forms = STAMPS + (TIMES if _are_times(cells) else ()) + (() if is_serial else DATES)
    return next((form for form in forms if _fits(form, cells)), None)


def _cells(rows: Sequence[list[str]], column: int) -> list[str]:
    """Down to the first text without a figure, which may open another table."""
    cells: list[str] = []
    for text in (plain(row[column])[:60] for row in rows if column < len(row)):
        if re.search(r"\d", text):
            cells.append(text)
        elif len(cells) > 1 and text.lower() not in BLANKS:
            break
    return cells


def with_plain_times(grid: Grid) -> Grid:
    rows = grid.head[:SAMPLE_ROWS]
    for i, row in enumerate(rows):
        kinds = [kind_of(cell) for cell in row[:TIME_COLUMNS_WITHIN]]
        if "stamp" in kinds and kinds.count("") < len(kinds) - 1 and kinds[-1] == "number":
            break
        timed = [c for c, kind in enumerate(kinds) if kind == "text" and label(row[c]).has(*TIME_TAGS)]
        timed = [c for c in timed if not re.search(r"\d$", row[c]) or len(timed) < 12]
        is_title = len(kinds) - kinds.count("") == 2 and {"number", *DATED} & {*kinds}
        if timed and not is_title:
            timed = [c for c in timed if not all(map(_is_known, _cells(rows[i + 1 : i + 4], c) or [""]))]
            forms = {c: _form(row[c], _cells(rows[i + 1 :], c)) for c in timed}
            if rewrites := _rewrites(forms):
                return Rewritten(grid, i + 1, rewrites)
    else:
        # Without a known word above it, only the plainest form is safe.
        if not any(kind_of(cell) in DATED for row in rows[-3:] for cell in row[:10]):
            for c in range(min(max(map(len, rows), default=0), 10)):
                cells = _cells(rows, c)
                if len(set(cells)) > 1 and _fits(YEAR_FIRST, cells):
                    return Rewritten(grid, 0, _rewrites({c: YEAR_FIRST}))
    return grid


def with_mapped_times(grid: Grid, entries: Sequence[str]) -> Grid:
    """As `with_plain_times`, for columns that were named as dates or times by hand."""
    head = mapped_head(grid, entries) if entries else None
    if head is None:
        return grid
    forms: dict[int, Form | None] = {}
    for column in head.having("date", "time", "start", "end"):
        cells = [plain(cell)[:60] for cell in head.cells(column)]
        if 2 * sum(map(_is_known, cells)) > len(cells) or not cells:
            continue
        dates = STAMPS + (() if all(len(cell) == 5 for cell in cells) else DATES) + LOOSE_DATES
        times = (TIMES if _are_times(cells) else ()) + LOOSE_TIMES
        likely = {"date": dates, "time": times + STAMPS}.get(head.role(column).kind, times + dates)
        forms[column] = next((form for form in likely if _fits(form, cells)), None)
    return Rewritten(grid, head.skip, rewrites) if (rewrites := _rewrites(forms)) else grid


def _rewrites(forms: dict[int, Form | None]) -> dict[int, Rewrite]:
    return {column: partial(_rewrite, form) for column, form in forms.items() if form}
