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

from collections.abc import Generator, Iterable, Iterator, Sequence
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
MOST_TOTAL_ROWS = 3
UNUSED_COLUMNS = msg("These columns were not used: %(columns)s.")


@dataclass(frozen=True, eq=False)
class Table:
    """A table that was read.

    `frame` has every column that was asked for, and the file's row numbers as its index. `headers` gives
    the file's own heading for each column that it has, and `title_rows` the rows above them.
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
        for position, row in enumerate(self.frame.index.tolist()):
            yield row, {name: values[position] for name, values in columns.items()}


def template(columns: Sequence[Column], name: str = "template") -> Sheet:
    """A file to start from: the header, and a row of examples if there are any."""
    examples = []
    for column in columns:
        example = column.example
        if isinstance(example, bool):
            example = "yes" if example else "no"
        examples.append(example)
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
    """Read the one sheet that has the required columns. `date_order`, "dmy" or "mdy", settles 01/02/2025.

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


def _all_rows(
    grid: Grid, header: Header, places: list[int], problems: Problems
) -> tuple[NDArray[np.int64], dict[int, pa.Array]]:
    """The number of each row under the header, and the cells at some places."""
    batches = []
    row_count = 0
    for batch in grid.blocks(header.skip, len(header.cells), places):
        batches.append(batch)
        row_count += len(batch.rows)
        if row_count > limits.TABLE_ROWS:
            raise InputError(
                msg("%(file)s has more than %(limit)s rows.", file=grid.name, limit=limits.TABLE_ROWS)
            )
        problems.add(batch.rows[batch.overlong], np.ones(len(batch.overlong), bool), lambda _: OVERLONG)
    rows = np.concatenate([np.zeros(0, np.int64), *(batch.rows for batch in batches)])
    cells = {place: _joined(batch.cells[place] for batch in batches) for place in places}
    return rows, cells


def _joined(arrays: Iterable[pa.Array]) -> pa.Array:
    return pa.concat_arrays([pa.array([], pa.string()), *arrays])


def _body(
    grid: Grid, header: Header, columns: Sequence[Column], problems: Problems, notes: list[Text]
) -> tuple[NDArray[np.int64], dict[int, pa.Array]]:
    """The cells under the header, without blank rows, totals and repeats of the header."""
    used = _used_places(header)
    # The label of a total mostly stands in the first column, even where that is not used.
    places = sorted({0, *used})
    rows, cells = _all_rows(grid, header, places, problems)

    # Each column narrows these down, so that few cells of the later ones are looked at.
    blank_rows = np.arange(len(rows))
    header_repeats = np.arange(len(rows))
    for place in used:
        is_blank = flags(pc.is_in(trimmed(cells[place].take(blank_rows)), NOTHING))
        blank_rows = blank_rows[is_blank]
        is_heading = flags(pc.equal(cells[place].take(header_repeats), header.cells[place]))
        header_repeats = header_repeats[is_heading]
    is_kept = np.ones(len(rows), bool)
    is_kept[blank_rows] = False
    is_kept[header_repeats] = False

    needed = [column.name for column in columns if column.required and not column.blank]
    needed_places = [header.places[name][0] for name in needed if name in header.places]
    choices = {choice for column in columns for choice in column.choices}
    from_the_bottom = np.flatnonzero(is_kept)[::-1]
    for position in from_the_bottom[:MOST_TOTAL_ROWS]:
        texts = {place: plain(cells[place][position].as_py()) for place in places}
        label = next(filter(None, texts.values()), "")
        is_complete = all(texts[place] for place in needed_places)
        is_total_row = is_total(label) or (is_summary(label) and not is_complete)
        if label in choices or not is_total_row:
            break
        is_kept[position] = False
        notes.append(
            msg("Row %(row)s, “%(label)s”, was left out as a total.", row=rows[position], label=shown(label))
        )
    if is_kept.all():
        return rows, cells
    return rows[is_kept], {place: column.filter(is_kept) for place, column in cells.items()}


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
    texts = _joined(cells.texts for cells in dated)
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
    """A column's cells: one part, or one for each month of a column that is their sum."""
    places = header.places.get(column.name, [])
    if not places:
        fixed = pa.array([header.fixed.get(column.name, "")])
        first_text = np.zeros(len(rows), np.int32)
        return [Cells(replace(column, unique=False), rows, first_text, fixed, problems)]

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
    """Each row's sum over its months. It is missing if a month is: the others alone would understate it."""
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
    if not places:
        return column.name
    return plain(header.cells[places[0]]) or column.name


def _values(
    grid: Grid,
    header: Header,
    parts: dict[str, list[Cells]],
    columns: Sequence[Column],
    order: str | None,
    notes: list[Text],
) -> dict[str, Any]:
    all_parts = [cells for of_column in parts.values() for cells in of_column]
    mark = ""
    if header.layout:
        mark = header.layout.decimal_mark
        order = header.layout.date_order or order
    mark = mark or _decimal_mark(grid, [cells for cells in all_parts if cells.column.kind in NUMERIC], notes)
    order = order or _date_order(grid, [cells for cells in all_parts if cells.column.kind in DATED])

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
    unused = [shown(cell) for place, cell in enumerate(header.cells) if place not in used and plain(cell)]
    if unused:
        notes.append(Text(UNUSED_COLUMNS.template, {"columns": ", ".join(unused[:30])}))
    if is_left_out.any():
        frame = frame[~is_left_out]
    headings = {column.name: _heading(column, header) for column in columns if header.gives(column.name)}
    title_rows = [[plain(cell) for cell in row] for row in grid.head[: max(header.skip - 1, 0)]]
    return Table(frame, notes, headings, title_rows)
