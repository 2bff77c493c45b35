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
    """Numbers in `unit`. A cell of another kind, such as kW among kWh, stays as it is and is refused."""
    own = {"k": "k", "K": "k", "M": "M"}.get(unit[0], "")
    for prefix, power in _POWERS_OF_TEN.items():
        pattern = f"^{_NUMBER}{'[kK]' if prefix == 'k' else prefix}(?i:{unit[len(own) :]})$"
        shift = power - _POWERS_OF_TEN[own]
        cells = pc.replace_substring_regex(cells, pattern, rf"\1e{shift}" if shift else r"\1")
    return cells


def without_units(grid: Grid) -> Grid:
    """The grid's `units` say what was taken out."""
    rows = grid.head[: max(30, 30_000 // max(map(len, grid.head), default=1) or 1)]
    if not re.search(r"(?i)\d[ \xa0\u202f*]*[km]?(w|var)", "\n".join(map("\n".join, rows))):
        return grid
    dated = [i for i, row in enumerate(rows) if any(kind_of(cell) in DATED + TIMED for cell in row[:20])]
    units: dict[int, Counter[str]] = defaultdict(Counter)
    first = len(rows)
    has_plain_values = False
    for i in dated:
        for c, cell in enumerate(rows[i]):
            # 12W is as likely a name, and 1.8.0 kWh is a channel.
            if (found := _WITH_UNIT.fullmatch(plain(cell)[:40])) and not re.fullmatch(
                r"\d+[wW]|\d+\.\d+\.\d\b.*", found[0]
            ):
                units[c][found[2]] += 1
                first = min(first, i)
            has_plain_values = has_plain_values or kind_of(cell) == "number"

    def holds_values(c: int) -> bool:
        """Not so the "10 kW" of a contract, in every row."""
        cells = [rows[i][c] for i in dated if c < len(rows[i]) and kind_of(rows[i][c])]
        is_fixed = len(set(cells)) == 1 and not plain(cells[0]).lower().endswith("h")
        return 2 * units[c].total() > len(cells) and not (is_fixed and has_plain_values)

    usual = {c: counts.most_common(1)[0][0] for c, counts in units.items() if holds_values(c)}
    if not usual:
        return grid
    bare = Rewritten(grid, min(first, *dated), {c: partial(_bare, unit) for c, unit in usual.items()})
    bare.units = usual
    return bare


def unit_in_cells(grid: Grid, columns: tuple[int | None, ...], said: Label) -> Label:
    """What a header says, with the unit that its cells carried."""
    found = {label(grid.units[c]) for c in columns if c is not None and c in grid.units}
    if len(found) != 1:
        return said if not found else Label(said.tags | {"other"})
    own = found.pop()
    return Label(said.tags | own.tags, said.rest, own.unit)
