"""Estimates for the hours that an interval meter did not deliver."""

from dataclasses import dataclass

import numpy as np

from clp.settlement.calc.portfolio import Floats, Ints
from portal.calendar.calc import DAY_TYPES, Hours

LOOK_BACK_DAYS = 28


@dataclass(frozen=True, eq=False)
class Readings:
    """A row of `hours` for each of `points`. The hours end with the run's, and may start earlier."""

    points: Ints
    hours: Hours
    kwh: Floats


def from_like_days(readings: Readings, hour_count: int) -> Floats:
    """The last `hour_count` hours, a gap filled with the meter's mean at that hour on days of its type."""
    slot = readings.hours.day_type * 24 + readings.hours.hour
    means = np.full((len(readings.points), len(DAY_TYPES) * 24), np.nan)
    for index in np.unique(slot[-hour_count:]):
        like = readings.kwh[:, slot == index]
        count = (~np.isnan(like)).sum(axis=1)
        np.divide(np.nansum(like, axis=1), count, out=means[:, index], where=count > 0)
    own = readings.kwh[:, -hour_count:]
    return np.where(np.isnan(own), means[:, slot[-hour_count:]], own)
