"""From temperature to the terms that load is regressed on, all in °C."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portal.calendar.calc import Hours, parse_zone

Floats = NDArray[np.float64]
HEATING_BELOW_C, FROST_BELOW_C, COOLING_ABOVE_C = 16.0, 8.0, 20.0
TERMS = ("heating_fast", "heating_slow", "deep_cold", "cooling", "swing")
LONGEST_GAP_H = 6
WARM_UP_DAYS = 14


@dataclass(frozen=True, eq=False)
class Weather:
    """The weather of some hours; NaN where it is not known."""

    temperature_c: Floats
    terms: Floats  # hours × TERMS

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.terms).all(1))


def smoothed(temperature_c: pd.Series, time_constant_h: float) -> pd.Series:
    """The exponentially weighted mean of the past: a building answers the weather with a delay."""
    return temperature_c.ewm(alpha=1 - np.exp(-1 / time_constant_h)).mean().where(temperature_c.notna())


def hourly(temperature_c: pd.Series) -> pd.Series:
    """A row for every hour from first to last, with gaps of up to six hours filled linearly."""
    known = temperature_c.dropna().astype(float).sort_index()
    if known.empty:
        return pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
    series = known.asfreq("h")
    gap_h = series.isna().groupby(series.notna().cumsum()).transform("sum")
    return series.fillna(series.interpolate().where(gap_h <= LONGEST_GAP_H))


def term_table(temperature_c: pd.Series, zone: str) -> pd.DataFrame:
    """Temperature and TERMS by hour. The swing, a day's highest less its lowest, stands for sunshine."""
    series = hourly(temperature_c)
    days = series.groupby(series.index.tz_convert(parse_zone(zone)).tz_localize(None).normalize())
    return pd.DataFrame(
        {
            "temperature_c": series,
            "heating_fast": (HEATING_BELOW_C - smoothed(series, 3)).clip(lower=0),
            "heating_slow": (HEATING_BELOW_C - smoothed(series, 48)).clip(lower=0),
            "deep_cold": (FROST_BELOW_C - smoothed(series, 12)).clip(lower=0),
            "cooling": (smoothed(series, 6) - COOLING_ABOVE_C).clip(lower=0),
            "swing": (days.transform("max") - days.transform("min")).where(days.transform("count") >= 18),
        }
    )


def weather_on(temperature_c: pd.Series, hours: Hours) -> Weather:
    """Give `WARM_UP_DAYS` of temperature before `hours` where they exist, for the smoothing."""
    table = term_table(temperature_c, hours.zone).reindex(hours.start_utc).to_numpy(float)
    return Weather(table[:, 0], table[:, 1:])
