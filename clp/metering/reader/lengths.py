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
    return next(
        (
            m
            for m in LENGTHS
            if counts[m] and (m in (15, 30, 60) or counts[m] >= min(6, counts.max(), len(steps) / 2))
        ),
        None,
    )


def _runs(where: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Each stretch of True, as its start and end."""
    return np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)


def lengths_from(stamps: Minutes, finest: int, has_blanks: bool) -> Minutes | int:
    """For start stamps; for end stamps, reverse them and the result.

    A stretch is coarser only if it is too long to be a chance run of gaps. Daily readings get `DAY`.
    Blank cells speak for the finer interval, so beside them even a first or last stretch must be long.
    """
    steps = np.abs(np.diff(stamps))
    wide = steps != finest
    # A coarser stretch has two wide steps in a row, which scattered gaps rarely give.
    if not (wide[1:] & wide[:-1] if len(steps) > 1 else wide).any():
        return finest
    lengths = None
    for coarse in (5, 10, 15, 30, 60, DAY):
        exact = np.abs(steps - DAY) <= 60 if coarse == DAY else steps == coarse
        if coarse <= finest or not exact.any():
            continue
        runs = _runs(exact if coarse == DAY else steps % coarse == 0)
        before = np.r_[0, np.cumsum(exact)]
        runs = runs[before[runs[:, 1]] - before[runs[:, 0]] >= min(2, len(steps))]
        for start, end in runs.tolist():
            count = int(before[end] - before[start])
            others = len(steps) - (end - start)
            share = (np.count_nonzero(wide) - (end - start)) / others if others else 0
            at_edge = (start == 0 or end == len(steps)) and not has_blanks
            least = 1 if not others else 2 if at_edge else 6 if coarse == 2 * finest else 3
            if share:
                least = max(least, min(12, math.ceil(math.log(CHANCE / others) / math.log(min(share, 0.5)))))
            if count < least or 2 * count < end - start - 2:
                continue
            if coarse != DAY and stamps[start] % coarse and not has_blanks and count < 12:
                # Half-hours from a quarter past are gaps.
                continue
            # A fine reading just before a gap stays fine, and so does the one that opens a fine stretch.
            start += bool(start and steps[start - 1] < coarse < steps[start] and coarse != DAY)
            end += bool(end == len(steps) or steps[end] >= coarse)
            lengths = np.full(len(steps) + 1, finest) if lengths is None else lengths
            lengths[start:end] = coarse
    if lengths is None:
        return finest
    return int(lengths[0]) if (lengths == lengths[0]).all() else lengths
