"""The whole system's load from released runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from django.urls import reverse

from clp.settlement.calc.portfolio import Floats
from clp.settlement.models import RunDay
from clp.settlement.queries.access import released_days
from portal.calendar.calc import KOSOVO_ZONE, local_midnight


def hour_starts(first_day: date, end_day: date) -> pd.DatetimeIndex:
    """The start of each hour of some local days, in UTC."""
    start = local_midnight(first_day, KOSOVO_ZONE)
    end = local_midnight(end_day, KOSOVO_ZONE)
    return pd.date_range(start, end, freq="h", inclusive="left", unit="s")


@lru_cache(maxsize=4096)
def _hours_from(first_day: date, day: date) -> int:
    return (local_midnight(day, KOSOVO_ZONE) - local_midnight(first_day, KOSOVO_ZONE)) // timedelta(hours=1)


def hours_of_day(first_day: date, day: date) -> slice:
    """A day's positions among the hours of a period that starts on `first_day`."""
    return slice(_hours_from(first_day, day), _hours_from(first_day, day + timedelta(days=1)))


def on_hours(first_day: date, end_day: date, days: Sequence[tuple[date, Sequence[float | None]]]) -> Floats:
    """Some days' hourly values laid over a period. Other hours are NaN."""
    values = np.full(_hours_from(first_day, end_day), np.nan)
    for day, hourly in days:
        offset = _hours_from(first_day, day)
        values[offset : offset + len(hourly)] = np.array(hourly, float)
    return values


@dataclass(frozen=True, eq=False)
class ReleasedBalance:
    """System load against the suppliers'. An hour is NaN if it is not released or has no system load.

    The totals cover the hours that have a residual, so they compare; they are None if there is no such hour.
    """

    start_utc: pd.DatetimeIndex
    hourly_system_kwh: Floats
    hourly_suppliers_kwh: Floats
    run_ids: list[int]
    url: str
    hourly_export_kwh: Floats | float = 0.0  # the customers' export that the system load does not hold
    recovery_kwh: float = 0.0  # the part of the suppliers' load that was billed back

    @property
    def hourly_residual_kwh(self) -> Floats:
        return self.hourly_system_kwh + self.hourly_export_kwh - self.hourly_suppliers_kwh

    @property
    def hours(self) -> int:
        return len(self.start_utc)

    @property
    def covered_hours(self) -> int:
        return int(np.isfinite(self.hourly_residual_kwh).sum())

    @property
    def system_kwh(self) -> float | None:
        return float(np.nansum(self.hourly_system_kwh)) if self.covered_hours else None

    @property
    def residual_kwh(self) -> float | None:
        return float(np.nansum(self.hourly_residual_kwh)) if self.covered_hours else None

    @property
    def residual_share(self) -> float | None:
        return (self.residual_kwh or 0) / self.system_kwh if self.system_kwh else None


def balance_of(first_day: date, end_day: date, days: Sequence[RunDay]) -> ReleasedBalance:
    """The balance of a period, from those of its days that are given."""
    period = urlencode({"first_day": first_day, "last_day": end_day - timedelta(days=1)})
    return ReleasedBalance(
        hour_starts(first_day, end_day),
        on_hours(first_day, end_day, [(day.day, day.system_kwh) for day in days]),
        on_hours(first_day, end_day, [(day.day, day.suppliers_kwh) for day in days]),
        sorted({day.run_id for day in days}),
        f"{reverse('settlement:system')}?{period}",
        np.nan_to_num(on_hours(first_day, end_day, [(day.day, day.export_kwh or []) for day in days])),
        sum(day.recovery_kwh or 0 for day in days),
    )


def released_balance(first_day: date, end_day: date) -> ReleasedBalance:
    """System load and residual up to the start of `end_day`, with a link to the system view.

    It checks no access: show it to the DSO, ERO and KOSTT only.
    """
    return balance_of(first_day, end_day, list(released_days(first_day, end_day).defer("group_kwh")))
