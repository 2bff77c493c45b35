"""Typical days laid on a calendar (Art. 7.2), normalised, and condensed to seasons."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from clp.profiles.calc.days import calendar_days, cells_of
from portal.calendar.calc import Hours

NORMAL_KWH = 1000
SEASONS = ("winter", "spring", "summer", "autumn")
WINTER_FIRST_MONTH = 12

_cells = lru_cache(maxsize=64)(cells_of)


def expand(typical_kwh: NDArray[np.float64], hours: Hours) -> NDArray[np.float64]:
    """kWh in each real hour. The long day repeats its hour, and the short day skips one."""
    return typical_kwh.reshape(-1)[_cells(hours)]


def with_nearest_months(typical_kwh: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each empty value taken from the nearest month that has it; of two as near, the earlier."""
    complete = typical_kwh.copy()
    for distance in range(1, 7):
        for shift in (distance, -distance):
            complete = np.where(np.isnan(complete), np.roll(typical_kwh, shift, axis=0), complete)
    return complete


def normal_factor(typical_kwh: NDArray[np.float64], hours: Hours) -> float:
    """What scales the profile to 1,000 kWh over `hours`; NaN if nothing can.

    Empty values count as their nearest month, so that a gap does not inflate the other hours.
    """
    total_kwh = float(expand(with_nearest_months(typical_kwh), hours).sum())
    return NORMAL_KWH / total_kwh if total_kwh > 0 else np.nan


def round_keeping_sum(values: NDArray[np.float64], decimals: int) -> NDArray[np.float64]:
    """Round so that the rounded values add up to the rounded sum: the largest remainders go up."""
    known = ~np.isnan(values)
    units = values[known] * 10.0**decimals
    whole = np.floor(units)
    short = round(float((units - whole).sum()))
    whole[np.argsort(whole - units, kind="stable")[:short]] += 1
    rounded = values.copy()
    rounded[known] = whole / 10.0**decimals
    return rounded


def season_months(winter_first_month: int = WINTER_FIRST_MONTH) -> NDArray[np.int64]:
    """Each season's three months, as month − 1."""
    return (np.arange(12).reshape(4, 3) + winter_first_month - 1) % 12


def season_means(typical: NDArray, hours: Hours, winter_first_month: int = WINTER_FIRST_MONTH) -> NDArray:
    """Condense [month, day type, hour] to [season, day type, hour].

    A season is the mean of its months that have a value, weighted by their calendar days of the type.
    """
    months = season_months(winter_first_month)
    weights = calendar_days(hours)[months][..., None] * ~np.isnan(typical[months])
    with np.errstate(invalid="ignore"):
        return (np.nan_to_num(typical[months]) * weights).sum(axis=1) / weights.sum(axis=1)
