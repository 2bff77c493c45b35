"""Each supplier's part of the groups' forecasts."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from clp.settlement.calc.portfolio import Floats
from clp.settlement.queries.access import membership_spells, supplier_days
from clp.weather.models import Forecast
from clp.weather.queries import group_forecasts
from portal.accounts.access import STAFF
from portal.accounts.models import Organisation, Role, User
from portal.calendar.calc import KOSOVO_ZONE
from portal.tables.write import Sheet

HOURS_A_YEAR = 8760
COLUMNS = ["expected_kwh", "low_kwh", "high_kwh", "flat_kwh"]


@dataclass(frozen=True, eq=False)
class SupplierForecast:
    """`kwh` is [COLUMNS, hour]. The flat part, of groups without a forecast, is included in the others."""

    supplier: Organisation
    customers_on: date
    kwh: Floats
    is_shown: np.ndarray

    @property
    def total_kwh(self) -> float:
        return float(self.kwh[0, self.is_shown].sum())

    @property
    def peak_kwh(self) -> float:
        return float(self.kwh[0, self.is_shown].max())

    @property
    def flat_share(self) -> float | None:
        return float(self.kwh[3, self.is_shown].sum()) / self.total_kwh if self.total_kwh else None


def supplier_forecasts(user: User, forecast: Forecast, supplier: str = "") -> list[SupplierForecast]:
    """A BRP gets the days of its contract only."""
    rows = supplier_days(user).filter(run_day__run__release__isnull=False)
    if supplier:
        rows = rows.filter(supplier__code=supplier)
    newest = rows.order_by("supplier_id", "-run_day__day", "-pk").distinct("supplier_id").values("pk")
    latest = (
        supplier_days(user)
        .filter(pk__in=newest)
        .select_related("supplier", "run_day")
        .order_by("supplier__code")
    )
    groups = {
        code: np.array([group.expected_kwh, group.low_kwh, group.high_kwh]) / group.annual_kwh
        for code, group in group_forecasts(forecast).items()
        if group.annual_kwh and (group.is_open or user.role in STAFF)
    }
    days = forecast.start_utc.tz_convert(KOSOVO_ZONE).date
    spells = [spell for spell in membership_spells() if spell.brp.pk == user.organisation_id]
    found = []
    for row in latest:
        kwh = np.zeros((len(COLUMNS), len(days)))
        for code, annual_kwh in row.annual_kwh.items():
            shares = groups.get(code, np.full((3, len(days)), np.nan))
            is_known = ~np.isnan(shares).any(axis=0)
            kwh[:3, is_known] += annual_kwh * shares[:, is_known]
            kwh[:, ~is_known] += annual_kwh / HOURS_A_YEAR
        is_shown = np.full(len(days), user.role != Role.BRP)
        for spell in (spell for spell in spells if spell.supplier == row.supplier):
            is_shown |= (days >= spell.first_day) & (days <= (spell.last_day or date.max))
        if is_shown.any():
            found.append(
                SupplierForecast(row.supplier, row.run_day.day, np.where(is_shown, kwh, np.nan), is_shown)
            )
    return found


def forecast_sheet(forecast: Forecast, found: list[SupplierForecast]) -> Sheet:
    starts = forecast.start_utc.to_pydatetime()
    local = [stamp.isoformat() for stamp in forecast.start_utc.tz_convert(KOSOVO_ZONE)]
    rows = (
        [part.supplier.code, starts[hour], local[hour], *part.kwh[:, hour]]
        for part in found
        for hour in np.flatnonzero(part.is_shown)
    )
    return Sheet(
        "forecast", ["supplier", "start_utc", "start_local", *COLUMNS], rows, dict.fromkeys(COLUMNS, 3)
    )
