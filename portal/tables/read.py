"""Reads any upload other than a meter file, as people and spreadsheets save it.

COLUMNS = [
    Column("meter", Kind.IDENTIFIER, unique=True, aliases=["njehsori"], example="00123"),
    Column("annual_kwh", Kind.NUMBER, min=0, example=4200),
    Column("valid_from", Kind.DATE, required=False),
]
table = read_table(upload, upload.name, COLUMNS)    # or InputError, listing rows and causes
for row, values in table.records(): ...             # or table.frame, for many rows
export("xlsx", [template(COLUMNS)])
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import flags, is_summary, is_total, plain, shown, trimmed
from portal.tables.columns import Column, Kind
from portal.tables.dates import looks_like_date
from portal.tables.grid import OVERLONG, Grid, Problems
from portal.tables.headers import Header, check_header, find_header
from portal.tables.numbers import COMMA, POINT, Evidence
from portal.tables.opening import Source, members
from portal.tables.stamps import read_stamps
from portal.tables.values import Cells, convert
from portal.tables.workbooks import grids
from portal.tables.write import Sheet
from portal.text import Text, msg

__all__ = ["Column", "Kind", "Table", "looks_like_date", "read_table", "row_problem", "template"]

NUMERIC = (Kind.NUMBER, Kind.DECIMAL, Kind.INTEGER)


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` has every asked column, and the file's row numbers as its index.

    `headers` gives the file's own header for each column that it has, and `title_rows` the rows above them.
    """

    frame: pd.DataFrame
    notes: list[Text] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    title_rows: list[list[str]] = field(default_factory=list)

    def records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row's number and its plain Python values, with None for missing ones."""
        columns = {}
        for name, series in self.frame.items():
            if series.dtype.kind == "M":
                series = series.dt.to_pydatetime() if series.dt.tz else series.dt.date
            columns[name] = [None if pd.isna(value) else value for value in series.tolist()]
        for i, row in enumerate(self.frame.index.tolist()):
            yield row, {name: values[i] for name, values in columns.items()}


def row_problem(row: int, cause: Text) -> Text:
    """For a caller's own checks, worded like the reader's."""
    return msg("Row %(row)s: %(cause)s", row=int(row), cause=cause)


def template(columns: Sequence[Column], name: str = "template") -> Sheet:
    """The header, and a row of examples if there are any."""
    examples = [column.example for column in columns]
    examples = [("yes" if value else "no") if isinstance(value, bool) else value for value in examples]
    rows = [examples] if any(value is not None for value in examples) else []
    return Sheet(name, [column.name for column in columns], rows)


def read_table(
    source: Source,
    name: str,
    columns: Sequence[Column],
    *,
    date_order: str | None = None,
    allow_empty: bool = False,
) -> Table:
    """The first sheet that has the required columns. `date_order`, "dmy" or "mdy", settles 01/02/2025."""
    notes: list[Text] = []
    table, refusal, most = None, InputError(msg("%(file)s is empty.", file=name)), -1
    with closing(members(source, name, limits.TABLE_BYTES)) as files:
        for count, member in enumerate(files):
            if count:
                raise InputError(msg("%(file)s holds several files. Upload one table at a time.", file=name))
            for grid in grids(member, notes):
                if not any(plain(cell) for row in grid.head for cell in row):
                    continue
                header = find_header(grid, columns)
                try:
                    check_header(grid, header, columns)
                except InputError as error:
                    if len(header.places) > most:
                        refusal, most = error, len(header.places)
                    continue
                if table is None:
                    table = _read(grid, header, columns, date_order, notes)
                else:
                    raise InputError(
                        msg("%(file)s has several sheets with these columns. Keep only one.", file=name)
                    )
    if table is None:
        raise refusal
    if table.frame.empty and not allow_empty:
        raise InputError(msg("%(file)s has a header but no rows.", file=name))
    return table


def _body(
    grid: Grid, header: Header, columns: Sequence[Column], problems: Problems, notes: list[Text]
) -> tuple[NDArray[np.int64], dict[int, pa.Array]]:
    """The cells under the header, without blank rows, totals and repeats of the header."""
    places = sorted({0, *(found[0] for found in header.places.values())})
    blocks, count = [], 0
    for block in grid.blocks(header.skip, len(header.cells), places):
        blocks.append(block)
        if (count := count + len(block.rows)) > limits.TABLE_ROWS:
            raise InputError(
                msg("%(file)s has more than %(limit)s rows.", file=grid.name, limit=limits.TABLE_ROWS)
            )
        problems.add(block.rows[block.overlong], np.ones(len(block.overlong), bool), lambda _: OVERLONG)
    rows = np.concatenate([np.zeros(0, np.int64), *(block.rows for block in blocks)])
    cells = {p: pa.concat_arrays([pa.array([], pa.string()), *(b.cells[p] for b in blocks)]) for p in places}

    empty, again = np.arange(len(rows)), np.arange(len(rows))
    for (place,) in header.places.values():
        empty = empty[flags(pc.equal(trimmed(cells[place].take(empty)), ""))]
        again = again[flags(pc.equal(cells[place].take(again), header.cells[place]))]
    keep = np.ones(len(rows), bool)
    keep[empty] = keep[again] = False
    needed = [header.places[c.name][0] for c in columns if c.required and not c.blank]
    choices = {choice for column in columns for choice in column.choices}
    for i in np.flatnonzero(keep)[:-4:-1]:
        label = next((text for place in places if (text := plain(cells[place][i].as_py()))), "")
        is_whole = all(plain(cells[place][i].as_py()) for place in needed)
        if label in choices or not (is_total(label) or (is_summary(label) and not is_whole)):
            break
        keep[i] = False
        notes.append(
            msg("Row %(row)s, “%(label)s”, was left out as a total.", row=rows[i], label=shown(label))
        )
    if keep.all():
        return rows, cells
    return rows[keep], {place: column.filter(keep) for place, column in cells.items()}


def _decimal_mark(grid: Grid, numeric: list[Cells], notes: list[Text]) -> str:
    evidence = Evidence()
    for cells in numeric:
        evidence.add(cells.texts)
    mark = evidence.mark(grid.delimiter)
    if evidence.is_certain or not evidence.doubtful:
        return mark or POINT
    # Semicolons go with decimal commas, so there 4.215 is likely to mean thousands.
    if mark is None or (mark == POINT and grid.delimiter == ";") or (mark == COMMA and grid.delimiter != ";"):
        raise InputError(
            msg(
                "In %(file)s, “%(value)s” could have decimals or thousands. "
                "Save it without thousands separators, or as XLSX.",
                file=grid.name,
                value=evidence.doubtful,
            )
        )
    if grid.delimiter != COMMA:
        notes.append(msg("“%(value)s” was read as having three decimals.", value=evidence.doubtful))
    return mark


def _date_order(grid: Grid, dated: list[Cells]) -> str:
    texts = pa.concat_arrays([pa.array([], pa.string()), *(cells.texts for cells in dated)])
    stamps = read_stamps(texts)
    if order := stamps.order():
        return order
    raise InputError(
        msg(
            "In %(file)s, “%(value)s” could have the day or the month first. Write dates as 2025-12-31.",
            file=grid.name,
            value=shown(texts[int((stamps.dmy_s != stamps.mdy_s).argmax())].as_py()),
        )
    )


def _read(
    grid: Grid, header: Header, columns: Sequence[Column], order: str | None, notes: list[Text]
) -> Table:
    problems = Problems()
    rows, body = _body(grid, header, columns, problems, notes)
    found = {}
    for column in columns:
        if column.name in header.places:
            found[column.name] = Cells.of(column, rows, body[header.places[column.name][0]], problems)
        else:
            nothing = np.zeros(len(rows), np.int32)
            found[column.name] = Cells(replace(column, unique=False), rows, nothing, pa.array([""]), problems)
    mark = _decimal_mark(grid, [c for c in found.values() if c.column.kind in NUMERIC], notes)
    order = order or _date_order(
        grid, [c for c in found.values() if c.column.kind in (Kind.DATE, Kind.INSTANT)]
    )

    values = {}
    for name, cells in found.items():
        per = found.get(cells.column.per or "")
        groups = per.texts.take(per.codes).dictionary_encode().indices.to_numpy() if per else rows * 0
        values[name] = convert(cells, mark, order, groups)
    if problems.count:
        raise InputError(
            msg("%(file)s cannot be used. Problems found: %(count)s.", file=grid.name, count=problems.count),
            problems=[row_problem(row, cause) for row, cause in problems.found],
        )
    if grid.encoding and grid.encoding.startswith("Windows"):
        notes.append(msg("The text was read as %(encoding)s.", encoding=grid.encoding))
    used = {places[0] for places in header.places.values()}
    if others := [shown(cell) for i, cell in enumerate(header.cells) if i not in used and plain(cell)]:
        notes.append(msg("These columns were not used: %(columns)s.", columns=", ".join(others[:30])))
    return Table(
        pd.DataFrame(values, index=pd.Index(rows, name="row"), copy=False),
        notes,
        {name: plain(header.cells[places[0]]) for name, places in header.places.items()},
        [[plain(cell) for cell in row] for row in grid.head[: max(header.skip - 1, 0)]],
    )
