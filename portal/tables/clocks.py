"""From a wall clock to UTC, for whole arrays."""

from bisect import bisect_left
from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import parse_zone
from portal.tables.dates import DAY_S

Seconds = NDArray[np.int64]
ERA_S = 360 * DAY_S
STEP_S = 5 * DAY_S


@lru_cache(maxsize=1024)
def _changes(zone: str, era: int) -> list[tuple[int, int]]:
    """When each offset takes effect, from the start of a stretch of 360 days."""
    clock = parse_zone(zone)

    def offset_s(utc_s: int) -> int:
        offset = datetime.fromtimestamp(utc_s, clock).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    changes = [(era * ERA_S, offset_s(era * ERA_S))]
    for start in range(era * ERA_S, (era + 1) * ERA_S, STEP_S):
        if (after := offset_s(start + STEP_S)) != changes[-1][1]:
            seconds = range(start, start + STEP_S + 1)
            changes.append((start + bisect_left(seconds, True, key=lambda s: offset_s(s) == after), after))
    return changes


def offsets_s(utc_s: Seconds, zone: str) -> Seconds:
    if not utc_s.size:
        return utc_s
    eras = range(int(utc_s.min()) // ERA_S, int(utc_s.max()) // ERA_S + 1)
    starts, offsets = np.array([change for era in eras for change in _changes(zone, era)]).T
    if (offsets == offsets[0]).all():
        return np.full(utc_s.shape, offsets[0])
    return offsets[np.searchsorted(starts, utc_s, side="right") - 1]


def to_utc(clock_s: Seconds, zone: str) -> tuple[Seconds, Seconds, NDArray[np.bool_]]:
    """The first and the second instant at which the clock shows this, and whether it ever does.

    The two differ in the repeated hour only. A time that is skipped gets the offset from before the change.
    """
    before_s, after_s = offsets_s(clock_s - DAY_S, zone), offsets_s(clock_s + DAY_S, zone)
    first_s, second_s, exists = clock_s - before_s, clock_s - after_s, np.ones(clock_s.shape, bool)
    near = before_s != after_s
    if near.any():
        early, late = first_s[near], second_s[near]
        early_holds, late_holds = (
            offsets_s(early, zone) == before_s[near],
            offsets_s(late, zone) == after_s[near],
        )
        first_s[near] = np.where(late_holds & ~early_holds, late, early)
        second_s[near] = np.where(late_holds, late, early)
        exists[near] = early_holds | late_holds
    return first_s, second_s, exists
