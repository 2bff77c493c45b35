"""Finds a plain table's header under its title rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from portal.errors import InputError
from portal.tables.cells import BLANKS, plain, shown, words
from portal.tables.columns import Column, Kind
from portal.tables.dates import month_number, read_date
from portal.tables.grid import Grid
from portal.tables.layouts import Layout, Reading, signature
from portal.text import msg

_UNIT = re.compile(r"\b([kmg]?(?:wh|w|varh|var|va))\b")
_ONLY_UNITS = re.compile(rf"({_UNIT.pattern}|eur|kv|km|°c|[€$%/ ])+")
_BRACKETS = re.compile(r"[(\[（].*?[)\]）]")
_MONEY = re.compile(r"€|\beur", re.IGNORECASE)
_NUMBERED_MONTH = re.compile(
    r"(?:20\d\d ?(\d\d?)(?: 01)?|(?:01 )?(\d\d?) 20\d\d|(?:m|muaji|mesec|month|kwh) ?(\d\d?))"
)
MONTHS = 12
# A file in one of these can be mapped by hand to a column of kWh.
KWH_IN = {"kWh": 1.0, "MWh": 1000.0, "Wh": 0.001}


@dataclass(frozen=True)
class Header:
    """A table's header, and where it has each column.

    `skip` counts the rows before the data. `places` gives the positions of each column that it has.

    `layout` is set if a person chose the places, and `saved_as` if they saved that as a format.
    """

    skip: int
    cells: list[str]
    places: dict[str, list[int]]
    layout: Layout | None = None
    saved_as: str = ""
    has_units_row: bool = False

    @property
    def fixed(self) -> Mapping[str, str]:
        """The columns to which a person gave one value for every row."""
        return self.layout.fixed if self.layout else {}

    def gives(self, name: str) -> bool:
        return name in self.places or name in self.fixed

    def lacks(self, columns: Sequence[Column]) -> list[str]:
        return [column.name for column in columns if column.required and not self.gives(column.name)]

    def unit_by_hand(self, name: str) -> str:
        return self.layout.units.get(name, "") if self.layout else ""

    def units_of(self, name: str, place: int) -> set[str]:
        """What the numbers at a place are in, as far as a person, the heading or the column's name says."""
        return _units(self.unit_by_hand(name)) or _units(self.cells[place]) or _units(name)

    def as_layout(self, sheet: str) -> Layout:
        if self.layout:
            return replace(self.layout, sheet=sheet, places=self.places)
        if not any(self.cells):
            return Layout(sheet, 0, self.places)
        return Layout(sheet, self.skip - self.has_units_row, self.places)


def _key(text: str) -> str:
    return words(text).replace(" ", "")


def _units(text: str) -> set[str]:
    """The units of energy or power that a text names, such as {"kwh"} for "Energy (k Wh)"."""
    return set(_UNIT.findall(re.sub(r"\b([kmg]) ?(w|var|va) ?(h?)\b", r"\1\2\3 ", words(text))))


def unit_choices(column: Column) -> Sequence[str]:
    """The units among which a person may choose for a column."""
    if column.kind == Kind.NUMBER and _units(column.name) == {"kwh"}:
        return list(KWH_IN)
    return column.units


def _month_of(heading: str) -> int | None:
    label = words(_BRACKETS.sub("", heading[:300]))
    named = {month_number(word) for word in re.findall(r"[a-z]+", label)} - {None}
    if len(named) == 1:
        return named.pop()
    numbered = _NUMBERED_MONTH.fullmatch(label) or _NUMBERED_MONTH.fullmatch(_UNIT.sub("", label).strip())
    return int(numbered[numbered.lastindex or 0]) if numbered else None


def _month_places(row: Sequence[str], taken: set[int]) -> list[int]:
    """The columns that name each month of a year once, or none. Beside those of energy, others give way."""
    if len(row) < MONTHS:
        return []
    months = {
        place: month
        for place, heading in enumerate(row)
        if place not in taken and not _MONEY.search(heading) and (month := _month_of(heading))
    }
    with_unit = {place: month for place, month in months.items() if "kwh" in _units(row[place])}
    for candidates in (months, with_unit):
        if sorted(candidates.values()) == list(range(1, MONTHS + 1)):
            return list(candidates)
    return []


def _all_of(places: Mapping[str, Sequence[int]]) -> set[int]:
    return {place for of_column in places.values() for place in of_column}


def _places(row: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """Where a row names each column. Names go before aliases, and whole headings before bare ones."""
    places: dict[str, list[int]] = {}
    whole = [_key(cell) for cell in row]
    bare = [_key(_BRACKETS.sub("", cell[:300])) for cell in row]
    for keys, by_alias in ((whole, False), (whole, True), (bare, False), (bare, True)):
        for column in columns:
            names = column.aliases if by_alias else [column.name]
            for name in names:
                taken = _all_of(places)
                matching = [place for place, key in enumerate(keys) if key and key == _key(name)]
                if free := [place for place in matching if place not in taken]:
                    places.setdefault(column.name, free)
    for column in columns:
        if column.monthly and places and column.name not in places:
            months = _month_places(row, _all_of(places))
            if months:
                places[column.name] = months
    return places


def find_header(grid: Grid, columns: Sequence[Column]) -> Header:
    """The first of the rows that name most columns."""
    candidates = [Header(number, row, _places(row, columns)) for number, row in enumerate(grid.head, 1)]
    best = max(
        candidates,
        key=lambda header: (-len(header.lacks(columns)), len(header.places)),
        default=Header(0, [], {}),
    )
    # A list of dates, such as holidays, needs no header.
    first, *others = columns
    if not best.places and first.kind == Kind.DATE and not any(column.required for column in others):
        for rows_above, row in enumerate(grid.head):
            if row and read_date(row[0]) != (None, None):
                return Header(rows_above, [""] * max(map(len, grid.head)), {first.name: [0]})
    return _with_units_row(grid, best)


def _with_units_row(grid: Grid, header: Header) -> Header:
    """A row of nothing but units under the header belongs to it."""
    under = [plain(cell) for row in grid.head[header.skip : header.skip + 1] for cell in row]
    under = ["" if cell.lower() in BLANKS else cell for cell in under]
    is_unit = [
        bool(_BRACKETS.fullmatch(cell) or _ONLY_UNITS.fullmatch(cell.lower())) for cell in under if cell
    ]
    if not (header.places and is_unit and all(is_unit)):
        return header
    units = under + [""] * len(header.cells)
    cells = [f"{cell} {unit}".strip() for cell, unit in zip(header.cells, units, strict=False)]
    return replace(header, skip=header.skip + 1, cells=cells, has_units_row=True)


def header_cells(head: Sequence[Sequence[str]], header_row: int) -> list[str]:
    """The headings in a row, counted from 1. Without a header there is an empty one for each column."""
    if 0 < header_row <= len(head):
        return list(head[header_row - 1])
    return [""] * max(map(len, head), default=0)


def _laid_out(grid: Grid, columns: Sequence[Column], layout: Layout, saved_as: str = "") -> Header:
    cells = header_cells(grid.head, layout.header_row)
    places = {
        column.name: list(layout.places[column.name]) for column in columns if column.name in layout.places
    }
    # A last column without a heading may be cut off in the header's row.
    width = max(_all_of(places), default=-1) + 1
    cells += [""] * (width - len(cells))
    header = Header(layout.header_row, cells, places, layout, saved_as)
    return _with_units_row(grid, header) if layout.header_row else header


def header_for(grid: Grid, columns: Sequence[Column], reading: Reading) -> Header:
    """The grid's header. A layout given by hand goes before a saved one, and that before the headings."""
    if reading.by_hand:
        return _laid_out(grid, columns, reading.by_hand)
    if reading.saved:
        for number, row in enumerate(grid.head, 1):
            if saved := reading.saved.get(signature(row)):
                return _laid_out(grid, columns, replace(saved.layout, header_row=number), saved.name)
    return find_header(grid, columns)


def check_header(grid: Grid, header: Header, columns: Sequence[Column]) -> None:
    """Refuse a header that lacks a column, has one twice, or has one in another unit."""
    lacking = header.lacks(columns)
    cells = header.cells
    if not header.places:
        lacking = lacking or [columns[0].name]
        cells = max(grid.head[:10], key=len, default=[])
    if lacking:
        raise InputError(
            msg(
                "%(file)s lacks these columns: %(columns)s. It has: %(found)s. Start from the template.",
                file=grid.name,
                columns=", ".join(lacking),
                found=", ".join(shown(cell) for cell in cells[:30] if plain(cell)) or "–",
            )
        )
    monthly = {column.name for column in columns if column.monthly}
    for name, places in header.places.items():
        is_sum_of_months = name in monthly and len(places) % MONTHS == 0
        if len(places) > 1 and not is_sum_of_months:
            raise InputError(msg("%(file)s has the column %(column)s twice.", file=grid.name, column=name))
        if not header.unit_by_hand(name):
            for place in places:
                _check_unit(grid, name, header.cells[place])


def _check_unit(grid: Grid, name: str, heading: str) -> None:
    wanted = _units(name)
    given = _units(heading)
    if wanted and given and not wanted & given:
        raise InputError(
            msg(
                "%(file)s: the column “%(header)s” is not in the unit of %(column)s.",
                file=grid.name,
                header=shown(heading),
                column=name,
            )
        )
