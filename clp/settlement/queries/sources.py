"""Everything that the calculation needs for a period, gathered from the other apps."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from clp.metering import queries as metering
from clp.metering.calc.spans import Channel
from clp.register import queries as register
from clp.register.calc import life
from clp.register.calc.groups import Rules
from clp.settlement.calc import portfolio as tables
from clp.settlement.calc.bills import Billing, review, review_in_parts
from clp.settlement.calc.gaps import LOOK_BACK_DAYS, Readings
from clp.settlement.calc.limits import USUAL_LIMITS, Limits
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import (
    FOREVER,
    NONE,
    UNKNOWN,
    Floats,
    Ints,
    Portfolio,
    Timeline,
    day_number,
)
from clp.settlement.calc.shapes import Shapes
from clp.settlement.calc.spread import Loads, spread
from clp.settlement.memory import give_back_memory
from clp.settlement.models import Batch, Settings
from clp.settlement.models.packs import POINTS_A_PACK
from clp.settlement.queries.inputs import all_point_ids, bills_touching, contracts_before, ids_by_name
from clp.settlement.queries.shapes import published_shapes
from clp.settlement.queries.used import Used, inputs_now
from portal.accounts.models import Organisation, Role
from portal.calculations.calc import Finding
from portal.calendar.calc import KOSOVO_ZONE, Holidays, Hours, hours_between, local_midnight
from portal.errors import InputError
from portal.text import msg

REGISTER_COLUMNS = ["tariff_group", "annual_kwh", "activity", "interval_meter", "supplier"]
LATER_REGISTER_COLUMNS = ["electric_heating", "meter_type", "status", "market", "pv_kw"]
TWO_RATE_HOUSEHOLDS = 5


@dataclass(frozen=True, eq=False)
class Sources:
    """A calculation's inputs. The portfolio has the period's bills, and `billing` the year's."""

    hours: Hours
    portfolio: Portfolio
    shapes: Shapes
    readings: Readings
    point_ids: Ints
    suppliers: list[Organisation]
    findings: list[Finding]
    used: dict
    exports: Readings | None = None
    billing: Billing | None = None
    limits: Limits = USUAL_LIMITS
    withheld: list[str] = field(default_factory=list)

    def loads(self, portfolio: Portfolio | None = None) -> Loads:
        """The period's loads, or those of a portfolio with the same points and other suppliers."""
        return spread(
            portfolio or self.portfolio,
            self.shapes,
            self.readings,
            self.hours,
            exports=self.exports,
            billing=self.billing,
            limits=self.limits,
        )


def is_metered(assigned: pd.DataFrame) -> pd.Series:
    """Where the register is silent, a point has an interval meter if Article 3 requires one."""
    return assigned["interval_meter"].fillna(assigned["needs_interval_meter"]).astype(bool)


def _details(
    history: pd.DataFrame, points: pd.Index, rules: Rules, groups: list[str], suppliers: list[Organisation]
) -> pd.DataFrame:
    """The register's rows as `Portfolio.details`, with the groups that these rules give."""
    assigned = rules.assign(history)
    position = {supplier.pk: index for index, supplier in enumerate(suppliers)}
    known = {name: position[pk] for name, pk in ids_by_name(suppliers).items()} | {"": NONE}
    name_of, names = pd.factorize(assigned["supplier"])
    type_of, meter_types = pd.factorize(assigned["meter_type"])
    is_two_rate = (meter_types.str.lower() == "two-rate")[type_of]
    is_of_unknown_type = (meter_types == "")[type_of]
    columns = {
        "point": points.get_indexer(history["point_id"]),
        "start": tables.day_numbers(assigned["valid_from"]),
        "group": pd.Index(groups).get_indexer(assigned["settled_on"]),
        "supplier": np.array([known.get(name.strip().lower(), UNKNOWN) for name in names], int)[name_of],
        "annual_kwh": assigned["annual_kwh"],
        "metered": is_metered(assigned),
    }
    return tables.table(tables.DETAILS, columns).assign(
        connected=assigned["status"] != life.DISCONNECTED,
        open_market=assigned["market"] == life.OPEN,
        pv_kw=assigned["pv_kw"],
        tariff=assigned["tariff_group"],
        two_rate=is_two_rate | (is_of_unknown_type & (assigned["tariff_group"] == TWO_RATE_HOUSEHOLDS)),
    )


def _dated_details(
    used: Used, history: pd.DataFrame, points: pd.Index, groups: list[str], suppliers: list[Organisation]
) -> pd.DataFrame:
    """Where the groups' rules change on the days of the run or its bills, every point gets a new row."""
    first_day, end_day = used.billed_days or (used.first_day, used.end_day)
    days = [first_day, *register.group_change_days(first_day, end_day)]
    by_rules = [_details(history, points, register.rules_on(day), groups, suppliers) for day in days]
    if len(days) == 1:
        return by_rules[0]

    bounds = [-FOREVER, *map(day_number, days[1:]), FOREVER]
    parts = []
    for details, (start, end) in zip(by_rules, pairwise(bounds), strict=True):
        periods = Timeline(details).periods(*details.columns.drop(["point", "start"]))
        periods = periods[(periods["start"] < end) & (periods["end"] > start)]
        # Such a row is no new word of the register on the supplier.
        stated = {"stated_on": periods["start"], "start": periods["start"].clip(lower=start)}
        parts.append(periods.drop(columns="end").assign(**stated))
    return pd.concat(parts, ignore_index=True)


class PointCodes(Sequence[str]):
    """The codes of points by position. Only the few that a message names are ever read."""

    def __init__(self, point_ids: Ints) -> None:
        self._point_ids = point_ids

    def __len__(self) -> int:
        return len(self._point_ids)

    def __iter__(self) -> Iterator[str]:
        return iter(self[:])

    def __getitem__(self, position: Any) -> Any:
        point_ids = self._point_ids[position]
        codes = register.point_codes(np.atleast_1d(point_ids))
        return codes[point_ids] if np.isscalar(point_ids) else codes[point_ids].tolist()


def _billing(
    used: Used, points: pd.Index, only: Collection[int] | None, lives: Lives, shapes: Shapes, hours: Hours
) -> Billing:
    """The review of a year of bills, which are read one pack of points at a time."""

    def bills_of(point_ids: Collection[int]) -> pd.DataFrame:
        bills = bills_touching(used.history_day, used.end_day, point_ids, used.files(Batch.Kind.BILLS))
        return bills.assign(point=points.get_indexer(bills["point"]))

    def parts() -> Iterator[pd.DataFrame]:
        for number in pd.unique(points // POINTS_A_PACK):
            yield bills_of(range(number * POINTS_A_PACK, (number + 1) * POINTS_A_PACK))

    if only is not None:
        return review(bills_of(only), lives, shapes, hours, used.thresholds)
    billing = review_in_parts(parts, lives, shapes, hours, used.thresholds)
    give_back_memory()
    return billing


def _contracts(
    used: Used, points: pd.Index, only: Collection[int] | None, suppliers: list[Organisation]
) -> pd.DataFrame:
    """The contracts that stood, with their points and suppliers as positions."""
    contracts = contracts_before(used.end_day, only, used.files(Batch.Kind.CONTRACTS))
    supplier = pd.Index([supplier.pk for supplier in suppliers]).get_indexer(contracts["supplier"])
    return contracts.assign(
        point=points.get_indexer(contracts["point"]), supplier=np.where(supplier < 0, UNKNOWN, supplier)
    )


def _readings(used: Used, channel: Channel, candidates: Ints, point_ids: Ints, window: Hours) -> Readings:
    """Rows for those `candidates` that have readings in the days that a run or its bills look at."""

    def fetch(points: Ints, hours: Hours) -> Floats:
        start, end = (local_midnight(day, hours.zone) for day in (hours.first_day, hours.end_day))
        return metering.hourly_kwh(point_ids[points], start, end, used.readings_revision, channel)

    billed_from, billed_end = used.billed_days or (used.first_day, used.end_day)
    start = local_midnight(billed_from - timedelta(days=LOOK_BACK_DAYS), window.zone)
    end = local_midnight(billed_end, window.zone)
    # A register may mark far more meters than deliver, and those need no row.
    reporting = metering.points_with_readings(start, end, used.readings_revision, channel)
    points = candidates[np.isin(point_ids[candidates], reporting)]
    return Readings(points, window, fetch(points, window), fetch)


def gather_sources(
    used: Used,
    only: Collection[int] | None = None,
    *,
    forecast_c: pd.Series | None = None,
    read_until: date | None = None,
) -> Sources:
    """The inputs as `used` names them. `only` limits it to some points.

    A forecast gives its temperature, and may hold the readings of its first days only.
    """
    holidays = Holidays.of(used.holidays)
    hours = hours_between(used.first_day, used.end_day, KOSOVO_ZONE, holidays)
    history = register.history(used.register_version, only, REGISTER_COLUMNS + LATER_REGISTER_COLUMNS)
    if history.empty:
        raise InputError(msg("The register is empty. Upload it first."))
    point_ids = all_point_ids() if only is None else np.unique(list(only))
    points = pd.Index(point_ids)
    groups = [group.code for group in register.groups()]
    suppliers = list(Organisation.objects.filter(kind=Role.SUPPLIER).order_by("code"))
    details = _dated_details(used, history, points, groups, suppliers)
    # A national register's texts take hundreds of megabytes.
    del history

    span = hours_between(*used.span or (used.first_day, used.end_day), KOSOVO_ZONE, holidays)
    published = published_shapes(used, span, groups, forecast_c)
    billing = _billing(used, points, only, Lives(details), published.shapes, hours)
    contracts = _contracts(used, points, only, suppliers)
    batches = np.union1d(billing.bills["batch"].unique(), contracts["batch"].unique()).tolist()

    position = {supplier.code: index for index, supplier in enumerate(suppliers)}
    portfolio = Portfolio(
        PointCodes(point_ids),
        list(position),
        details,
        tables.table(tables.CONTRACTS, contracts),
        billing.bills[[*tables.BILLS, *tables.USUAL_BILL]],
        position.get(used.default_supplier or ""),
        position.get(used.last_resort_supplier or ""),
    )

    window = published.shapes.within(
        day_number(used.first_day) - LOOK_BACK_DAYS, day_number(read_until or used.end_day)
    )
    metered = np.unique(details.loc[details["metered"], "point"])
    if hours.day_count == 1:
        # Four weeks of every meter would be most of a day's work, and few meters need them.
        two_days = published.shapes.within(day_number(used.first_day) - 1, day_number(used.end_day))
        readings = replace(
            _readings(used, Channel.ACTIVE_IMPORT, metered, point_ids, two_days), look_back=window
        )
    else:
        readings = _readings(used, Channel.ACTIVE_IMPORT, metered, point_ids, window)
    return Sources(
        hours,
        portfolio,
        published.shapes,
        readings,
        point_ids,
        suppliers,
        published.findings,
        dict(used) | {"batches": batches, "publications": published.publications},
        _readings(used, Channel.ACTIVE_EXPORT, np.arange(len(point_ids)), point_ids, window),
        billing,
        used.thresholds,
        published.withheld,
    )


def gather(
    first_day: date, end_day: date, default_supplier: Organisation | None, only: Collection[int] | None = None
) -> Sources:
    """Today's inputs, with no setting but the default supplier. `only` limits it to some points."""
    sources = gather_sources(
        inputs_now(first_day, end_day, Settings(default_supplier=default_supplier), only), only
    )
    # The caller's settings are the caller's to record.
    for setting in ("first_day", "last_day", "system_load_upload", "default_supplier", "loss_share"):
        del sources.used[setting]
    return sources
