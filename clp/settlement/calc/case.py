"""The `settlement` kind of `ngarkesa calc`: a few customers written out, settled as a run settles them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from clp.settlement.calc import portfolio as tables
from clp.settlement.calc.balance import balance, summarise
from clp.settlement.calc.bills import HISTORY_DAYS
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.limits import USUAL_LIMITS
from clp.settlement.calc.losses import LossCurve
from clp.settlement.calc.plausibility import check_bills, check_system_load
from clp.settlement.calc.portfolio import ADJUSTMENT, BILL_KINDS, FOREVER, NONE, Floats, Portfolio, day_number
from clp.settlement.calc.shapes import Shapes, night_hours, span_of
from clp.settlement.calc.spread import spread
from portal.calculations.calc import Inputs, Result
from portal.calendar.calc import DAY_TYPES, Holidays, Hours, hours_between
from portal.errors import InputError
from portal.text import msg

DAY = timedelta(days=1)
# For the period, and for each bill. Work and memory grow with the hours that they span.
MOST_DAYS = 3 * 366
# A worked case is never released, so it turns every finding but these into a note.
FINDINGS_WITH_SEVERITY = {
    "implausible-bill",
    "bill-differs",
    "suppliers-exceed-system",
    "implausible-system-load",
    "correction-factor",
}


def _not_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true or false is not a value here")
    return value


Kwh = Annotated[float, Field(ge=0, le=1e15), BeforeValidator(_not_truth)]
SignedKwh = Annotated[float, Field(ge=-1e15, le=1e15), BeforeValidator(_not_truth)]
Status = Literal["connected", "disconnected"]
Market = Literal["universal", "open"]
Day = Annotated[date, Field(gt=date(1970, 1, 1), lt=date(2200, 1, 1))]
Name = Annotated[str, Field(min_length=1)]
DayValues = Annotated[list[Kwh], Field(min_length=24, max_length=24)]
Hour = Annotated[int, Field(ge=0, le=24)]


class Profile(Inputs):
    """The weight of each hour on the three types of day."""

    working: DayValues
    saturday: DayValues
    sunday: DayValues


class Contract(Inputs):
    """A supplier's days, both included."""

    name: Name
    start: Day = Field(alias="from")
    to: Day | None = None


class CaseBill(Inputs):
    """A row of a file of bills."""

    billed_from: Day
    billed_to: Day
    kind: Literal["actual", "estimated", "adjustment", "recovery"] = "actual"
    billed_kwh: SignedKwh | None = None
    night_kwh: SignedKwh | None = None
    export_kwh: SignedKwh | None = None
    start_reading: Kwh | None = None
    end_reading: Kwh | None = None
    multiplier: Annotated[float, Field(gt=0, le=1e6)] = 1


class Change(Inputs):
    """A later row of the register."""

    valid_from: Day
    status: Status | None = None
    market: Market | None = None
    interval_meter: bool | None = None


class Customer(Inputs):
    """A metering point. Readings have a value for each hour of the period."""

    profile: Name
    suppliers: list[Contract]
    billed_from: Day | None = None
    billed_to: Day | None = None
    billed_kwh: Kwh | None = None
    night_kwh: Kwh | None = None
    annual_kwh: Kwh | None = None
    readings_kwh: list[Kwh | None] | None = None
    export_kwh: Kwh | None = None
    export_readings_kwh: list[Kwh | None] | None = None
    bills: list[CaseBill] = []
    valid_from: Day | None = None
    status: Status = "connected"
    market: Market = "universal"
    interval_meter: bool | None = None
    pv_kw: Kwh | None = None
    changes: list[Change] = []


class Settlement(Inputs):
    """A case's inputs. See docs/methods/settlement.md, "`ngarkesa calc`"."""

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
    last_resort_supplier: Name | None = None
    adds_generators: bool = False
    no_load_kw: Kwh = 0
    load_loss_kw_per_mw2: Kwh = 0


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


def _bill_row(bill: CaseBill, name: str) -> dict[str, Any]:
    _within_limit(bill.billed_from, bill.billed_to, f"{name}.billed_to")
    kwh = bill.billed_kwh
    if kwh is None and bill.start_reading is not None and bill.end_reading is not None:
        kwh = (bill.end_reading - bill.start_reading) * bill.multiplier
    if kwh is None:
        raise InputError(msg("The input %(name)s is missing.", name=f"{name}.billed_kwh"))
    if bill.kind != "adjustment":
        for field, value in [
            ("billed_kwh", kwh),
            ("night_kwh", bill.night_kwh),
            ("export_kwh", bill.export_kwh),
        ]:
            if (value or 0) < 0:
                raise InputError(msg("%(name)s must be at least %(limit)s.", name=f"{name}.{field}", limit=0))
        if (bill.night_kwh or 0) > kwh:
            raise InputError(msg("%(name)s must be at most %(limit)s.", name=f"{name}.night_kwh", limit=kwh))
    return {
        "start": day_number(bill.billed_from),
        "end": day_number(bill.billed_to) + 1,
        "kwh": kwh,
        "night_kwh": bill.night_kwh,
        "kind": BILL_KINDS.index(bill.kind),
        "export_kwh": bill.export_kwh,
    }


def _bills(customer: Customer, name: str) -> list[dict[str, Any]]:
    """The bill that is written on the customer itself, then its list. A later one replaces its like."""
    inline_bill = customer.model_dump(
        include={"billed_from", "billed_to", "billed_kwh", "night_kwh", "export_kwh"}, exclude_none=True
    )
    other_sources = (customer.annual_kwh, customer.readings_kwh, customer.export_readings_kwh)
    has_other_source = bool(customer.bills) or any(source is not None for source in other_sources)
    rows = [_bill_row(bill, f"{name}.bills.{number}") for number, bill in enumerate(customer.bills)]
    if inline_bill or not has_other_source:
        for field in ("billed_kwh", "billed_from", "billed_to"):
            if field not in inline_bill:
                raise InputError(msg("The input %(name)s is missing.", name=f"{name}.{field}"))
        rows.insert(0, _bill_row(CaseBill(**inline_bill), name))

    latest = {}
    for row in rows:
        # A bill that adds replaces only its exact copy.
        added_kwh = row["kwh"] if row["kind"] >= ADJUSTMENT else None
        latest[row["start"], row["end"], row["kind"], added_kwh] = row
    return list(latest.values())


def _details(customer: Customer) -> Iterator[dict[str, Any]]:
    """The customer's rows in the register. A change keeps what it does not name."""
    state = customer.model_dump(include={"valid_from", "status", "market", "interval_meter"})
    changes = sorted(customer.changes, key=lambda change: change.valid_from)
    for change in [{}, *(change.model_dump(exclude_none=True) for change in changes)]:
        state |= change
        has_readings = customer.readings_kwh is not None
        yield {
            "start": day_number(state["valid_from"]) if state["valid_from"] else 0,
            "supplier": NONE,
            "annual_kwh": customer.annual_kwh,
            "metered": has_readings if state["interval_meter"] is None else state["interval_meter"],
            "connected": state["status"] == "connected",
            "open_market": state["market"] == "open",
            "pv_kw": customer.pv_kw,
        }


def _portfolio(case: Settlement) -> Portfolio:
    named = [contract.name for customer in case.customers for contract in customer.suppliers]
    last_resort = case.last_resort_supplier or case.default_supplier
    suppliers = list(dict.fromkeys([*named, case.default_supplier, last_resort]))
    names = [f"customers.{point}" for point in range(len(case.customers))]
    details = []
    contracts = []
    bills: list[dict[str, Any]] = []
    for point, (name, customer) in enumerate(zip(names, case.customers, strict=True)):
        if customer.profile not in case.profiles:
            raise InputError(
                msg("The profile “%(profile)s” of %(name)s is unknown.", profile=customer.profile, name=name)
            )
        if len({contract.start for contract in customer.suppliers}) < len(customer.suppliers):
            raise InputError(msg("Two suppliers of %(name)s start on the same day.", name=name))
        group = list(case.profiles).index(customer.profile)
        details += [row | {"point": point, "group": group} for row in _details(customer)]
        for contract in customer.suppliers:
            _in_order(contract.start, contract.to, f"{name}.suppliers.to")
            end = day_number(contract.to) + 1 if contract.to else FOREVER
            contracts.append((point, day_number(contract.start), end, suppliers.index(contract.name)))
        # A customer's bills stand alone, and are not one file with the others'.
        for row in _bills(customer, name):
            bills.append(row | {"point": point, "batch": len(bills)})
    history_start = day_number(case.first_day) - HISTORY_DAYS
    recent_bills = [
        bill for bill in bills if bill["end"] > history_start and bill["start"] <= day_number(case.last_day)
    ]
    return Portfolio(
        names,
        suppliers,
        tables.table(tables.DETAILS | {"connected": bool, "open_market": bool, "pv_kw": float}, details),
        tables.table(tables.CONTRACTS, contracts),
        tables.table(tables.BILLS | {"kind": int, "export_kwh": float, "batch": int}, recent_bills),
        suppliers.index(case.default_supplier),
        suppliers.index(last_resort),
    )


def _hourly(values: float | list[float | None], hours: Hours, name: str) -> Floats:
    if isinstance(values, list) and len(values) != len(hours):
        raise InputError(msg("%(name)s needs %(count)s hourly values.", name=name, count=len(hours)))
    return np.broadcast_to(np.array(values, float), len(hours))


def _readings(case: Settlement, field: str, hours: Hours) -> Readings:
    read = {
        point: _hourly(values, hours, f"customers.{point}.{field}")
        for point, customer in enumerate(case.customers)
        if (values := getattr(customer, field)) is not None
    }
    return Readings(np.array([*read], int), hours, np.reshape([*read.values()], (-1, len(hours))))


def calculate(case: Settlement) -> Result:
    """Each supplier's kWh and the residual, in total and by UTC hour, with the findings."""
    _within_limit(case.first_day, case.last_day, "last_day")
    if not 0 < case.day_hours[1] - case.day_hours[0] < 23:
        raise InputError(msg("day_hours must leave hours to both the day and the night."))
    holidays = _Listed.of(case.holidays)
    portfolio = _portfolio(case)
    hours = hours_between(case.first_day, case.last_day + DAY, case.zone, holidays)
    span = hours_between(*span_of(portfolio, hours.first_day, hours.end_day), case.zone, holidays)
    typical = np.array([[getattr(profile, kind) for kind in DAY_TYPES] for profile in case.profiles.values()])
    profiles = typical.reshape(-1, 3, 24)[:, span.day_type, span.hour]
    shapes = Shapes(span, list(case.profiles), profiles, night_hours(span, case.day_hours, case.day_hours))
    readings = _readings(case, "readings_kwh", hours)

    loads = spread(portfolio, shapes, readings, hours, exports=_readings(case, "export_readings_kwh", hours))
    if (shapeless := loads.concerns.points().get("missing-profile")) is not None:
        name = portfolio.points[shapeless[0]]
        raise InputError(
            msg("The profile of %(name)s is zero in the hours that it was billed for.", name=name)
        )
    check_bills(loads, USUAL_LIMITS)
    system_kwh = _hourly(case.inflow_kwh_per_hour, hours, "inflow_kwh_per_hour")
    loss_share = None
    if case.loss_share is not None:
        curve = LossCurve(case.no_load_kw, case.load_loss_kw_per_mw2)
        loss_share = case.loss_share + curve.share_of(system_kwh)
    settled = balance(loads, system_kwh, loss_share, holds_generators=not case.adds_generators)
    result = summarise(loads, settled, portfolio.suppliers)
    result.findings += check_system_load(hours, hours, system_kwh, USUAL_LIMITS)

    series = {f"kwh.{name}": kwh for name, kwh in zip(portfolio.suppliers, settled.supplier_kwh, strict=True)}
    if loads.export:
        exports = zip(portfolio.suppliers, loads.export.supplier_kwh, strict=True)
        series |= {f"export_kwh.{name}": kwh for name, kwh in exports if kwh.any()}
    labels = hours.start_utc.strftime("%Y-%m-%dT%HZ")
    for name, values in (series | {"residual_kwh": settled.residual_kwh}).items():
        result.results |= {
            f"{name}.{label}": float(kwh)
            for label, kwh in zip(labels, values, strict=True)
            if not np.isnan(kwh)
        }
    result.findings = [
        finding if finding.code in FINDINGS_WITH_SEVERITY else replace(finding, severity="info")
        for finding in result.findings
    ]
    return result
