"""The demo's suppliers, bills and runs. All of it is synthetic."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
from django.core.files.base import ContentFile
from stdnum.eu import eic

from clp import synthetic
from clp.register.models import Point
from clp.settlement.calc.shapes import night_hours
from clp.settlement.models import Agreement, Run, Settings
from clp.settlement.operations import access, batches, runs
from clp.settlement.operations.disputes import raise_dispute
from clp.settlement.parameters import NO_LOAD_LOSS, WEATHER_SHAPES
from clp.settlement.queries.access import RECIPIENTS
from clp.settlement.queries.loads import Selection
from clp.settlement.queries.outcomes import released_runs
from portal.accounts.models import Organisation, Role
from portal.accounts.operations import save_organisation
from portal.calendar.calc import KOSOVO_ZONE, add_months, hours_between, local_midnight
from portal.calendar.queries import holidays_of
from portal.demonstration import Demo, demo_step
from portal.parameters.operations import set_value

DAY = timedelta(days=1)
MONTHS = 3
NO_LOAD_SHARE = 0.02


def _month(demo: Demo, back: int) -> date:
    return add_months(demo.today.replace(day=1), -back)


def _send(demo: Demo, kind: str, name: str, rows: pd.DataFrame) -> None:
    file = ContentFile(rows.to_csv(index=False).encode(), f"synthetic-{name}.csv")
    if job := batches.receive(demo.user(Role.DSO), kind, file).job:
        demo.wait(job)


def _bills(customers: pd.DataFrame, month: date) -> Iterator[pd.DataFrame]:
    """Meters are read once a month, each on its own day from the 1st to the 28th."""
    hours = hours_between(add_months(month, -1), add_months(month, 1), KOSOVO_ZONE, holidays_of())
    begin, stop = [local_midnight(day, KOSOVO_ZONE) for day in (hours.first_day, hours.end_day)]
    is_night = night_hours(hours, (7, 22), (8, 23))
    random = np.random.default_rng(month.toordinal())
    for _kind, alike in customers.groupby(["tariff_group", "electric_heating"]):
        some = alike.head(300)
        share = synthetic.population_kwh(some, begin, stop) / some["annual_kwh"].sum()
        start = alike.index.to_numpy() % 28
        end = start + (month - hours.first_day).days
        scale = alike["annual_kwh"] * random.normal(1, 0.08, len(alike))
        running = [np.append(0, np.bincount(hours.day, part).cumsum()) for part in (share, share * is_night)]
        kwh, night_kwh = ((scale * (sums[end] - sums[start])).round() for sums in running)
        yield alike[["meter"]].assign(
            billed_from=np.datetime64(hours.first_day) + start,
            billed_to=np.datetime64(hours.first_day) + end - 1,
            billed_kwh=kwh,
            night_kwh=night_kwh.where(alike["meter_type"] == "two-rate"),
        )


def _send_bills(demo: Demo, month: date) -> None:
    customers = synthetic.register()
    bills = pd.concat(_bills(customers[~customers["interval_meter"]], month))
    if len(ended := bills[bills["billed_to"] < pd.Timestamp(demo.today)]):
        _send(demo, "bills", f"bills-{month:%Y-%m}", ended)


def _settle(demo: Demo, day: date, whole_month: bool, *, release: bool = True) -> None:
    """A run with an error stays a draft, as it would until staff have looked into it."""
    run = runs.calculate(demo.user(Role.DSO), day, whole_month)
    if release and not run.errors:
        demo.by_two(Role.DSO, lambda user: runs.release(user, run))
        selection = Selection(demo.user(Role.KOSTT), run.first_day, run.last_day, run)
        if run.end_day < demo.today:
            access.collect(selection, "xml", "hourly", by_api=True)


@demo_step(200, "data agreements and contracts")
def agreements(demo: Demo) -> None:
    dso = demo.user(Role.DSO)
    customers = synthetic.register()
    days = {"first_day": date(demo.year, 1, 1), "last_day": date(demo.year + 3, 12, 31)}
    for party in Organisation.objects.filter(kind__in=[Role.DSO, *RECIPIENTS]):
        # No office issues codes that start with 99.
        stems = (f"99XSYNTH{party.pk:06d}{letter}" for letter in "AB")
        party.eic = next(code for stem in stems if eic.is_valid(code := stem + eic.calc_check_digit(stem)))
        save_organisation(demo.user(Role.ADMIN), party)
        if party.kind != Role.DSO:
            access.make_agreement(dso, Agreement(organisation=party, reference=f"SYN-{party.code}", **days))
    home = Point.objects.get(
        code=customers.query("meter_type == 'two-rate' and tariff_group == 5")["meter"].iloc[0]
    )
    access.make_agreement(
        dso, Agreement(customer=demo.user(Role.CUSTOMER), point=home, reference="SYN-1", **days)
    )
    access.save_settings(dso, Settings(pk=1, default_supplier=demo.organisation("alpha")), {})

    joined = {"beta": days["first_day"], "gamma": _month(demo, 1)}
    members = pd.DataFrame({"supplier": list(joined), "brp": "brp", "valid_from": list(joined.values())})
    _send(demo, "memberships", "brp-members", members)
    movers = customers[customers["supplier"] == "alpha"].tail(400)[["meter"]]
    starts = np.datetime64(_month(demo, 2)) + np.arange(len(movers)) % 56
    _send(demo, "contracts", "switches", movers.assign(supplier="gamma", valid_from=starts))


def _send_events(demo: Demo, month: date) -> None:
    """What a correction finds: a solar roof, a credit, a theft billed back, and prices for the difference."""
    customers = synthetic.register()
    meters = customers.loc[~customers["interval_meter"] & (customers["supplier"] == "alpha"), "meter"].head(3)
    events = pd.DataFrame(
        {
            "meter": meters,
            "billed_from": month,
            "billed_to": add_months(month, 1) - DAY,
            "kind": ["adjustment", "adjustment", "recovery"],
            "billed_kwh": [0, -120, 900],
            "export_kwh": [540, None, None],
        }
    )
    _send(demo, "bills", f"credits-{month:%Y-%m}", events)
    hours = hours_between(_month(demo, MONTHS), _month(demo, 0), KOSOVO_ZONE, holidays_of())
    price = np.where((hours.hour >= 7) & (hours.hour < 22), 120, 70)
    _send(demo, "prices", "prices", pd.DataFrame({"start": hours.local_labels(), "price_eur_mwh": price}))


@demo_step(210, "bills and monthly runs")
def months(demo: Demo) -> None:
    for back in range(MONTHS, 0, -1):
        _send_bills(demo, _month(demo, back))
        _settle(demo, _month(demo, back), True)
    _send_bills(demo, _month(demo, 0))
    _send_events(demo, _month(demo, 2))
    for back in range(MONTHS, 0, -1):
        _settle(demo, _month(demo, back), True, release=back > 1)


@demo_step(220, "daily runs")
def days(demo: Demo) -> None:
    for back in range(demo.today.day - 1, 0, -1):
        _settle(demo, demo.today - back * DAY, False)
    settings = Settings.current()
    settings.scheduled_from = demo.today - DAY
    access.save_settings(demo.user(Role.DSO), settings, {"scheduled_from": settings.scheduled_from})


@demo_step(230, "weather shapes, the curve of losses and a dispute")
def dispute(demo: Demo) -> None:
    set_value(demo.user(Role.ERO), WEATHER_SHAPES, Decimal(1), demo.today, "Synthetic.")
    yearly_kwh = synthetic.register()["annual_kwh"].sum()
    no_load_kw = Decimal(round(NO_LOAD_SHARE * yearly_kwh / 8760))
    set_value(demo.user(Role.ERO), NO_LOAD_LOSS, no_load_kw, date(demo.year, 1, 1), "Synthetic.")
    if run := released_runs().filter(kind=Run.Kind.CORRECTION).first():
        claim = "Synthetic: one of the points that we lost is still counted as ours on its first day away."
        raise_dispute(demo.user(Role.SUPPLIER), run, demo.organisation("alpha"), claim, -25)
