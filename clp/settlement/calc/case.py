"""The `settlement` kind of `ngarkesa calc`: a few customers written out, settled as a run settles them."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from clp.settlement.calc import portfolio as tables
from clp.settlement.calc.balance import balance, summarise
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.portfolio import FOREVER, NONE, Floats, Portfolio, day_number
from clp.settlement.calc.shapes import Shapes, night_hours, span_of
from clp.settlement.calc.spread import spread
from portal.calculations.calc import Inputs, Result
from portal.calendar.calc import DAY_TYPES, Holidays, Hours, hours_between
from portal.errors import InputError
from portal.text import msg

DAY = timedelta(days=1)
# For the period, and for each bill. Work and memory grow with the hours that they span.
MOST_DAYS = 3 * 366


def _not_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true or false is not a value here")
    return value


Kwh = Annotated[float, Field(ge=0, le=1e15), BeforeValidator(_not_truth)]
Day = Annotated[date, Field(gt=date(1970, 1, 1), lt=date(2200, 1, 1))]
Name = Annotated[str, Field(min_length=1)]
DayValues = Annotated[list[Kwh], Field(min_length=24, max_length=24)]
Hour = Annotated[int, Field(ge=0, le=24)]


class Profile(Inputs):
    working: DayValues
    saturday: DayValues
    sunday: DayValues


class Contract(Inputs):
    name: Name
    start: Day = Field(alias="from")
    to: Day | None = None


class Customer(Inputs):
    profile: Name
    suppliers: list[Contract]
    billed_from: Day | None = None
    billed_to: Day | None = None
    billed_kwh: Kwh | None = None
    night_kwh: Kwh | None = None
    annual_kwh: Kwh | None = None
    readings_kwh: list[Kwh | None] | None = None


class Settlement(Inputs):
    zone: str
    first_day: Day
    last_day: Day
    holidays: list[Day]
    profiles: dict[str, Profile]
    customers: list[Customer]
    inflow_kwh_per_hour: Kwh | list[Kwh | None]
    default_supplier: Name = "default"
    loss_share: Annotated[float, Field(ge=0, lt=1)] | None = None
    day_hours: tuple[Hour, Hour] = (7, 22)


class _Listed(Holidays):
    """A case lists all its holidays, so a year may have none."""

    def require_years(self, first: int, last: int) -> None:
        pass


def _in_order(first: date, last: date | None, name: str) -> None:
    if last and last < first:
        raise InputError(msg("%(name)s is before the period's first day.", name=name), field=name)


def _within_limit(first: date, last: date, name: str) -> None:
    _in_order(first, last, name)
    if (last - first).days >= MOST_DAYS:
        too_long = msg("%(name)s makes a period of more than %(count)s days.", name=name, count=MOST_DAYS)
        raise InputError(too_long, field=name)


def _bill(customer: Customer, name: str) -> tuple[int, int, float, float | None] | None:
    first, last, kwh = customer.billed_from, customer.billed_to, customer.billed_kwh
    if first and last and kwh is not None:
        _within_limit(first, last, f"{name}.billed_to")
        if (customer.night_kwh or 0) > kwh:
            raise InputError(msg("%(name)s must be at most %(limit)s.", name=f"{name}.night_kwh", limit=kwh))
        return day_number(first), day_number(last) + 1, kwh, customer.night_kwh
    has_other = customer.annual_kwh is not None or customer.readings_kwh is not None
    if has_other and (first, last, kwh, customer.night_kwh) == (None,) * 4:
        return None
    missing = "billed_kwh" if kwh is None else "billed_to" if first else "billed_from"
    raise InputError(msg("The input %(name)s is missing.", name=f"{name}.{missing}"))


def _portfolio(case: Settlement) -> Portfolio:
    named = [contract.name for customer in case.customers for contract in customer.suppliers]
    suppliers = list(dict.fromkeys([*named, case.default_supplier]))
    names = [f"customers.{point}" for point in range(len(case.customers))]
    details, contracts, bills = [], [], []
    for point, (name, customer) in enumerate(zip(names, case.customers, strict=True)):
        if customer.profile not in case.profiles:
            raise InputError(
                msg("The profile “%(profile)s” of %(name)s is unknown.", profile=customer.profile, name=name)
            )
        if len({contract.start for contract in customer.suppliers}) < len(customer.suppliers):
            raise InputError(msg("Two suppliers of %(name)s start on the same day.", name=name))
        group, is_metered = list(case.profiles).index(customer.profile), customer.readings_kwh is not None
        details.append((point, 0, group, NONE, customer.annual_kwh, is_metered))
        for contract in customer.suppliers:
            _in_order(contract.start, contract.to, f"{name}.suppliers.to")
            end = day_number(contract.to) + 1 if contract.to else FOREVER
            contracts.append((point, day_number(contract.start), end, suppliers.index(contract.name)))
        if bill := _bill(customer, name):
            bills.append((point, *bill))
    return Portfolio(
        names,
        suppliers,
        tables.table(tables.DETAILS, details),
        tables.table(tables.CONTRACTS, contracts),
        tables.table(tables.BILLS, bills),
        suppliers.index(case.default_supplier),
    )


def _hourly(values: float | list[float | None], hours: Hours, name: str) -> Floats:
    if isinstance(values, list) and len(values) != len(hours):
        raise InputError(msg("%(name)s needs %(count)s hourly values.", name=name, count=len(hours)))
    return np.broadcast_to(np.array(values, float), len(hours))


def calculate(case: Settlement) -> Result:
    _within_limit(case.first_day, case.last_day, "last_day")
    if not 0 < case.day_hours[1] - case.day_hours[0] < 23:
        raise InputError(msg("day_hours must leave hours to both the day and the night."))
    holidays, portfolio = _Listed.of(case.holidays), _portfolio(case)
    hours = hours_between(case.first_day, case.last_day + DAY, case.zone, holidays)
    span = hours_between(*span_of(portfolio, hours.first_day, hours.end_day), case.zone, holidays)
    typical = np.array([[getattr(p, kind) for kind in DAY_TYPES] for p in case.profiles.values()])
    profiles = typical.reshape(-1, 3, 24)[:, span.day_type, span.hour]
    shapes = Shapes(span, list(case.profiles), profiles, night_hours(span, case.day_hours, case.day_hours))
    read = {
        point: _hourly(customer.readings_kwh, hours, f"customers.{point}.readings_kwh")
        for point, customer in enumerate(case.customers)
        if customer.readings_kwh is not None
    }
    readings = Readings(np.array([*read], int), hours, np.reshape([*read.values()], (-1, len(hours))))

    loads = spread(portfolio, shapes, readings, hours)
    if (shapeless := loads.concerns.points().get("missing-profile")) is not None:
        name = portfolio.points[shapeless[0]]
        raise InputError(
            msg("The profile of %(name)s is zero in the hours that it was billed for.", name=name)
        )
    settled = balance(loads, _hourly(case.inflow_kwh_per_hour, hours, "inflow_kwh_per_hour"), case.loss_share)
    result = summarise(loads, settled, portfolio.suppliers)
    series = {f"kwh.{name}": kwh for name, kwh in zip(portfolio.suppliers, settled.supplier_kwh, strict=True)}
    labels = hours.start_utc.strftime("%Y-%m-%dT%HZ")
    for name, values in (series | {"residual_kwh": settled.residual_kwh}).items():
        result.results |= {
            f"{name}.{label}": float(kwh)
            for label, kwh in zip(labels, values, strict=True)
            if not np.isnan(kwh)
        }
    # Severities decide whether a run is released. A case has no release, so here they are notes.
    result.findings = [replace(finding, severity="info") for finding in result.findings]
    return result
