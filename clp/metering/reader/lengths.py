"""The length of each reading's interval, from the spacing of the meter's own readings."""

import math

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.series import Minutes
from clp.metering.reader.timetable import LENGTHS

DAY = 1440
# How rarely chance gaps may pass for a change of interval.
CHANCE = 1e-3


def finest_step(steps: Minutes) -> int | None:
    """The shortest usual step. A stray stamp does not make a meter one of five minutes."""
    if len(steps) and (least := int(steps.min())) in (15, 30, 60):
        return least
    counts = np.bincount(steps[steps <= 60], minlength=61)
    enough = min(6, counts.max(), len(steps) / 2)
    for minutes in LENGTHS:
        if counts[minutes] and (minutes in (15, 30, 60) or counts[minutes] >= enough):
            return minutes
    return None


def _runs(where: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Each stretch of True, as its start and end."""
    return np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)


def _least_steps(coarse: int, finest: int, is_at_edge: bool, other_steps: int, other_gaps: int) -> int:
    """How many coarse steps a stretch needs to be no chance, given the gaps in the rest of the series."""
    if not other_steps:
        return 1
    if is_at_edge:
        least = 2
    elif coarse == 2 * finest:
        # Single lost readings give such steps too.
        least = 6
    else:
        least = 3
    if other_gaps:
        # A run of n gaps is expected other_steps × shareⁿ times, which must stay under CHANCE.
        gap_share = min(other_gaps / other_steps, 0.5)
        by_chance = math.ceil(math.log(CHANCE / other_steps) / math.log(gap_share))
        least = max(least, min(12, by_chance))
    return least


def lengths_from(stamps: Minutes, finest: int, has_blanks: bool) -> Minutes | int:
    """Each reading's interval in minutes, or one number if all have the same.

    The stamps name starts. For end stamps, reverse them and the result.
    A stretch is coarser only if it is too long to be a chance run of gaps. Daily readings get `DAY`.
    Blank cells speak for the finer interval, so beside them even a first or last stretch must be long.
    """
    steps = np.abs(np.diff(stamps))
    is_wide = steps != finest
    # A coarser stretch has two wide steps in a row, which scattered gaps rarely give.
    may_be_coarser = is_wide[1:] & is_wide[:-1] if len(steps) > 1 else is_wide
    if not may_be_coarser.any():
        return finest
    lengths = None
    for coarse in (5, 10, 15, 30, 60, DAY):
        # A day has an hour more or less when the clock changes.
        is_exact = np.abs(steps - DAY) <= 60 if coarse == DAY else steps == coarse
        if coarse <= finest or not is_exact.any():
            continue
        runs = _runs(is_exact if coarse == DAY else steps % coarse == 0)
        exact_before = np.r_[0, np.cumsum(is_exact)]
        runs = runs[exact_before[runs[:, 1]] - exact_before[runs[:, 0]] >= min(2, len(steps))]
        for start, end in runs.tolist():
            count = int(exact_before[end] - exact_before[start])
            other_steps = len(steps) - (end - start)
            other_gaps = int(np.count_nonzero(is_wide)) - (end - start)
            is_at_edge = (start == 0 or end == len(steps)) and not has_blanks
            least = _least_steps(coarse, finest, is_at_edge, other_steps, other_gaps)
            if count < least or 2 * count < end - start - 2:
                continue
            if coarse != DAY and stamps[start] % coarse and not has_blanks and count < 12:
                # Half-hours from a quarter past are gaps.
                continue
            # A fine reading just before a gap stays fine, and so does the one that opens a fine stretch.
            start += bool(start and steps[start - 1] < coarse < steps[start] and coarse != DAY)
            end += bool(end == len(steps) or steps[end] >= coarse)
            if lengths is None:
                lengths = np.full(len(steps) + 1, finest)
            lengths[start:end] = coarse
    if lengths is None:
        return finest
    return int(lengths[0]) if (lengths == lengths[0]).all() else lengths
