"""A run point by point, as it is stored. Points and suppliers are ids here, and positions in `calc`."""

import io
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from clp.settlement.calc.causes import Settled
from clp.settlement.calc.portfolio import Floats, Ints
from clp.settlement.calc.shapes import Shapes
from clp.settlement.calc.spread import Loads
from clp.settlement.models import Run, RunShapes, StatementPart
from clp.settlement.queries.system import on_hours
from portal.arrays import unpack_arrays
from portal.calendar.calc import KOSOVO_ZONE, Holidays, Hours, hours_between

POINTS_A_PART = 25_000
# Whole numbers pack far better than fractions, and a thousandth of a Wh is exact enough.
UNITS_A_KWH = 1_000_000
LINE_COLUMNS = ["point", "supplier", "start", "end", "shape", "basis", "is_metered"]
LINE_COLUMNS += ["day_kwh", "night_kwh", "estimated_kwh", "export_kwh"]
METER_COLUMNS = ["point", "supplier", "hour", "kwh", "is_estimated"]


def _packed(rows: pd.DataFrame) -> bytes:
    whole = {
        name: np.rint(values * UNITS_A_KWH if name.endswith("kwh") else values).astype(np.int64)
        for name, values in ((str(name), column.to_numpy()) for name, column in rows.items())
    }
    out = io.BytesIO()
    options = {"use_dictionary": False, "column_encoding": "DELTA_BINARY_PACKED", "store_schema": False}
    pq.write_table(pa.table(whole), out, compression="zstd", **options)
    return out.getvalue()


def _unpacked(data: bytes | memoryview, columns: Sequence[str]) -> pd.DataFrame:
    table = pq.ParquetFile(pa.BufferReader(bytes(data))).read(list(columns), use_threads=False)
    return _typed(pd.DataFrame({name: table[name].to_numpy() for name in columns}))


def _typed(whole: pd.DataFrame) -> pd.DataFrame:
    energies = {name: whole[name] / UNITS_A_KWH for name in whole if name.endswith("kwh")}
    flags = {name: whole[name].astype(bool) for name in whole if name.startswith("is_")}
    small = {name: whole[name].astype(np.int32) for name in whole.columns.difference([*energies, *flags])}
    return whole.assign(**energies, **flags, **small)


def parts_of(run: Run, loads: Loads, point_ids: Ints, supplier_ids: Ints) -> Iterator[StatementPart]:
    """The rows that keep `loads` with the run."""
    tables = {"lines": (loads.lines, LINE_COLUMNS), "meter_hours": (loads.meter_hours, METER_COLUMNS)}
    part_of_point = point_ids // POINTS_A_PART
    for number in np.unique(part_of_point):
        first, end = np.searchsorted(part_of_point, [number, number + 1])
        packed = {}
        for name, (rows, columns) in tables.items():
            own = rows.loc[(rows["point"] >= first) & (rows["point"] < end), columns]
            packed[name] = _packed(
                own.assign(point=point_ids[own["point"]], supplier=supplier_ids[own["supplier"]])
            )
        yield StatementPart(run=run, number=number, **packed)


def has_statement(run: Run) -> bool:
    return RunShapes.objects.filter(run=run).exists()


def _table(
    run: Run, field: str, columns: Sequence[str], supplier_ids: Sequence[int] | None, point_id: int | None
) -> pd.DataFrame:
    parts = StatementPart.objects.filter(run=run).order_by("number")
    if point_id is not None:
        parts = parts.filter(number=point_id // POINTS_A_PART)
    frames = [_typed(pd.DataFrame(columns=list(columns), dtype=np.int64))]
    for data in parts.values_list(field, flat=True):
        rows = _unpacked(data, columns)
        if supplier_ids is not None:
            rows = rows[rows["supplier"].isin(supplier_ids)]
        frames.append(rows if point_id is None else rows[rows["point"] == point_id])
    return pd.concat(frames, ignore_index=True)


def lines_of(
    run: Run,
    columns: Sequence[str] = LINE_COLUMNS,
    *,
    supplier_ids: Sequence[int] | None = None,
    point_id: int | None = None,
) -> pd.DataFrame:
    """The run's lines, as `calc.lines` describes them. It checks no access."""
    return _table(run, "lines", columns, supplier_ids, point_id)


def meter_hours_of(
    run: Run, *, supplier_ids: Sequence[int] | None = None, point_id: int | None = None
) -> pd.DataFrame:
    """The hours of the run's lines with readings. It checks no access."""
    return _table(run, "meter_hours", METER_COLUMNS, supplier_ids, point_id)


def hours_of_run(run: Run) -> Hours:
    """The run's hours, with the holidays that it recorded."""
    holidays = Holidays.of(map(date.fromisoformat, run.calculation.inputs["holidays"]))
    return hours_between(run.first_day, run.end_day, KOSOVO_ZONE, holidays)


def factor_of(run: Run) -> Floats | None:
    """[hour]: the correction factor, if the run had one."""
    factors = [(day, factor) for day, factor in run.days.values_list("day", "factor") if factor]
    return on_hours(run.first_day, run.end_day, factors) if factors else None


def shapes_of_run(run: Run, hours: Hours) -> Shapes:
    """The shapes as the run kept them, on its own hours."""
    arrays = unpack_arrays(run.shapes.packed)
    return Shapes(hours, run.shapes.groups, arrays["weights"][:-1], arrays["is_night"])


def with_positions(rows: pd.DataFrame, point_ids: Ints, supplier_ids: Ints) -> pd.DataFrame:
    """Stored rows, numbered as a calculation on these points and suppliers numbers them."""
    positions = {"point": pd.Index(point_ids).get_indexer(rows["point"])}
    if "supplier" in rows:
        positions["supplier"] = pd.Index(supplier_ids).get_indexer(rows["supplier"])
    rows = rows.assign(**{name: position.astype(np.int32) for name, position in positions.items()})
    is_known = (rows[list(positions)] >= 0).all(axis=1)
    return rows if is_known.all() else rows[is_known]


def settled_of(run: Run, hours: Hours, point_ids: Ints, supplier_ids: Ints, groups: list[str]) -> Settled:
    """A stored run, numbered like another calculation. A group that is gone counts as flat."""
    kept = shapes_of_run(run, hours)
    profiles = kept.weights[pd.Index(kept.groups).get_indexer(groups)]
    new_row = np.append(pd.Index(groups).get_indexer(kept.groups), -1) % (len(groups) + 1)
    lines = with_positions(lines_of(run), point_ids, supplier_ids)
    return Settled(
        lines.assign(shape=new_row[lines["shape"]]),
        with_positions(meter_hours_of(run), point_ids, supplier_ids),
        Shapes(hours, groups, profiles, kept.is_night),
        factor_of(run),
    )
