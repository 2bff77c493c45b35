"""Finds a plain table's header under its title rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from portal.errors import InputError
from portal.tables.cells import plain, shown, words
from portal.tables.columns import Column, Kind
from portal.tables.dates import read_date
from portal.tables.grid import Grid
from portal.text import msg

_UNIT = re.compile(r"\b([kmg]?(?:wh|w|varh|var|va))\b")
_ONLY_UNITS = re.compile(rf"({_UNIT.pattern}|eur|kv|km|°c|[€$%/ ])+")
_BRACKETS = re.compile(r"[(\[（].*?[)\]）]")


@dataclass(frozen=True)
class Header:
    """`skip` counts the rows before the data, and `places` gives each found column's position."""

    skip: int
    cells: list[str]
    places: dict[str, list[int]]

    def lacks(self, columns: Sequence[Column]) -> list[str]:
        return [column.name for column in columns if column.required and column.name not in self.places]


def _key(text: str) -> str:
    return words(text).replace(" ", "")


def _units(text: str) -> set[str]:
    return set(_UNIT.findall(re.sub(r"\b([kmg]) ?(w|var|va) ?(h?)\b", r"\1\2\3 ", words(text))))


def _places(row: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """Names go before aliases, and whole headers before those without their brackets."""
    places: dict[str, list[int]] = {}
    whole, bare = [_key(cell) for cell in row], [_key(_BRACKETS.sub("", cell[:300])) for cell in row]
    for keys, by_alias in ((whole, False), (whole, True), (bare, False), (bare, True)):
        for column in columns:
            for name in column.aliases if by_alias else [column.name]:
                taken = {place for found in places.values() for place in found}
                found = [i for i, key in enumerate(keys) if key and key == _key(name) and i not in taken]
                if found:
                    places.setdefault(column.name, found)
    return places


def find_header(grid: Grid, columns: Sequence[Column]) -> Header:
    """The first of the rows that name most columns."""
    headers = [Header(i + 1, row, _places(row, columns)) for i, row in enumerate(grid.head)]
    best = max(headers, key=lambda h: (-len(h.lacks(columns)), len(h.places)), default=Header(0, [], {}))
    if not best.places and columns[0].kind == Kind.DATE and not any(c.required for c in columns[1:]):
        for i, row in enumerate(grid.head):
            if row and read_date(row[0]) != (None, None):
                return Header(i, [""] * max(map(len, grid.head)), {columns[0].name: [0]})
    under = [plain(cell) for row in grid.head[best.skip : best.skip + 1] for cell in row]
    is_unit = [
        bool(_BRACKETS.fullmatch(cell) or _ONLY_UNITS.fullmatch(cell.lower())) for cell in under if cell
    ]
    if best.places and is_unit and all(is_unit):
        units = under + [""] * len(best.cells)
        cells = [f"{cell} {unit}".strip() for cell, unit in zip(best.cells, units, strict=False)]
        return Header(best.skip + 1, cells, best.places)
    return best


def check_header(grid: Grid, header: Header, columns: Sequence[Column]) -> None:
    if lacking := header.lacks(columns) or ([] if header.places else [columns[0].name]):
        cells = header.cells if header.places else max(grid.head[:10], key=len, default=[])
        raise InputError(
            msg(
                "%(file)s lacks these columns: %(columns)s. It has: %(found)s. Start from the template.",
                file=grid.name,
                columns=", ".join(lacking),
                found=", ".join(shown(cell) for cell in cells[:30] if plain(cell)) or "–",
            )
        )
    for name, places in header.places.items():
        if len(places) > 1:
            raise InputError(msg("%(file)s has the column %(column)s twice.", file=grid.name, column=name))
        wanted, given = _units(name), _units(header.cells[places[0]])
        if wanted and given and not wanted & given:
            raise InputError(
                msg(
                    "%(file)s: the column “%(header)s” is not in the unit of %(column)s.",
                    file=grid.name,
                    header=shown(header.cells[places[0]]),
                    column=name,
                )
            )
