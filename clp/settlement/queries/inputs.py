"""The bills and contracts that stand: not withdrawn, replaced or cancelled. Days are counted from 1970."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from clp.settlement.calc.portfolio import ADJUSTMENT, FOREVER, Ints
from clp.settlement.models import Batch
from portal.accounts.models import Organisation
from portal.bulk import fetch_rows

LOCK = "settlement-inputs"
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
    **{name: (f"coalesce({name}, 'NaN')", pa.float64()) for name in ("kwh", "night_kwh", "export_kwh")},
}
CONTRACT_COLUMNS = SHARED | {"supplier": ("supplier_id", pa.int64())}
# PostgreSQL's function that gives a value's bytes, and their layout.
BYTES_OF = {
    pa.int64(): ("int8send", ">i8"),
    pa.float64(): ("float8send", ">f8"),
    pa.bool_(): ("boolsend", "?"),
}


class Files(NamedTuple):
    """The files of one kind that stood at some moment: all up to `last`, except those in `void`."""

    last: int
    void: Sequence[int]

    @classmethod
    def standing(cls, kind: str, at: datetime | None = None) -> "Files":
        listed = Batch.objects.filter(kind=kind).values_list("pk", "loaded_at", "withdrawn_at")
        stands = {
            pk: bool(loaded_at and (not at or loaded_at <= at))
            and not (withdrawn_at and (not at or withdrawn_at <= at))
            for pk, loaded_at, withdrawn_at in listed
        }
        last = max((pk for pk in stands if stands[pk]), default=0)
        return cls(last, sorted(pk for pk in stands if pk < last and not stands[pk]))

    def holds(self, batch_id: int) -> bool:
        return batch_id <= self.last and batch_id not in self.void


def _fetch(table: str, columns: Mapping[str, tuple], where: str, params: list[Any]) -> pd.DataFrame:
    """Each column comes as one string of bytes, since a year of bills is millions of rows."""
    selected = ", ".join(f"string_agg({BYTES_OF[kind][0]}({sql}), '')" for sql, kind in columns.values())
    [packed] = fetch_rows(f"SELECT {selected} FROM {table} WHERE {where}", params)
    arrays = {
        name: np.frombuffer(data or b"", BYTES_OF[kind][1]).astype(kind.to_pandas_dtype())
        for (name, (_sql, kind)), data in zip(columns.items(), packed, strict=True)
    }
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
    where += " AND batch_id <= %s AND batch_id <> ALL(%s::bigint[])"
    params = [*params, files.last, list(files.void)]
    if isinstance(point_ids, range):
        where += " AND point_id >= %s AND point_id < %s"
        params += [point_ids.start, point_ids.stop]
    elif point_ids is not None:
        where += " AND point_id = ANY(%s::bigint[])"
        params.append([int(pk) for pk in point_ids])
    rows = _fetch(table, columns, where, params)
    return rows if rows["id"].is_monotonic_increasing else rows.sort_values("id")


def _uncancelled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["cancelled"]].drop(columns=["id", "cancelled"]).reset_index(drop=True)


def bills_touching(
    first_day: date, end_day: date, point_ids: Collection[int] | None = None, files: Files | None = None
) -> pd.DataFrame:
    """The bills that stand on some of these days, in the order in which they came.

    A bill replaces one of its kind with the same days. One that adds replaces only its exact copy, so that
    a file which is sent twice adds once.
    """
    files = files or Files.standing(Batch.Kind.BILLS)
    where = "last_day >= %s AND first_day < %s"
    rows = _rows("settlement_bill", BILL_COLUMNS, where, [first_day, end_day], files, point_ids)
    key = ["point", "start", "end", "kind"]
    is_void = rows.duplicated(key, keep="last")
    if len(adding := rows[rows["kind"] >= ADJUSTMENT]):
        # A cancellation without an amount takes back all that were added on those days.
        cancels_all = adding["cancelled"] & (adding["kwh"] == 0) & adding["export_kwh"].isna()
        last_cancelled = (
            adding["id"].where(cancels_all).groupby([adding[name] for name in key]).transform("max")
        )
        is_void[adding.index] = adding.duplicated([*key, "kwh", "export_kwh"], keep="last") | (
            adding["id"] < last_cancelled
        )
    return _uncancelled(rows[~is_void])


def contracts_before(
    end_day: date, point_ids: Collection[int] | None = None, files: Files | None = None
) -> pd.DataFrame:
    """The contracts that stand and start before a day."""
    files = files or Files.standing(Batch.Kind.CONTRACTS)
    rows = _rows("settlement_contract", CONTRACT_COLUMNS, "first_day < %s", [end_day], files, point_ids)
    return _uncancelled(rows.drop_duplicates(["point", "start"], keep="last"))


def points_in(kind: str, batch_ids: Sequence[int], first_day: date, end_day: date) -> Ints:
    """The points for which these files have a bill on the days, or a contract that starts by then."""
    where = "batch_id BETWEEN %s AND %s AND batch_id = ANY(%s::bigint[]) AND first_day < %s"
    params = [min(batch_ids), max(batch_ids), list(batch_ids), end_day]
    table = "settlement_contract"
    if kind == Batch.Kind.BILLS:
        table = "settlement_bill"
        where += " AND last_day >= %s"
        params.append(first_day)
    return _fetch(table, {"point": SHARED["point"]}, where, params)["point"].unique()


def ids_by_name(organisations: Collection[Organisation]) -> dict[str, int]:
    """Files may name a party by its code, its EIC code or its name, in any case. Keys are in lower case."""
    return {
        name.lower(): organisation.pk
        for field in ("name", "eic", "code")
        for organisation in organisations
        if (name := getattr(organisation, field))
    }
