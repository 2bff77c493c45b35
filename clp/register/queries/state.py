"""The register as frames and lookups."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

import pandas as pd
import pyarrow as pa
from django.db.models import Max

from clp.register.calc.directory import Directory, device_links
from clp.register.calc.groups import Group, Rules
from clp.register.calc.history import state_on
from clp.register.models import (
    ActivityWord,
    BillingCode,
    Details,
    Device,
    Point,
    ProfileGroup,
    RegisterVersion,
)
from clp.register.parameters import SMALLEST_SAMPLED
from portal.bulk import fetch_frame, fetch_rows
from portal.parameters.queries import value_on

DETAILS = {
    "tariff_group": pa.int64(),
    "annual_kwh": pa.float64(),
    "activity": pa.string(),
    "electric_heating": pa.bool_(),
    "meter_type": pa.string(),
    "interval_meter": pa.bool_(),
    "settlement_type": pa.string(),
    "district": pa.string(),
    "fuse": pa.string(),
    "multiplier": pa.float64(),
    "supplier": pa.string(),
    "status": pa.string(),
    "market": pa.string(),
    "pv_kw": pa.float64(),
}


def latest_version() -> int:
    """0 before the first import."""
    return RegisterVersion.objects.aggregate(last=Max("pk"))["last"] or 0


def void_versions(as_of: int | None = None) -> list[int]:
    """The versions whose rows withdrawals have taken out of the register, as of a version or today."""
    withdrawals = RegisterVersion.objects.exclude(voids=None)
    if as_of is not None:
        withdrawals = withdrawals.filter(pk__lte=as_of)
    return [pk for voids in withdrawals.values_list("voids", flat=True) for pk in voids or ()]


def groups() -> list[Group]:
    return [group.rule for group in ProfileGroup.objects.all()]


def rules_on(day: date) -> Rules:
    words = dict(ActivityWord.objects.values_list("word", "activity"))
    return Rules(groups(), words, float(value_on(SMALLEST_SAMPLED, day)))


def billing_codes() -> dict[str, int]:
    return dict(BillingCode.objects.values_list("code", "tariff_group"))


def history(
    as_of: int | None = None,
    point_ids: Collection[int] | None = None,
    columns: Sequence[str] = tuple(DETAILS),
) -> pd.DataFrame:
    """All dated rows in their order of entry: `point_id`, `valid_from` and `columns`, out of DETAILS.

    Unknown text is "", and an unknown flag or number is NA.
    """
    types = {"id": pa.int64(), "point_id": pa.int64(), "valid_from": pa.date32()} | {
        c: DETAILS[c] for c in columns
    }
    query = f"SELECT {', '.join(types)} FROM register_details WHERE version_id <= %s"
    query += " AND version_id <> ALL(%s::bigint[])"
    version = latest_version() if as_of is None else as_of
    params: list = [version, void_versions(version)]
    if point_ids is not None:
        query += " AND point_id = ANY(%s::bigint[])"
        params.append([int(pk) for pk in point_ids])
    return fetch_frame(query, params, types).sort_values("id", ignore_index=True).drop(columns="id")


def device_history() -> pd.DataFrame:
    types = {"point_id": pa.int64(), "valid_from": pa.date32(), "serial": pa.string()}
    return fetch_frame("SELECT point_id, valid_from, serial FROM register_device ORDER BY id", [], types)


def point_codes(point_ids: Collection[int] | None = None) -> pd.Series:
    """Codes, indexed by point id."""
    query, params = "SELECT id, code FROM register_point", []
    if point_ids is not None:
        query, params = f"{query} WHERE id = ANY(%s::bigint[])", [[int(pk) for pk in point_ids]]
    return fetch_frame(query, params, {"point_id": pa.int64(), "meter": pa.string()}).set_index("point_id")[
        "meter"
    ]


def with_codes(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame of points with their `meter` column."""
    codes = point_codes(frame["point_id"] if len(frame) < 20_000 else None)
    return frame.assign(meter=codes.reindex(frame["point_id"]).array)


def register_on(
    day: date, as_of: int | None = None, point_ids: Collection[int] | None = None, *, with_later: bool = False
) -> pd.DataFrame:
    """A row for each point: `point_id`, `meter`, `valid_from`, DETAILS, and the columns of `Rules.assign`."""
    state = state_on(history(as_of, point_ids), day, "point_id", with_later=with_later)
    return rules_on(day).assign(with_codes(state))


def point_ids_by_code(codes: Collection[str]) -> dict[str, int]:
    return dict(fetch_rows("SELECT code, id FROM register_point WHERE code = ANY(%s::text[])", [list(codes)]))


def directory(names: Collection[str], day: date) -> Directory[int]:
    """What the register says of the names in a readings file. Annual energy is as on `day`."""
    codes = point_ids_by_code(names)
    used_at = Device.objects.filter(serial__in=set(names) - set(codes)).values("point")
    assignments = Device.objects.filter(point__in=used_at).order_by("pk")
    devices = device_links(assignments.values_list("point", "serial", "valid_from"))
    point_ids = {*codes.values(), *(link.point for links in devices.values() for link in links)}
    multipliers: dict[int, dict[date, float | None]] = defaultdict(dict)
    annual_kwh: dict[int, float] = {}
    for point_id, valid_from, multiplier, kwh in fetch_rows(
        "SELECT point_id, valid_from, multiplier, annual_kwh FROM register_details "
        "WHERE point_id = ANY(%s::bigint[]) ORDER BY valid_from, id",
        [list(point_ids)],
    ):
        multipliers[point_id][valid_from] = multiplier
        if valid_from <= day or point_id not in annual_kwh:
            annual_kwh[point_id] = kwh
    return Directory(codes, devices, multipliers, annual_kwh)


def details_of(point: Point) -> list[Details]:
    """Newest first."""
    return list(point.details_set.select_related("version").order_by("-valid_from", "-pk"))
