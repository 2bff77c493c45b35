"""The bills and contracts that stand: not withdrawn, replaced or cancelled. Days are counted from 1970."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from clp.register.models import Point
from clp.settlement.calc.portfolio import ADJUSTMENT, FOREVER, Ints, day_number, point_day_keys, rows_where
from clp.settlement.models import Batch
from clp.settlement.models.packs import PACKED_BILL, POINTS_A_PACK
from portal.accounts.models import Organisation
from portal.bulk import fetch_rows, integer_array

LOCK = "settlement-inputs"
# Each column's SQL and type.
SHARED = {
    "id": ("id", pa.int64()),
    "batch": ("batch_id", pa.int64()),
    "point": ("point_id", pa.int64()),
    "cancelled": ("cancelled", pa.bool_()),
    "start": ("first_day - DATE '1970-01-01'", pa.int64()),
    "end": (f"coalesce(last_day - DATE '1969-12-31', {FOREVER})", pa.int64()),
}
BILL_COLUMNS = SHARED | {
    "kind": ("kind", pa.int64()),
    "kwh": ("kwh", pa.float64()),
    "night_kwh": ("coalesce(night_kwh, 'NaN')", pa.float64()),
    "export_kwh": ("coalesce(export_kwh, 'NaN')", pa.float64()),
}
CONTRACT_COLUMNS = SHARED | {"supplier": ("supplier_id", pa.int64())}
# PostgreSQL's function that gives a value's bytes, and their layout.
SEND = {pa.int64(): "int8send", pa.float64(): "float8send", pa.bool_(): "boolsend"}
LAYOUT = {pa.int64(): ">i8", pa.float64(): ">f8", pa.bool_(): "?"}
IN_FILES = "batch_id <= %s AND batch_id <> ALL(%s::bigint[])"


class Files(NamedTuple):
    """The files of one kind that stood at some moment: all up to `last`, except those in `void`."""

    last: int
    void: Sequence[int]

    @classmethod
    def standing(cls, kind: str, at: datetime | None = None) -> "Files":
        """Those that were loaded and not withdrawn at that time, or are now."""

        def has_happened(time: datetime | None) -> bool:
            return time is not None and (at is None or time <= at)

        batches = Batch.objects.filter(kind=kind).values_list("pk", "loaded_at", "withdrawn_at")
        stands = {
            pk: has_happened(loaded) and not has_happened(withdrawn) for pk, loaded, withdrawn in batches
        }
        last = max((pk for pk in stands if stands[pk]), default=0)
        return cls(last, sorted(pk for pk in stands if pk < last and not stands[pk]))

    def holds(self, batch_id: int) -> bool:
        return batch_id <= self.last and batch_id not in self.void


def _fetch(table: str, columns: Mapping[str, tuple], where: str, params: list[Any]) -> pd.DataFrame:
    """Each column comes as one string of bytes, which is many times quicker than rows."""
    selected = ", ".join(f"string_agg({SEND[kind]}({sql}), '')" for sql, kind in columns.values())
    [packed] = fetch_rows(f"SELECT {selected} FROM {table} WHERE {where}", params)
    arrays = {}
    for (name, (_sql, kind)), data in zip(columns.items(), packed, strict=True):
        arrays[name] = np.frombuffer(data or b"", LAYOUT[kind]).astype(kind.to_pandas_dtype())
    return pd.DataFrame(arrays, copy=False)


def _rows(
    table: str,
    columns: Mapping[str, tuple],
    where: str,
    params: list[Any],
    files: Files,
    point_ids: Collection[int] | None,
) -> pd.DataFrame:
    """The files' rows in the order in which they came."""
    where += f" AND {IN_FILES}"
    params = [*params, files.last, list(files.void)]
    if point_ids is not None:
        where += " AND point_id = ANY(%s::bigint[])"
        params.append(integer_array(point_ids))
    rows = _fetch(table, columns, where, params)
    if not rows["id"].is_monotonic_increasing:
        rows = rows.sort_values("id")
    return rows.drop(columns="id").reset_index(drop=True)


def _packed_bills(first_day: date, end_day: date, where: str, params: list[Any]) -> pd.DataFrame:
    """The chosen packs' bills on some of these days. Each point's are in the order in which they came."""
    packs = fetch_rows(
        "SELECT batch_id, bills FROM settlement_billpack "
        f"WHERE last_day >= %s AND first_day < %s AND {where} ORDER BY id",
        [first_day, end_day, *params],
    )
    records = np.frombuffer(b"".join(bills for _batch_id, bills in packs), PACKED_BILL)
    batch_ids = np.array([batch_id for batch_id, _bills in packs], np.int64)
    counts = [len(bills) // PACKED_BILL.itemsize for _batch_id, bills in packs]
    touches = (records["end"] > day_number(first_day)) & (records["start"] < day_number(end_day))
    records = records.compress(touches)

    columns = {"batch": batch_ids.repeat(counts)[touches]}
    for name in PACKED_BILL.names or ():
        _sql, kind = BILL_COLUMNS[name]
        columns[name] = records[name].astype(kind.to_pandas_dtype())
    return pd.DataFrame(columns, copy=False)


def _stored_bills(
    first_day: date, end_day: date, point_ids: Collection[int] | None, files: Files
) -> pd.DataFrame:
    """A few points' bills come from their rows, and those of a range of points, or of all, from the packs."""
    if point_ids is None:
        return _packed_bills(first_day, end_day, IN_FILES, [files.last, list(files.void)])
    if isinstance(point_ids, range):
        numbers = [point_ids.start // POINTS_A_PACK, (point_ids.stop - 1) // POINTS_A_PACK]
        where = f"{IN_FILES} AND number BETWEEN %s AND %s"
        bills = _packed_bills(first_day, end_day, where, [files.last, list(files.void), *numbers])
        return rows_where(bills, (bills["point"] >= point_ids.start) & (bills["point"] < point_ids.stop))
    where = "last_day >= %s AND first_day < %s"
    return _rows("settlement_bill", BILL_COLUMNS, where, [first_day, end_day], files, point_ids)


def _is_replaced(rows: pd.DataFrame, key: list[str]) -> np.ndarray:
    """Whether a later row has the same key, which starts with `point` and `start`."""
    # Few rows share even those two, and sorting finds them sooner than comparing whole keys would.
    point_and_start = point_day_keys(rows["point"].to_numpy(), rows["start"].to_numpy())
    order = np.argsort(point_and_start, kind="stable")
    repeats = np.flatnonzero(np.diff(point_and_start[order]) == 0)
    candidates = np.union1d(order[repeats], order[repeats + 1])
    is_replaced = np.zeros(len(rows), bool)
    is_replaced[candidates] = rows.iloc[candidates].duplicated(key, keep="last")
    return is_replaced


def _standing(rows: pd.DataFrame, is_replaced: np.ndarray) -> pd.DataFrame:
    return rows_where(rows, ~is_replaced & ~rows["cancelled"]).drop(columns="cancelled")


def bills_touching(
    first_day: date, end_day: date, point_ids: Collection[int] | None = None, files: Files | None = None
) -> pd.DataFrame:
    """The bills that stand on some of these days. Each point's are in the order in which they came.

    A bill replaces one of its kind with the same days. One that adds replaces only its exact copy, so that
    a file which is sent twice adds once.
    """
    rows = _stored_bills(first_day, end_day, point_ids, files or Files.standing(Batch.Kind.BILLS))
    key = ["point", "start", "end", "kind"]
    is_replaced = _is_replaced(rows, key)

    adding = rows[rows["kind"] >= ADJUSTMENT]
    if len(adding):
        # A cancellation without an amount takes back all that were added on those days before it.
        cancels_all = adding["cancelled"] & (adding["kwh"] == 0) & adding["export_kwh"].isna()
        turn = adding.index.to_series()
        last_cancellation = turn.where(cancels_all).groupby([adding[name] for name in key]).transform("max")
        has_later_copy = adding.duplicated([*key, "kwh", "export_kwh"], keep="last")
        is_replaced[adding.index] = has_later_copy | (turn < last_cancellation)
    return _standing(rows, is_replaced)


def contracts_before(
    end_day: date, point_ids: Collection[int] | None = None, files: Files | None = None
) -> pd.DataFrame:
    """The contracts that stand and start before a day."""
    files = files or Files.standing(Batch.Kind.CONTRACTS)
    rows = _rows("settlement_contract", CONTRACT_COLUMNS, "first_day < %s", [end_day], files, point_ids)
    return _standing(rows, _is_replaced(rows, ["point", "start"]))


def points_in(kind: str, batch_ids: Sequence[int], first_day: date, end_day: date) -> Ints:
    """The points for which these files have a bill on the days, or a contract that starts by then."""
    in_batches = "batch_id = ANY(%s::bigint[])"
    if kind == Batch.Kind.BILLS:
        return _packed_bills(first_day, end_day, in_batches, [list(batch_ids)])["point"].unique()
    # The range lets PostgreSQL use the index on batches.
    where = f"batch_id BETWEEN %s AND %s AND {in_batches} AND first_day < %s"
    params = [min(batch_ids), max(batch_ids), list(batch_ids), end_day]
    return _fetch("settlement_contract", {"point": SHARED["point"]}, where, params)["point"].unique()


def packs_match_rows(batch_id: int) -> bool:
    """Whether a file's packs hold exactly its bills."""
    rows = _rows("settlement_bill", BILL_COLUMNS, "batch_id = %s", [batch_id], Files(batch_id, []), None)
    packed = _packed_bills(date.min, date.max, "batch_id = %s", [batch_id])
    rows, packed = (bills.sort_values("point", kind="stable", ignore_index=True) for bills in (rows, packed))
    return packed.equals(rows[packed.columns])


def all_point_ids() -> Ints:
    """In order. Bills may name a point whose upload was withdrawn since, so those are included."""
    return np.sort(_fetch(Point._meta.db_table, {"id": SHARED["id"]}, "true", [])["id"].to_numpy())


def ids_by_name(organisations: Collection[Organisation]) -> dict[str, int]:
    """Files may name a party by its code, its EIC code or its name, in any case. Keys are in lower case."""
    ids = {}
    # A code goes before another party's name that reads the same.
    for field in ("name", "eic", "code"):
        for organisation in organisations:
            if name := getattr(organisation, field):
                ids[name.lower()] = organisation.pk
    return ids
