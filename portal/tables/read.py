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

from collections.abc import Generator, Iterator, Sequence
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
from portal.tables.faults import RowFaults, row_problem
from portal.tables.grid import OVERLONG, Grid, Problems
from portal.tables.headers import KWH_IN, Header, check_header, header_for
from portal.tables.layouts import Reading
from portal.tables.numbers import COMMA, POINT, Evidence
from portal.tables.opening import Source, members
from portal.tables.stamps import read_stamps
from portal.tables.values import Cells, convert
from portal.tables.workbooks import HIDDEN_SHEET, grids
from portal.tables.write import Sheet
from portal.text import Text, msg

__all__ = [
    "Column",
    "Kind",
    "Reading",
    "Table",
    "looks_like_date",
    "read_heads",
    "read_table",
    "row_problem",
    "template",
]

NUMERIC = (Kind.NUMBER, Kind.DECIMAL, Kind.INTEGER)
# A row that has only these is a gap, or a line under the header.
NOTHING = pa.array(["", "-", "--", "---", "–", "—"])
DATED = (Kind.DATE, Kind.INSTANT)
UNUSED_COLUMNS = msg("These columns were not used: %(columns)s.")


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


def template(columns: Sequence[Column], name: str = "template") -> Sheet:
    """The header, and a row of examples if there are any."""
    examples = [column.example for column in columns]
    examples = [("yes" if value else "no") if isinstance(value, bool) else value for value in examples]
    rows = [examples] if any(value is not None for value in examples) else []
    return Sheet(name, [column.name for column in columns], rows)


def _filled_grids(source: Source, name: str, notes: list[Text]) -> Generator[Grid, None, None]:
    with closing(members(source, name, limits.TABLE_BYTES)) as files:
        for count, member in enumerate(files):
            if count:
                raise InputError(msg("%(file)s holds several files. Upload one table at a time.", file=name))
            for grid in grids(member, notes):
                if any(plain(cell) for row in grid.head for cell in row):
                    yield grid


def read_heads(source: Source, name: str) -> dict[str, list[list[str]]]:
    """The first rows of each sheet, for a person to say what is where. A text file's sheet is named ""."""
    return {grid.sheet: grid.head for grid in _filled_grids(source, name, [])}


def _note_header(reading: Reading, grid: Grid, header: Header) -> None:
    reading.layout = header.as_layout(grid.sheet)
    reading.header = [plain(cell) for cell in header.cells]
    reading.saved_as = header.saved_as


def read_table(
    source: Source,
    name: str,
    columns: Sequence[Column],
    *,
    date_order: str | None = None,
    allow_empty: bool = False,
    reading: Reading | None = None,
) -> Table:
    """The one sheet that has the required columns. `date_order`, "dmy" or "mdy", settles 01/02/2025.

    Bad rows raise a `BadRowsError`. See `Reading` for columns mapped by hand, and for leaving rows out.
    """
    reading = reading or Reading()
    notes: list[Text] = []
    table = None
    refusal = InputError(msg("%(file)s is empty.", file=name))
    most_places = -1
    sheet_count = 0
    with closing(_filled_grids(source, name, notes)) as sheets:
        for grid in sheets:
            sheet_count += 1
            if reading.by_hand and grid.sheet != reading.by_hand.sheet:
                continue
            header = header_for(grid, columns, reading)
            try:
                check_header(grid, header, columns)
            except InputError as error:
                # Of the sheets that do not fit, the one that comes closest explains why.
                if table is None and len(header.places) > most_places:
                    refusal = error
                    most_places = len(header.places)
                    _note_header(reading, grid, header)
                continue
            if table is not None:
                raise InputError(
                    msg("%(file)s has several sheets with these columns. Keep only one.", file=name)
                )
            _note_header(reading, grid, header)
            table = _read(grid, header, columns, date_order, notes, reading)
    if table is None:
        raise refusal
    reading.holds_more |= sheet_count > 1 or any(note.template == HIDDEN_SHEET.template for note in notes)
    if table.frame.empty and reading.left_out:
        raise InputError(msg("No row of %(file)s can be used.", file=name))
    if table.frame.empty and not allow_empty:
        raise InputError(msg("%(file)s has a header but no rows.", file=name))
    return table


def _used_places(header: Header) -> list[int]:
    return sorted(place for places in header.places.values() for place in places)


def _body(
    grid: Grid, header: Header, columns: Sequence[Column], problems: Problems, notes: list[Text]
) -> tuple[NDArray[np.int64], dict[int, pa.Array]]:
    """The cells under the header, without blank rows, totals and repeats of the header."""
    used = _used_places(header)
    places = sorted({0, *used})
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
    for place in used:
        empty = empty[flags(pc.is_in(trimmed(cells[place].take(empty)), NOTHING))]
        again = again[flags(pc.equal(cells[place].take(again), header.cells[place]))]
    keep = np.ones(len(rows), bool)
    keep[empty] = keep[again] = False
    needed = [
        header.places[c.name][0] for c in columns if c.required and not c.blank and c.name in header.places
    ]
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


def _cells_of(
    column: Column, header: Header, rows: NDArray[np.int64], body: dict[int, pa.Array], problems: Problems
) -> list[Cells]:
    """One part, or one for each month of a column that is their sum."""
    places = header.places.get(column.name, [])
    if not places:
        fixed = header.layout.fixed.get(column.name, "") if header.layout else ""
        first_text = np.zeros(len(rows), np.int32)
        return [Cells(replace(column, unique=False), rows, first_text, pa.array([fixed]), problems)]

    parts = []
    for place in places:
        part = column
        if len(places) > 1:
            # One month may be empty, or hold a credit.
            part = replace(column, name=plain(header.cells[place]) or column.name, blank=True, min=None)
        cells = Cells.of(part, rows, body[place], problems)
        if column.kind in NUMERIC:
            cells = cells.without_unit(header.units_of(column.name, place))
        parts.append(cells)
    return parts


def _sum_of_months(column: Column, parts: list[Cells], mark: str, notes: list[Text]) -> NDArray[np.float64]:
    """Missing if a month is: the others alone would understate it."""
    rows = parts[0].rows
    months = np.array([convert(cells, mark, "", rows) for cells in parts])
    total = months.sum(axis=0)
    if column.min is not None:
        too_low = msg("The months add up to less than %(limit)s.", limit=column.min)
        parts[0].problems.add(rows, total < column.min, lambda _: too_low)
    notes.append(msg("%(column)s is the sum of the monthly columns.", column=column.name))
    if incomplete := int((np.isnan(total) & ~np.isnan(months).all(axis=0)).sum()):
        notes.append(msg("Rows without a sum, because a month is empty: %(count)s.", count=incomplete))
    return total


def _heading(column: Column, header: Header) -> str:
    """What the caller sees as the file's heading. A unit that a person chose goes before the file's own."""
    places = header.places.get(column.name)
    if column.units and (header.unit_by_hand(column.name) or not places):
        return f"{column.name} ({header.unit_by_hand(column.name) or column.units[0]})"
    return (plain(header.cells[places[0]]) if places else "") or column.name


def _values(
    grid: Grid,
    header: Header,
    parts: dict[str, list[Cells]],
    columns: Sequence[Column],
    order: str | None,
    notes: list[Text],
) -> dict[str, Any]:
    every = [cells for of_column in parts.values() for cells in of_column]
    mark = header.layout.decimal_mark if header.layout else ""
    mark = mark or _decimal_mark(grid, [cells for cells in every if cells.column.kind in NUMERIC], notes)
    order = (header.layout.date_order if header.layout else "") or order
    order = order or _date_order(grid, [cells for cells in every if cells.column.kind in DATED])

    values = {}
    for column in columns:
        cells = parts[column.name][0]
        if len(parts[column.name]) > 1:
            values[column.name] = _sum_of_months(column, parts[column.name], mark, notes)
        else:
            groups = np.zeros(len(cells.rows), np.int64)
            if column.per in parts:
                [per] = parts[column.per]
                groups = per.texts.take(per.codes).dictionary_encode().indices.to_numpy()
            values[column.name] = convert(cells, mark, order, groups)
        if not column.units and header.unit_by_hand(column.name):
            values[column.name] = values[column.name] * KWH_IN[header.unit_by_hand(column.name)]
    return values


def _read(
    grid: Grid,
    header: Header,
    columns: Sequence[Column],
    order: str | None,
    notes: list[Text],
    reading: Reading,
) -> Table:
    faults = RowFaults(reading.left_out)
    rows, body = _body(grid, header, columns, faults, notes)
    used = _used_places(header)
    is_left_out = np.isin(rows, faults.left_out)
    left_out_columns = [body[place].filter(is_left_out).to_pylist() for place in used]
    reading.row_count = len(rows)
    reading.holds_more = any(
        plain(cell)
        for row in grid.head[max(header.skip - 1, 0) :]
        for place, cell in enumerate(row)
        if place not in used
    )
    reading.left_out_cells = {
        row: [plain(cell) for cell in cells]
        for row, *cells in zip(rows[is_left_out].tolist(), *left_out_columns, strict=True)
    }

    # Rows that are left out are converted too, since their order tells the two autumn hours apart.
    parts = {column.name: _cells_of(column, header, rows, body, faults) for column in columns}
    values = _values(grid, header, parts, columns, order, notes)
    faults.refuse_if_any(grid.name)
    frame = pd.DataFrame(values, index=pd.Index(rows, name="row"), copy=False)

    if grid.encoding and grid.encoding.startswith("Windows"):
        notes.append(msg("The text was read as %(encoding)s.", encoding=grid.encoding))
    if unused := [
        shown(cell) for place, cell in enumerate(header.cells) if place not in used and plain(cell)
    ]:
        notes.append(Text(UNUSED_COLUMNS.template, {"columns": ", ".join(unused[:30])}))
    given = {*header.places, *(header.layout.fixed if header.layout else ())}
    return Table(
        frame[~is_left_out] if is_left_out.any() else frame,
        notes,
        {column.name: _heading(column, header) for column in columns if column.name in given},
        [[plain(cell) for cell in row] for row in grid.head[: max(header.skip - 1, 0)]],
    )
