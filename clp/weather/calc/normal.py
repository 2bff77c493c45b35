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
HOURS_A_YEAR = 365.25 * 24


@dataclass(frozen=True, eq=False)
class Normal:
    """Normal weather for any hour, and how many years of temperature it rests on."""

    table: Floats  # [day of the year, UTC hour, temperature and then TERMS], in °C
    years: float

    def on(self, hours: Hours) -> Weather:
        """The normal weather of some hours."""
        values = self.table[_day_of_year(hours.start_utc), hours.start_utc.hour]
        return Weather(values[:, 0], values[:, 1:])

    def temperature_at(self, stamps: pd.DatetimeIndex) -> pd.Series:
        """The normal °C at some UTC hours."""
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
    """Normal weather: the mean over all years and the 15 days on each side, nearer days weighing more.

    `temperature_c` is indexed by UTC hour. Each term is averaged on its own: the heating degrees of the mean
    temperature are fewer than the mean of the heating degrees, so a normal year made from mean temperature
    would need too little heating. See docs/methods/weather.md, "Normal weather".
    """
    table = term_table(temperature_c, zone).dropna()
    day_and_hour = (_day_of_year(table.index), table.index.hour.to_numpy())
    sums = np.zeros((365, 24, table.shape[1]))
    counts = np.zeros((365, 24, 1))
    np.add.at(sums, day_and_hour, table.to_numpy())
    np.add.at(counts, day_and_hour, 1)

    days_apart = np.abs(np.arange(365)[:, None] - np.arange(365))
    # 31 December lies next to 1 January.
    days_apart = np.minimum(days_apart, 365 - days_apart)
    weights = np.maximum(WINDOW_DAYS + 1 - days_apart, 0).astype(float)
    with np.errstate(invalid="ignore"):
        means = np.tensordot(weights, sums, 1) / np.tensordot(weights, counts, 1)
    return Normal(means, years=len(table) / HOURS_A_YEAR)
