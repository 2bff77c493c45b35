"""Estimates for the hours that an interval meter did not deliver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from clp.settlement.calc.portfolio import Floats, Ints
from portal.calendar.calc import DAY_TYPES, Hours

LOOK_BACK_DAYS = 28


@dataclass(frozen=True, eq=False)
class Readings:
    """Hourly kWh as [point, hour], with NaN for gaps. The hours end with the run's, and may start earlier.

    A bill reaches beyond them. `fetch` gives some points' readings in any other hours.
    If `hours` lack days that estimates and checks look back on, `look_back` is the hours with those.
    """

    points: Ints
    hours: Hours
    kwh: Floats
    fetch: Callable[[Ints, Hours], Floats] | None = None
    look_back: Hours | None = None

    @classmethod
    def none(cls, hours: Hours) -> "Readings":
        return cls(np.empty(0, np.int64), hours, np.empty((0, len(hours))))

    def rows_of(self, points: Ints) -> Ints:
        """Each point's row, or −1 if it has none."""
        return self._index.get_indexer(points)

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.points)

    def over(self, points: Ints, hours: Hours) -> "Readings":
        """The readings of some of the points in other hours."""
        columns = self.hours.start_utc.get_indexer(hours.start_utc)
        if self.fetch and len(points) and (columns < 0).any():
            return Readings(points, hours, self.fetch(points, hours))
        kwh = self.kwh[self.rows_of(points)][:, columns]
        return Readings(points, hours, np.where(columns < 0, np.nan, kwh))

    def looking_back(self, points: Ints) -> "Readings":
        """The readings of some of the points, with all the days before the run that count."""
        if self.look_back is None:
            return Readings(points, self.hours, self.kwh[self.rows_of(points)])
        return self.over(points, self.look_back)


def from_like_days(readings: Readings, hour_count: int) -> Floats:
    """[point, hour]: the last `hour_count` hours' kWh, with gaps filled from the meter's like days.

    A gap gets the mean at that hour on the days of its type, and stays NaN if none has a reading.
    """
    slot = readings.hours.day_type * 24 + readings.hours.hour
    means = np.full((len(readings.points), len(DAY_TYPES) * 24), np.nan)
    for index in np.unique(slot[-hour_count:]):
        like = readings.kwh[:, slot == index]
        count = (~np.isnan(like)).sum(axis=1)
        np.divide(np.nansum(like, axis=1), count, out=means[:, index], where=count > 0)
    read_kwh = readings.kwh[:, -hour_count:]
    return np.where(np.isnan(read_kwh), means[:, slot[-hour_count:]], read_kwh)
