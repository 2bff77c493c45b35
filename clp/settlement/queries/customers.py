"""One metering point's hourly load, worked out as a run would today."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from clp.register.models import Point
from clp.settlement.calc.bills import HISTORY_DAYS
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.portfolio import NONE, Floats, Ints, day_number, day_of
from clp.settlement.calc.spread import BILLED, ESTIMATED, METERED
from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.models import Bill
from clp.settlement.queries.inputs import bills_touching
from clp.settlement.queries.sources import Sources, gather
from portal.calendar.calc import Hours
from portal.tables.write import Sheet

COLUMNS = ["total_kwh", "metered_kwh", "profiled_kwh", "estimated_kwh"]


@dataclass(frozen=True, eq=False)
class PointLoad:
    """One point's hours, with the bills of those days."""

    point: Point
    hours: Hours
    kwh: dict[str, Floats]  # by COLUMNS; NaN before the register has the point
    group: str
    bills: list[dict]
    released_days: int = 0  # those that are shown as a released run had them

    @property
    def totals(self) -> dict[str, float]:
        return {name: float(np.nansum(kwh)) for name, kwh in self.kwh.items()}

    def sheet(self) -> Sheet:
        rows = zip(self.hours.utc_labels(), self.hours.local_labels(), *self.kwh.values(), strict=True)
        return Sheet(
            "hourly", ["start_utc", "start_local", *COLUMNS], rows, dict.fromkeys(COLUMNS, 4), DATED_COLUMNS
        )


def _readings_from(day: date, readings: Readings) -> Readings:
    def hidden_before(hours: Hours, kwh: Floats) -> Floats:
        return np.where(hours.day >= (day - hours.first_day).days, kwh, np.nan)

    def fetch(points: Ints, hours: Hours) -> Floats:
        return hidden_before(hours, readings.over(points, hours).kwh)

    return replace(readings, kwh=hidden_before(readings.hours, readings.kwh), fetch=fetch)


def _without_former_tenant(sources: Sources, moved_in: date) -> Sources:
    """A gap is filled from earlier days and bills, which must not be someone else's."""
    history_day = sources.hours.first_day - timedelta(days=HISTORY_DAYS)
    bills = bills_touching(history_day, sources.hours.end_day, sources.point_ids).assign(point=0)
    own_bills = bills[bills["start"] >= day_number(moved_in)]
    return replace(
        sources,
        portfolio=replace(sources.portfolio, bills=own_bills),
        readings=_readings_from(moved_in, sources.readings),
        billing=None,
    )


def _listed_bills(bills: pd.DataFrame, first_day: date) -> list[dict]:
    return [
        {
            "first_day": day_of(bill.start),
            "last_day": day_of(bill.end - 1),
            "kwh": bill.kwh,
            "night_kwh": bill.night_kwh,
            "kind": Bill.Kind(bill.kind).label,
        }
        for bill in bills[bills["end"] > day_number(first_day)].sort_values("start").itertuples()
    ]


def point_load(point: Point, first_day: date, last_day: date, bills_from: date) -> PointLoad:
    """A point's load on today's inputs. No bill or reading from before `bills_from` is shown or used."""
    sources = gather(first_day, last_day + timedelta(days=1), None, [point.pk])
    sources = _without_former_tenant(sources, bills_from)
    portfolio = sources.portfolio
    hours = sources.hours
    # The supplier is of no account here, and may be missing.
    alone = replace(
        portfolio,
        suppliers=[""],
        details=portfolio.details.assign(supplier=NONE),
        contracts=portfolio.contracts[:0],
        default_supplier=0,
        last_resort_supplier=None,
    )
    loads = sources.loads(alone)

    is_registered = loads.customers[0, hours.day] > 0
    parts = np.where(is_registered, loads.kwh.sum(axis=(0, 1)), np.nan)
    columns = [parts.sum(axis=0), parts[METERED], parts[BILLED:].sum(axis=0), parts[ESTIMATED]]
    by_group = loads.kwh.sum(axis=(0, 2, 3))
    group = [*sources.shapes.groups, ""][by_group.argmax()] if by_group.any() else ""
    bills = _listed_bills(portfolio.bills, first_day)
    return PointLoad(point, hours, dict(zip(COLUMNS, columns, strict=True)), group, bills)
