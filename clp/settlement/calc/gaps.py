"""Estimates for the hours that an interval meter did not deliver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.settlement.calc.portfolio import Floats, Ints
from portal.calendar.calc import DAY_TYPES, Hours

LOOK_BACK_DAYS = 28


@dataclass(frozen=True, eq=False)
class Readings:
    """A row of `hours` for each of `points`. The hours end with the run's, and may start earlier.

    A bill reaches beyond them. `fetch` gives some points' readings in any other hours.
    """

    points: Ints
    hours: Hours
    kwh: Floats
    fetch: Callable[[Ints, Hours], Floats] | None = None

    @classmethod
    def none(cls, hours: Hours) -> "Readings":
        return cls(np.empty(0, np.int64), hours, np.empty((0, len(hours))))

    def rows_of(self, points: Ints) -> Ints:
        """Each point's row, or −1 if it has none."""
        return pd.Index(self.points).get_indexer(points)

    def over(self, points: Ints, hours: Hours) -> "Readings":
        """The readings of some of the points in other hours."""
        columns = self.hours.start_utc.get_indexer(hours.start_utc)
        if self.fetch and (columns < 0).any():
            return Readings(points, hours, self.fetch(points, hours))
        return Readings(
            points, hours, np.where(columns < 0, np.nan, self.kwh[self.rows_of(points)][:, columns])
        )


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
