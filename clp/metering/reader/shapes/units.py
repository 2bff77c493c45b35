"""Units typed inside cells, as in "0,673 kWh"."""

import re
from collections import Counter, defaultdict
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from clp.metering.reader.head import DATED, TIMED, kind_of
from clp.metering.reader.labels import Label, label
from clp.metering.reader.shapes.derived import Rewritten
from portal.tables.cells import plain
from portal.tables.grid import Grid

_NUMBER = "([-+−]?[0-9][0-9.,'’ \xa0\u202f]*?)[ \xa0\u202f*]*"
_WITH_UNIT = re.compile(rf"{_NUMBER}([kKM]?(?i:wh?|varh?))")
_POWERS_OF_TEN = {"": 0, "k": 3, "M": 6}


def _bare(unit: str, cells: pa.Array) -> pa.Array:
    """The cells as numbers in `unit`. One of another kind, such as kW among kWh, stays and is refused."""
    unit_prefix = {"k": "k", "K": "k", "M": "M"}.get(unit[0], "")
    base_unit = unit[len(unit_prefix) :]
    for prefix, power in _POWERS_OF_TEN.items():
        written_prefix = "[kK]" if prefix == "k" else prefix
        pattern = f"^{_NUMBER}{written_prefix}(?i:{base_unit})$"
        shift = power - _POWERS_OF_TEN[unit_prefix]
        cells = pc.replace_substring_regex(cells, pattern, rf"\1e{shift}" if shift else r"\1")
    return cells


def without_units(grid: Grid) -> Grid:
    """The grid with bare numbers in its cells. Its `units` say what was taken out."""
    rows = grid.head[: max(30, 30_000 // max(map(len, grid.head), default=1) or 1)]
    if not re.search(r"(?i)\d[ \xa0\u202f*]*[km]?(w|var)", "\n".join(map("\n".join, rows))):
        return grid
    dated = [
        index for index, row in enumerate(rows) if any(kind_of(cell) in DATED + TIMED for cell in row[:20])
    ]
    units: dict[int, Counter[str]] = defaultdict(Counter)
    first = len(rows)
    has_plain_values = False
    for index in dated:
        for column, cell in enumerate(rows[index]):
            match = _WITH_UNIT.fullmatch(plain(cell)[:40])
            # 12W is as likely a name, and 1.8.0 kWh is a channel.
            if match and not re.fullmatch(r"\d+[wW]|\d+\.\d+\.\d\b.*", match[0]):
                units[column][match[2]] += 1
                first = min(first, index)
            has_plain_values = has_plain_values or kind_of(cell) == "number"

    def holds_values(column: int) -> bool:
        """Not so the "10 kW" of a contract, in every row."""
        cells = [
            rows[index][column]
            for index in dated
            if column < len(rows[index]) and kind_of(rows[index][column])
        ]
        is_fixed = len(set(cells)) == 1 and not plain(cells[0]).lower().endswith("h")
        return 2 * units[column].total() > len(cells) and not (is_fixed and has_plain_values)

    usual = {column: counts.most_common(1)[0][0] for column, counts in units.items() if holds_values(column)}
    if not usual:
        return grid
    bare = Rewritten(
        grid, min(first, *dated), {column: partial(_bare, unit) for column, unit in usual.items()}
    )
    bare.units = usual
    return bare


def unit_in_cells(grid: Grid, columns: tuple[int | None, ...], said: Label) -> Label:
    """What a header says, with the unit that its cells carried."""
    units = {label(grid.units[column]) for column in columns if column is not None and column in grid.units}
    if not units:
        return said
    if len(units) > 1:
        return Label(said.tags | {"other"})
    [unit] = units
    return Label(said.tags | unit.tags, said.rest, unit.unit)
