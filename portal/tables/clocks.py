"""From a wall clock to UTC, for whole arrays."""

from bisect import bisect_left
from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import parse_zone
from portal.tables.dates import DAY_S

Seconds = NDArray[np.int64]
# A zone's changes of clock are searched for, and cached, an era at a time.
ERA_S = 360 * DAY_S
# No zone changes its clock twice within one step.
STEP_S = 5 * DAY_S


@lru_cache(maxsize=1024)
def _changes(zone: str, era: int) -> list[tuple[int, int]]:
    """When each offset takes effect, from the start of a stretch of 360 days."""
    clock = parse_zone(zone)

    def offset_s(utc_s: int) -> int:
        offset = datetime.fromtimestamp(utc_s, clock).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    era_start_s = era * ERA_S
    before_s = offset_s(era_start_s)
    changes = [(era_start_s, before_s)]
    for start_s in range(era_start_s, era_start_s + ERA_S, STEP_S):
        after_s = offset_s(start_s + STEP_S)
        if after_s != before_s:
            seconds = range(start_s, start_s + STEP_S + 1)
            into_step_s = bisect_left(seconds, True, key=lambda second: offset_s(second) == after_s)
            changes.append((start_s + into_step_s, after_s))
            before_s = after_s
    return changes


def offsets_s(utc_s: Seconds, zone: str) -> Seconds:
    """How far the zone's clock is ahead of UTC at each instant. Instants are seconds since 1970."""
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
    before_s = offsets_s(clock_s - DAY_S, zone)
    after_s = offsets_s(clock_s + DAY_S, zone)
    first_s = clock_s - before_s
    second_s = clock_s - after_s
    exists = np.ones(clock_s.shape, bool)
    is_near_change = before_s != after_s
    if is_near_change.any():
        early = first_s[is_near_change]
        late = second_s[is_near_change]
        early_holds = offsets_s(early, zone) == before_s[is_near_change]
        late_holds = offsets_s(late, zone) == after_s[is_near_change]
        first_s[is_near_change] = np.where(late_holds & ~early_holds, late, early)
        second_s[is_near_change] = np.where(late_holds, late, early)
        exists[is_near_change] = early_holds | late_holds
    return first_s, second_s, exists
