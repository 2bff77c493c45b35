"""The first look at readings, on arrays of many meters.

A meter's reference day is never below the register's. So a day that the register alone explains is
plausible whatever the meter's history, and only the few other meters need theirs read.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import DayTotals, LocalDays, Stack, day_totals
from clp.metering.calc.gaps import LONGEST_FILL_MINUTES
from clp.metering.calc.spans import MICRO
from clp.metering.calc.thresholds import DatedThresholds

YEAR_DAYS = 365


def above_register(
    totals: DayTotals, annual_kwh: NDArray[np.float64], days: LocalDays, thresholds: DatedThresholds
) -> NDArray[np.bool_]:
    """[meter, day]: the days that would be held or flagged if the meter had no history.

    `annual_kwh` is [meter]. See docs/methods/readings.md, "A day is judged against its meter".
    """
    # Where the register has no annual energy, it explains nothing.
    register_kwh = np.nan_to_num(annual_kwh)[:, None] / YEAR_DAYS
    high_kwh = thresholds.by_day("high_kwh", days)
    high_above_kwh = np.maximum(thresholds.by_day("high_factor", days) * register_kwh, high_kwh)
    held_above_kwh = np.maximum(
        thresholds.by_day("held_factor", days) * register_kwh, thresholds.by_day("held_kwh", days)
    )
    is_high = totals.micro_kwh / MICRO > np.minimum(high_above_kwh, held_above_kwh)
    return is_high | (totals.largest_micro_kwh / MICRO > np.maximum(register_kwh, high_kwh))


def at_zero(totals: DayTotals, days: LocalDays) -> NDArray[np.bool_]:
    """[meter, day]: whole days without consumption. A short gap does not end an empty home's spell."""
    is_whole = totals.read_minutes >= np.diff(days.midnights) - LONGEST_FILL_MINUTES
    return is_whole & (totals.micro_kwh == 0)


def _has_steady_run(stack: Stack, least_minutes: float) -> NDArray[np.bool_]:
    """[span]: whether one value above zero lasts that long."""
    values = stack.micro_kwh
    least_repeats = max(int(least_minutes // stack.minutes) - 1, 1)
    lasts = (values[:, 1:] == values[:, :-1]) & (values[:, 1:] > 0)
    # Each pass doubles the number of repeats in a row that a true cell stands for.
    repeats = 1
    while repeats < least_repeats:
        step = min(repeats, least_repeats - repeats)
        lasts = lasts[:, step:] & lasts[:, :-step]
        repeats += step
    return lasts.any(axis=1)


def screen(
    stacks: Sequence[Stack], annual_kwh: NDArray[np.float64], days: LocalDays, thresholds: DatedThresholds
) -> NDArray[np.bool_]:
    """[meter]: those whose readings on these days need a closer look."""
    totals = day_totals(stacks, len(annual_kwh), days)
    is_odd_day = above_register(totals, annual_kwh, days, thresholds) | at_zero(totals, days)
    is_suspect = np.asarray(is_odd_day.any(axis=1))
    # A meter that sticks across midnight has at least half of the run on one side of it.
    half_run_minutes = thresholds.by_day("stuck_hours", days).min() * 60 / 2
    for stack in stacks:
        is_suspect[stack.owners[_has_steady_run(stack, half_run_minutes)]] = True
    return is_suspect
