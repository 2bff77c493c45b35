"""A run point by point, as it is stored. Points and suppliers are ids here, and positions in `calc`."""

import io
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from clp.settlement.calc.causes import Settled
from clp.settlement.calc.portfolio import NONE, Floats, Ints, rows_where
from clp.settlement.calc.shapes import Shapes
from clp.settlement.calc.spread import Loads
from clp.settlement.models import Run, RunShapes, StatementPart
from clp.settlement.queries.system import on_hours
from portal.arrays import unpack_arrays
from portal.bulk import fetch_rows
from portal.calendar.calc import KOSOVO_ZONE, Holidays, Hours, hours_between

POINTS_A_PART = 25_000
UNPACKING_THREADS = 2
# Whole numbers pack far better than fractions, and a thousandth of a Wh is exact enough.
UNITS_A_KWH = 1_000_000
LINE_COLUMNS = ["point", "supplier", "start", "end", "shape", "basis", "is_metered"]
LINE_COLUMNS += ["day_kwh", "night_kwh", "estimated_kwh", "export_kwh"]
METER_COLUMNS = ["point", "supplier", "hour", "kwh", "is_estimated"]


def _packed(columns: Mapping[str, np.ndarray]) -> bytes:
    whole = {}
    for name, values in columns.items():
        if name.endswith("kwh"):
            values = np.rint(values * UNITS_A_KWH)
        whole[name] = values.astype(np.int64)
    out = io.BytesIO()
    options = {"use_dictionary": False, "column_encoding": "DELTA_BINARY_PACKED", "store_schema": False}
    pq.write_table(pa.table(whole), out, compression="zstd", **options)
    return out.getvalue()


def _typed(name: str, whole: np.ndarray) -> np.ndarray:
    """A stored column of whole numbers as what it stands for."""
    if name.endswith("kwh"):
        return whole / UNITS_A_KWH
    if name.startswith("is_"):
        return whole.astype(bool)
    return whole.astype(np.int32)


def parts_of(run: Run, loads: Loads, point_ids: Ints, supplier_ids: Ints) -> Iterator[StatementPart]:
    """The rows that keep `loads` with the run."""

    def packed(rows: pd.DataFrame, names: list[str], first_point: int, end_point: int) -> bytes:
        points = rows["point"].to_numpy()
        chosen = np.flatnonzero((points >= first_point) & (points < end_point))
        columns = {name: rows[name].to_numpy()[chosen] for name in names}
        ids = {"point": point_ids[columns["point"]], "supplier": supplier_ids[columns["supplier"]]}
        return _packed(columns | ids)

    part_of_point = point_ids // POINTS_A_PART
    for number in pd.unique(part_of_point):
        first, end = np.searchsorted(part_of_point, [number, number + 1]).tolist()
        yield StatementPart(
            run=run,
            number=number,
            lines=packed(loads.lines, LINE_COLUMNS, first, end),
            meter_hours=packed(loads.meter_hours, METER_COLUMNS, first, end),
        )


def has_statement(run: Run) -> bool:
    """Whether the run was kept point by point, as those of version 0.1.0 were not."""
    return RunShapes.objects.filter(run=run).exists()


def _unpacked(
    data: bytes, columns: Sequence[str], supplier_ids: Sequence[int] | None, point_id: int | None
) -> dict[str, np.ndarray]:
    """One part's rows, of these suppliers or of this point, if either is given."""
    file = pq.ParquetFile(pa.BufferReader(data))
    stored = file.read(list(columns), use_threads=False)
    chosen: Any = slice(None)
    if supplier_ids is not None:
        chosen = np.flatnonzero(np.isin(stored["supplier"].to_numpy(), supplier_ids))
    elif point_id is not None:
        chosen = stored["point"].to_numpy() == point_id
    return {name: _typed(name, stored[name].to_numpy()[chosen]) for name in columns}


def _table(
    run: Run, field: str, columns: Sequence[str], supplier_ids: Sequence[int] | None, point_id: int | None
) -> pd.DataFrame:
    query = f"SELECT {field} FROM settlement_statementpart WHERE run_id = %s"
    params = [run.pk]
    if point_id is not None:
        query += " AND number = %s"
        params.append(point_id // POINTS_A_PART)
    stored = fetch_rows(f"{query} ORDER BY number", params)
    with ThreadPoolExecutor(UNPACKING_THREADS) as pool:
        parts = list(pool.map(lambda row: _unpacked(row[0], columns, supplier_ids, point_id), stored))

    table = {}
    for name in columns:
        no_rows = _typed(name, np.zeros(0, np.int64))
        table[name] = np.concatenate([no_rows, *(part.pop(name) for part in parts)])
    return pd.DataFrame(table, copy=False)


def lines_of(
    run: Run,
    columns: Sequence[str] = LINE_COLUMNS,
    *,
    supplier_ids: Sequence[int] | None = None,
    point_id: int | None = None,
) -> pd.DataFrame:
    """The run's lines (see `calc.lines`): all, some suppliers' or one point's. It checks no access."""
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
    positions = {"point": _positions(rows["point"], point_ids)}
    if "supplier" in rows:
        positions["supplier"] = _positions(rows["supplier"], supplier_ids)
    is_known = np.all([position != NONE for position in positions.values()], axis=0)
    return rows_where(rows.assign(**positions), is_known)


def _positions(ids: pd.Series, known_ids: Ints) -> np.ndarray:
    """Each id's position among the known ones, or NONE."""
    position_of = np.full(max(ids.to_numpy().max(initial=0), known_ids.max(initial=0)) + 1, NONE, np.int32)
    position_of[known_ids] = np.arange(len(known_ids))
    return position_of[ids.to_numpy()]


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
