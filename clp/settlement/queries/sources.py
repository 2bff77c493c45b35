"""Everything that the calculation needs for a period, gathered from the other apps."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from clp.metering import queries as metering
from clp.profiles.calc.years import expand
from clp.profiles.models import Publication
from clp.profiles.queries import InForce, profiles_of
from clp.register import queries as register
from clp.settlement.calc import portfolio as tables
from clp.settlement.calc.gaps import LOOK_BACK_DAYS, Readings
from clp.settlement.calc.portfolio import NONE, UNKNOWN, Ints, Portfolio, day_number
from clp.settlement.calc.shapes import Shapes, night_hours, span_of
from clp.settlement.parameters import DAY_REGISTER
from clp.settlement.queries.inputs import bills_touching, contracts_before, ids_by_name
from portal.accounts.models import Organisation, Role
from portal.calculations.calc import Finding
from portal.calendar.calc import KOSOVO_ZONE, Holidays, Hours, hours_between, local_midnight
from portal.calendar.queries import holidays_of
from portal.errors import InputError
from portal.parameters.queries import value_on
from portal.text import msg

REGISTER_COLUMNS = ["tariff_group", "annual_kwh", "activity", "interval_meter", "supplier"]


@dataclass(frozen=True, eq=False)
class Sources:
    hours: Hours
    portfolio: Portfolio
    shapes: Shapes
    readings: Readings
    point_ids: Ints
    suppliers: list[Organisation]
    findings: list[Finding]
    used: dict


def _details(history: pd.DataFrame, day: date, groups: list[str], suppliers: list[Organisation]) -> dict:
    assigned = register.rules_on(day).assign(history)
    position = {supplier.pk: index for index, supplier in enumerate(suppliers)}
    known = {name: position[pk] for name, pk in ids_by_name(suppliers).items()} | {"": NONE}
    name_of, names = pd.factorize(assigned["supplier"])
    return {
        "start": assigned["valid_from"].to_numpy().astype("datetime64[D]").astype(np.int64),
        "group": pd.Index(groups).get_indexer(assigned["settled_on"]),
        "supplier": np.array([known.get(name.strip().lower(), UNKNOWN) for name in names], int)[name_of],
        "annual_kwh": assigned["annual_kwh"],
        "metered": assigned["interval_meter"].fillna(assigned["needs_interval_meter"]),
    }


def _publications(span: Hours) -> list[InForce]:
    """Those in force in the span, in order. The first one also serves the days before it."""
    every = list(Publication.objects.defer("manifest").order_by("number"))
    if not every:
        raise InputError(msg("No load profiles are published yet."))
    first = max((i for i, found in enumerate(every) if found.in_force_from <= span.first_day), default=0)
    later = [found for found in every[first + 1 :] if found.in_force_from < span.end_day]
    return [profiles_of(found) for found in [every[first], *later]]


def _shapes(span: Hours, groups: list[str], in_force: list[InForce], day_hours: list[int]) -> Shapes:
    profiles = np.full((len(groups), len(span)), np.nan)
    for version in in_force:
        is_later = span.day >= (version.publication.in_force_from - span.first_day).days
        for row, code in zip(profiles, groups, strict=True):
            if (typical := version.typical_kwh.get(code)) is not None and typical.any():
                # Only the shape counts: a new version's level must not shift energy within a bill.
                np.copyto(row, expand(typical / typical.mean(), span), where=is_later | np.isnan(row))
    winter, summer = (day_hours[0], day_hours[1]), (day_hours[2], day_hours[3])
    return Shapes(span, groups, profiles, night_hours(span, winter, summer))


def _profile_findings(in_force: list[InForce], hours: Hours) -> list[Finding]:
    found, first = [], in_force[0].publication
    if first.in_force_from > hours.first_day:
        text = msg(
            "No profiles were in force before %(day)s, so the first ones are used.", day=first.in_force_from
        )
        found.append(Finding("profiles-not-in-force", "warning", text))
    if pairs := sorted({f"{a} → {b}" for version in in_force for a, b in version.substituted.items()}):
        text = msg("These groups use another's profile: %(groups)s.", groups=", ".join(pairs))
        found.append(Finding("substitute-profile", "info", text))
    if codes := sorted({code for version in in_force for code in version.from_nearest_month}):
        text = msg("Empty values were taken from the nearest month in: %(groups)s.", groups=", ".join(codes))
        found.append(Finding("nearest-month", "info", text))
    return found


def _readings(
    portfolio: Portfolio, point_ids: Ints, hours: Hours, holidays: Holidays, as_of: int
) -> Readings:
    details = portfolio.details
    points = np.unique(details["point"][details["metered"] & (details["start"] < day_number(hours.end_day))])
    window = hours_between(
        hours.first_day - timedelta(days=LOOK_BACK_DAYS), hours.end_day, hours.zone, holidays
    )
    start, end = (local_midnight(day, hours.zone) for day in (window.first_day, window.end_day))
    # A register may mark far more meters than deliver, and those need no row.
    if len(points) > 1:
        points = points[np.isin(point_ids[points], metering.points_with_readings(start, end, as_of))]
    return Readings(points, window, metering.hourly_kwh(point_ids[points], start, end, as_of))


def gather(
    first_day: date, end_day: date, default_supplier: Organisation | None, only: Collection[int] | None = None
) -> Sources:
    """`only` limits it to some points."""
    holidays, version, revision = holidays_of(), register.latest_version(), metering.latest_revision()
    hours = hours_between(first_day, end_day, KOSOVO_ZONE, holidays)
    history = register.history(version, only, REGISTER_COLUMNS)
    if history.empty:
        raise InputError(msg("The register is empty. Upload it first."))
    codes = register.point_codes(only).sort_index()
    groups = [group.code for group in register.groups()]
    suppliers = list(Organisation.objects.filter(kind=Role.SUPPLIER).order_by("code"))
    bills, contracts = bills_touching(first_day, end_day, only), contracts_before(end_day, only)
    batches = sorted({*bills["batch"].unique().tolist(), *contracts["batch"].unique().tolist()})
    supplier_at = pd.Index([supplier.pk for supplier in suppliers]).get_indexer(contracts["supplier"])
    contracts["supplier"] = np.where(supplier_at < 0, UNKNOWN, supplier_at)
    at = codes.index.get_indexer
    details = _details(history, first_day, groups, suppliers) | {"point": at(history["point_id"])}
    portfolio = Portfolio(
        codes.array,
        [supplier.code for supplier in suppliers],
        tables.table(tables.DETAILS, details),
        tables.table(tables.CONTRACTS, contracts.assign(point=at(contracts["point"]))),
        tables.table(tables.BILLS, bills.assign(point=at(bills["point"]))),
        suppliers.index(default_supplier) if default_supplier in suppliers else None,
    )
    span = hours_between(*span_of(portfolio, first_day, end_day), KOSOVO_ZONE, holidays)
    in_force = _publications(span)
    day_hours = [int(value_on(parameter, first_day)) for parameter in DAY_REGISTER]
    used = {
        "register_version": version,
        "readings_revision": revision,
        "batches": batches,
        "publications": [version.publication.number for version in in_force],
        "day_hours": day_hours,
        "holidays": sorted(day for day in holidays.days if span.first_day <= day < span.end_day),
    }
    point_ids = codes.index.to_numpy()
    return Sources(
        hours,
        portfolio,
        _shapes(span, groups, in_force, day_hours),
        _readings(portfolio, point_ids, hours, holidays, revision),
        point_ids,
        suppliers,
        _profile_findings(in_force, hours),
        used,
    )
