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
from clp.register.calc.statements import STATED_BY_FIRST_RELEASE
from clp.register.models import (
    ActivityWord,
    BillingCode,
    Details,
    Device,
    FormerGroup,
    Point,
    ProfileGroup,
    RegisterVersion,
    void_versions,
)
from clp.register.parameters import SMALLEST_SAMPLED
from portal.bulk import fetch_frame, fetch_rows, integer_array
from portal.parameters.queries import value_on

# From this many points on, reading all is quicker than naming each.
MANY_POINTS = 20_000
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
DEVICE_TYPES = {
    "point_id": pa.int64(),
    "valid_from": pa.date32(),
    "serial": pa.string(),
    "fitted_minute": pa.float64(),
}
# For a query on `register_point`, with the void versions as its parameter.
IS_IN_REGISTER = (
    "EXISTS (SELECT FROM register_details "
    "WHERE point_id = register_point.id AND version_id <> ALL(%s::bigint[]))"
)


def latest_version() -> int:
    """The number of the register's latest version, or 0 before the first import."""
    return RegisterVersion.objects.aggregate(last=Max("pk"))["last"] or 0


def has_points() -> bool:
    """Whether the register holds any point."""
    return Details.objects.standing().exists()


def groups(day: date | None = None) -> list[Group]:
    """The groups of a day. Without one, every group that holds on any day, as it was last defined."""
    by_code: dict[str, Group | None] = {group.code: group.rule for group in ProfileGroup.objects.all()}
    for former in FormerGroup.objects.reverse():
        if day is None:
            by_code[former.code] = by_code.get(former.code) or former.rule
        elif day < former.until:
            by_code[former.code] = former.rule
    return [group for group in by_code.values() if group]


def group_change_days(first_day: date, end_day: date) -> list[date]:
    """The days within a period, after its first, on which the groups change."""
    changes = FormerGroup.objects.filter(until__gt=first_day, until__lt=end_day)
    return sorted(set(changes.values_list("until", flat=True)))


def rules_on(day: date) -> Rules:
    """All that decides a customer's group on a day."""
    words = dict(ActivityWord.objects.values_list("word", "activity"))
    return Rules(groups(day), words, float(value_on(SMALLEST_SAMPLED, day)))


def billing_codes() -> dict[str, int]:
    """The tariff group of each billing code."""
    return dict(BillingCode.objects.values_list("code", "tariff_group"))


def history(
    as_of: int | None = None,
    point_ids: Collection[int] | None = None,
    columns: Sequence[str] = tuple(DETAILS),
    *,
    with_stated: bool = False,
) -> pd.DataFrame:
    """All dated rows in their order of entry: `point_id`, `valid_from` and `columns`, out of DETAILS.

    Unknown text is "", and an unknown flag or number is NA.
    """
    types = {"id": pa.int64(), "point_id": pa.int64(), "valid_from": pa.date32()}
    types |= {column: DETAILS[column] for column in columns}
    selected = list(types)
    if with_stated:
        types["stated"] = pa.int64()
        selected.append(f"coalesce(stated, {STATED_BY_FIRST_RELEASE})")
    query = f"SELECT {', '.join(selected)} FROM register_details WHERE version_id <= %s"
    query += " AND version_id <> ALL(%s::bigint[])"
    version = latest_version() if as_of is None else as_of
    params: list = [version, void_versions(version)]
    if point_ids is not None:
        query += " AND point_id = ANY(%s::bigint[])"
        params.append([int(pk) for pk in point_ids])
    return fetch_frame(query, params, types).sort_values("id", ignore_index=True).drop(columns="id")


def device_history(
    point_ids: Collection[int] | None = None, serials: Collection[str] | None = None
) -> pd.DataFrame:
    """The devices' dated rows in their order of entry.

    With `point_ids`, only those of these points, and of the points that ever had one of `serials`.
    """
    query = f"SELECT {', '.join(DEVICE_TYPES)} FROM register_device WHERE version_id <> ALL(%s::bigint[])"
    params: list = [void_versions()]
    if point_ids is not None:
        had_serials = Device.objects.filter(serial__in=[] if serials is None else list(serials))
        query += " AND point_id = ANY(%s::bigint[])"
        params.append([*map(int, point_ids), *had_serials.values_list("point", flat=True)])
    return fetch_frame(f"{query} ORDER BY id", params, DEVICE_TYPES).astype({"valid_from": "datetime64[s]"})


def point_codes(point_ids: Collection[int] | None = None, *, with_withdrawn: bool = True) -> pd.Series:
    """Codes, indexed by point id. Stored results may name points whose upload was withdrawn since."""
    query = "SELECT id, code FROM register_point WHERE true"
    params = []
    if point_ids is not None:
        query += " AND id = ANY(%s::bigint[])"
        params.append([int(pk) for pk in point_ids])
    if not with_withdrawn and (void := void_versions()):
        query += f" AND {IS_IN_REGISTER}"
        params.append(void)
    codes = fetch_frame(query, params, {"point_id": pa.int64(), "meter": pa.string()})
    return codes.set_index("point_id")["meter"]


def with_codes(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame of points with their `meter` column."""
    codes = point_codes(frame["point_id"] if len(frame) < MANY_POINTS else None)
    return frame.assign(meter=codes.reindex(frame["point_id"]).array)


def register_on(
    day: date, as_of: int | None = None, point_ids: Collection[int] | None = None, *, with_later: bool = False
) -> pd.DataFrame:
    """The register on a day, as of its latest version or of `as_of`.

    Each point has a row with `point_id`, `meter`, `valid_from`, DETAILS and the columns of `Rules.assign`.
    """
    state = state_on(history(as_of, point_ids), day, "point_id", with_later=with_later)
    return rules_on(day).assign(with_codes(state))


def point_ids_by_code(codes: Collection[str], *, with_withdrawn: bool = False) -> dict[str, int]:
    """The ids of the codes that are in the register.

    A point that only a withdrawn upload brought keeps its id, and counts only `with_withdrawn`.
    """
    query = "SELECT code, id FROM register_point WHERE code = ANY(%s::text[])"
    params: list = [list(codes)]
    if not with_withdrawn and (void := void_versions()):
        query += f" AND {IS_IN_REGISTER}"
        params.append(void)
    return dict(fetch_rows(query, params))


def directory(names: Collection[str], day: date, *, with_multipliers: bool = True) -> Directory[int]:
    """What the register says of the names in a readings file. Annual energy is as on `day`, or NaN."""
    codes = point_ids_by_code(names)
    standing = Device.objects.standing()
    used_at = standing.filter(serial__in=set(names) - set(codes)).values("point")
    assignments = standing.filter(point__in=used_at).order_by("pk")
    devices = device_links((device.point_id, device.serial, device.since) for device in assignments)
    point_ids = {*codes.values(), *(link.point for links in devices.values() for link in links)}
    multipliers: dict[int, dict[date, float | None]] = defaultdict(dict)
    annual_kwh: dict[int, float] = {}
    for point_id, valid_from, multiplier, kwh in fetch_rows(
        "SELECT point_id, valid_from, multiplier, coalesce(annual_kwh, 'NaN') FROM register_details "
        "WHERE point_id = ANY(%s::bigint[]) AND version_id <> ALL(%s::bigint[]) ORDER BY valid_from, id",
        [integer_array(point_ids), void_versions()],
    ):
        if with_multipliers:
            multipliers[point_id][valid_from] = multiplier
        if valid_from <= day or point_id not in annual_kwh:
            annual_kwh[point_id] = kwh
    timed = standing.exclude(fitted_minute=None).order_by("pk")
    swap_times = {
        (device.point_id, device.valid_from): device.fitted_at
        for device in timed
        if device.point_id in point_ids
    }
    return Directory(codes, devices, multipliers, annual_kwh, swap_times)


def details_of(point: Point) -> list[Details]:
    """The point's rows that stand, newest first."""
    rows = Details.objects.standing().filter(point=point).select_related("version__replays")
    return list(rows.order_by("-valid_from", "-pk"))
