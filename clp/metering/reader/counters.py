"""Counters that start again each day: each value is the energy since midnight."""

from typing import NamedTuple

import numpy as np

from clp.metering.reader.series import Series
from portal.tables.clocks import offsets_s

DAY = 1440
FIRST_VALUES = 400
LEAST_RISES = 12


class DailyCounter(NamedTuple):
    """`ends` says whether a stamp closes the last interval that its value counts."""

    energy: Series
    ends: bool


def _mostly_rises(series: Series) -> bool:
    first = series.values[:FIRST_VALUES]
    return len(first) > LEAST_RISES + 1 and 10 * int(np.count_nonzero(first[1:] < first[:-1])) < len(first)


def daily_counter(series: Series, zones: tuple[str, ...]) -> DailyCounter | None:
    """The energy of each interval, if the series falls at the midnights of one of these clocks and only then.

    `series` is in order and has no blanks.
    """
    if not _mostly_rises(series):
        return None
    steps = np.diff(series.values)
    rises = steps[steps > 0]
    # A series that climbs evenly, or seldom, is a pattern of use.
    if len(rises) < max(LEAST_RISES, len(steps) / 4) or np.ptp(rises) < 1e-9 or not (steps < 0).any():
        return None
    gaps = np.diff(series.at)
    step = int(np.median(gaps))
    for zone in zones:
        clock = series.at + offsets_s(series.at * 60, zone) // 60
        # The value at midnight either closes the old day or belongs to the new one.
        for closes_day in (True, False):
            is_new_day = np.diff((clock - closes_day) // DAY) > 0
            if (steps[~is_new_day] < 0).any() or (steps[is_new_day] < 0).mean() < 0.9:
                continue
            opens_day = clock % DAY == (step if closes_day else 0)
            energy = np.r_[np.nan, np.where((gaps == step) & ~is_new_day, steps, np.nan)]
            # A zero at midnight was read just after the reset, and the day's last interval is lost.
            is_read_after_reset = not closes_day and not series.values[opens_day].any()
            if not is_read_after_reset:
                energy[opens_day] = series.values[opens_day]
            counted = series.with_values(energy).without(np.isnan(energy))
            return DailyCounter(counted, closes_day or is_read_after_reset)
    return None
