"""From temperature to the terms that load is regressed on, all in °C."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portal.calendar.calc import Hours, parse_zone

Floats = NDArray[np.float64]
HEATING_BELOW_C = 16.0
FROST_BELOW_C = 8.0
COOLING_ABOVE_C = 20.0
TERMS = ("heating_fast", "heating_slow", "deep_cold", "cooling", "swing")
LONGEST_GAP_H = 6
WARM_UP_DAYS = 14
LEAST_HOURS_FOR_SWING = 18


@dataclass(frozen=True, eq=False)
class Weather:
    """The weather of some hours; NaN where it is not known."""

    temperature_c: Floats
    terms: Floats  # [hour, term], in the order of TERMS

    @property
    def known(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.terms).all(1))


def smoothed(temperature_c: pd.Series, time_constant_h: float) -> pd.Series:
    """The exponentially weighted mean of the past: a building answers the weather with a delay."""
    return temperature_c.ewm(alpha=1 - np.exp(-1 / time_constant_h)).mean().where(temperature_c.notna())


def hourly(temperature_c: pd.Series) -> pd.Series:
    """°C for every hour from the first to the last, with gaps of up to six hours filled linearly."""
    known = temperature_c.dropna().astype(float).sort_index()
    if known.empty:
        return pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
    series = known.asfreq("h")
    gap_h = series.isna().groupby(series.notna().cumsum()).transform("sum")
    return series.fillna(series.interpolate().where(gap_h <= LONGEST_GAP_H))


def term_table(temperature_c: pd.Series, zone: str) -> pd.DataFrame:
    """The temperature and TERMS in °C, by UTC hour. See docs/methods/weather.md, "Response".

    The swing, a local day's highest temperature less its lowest, stands for sunshine.
    """
    hourly_c = hourly(temperature_c)
    local_days = hourly_c.index.tz_convert(parse_zone(zone)).tz_localize(None).normalize()
    by_day = hourly_c.groupby(local_days)
    swing_c = by_day.transform("max") - by_day.transform("min")
    return pd.DataFrame(
        {
            "temperature_c": hourly_c,
            "heating_fast": (HEATING_BELOW_C - smoothed(hourly_c, time_constant_h=3)).clip(lower=0),
            "heating_slow": (HEATING_BELOW_C - smoothed(hourly_c, time_constant_h=48)).clip(lower=0),
            "deep_cold": (FROST_BELOW_C - smoothed(hourly_c, time_constant_h=12)).clip(lower=0),
            "cooling": (smoothed(hourly_c, time_constant_h=6) - COOLING_ABOVE_C).clip(lower=0),
            "swing": swing_c.where(by_day.transform("count") >= LEAST_HOURS_FOR_SWING),
        }
    )


def weather_on(temperature_c: pd.Series, hours: Hours) -> Weather:
    """The weather of some hours. For the smoothing, the series should begin WARM_UP_DAYS before them."""
    table = term_table(temperature_c, hours.zone).reindex(hours.start_utc).to_numpy(float)
    return Weather(table[:, 0], table[:, 1:])
