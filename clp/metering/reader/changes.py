"""The two hours a year in which a wall clock is not a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import instant_of
from clp.metering.reader.options import Question
from clp.metering.reader.parts import Part
from clp.metering.reader.series import Minutes, Series
from clp.metering.reader.timetable import REPEATED, SKIPPED, winter_offset
from portal.text import msg

PADDING = msg("Filler in the hour that the spring clock change skips was left out.")
GIVEN_ONCE = msg("The hour that the autumn clock change repeats is given once. Its second run is missing.")


def ask_zone(part: Part, row: int, clock_minute: int) -> Question:
    instant = instant_of(clock_minute)
    question = msg(
        "Row %(row)s has a value at %(time)s, which does not exist in %(zone)s. Choose its time zone.",
        row=int(row),
        time=f"{instant:%Y-%m-%d %H:%M}",
        zone=part.zone,
    )
    return Question(part.name, question, "file_zone", ["UTC", winter_offset(part.zone, instant.year)])


def is_filler(values: NDArray[np.float64], *neighbours: Any) -> bool:
    """Blank, zero, or a copy of one of the neighbours: a row, or the hour before or after."""
    empty = np.isnan(values) | (values == 0)
    return bool(empty.all() or any(((values == other) | empty).all() for other in neighbours))


def _spring(series: Series, clock: Minutes, hour: int, ends: bool, part: Part) -> NDArray[np.intp]:
    """The rows to drop. End stamps skip either 02:00 to 02:45 or 02:15 to 03:00."""
    near = np.flatnonzero((clock >= hour - 120) & (clock <= hour + 180) & ~np.isnan(series.values))
    minute = clock[near] - hour
    values = series.values[near]
    by_minute = dict(zip(minute.tolist(), values.tolist(), strict=True))
    windows = [(minute >= 0) & (minute < 60)]
    if ends and 0 in by_minute:
        later = (minute > 0) & (minute <= 60)
        windows.insert(0 if not values[later].any() and (by_minute[0] or 60 not in by_minute) else 1, later)
    for inside in windows:
        if not inside.any():
            if ((clock > hour) & (clock < hour + 60)).any() or 0 not in by_minute:
                part.note(PADDING)
            return near[inside]
        own = minute[inside].tolist()
        rows = [[m for m in by_minute if m < min(own)], [m for m in by_minute if m > max(own)]]
        beside = [by_minute[pick(found)] for pick, found in zip((max, min), rows, strict=True) if found]
        hours = [np.array([by_minute.get(m + shift, np.nan) for m in own]) for shift in (-60, 60)]
        if is_filler(values[inside], *beside, *hours):
            part.note(PADDING)
            return near[inside]
    worst = near[(minute > 0) & (minute < 60) & (values != 0)].tolist() or near[minute >= 0].tolist()
    raise ask_zone(part, series.rows[worst[0]], clock[worst[0]])


def _later(minutes: list[int], values: list[float], together: bool, copies: int) -> list[bool]:
    """Which rows of the repeated hour, in the order of time, belong to its second run."""
    if copies > 1 or max(map(minutes.count, minutes)) > 2:
        # Rows are doubled throughout, so order says nothing: a different value is the second.
        later = [values[minutes.index(m)] != value for m, value in zip(minutes, values, strict=True)]
        for minute in set(minutes):
            own = [i for i, m in enumerate(minutes) if m == minute]
            if len(own) > copies and not any(later[i] for i in own):
                later[own[-1]] = True
        return later
    resets = [i for i in range(1, len(minutes)) if minutes[i] <= minutes[i - 1]]
    if together and len(resets) == 1 and (minutes[resets[0]] < minutes[resets[0] - 1] or len(minutes) == 2):
        return [i >= resets[0] for i in range(len(minutes))]
    return [minute in minutes[:i] for i, minute in enumerate(minutes)]


def _autumn(
    series: Series, clock: Minutes, hour: int, utc: int, ends: bool, backwards: bool, part: Part
) -> None:
    """Moves the second run's stamps. End stamps repeat either 02:00 to 02:45 or 02:15 to 03:00."""
    near = np.flatnonzero((clock >= hour - 60) & (clock <= hour + 120))[:: -1 if backwards else 1][:2000]
    minute = clock[near] - hour
    outside = minute[(minute < 0) | (minute > 60)].tolist()
    copies = min(map(outside.count, outside), default=1)
    inside = (minute >= 0) & (minute < 60)
    if ends:
        seen = minute[(minute >= 0) & (minute <= 60)].tolist()
        once = max(map(seen.count, seen)) <= copies and len(set(seen)) * copies >= len(seen)
        early_end = 60 in seen[:-1] and seen.count(0) <= copies
        if once or seen.count(60) > max(seen.count(0), copies) or (early_end and seen.count(60) == copies):
            inside = (minute > 0) & (minute <= 60)
    places = near[inside]
    if not len(places):
        return
    together = bool(np.abs(np.diff(places)).max(initial=1) == 1)
    values = np.nan_to_num(series.values[places], nan=-np.inf).tolist()
    later = np.array(_later(minute[inside].tolist(), values, together, copies))
    series.at[places] = utc + minute[inside] + 60 * later
    if not later.any():
        part.note(GIVEN_ONCE)


def settle_changes(
    series: Series, clock: Minutes, state: NDArray[np.uint8], ends: bool, part: Part
) -> Series:
    """`series` is in the file's order, and its stamps stand at their first possible instant."""
    odd = np.flatnonzero(state != 0)
    if not len(odd):
        return series
    dropped = np.zeros(len(series), bool)
    sample = np.diff(clock[:5000])
    backwards = bool(np.count_nonzero(sample < 0) > 2 * np.count_nonzero(sample > 0))
    hours, firsts = np.unique(clock[odd] // 60 * 60, return_index=True)
    for hour, first in zip(hours.tolist(), odd[firsts].tolist(), strict=True):
        if state[first] == REPEATED:
            _autumn(series, clock, hour, int(series.at[first] - clock[first]) + hour, ends, backwards, part)
        elif state[first] == SKIPPED:
            dropped[_spring(series, clock, hour, ends, part)] = True
    if dropped.any():
        series.values[dropped] = np.nan
    return series
