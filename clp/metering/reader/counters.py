"""Counters that start again each day: each value is the energy since midnight."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    """Whether under a tenth of the first values are lower than the one before."""
    first = series.values[:FIRST_VALUES]
    falls = int(np.count_nonzero(first[1:] < first[:-1]))
    return len(first) > LEAST_RISES + 1 and 10 * falls < len(first)


def are_uneven(rises: NDArray[np.float64]) -> bool:
    """Whether steps differ as use does. A series that climbs by one step, but for its gaps, is a pattern."""
    _steps, counts = np.unique(rises.round(6), return_counts=True)
    return bool(counts.max() < 0.8 * len(rises))


def _are_like_use(steps: NDArray[np.float64]) -> bool:
    """Whether the steps within the days are frequent, and go up and down by much."""
    rises = steps[steps > 0]
    if len(rises) < max(LEAST_RISES, len(steps) / 4) or not are_uneven(rises):
        return False
    return bool(rises.std() > 0.15 * rises.mean() and (np.diff(rises) < 0).mean() > 0.1)


def daily_counter(series: Series, zones: tuple[str, ...], is_register: bool = False) -> DailyCounter | None:
    """The energy of each interval, if the series falls at the midnights of one of these clocks and only then.

    `series` is in order and has no blanks. Unless it is said to be a register, its steps must look like use.
    """
    if not _mostly_rises(series):
        return None
    steps = np.diff(series.values)
    gaps = np.diff(series.at)
    step = int(np.median(gaps))
    if not (steps < 0).any() or not (is_register or _are_like_use(steps[gaps == step])):
        return None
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
