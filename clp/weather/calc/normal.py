"""Normal weather: the smoothed mean by day of the year and hour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.weather.calc.terms import Floats, Weather, term_table
from portal.calculations.calc import Finding
from portal.calendar.calc import Hours
from portal.text import msg

WINDOW_DAYS = 15
ENOUGH_YEARS = 10


@dataclass(frozen=True, eq=False)
class Normal:
    table: Floats  # 365 days × 24 UTC hours × temperature and its terms
    years: float

    def on(self, hours: Hours) -> Weather:
        values = self.table[_day_of_year(hours.start_utc), hours.start_utc.hour]
        return Weather(values[:, 0], values[:, 1:])

    def temperature_at(self, stamps: pd.DatetimeIndex) -> pd.Series:
        return pd.Series(self.table[_day_of_year(stamps), stamps.hour, 0], stamps)

    @property
    def findings(self) -> list[Finding]:
        if round(self.years, 1) >= ENOUGH_YEARS:
            return []
        message = msg(
            "Normal weather rests on only %(years)s years of temperature. It needs 10, and ideally 30.",
            years=round(self.years, 1),
        )
        return [Finding("short-normal", "warning", message)]


def _day_of_year(stamps: pd.DatetimeIndex) -> NDArray[np.int64]:
    """From 0 to 364; 29 February counts as the 28th."""
    day = stamps.day_of_year.to_numpy(np.int64) - 1
    return day - (stamps.is_leap_year & (day >= 59))


def normal_of(temperature_c: pd.Series, zone: str) -> Normal:
    """Means over all years and the 15 days on each side, nearer days weighing more.

    Each term is averaged on its own: the heating degrees of the mean temperature are fewer than the mean of
    the heating degrees, so a normal year made from mean temperature would need too little heating.
    """
    table = term_table(temperature_c, zone).dropna()
    place = (_day_of_year(table.index), table.index.hour.to_numpy())
    sums, counts = np.zeros((365, 24, table.shape[1])), np.zeros((365, 24, 1))
    np.add.at(sums, place, table.to_numpy())
    np.add.at(counts, place, 1)
    apart = np.abs(np.arange(365)[:, None] - np.arange(365))
    weights = np.maximum(WINDOW_DAYS + 1 - np.minimum(apart, 365 - apart), 0).astype(float)
    with np.errstate(invalid="ignore"):
        return Normal(np.tensordot(weights, sums, 1) / np.tensordot(weights, counts, 1), len(table) / 8766)
