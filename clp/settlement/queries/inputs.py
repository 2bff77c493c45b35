"""The bills and contracts that stand: not withdrawn, replaced or cancelled. Days are counted from 1970."""

from collections.abc import Collection
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa

from clp.settlement.calc.portfolio import FOREVER
from clp.settlement.models import Batch
from portal.accounts.models import Organisation
from portal.bulk import fetch_frame

LOCK = "settlement-inputs"
SHARED = {
    "id": ("id", pa.int64()),
    "batch": ("batch_id", pa.int64()),
    "point": ("point_id", pa.int64()),
    "cancelled": ("cancelled", pa.bool_()),
    "start": ("first_day - DATE '1970-01-01'", pa.int64()),
    "end": (f"coalesce(last_day - DATE '1969-12-31', {FOREVER})", pa.int64()),
}


def _standing(
    table: str,
    columns: dict,
    where: str,
    params: list[Any],
    key: list[str],
    point_ids: Collection[int] | None,
) -> pd.DataFrame:
    columns = SHARED | columns
    withdrawn = list(Batch.objects.exclude(withdrawn_at=None).values_list("pk", flat=True))
    selected = ", ".join(expression for expression, _type in columns.values())
    query = f"SELECT {selected} FROM {table} WHERE batch_id <> ALL(%s::bigint[]) AND {where}"
    if point_ids is not None:
        query, params = f"{query} AND point_id = ANY(%s::bigint[])", [*params, list(point_ids)]
    rows = fetch_frame(query, [withdrawn, *params], {name: kind for name, (_sql, kind) in columns.items()})
    rows = rows.sort_values("id").drop_duplicates(key, keep="last")
    return rows[~rows["cancelled"]].drop(columns=["id", "cancelled"]).reset_index(drop=True)


def bills_touching(first_day: date, end_day: date, point_ids: Collection[int] | None = None) -> pd.DataFrame:
    """In the order in which they came."""
    columns = {"kwh": ("kwh", pa.float64()), "night_kwh": ("night_kwh", pa.float64())}
    where, key = "last_day >= %s AND first_day < %s", ["point", "start", "end"]
    return _standing("settlement_bill", columns, where, [first_day, end_day], key, point_ids)


def contracts_before(end_day: date, point_ids: Collection[int] | None = None) -> pd.DataFrame:
    columns, key = {"supplier": ("supplier_id", pa.int64())}, ["point", "start"]
    return _standing("settlement_contract", columns, "first_day < %s", [end_day], key, point_ids)


def ids_by_name(organisations: Collection[Organisation]) -> dict[str, int]:
    """Files may name a party by its code, its EIC code or its name, in any case. Keys are in lower case."""
    return {
        name.lower(): organisation.pk
        for field in ("name", "eic", "code")
        for organisation in organisations
        if (name := getattr(organisation, field))
    }
