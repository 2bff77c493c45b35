"""Each supplier's forecast: a run's calculation, on forecast temperature and those days' contracts."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from django.core.cache import cache

from clp.profiles.queries import latest_publication
from clp.register.models import Point
from clp.settlement.calc.gaps import LOOK_BACK_DAYS
from clp.settlement.calc.portfolio import Floats, day_number
from clp.settlement.calc.spread import ESTIMATED, METERED, Loads
from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.models import Settings
from clp.settlement.queries.access import SEE_ALL, has_access, membership_spells
from clp.settlement.queries.sources import Sources, gather_sources
from clp.settlement.queries.used import Used, inputs_now
from clp.weather.models import Forecast
from clp.weather.queries import group_forecasts
from portal.accounts.access import STAFF
from portal.accounts.models import Organisation, Role, User
from portal.calendar.calc import KOSOVO_ZONE
from portal.tables.write import Sheet

HOURS_A_YEAR = 8760
COLUMNS = ["expected_kwh", "low_kwh", "high_kwh", "flat_kwh"]
EXPECTED, LOW, HIGH, FLAT = range(4)
# Meters are held by the hour, so a long forecast is worked out a month at a time.
DAYS_AT_ONCE = 31
KEPT_S = 86_400
MOST_POINTS_AT_ONCE = 30_000


@dataclass(frozen=True, eq=False)
class SupplierForecast:
    """One supplier's forecast. `kwh` is [COLUMNS, hour], and the flat part is included in the others."""

    supplier: Organisation
    customers_on: date
    kwh: Floats
    is_shown: np.ndarray

    @property
    def total_kwh(self) -> float:
        return float(self.kwh[EXPECTED, self.is_shown].sum())

    @property
    def peak_kwh(self) -> float:
        return float(self.kwh[EXPECTED, self.is_shown].max())

    @property
    def flat_share(self) -> float | None:
        if not self.total_kwh:
            return None
        return float(self.kwh[FLAT, self.is_shown].sum()) / self.total_kwh


def _monthly_loads(sources: Sources) -> Iterator[Loads]:
    portfolio = sources.portfolio
    # Without a default supplier, the points that have none are left out under an empty code.
    if portfolio.default_supplier is None:
        portfolio = replace(
            portfolio, suppliers=[*portfolio.suppliers, ""], default_supplier=len(portfolio.suppliers)
        )
    end = day_number(sources.hours.end_day)
    for start in range(day_number(sources.hours.first_day), end, DAYS_AT_ONCE):
        stop = min(start + DAYS_AT_ONCE, end)
        readings = sources.readings.over(
            sources.readings.points, sources.shapes.within(start - LOOK_BACK_DAYS, stop)
        )
        part = replace(
            sources,
            hours=sources.shapes.within(start, stop),
            readings=replace(readings, fetch=sources.readings.fetch),
            exports=None,
        )
        yield part.loads(portfolio)


def _interval_shares(forecast: Forecast, groups: list[str]) -> Floats:
    """[low or high, group, hour]: the ends of each group's interval as shares of its expected load, or 1."""
    shares = np.ones((2, len(groups) + 1, len(forecast.start_utc)))
    for code, group in group_forecasts(forecast).items():
        if code in groups:
            expected_kwh = np.where(group.expected_kwh > 0, group.expected_kwh, np.nan)
            shares[:, groups.index(code)] = np.nan_to_num(
                [group.low_kwh, group.high_kwh] / expected_kwh, nan=1
            )
    return shares


def _worked_out(forecast: Forecast, used: Used) -> dict[int, Floats]:
    """By supplier id: [for staff or for others, COLUMNS, hour]."""
    temperature_c = pd.Series(forecast.arrays["temperature c"], forecast.start_utc)
    sources = gather_sources(used, forecast_c=temperature_c, read_until=used.first_day + timedelta(days=1))
    months = [(loads.kwh, loads.customers.any(axis=1)) for loads in _monthly_loads(sources)]
    kwh = np.concatenate([month_kwh for month_kwh, _has_customers in months], axis=-1)
    has_customers = np.any([has_customers for _kwh, has_customers in months], axis=0)
    groups = sources.shapes.groups
    shares = _interval_shares(forecast, groups)
    is_withheld = np.isin([*groups, ""], sources.withheld)

    forecasts = {}
    for position, supplier in enumerate(sources.suppliers):
        if not has_customers[position]:
            continue
        by_group = kwh[position].sum(axis=1)
        profiled = by_group - kwh[position, :, METERED] - kwh[position, :, ESTIMATED]
        views = []
        # A withheld profile's shape is for the DSO and ERO. Others get its energy, spread evenly.
        for is_hidden in (np.zeros_like(is_withheld), is_withheld):
            shaped = by_group - profiled * is_hidden[:, None]
            evened_kwh = profiled[is_hidden].sum(axis=0).mean()
            low_kwh, high_kwh = (np.where(is_hidden[:, None], 1, shares) * shaped).sum(axis=1)
            views.append(np.array([shaped.sum(axis=0), low_kwh, high_kwh, profiled[-1]]) + evened_kwh)
        forecasts[supplier.pk] = np.array(views)
    return forecasts


def _inputs_and_key(forecast: Forecast) -> tuple[Used, str]:
    """Today's inputs, and the key under which their result is kept."""
    used = inputs_now(forecast.first_day, forecast.end_day, Settings.current())
    suppliers = list(Organisation.objects.filter(kind=Role.SUPPLIER).values_list("pk", "code", "name", "eic"))
    inputs = f"{forecast.pk} {forecast.calculation.created_at} {suppliers} {used.model_dump_json()}"
    return used, f"settlement:forecast:{hashlib.sha256(inputs.encode()).hexdigest()}"


def of_all_suppliers(forecast: Forecast) -> dict[int, Floats]:
    """As `_worked_out`. That takes as long as a run, so it is kept until one of its inputs changes."""
    used, key = _inputs_and_key(forecast)
    return cache.get_or_set(key, lambda: _worked_out(forecast, used), KEPT_S) or {}


def takes_long(forecast: Forecast) -> bool:
    """Whether it has yet to be worked out, for more points than a request should wait for."""
    if not Point.objects.all()[MOST_POINTS_AT_ONCE:].exists() or not latest_publication():
        return False
    _used, key = _inputs_and_key(forecast)
    return not cache.has_key(key)


def supplier_forecasts(user: User, forecast: Forecast, supplier: str = "") -> list[SupplierForecast]:
    """The suppliers' forecasts that the user may see. A BRP gets the days of its contract only."""
    if not has_access(user) or not latest_publication():
        return []
    days = forecast.start_utc.tz_convert(KOSOVO_ZONE).date
    spells = [spell for spell in membership_spells() if spell.brp.pk == user.organisation_id]
    kwh_by_supplier = of_all_suppliers(forecast)
    suppliers = Organisation.objects.filter(pk__in=kwh_by_supplier).order_by("code")

    forecasts = []
    for party in suppliers.filter(code=supplier) if supplier else suppliers:
        is_shown = np.full(len(days), user.role in SEE_ALL or party.pk == user.organisation_id)
        for spell in (spell for spell in spells if spell.supplier == party):
            is_shown |= (days >= spell.first_day) & (days <= (spell.last_day or date.max))
        if is_shown.any():
            for_staff, for_others = kwh_by_supplier[party.pk]
            kwh = for_staff if user.role in STAFF else for_others
            forecasts.append(
                SupplierForecast(party, forecast.first_day, np.where(is_shown, kwh, np.nan), is_shown)
            )
    return forecasts


def forecast_sheet(forecast: Forecast, found: list[SupplierForecast]) -> Sheet:
    """A row for each supplier and hour."""
    starts = forecast.start_utc.to_pydatetime()
    local = [stamp.isoformat() for stamp in forecast.start_utc.tz_convert(KOSOVO_ZONE)]
    rows = (
        [part.supplier.code, starts[hour], local[hour], *part.kwh[:, hour]]
        for part in found
        for hour in np.flatnonzero(part.is_shown)
    )
    return Sheet(
        "forecast",
        ["supplier", "start_utc", "start_local", *COLUMNS],
        rows,
        dict.fromkeys(COLUMNS, 3),
        DATED_COLUMNS,
    )
