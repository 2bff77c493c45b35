"""The two hours a year in which a wall clock is not a time: spring skips one, and autumn repeats one.

`clock` is each row's stamp in minutes on the file's clock. `hour` is the start of the odd hour on that clock.
"""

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
    """Whether values are blank, zero, or a copy of a neighbour: a row, or the hour before or after."""
    is_empty = np.isnan(values) | (values == 0)
    return bool(is_empty.all() or any(((values == other) | is_empty).all() for other in neighbours))


def _neighbours(by_minute: dict[int, float], minutes: list[int]) -> list[Any]:
    """What filler at these minutes may be a copy of: the row before or after, or the hour before or after."""
    before = [minute for minute in by_minute if minute < min(minutes)]
    after = [minute for minute in by_minute if minute > max(minutes)]
    neighbours: list[Any] = []
    if before:
        neighbours.append(by_minute[max(before)])
    if after:
        neighbours.append(by_minute[min(after)])
    for shift in (-60, 60):
        neighbours.append(np.array([by_minute.get(minute + shift, np.nan) for minute in minutes]))
    return neighbours


def _spring(series: Series, clock: Minutes, hour: int, ends: bool, part: Part) -> NDArray[np.intp]:
    """The rows in the skipped hour, which are dropped. If they hold real values, the zone is asked for.

    End stamps skip either 02:00 to 02:45 or 02:15 to 03:00.
    """
    near = np.flatnonzero((clock >= hour - 120) & (clock <= hour + 180) & ~np.isnan(series.values))
    minute = clock[near] - hour
    values = series.values[near]
    by_minute = dict(zip(minute.tolist(), values.tolist(), strict=True))
    windows = [(minute >= 0) & (minute < 60)]
    if ends and 0 in by_minute:
        late_window = (minute > 0) & (minute <= 60)
        is_likelier = not values[late_window].any() and (by_minute[0] or 60 not in by_minute)
        windows.insert(0 if is_likelier else 1, late_window)
    for inside in windows:
        if not inside.any():
            if ((clock > hour) & (clock < hour + 60)).any() or 0 not in by_minute:
                part.note(PADDING)
            return near[inside]
        if is_filler(values[inside], *_neighbours(by_minute, minute[inside].tolist())):
            part.note(PADDING)
            return near[inside]
    worst = near[(minute > 0) & (minute < 60) & (values != 0)].tolist() or near[minute >= 0].tolist()
    raise ask_zone(part, series.rows[worst[0]], clock[worst[0]])


def _later(minutes: list[int], values: list[float], together: bool, copies: int) -> list[bool]:
    """Which rows of the repeated hour, in the order of time, belong to its second run."""
    if copies > 1 or max(map(minutes.count, minutes)) > 2:
        # Rows are doubled throughout, so order says nothing: a different value is the second.
        first_values = [values[minutes.index(minute)] for minute in minutes]
        is_later = [value != first for value, first in zip(values, first_values, strict=True)]
        for minute in set(minutes):
            rows = [row for row, each in enumerate(minutes) if each == minute]
            # Both runs have the same value here, and only the count shows the second.
            if len(rows) > copies and not any(is_later[row] for row in rows):
                is_later[rows[-1]] = True
        return is_later
    resets = [row for row in range(1, len(minutes)) if minutes[row] <= minutes[row - 1]]
    if together and len(resets) == 1:
        [reset] = resets
        if minutes[reset] < minutes[reset - 1] or len(minutes) == 2:
            return [row >= reset for row in range(len(minutes))]
    return [minute in minutes[:row] for row, minute in enumerate(minutes)]


def _autumn(
    series: Series, clock: Minutes, hour: int, utc: int, ends: bool, backwards: bool, part: Part
) -> None:
    """Give the rows of the repeated hour their instants. `utc` is the start of its first run.

    End stamps repeat either 02:00 to 02:45 or 02:15 to 03:00.
    """
    near = np.flatnonzero((clock >= hour - 60) & (clock <= hour + 120))
    if backwards:
        near = near[::-1]
    near = near[:2000]
    minute = clock[near] - hour
    outside = minute[(minute < 0) | (minute > 60)].tolist()
    # How often the file gives an ordinary stamp.
    copies = min(map(outside.count, outside), default=1)
    inside = (minute >= 0) & (minute < 60)
    if ends:
        seen = minute[(minute >= 0) & (minute <= 60)].tolist()
        is_given_once = max(map(seen.count, seen)) <= copies and len(set(seen)) * copies >= len(seen)
        repeats_the_end = seen.count(60) > max(seen.count(0), copies)
        has_early_end = 60 in seen[:-1] and seen.count(0) <= copies and seen.count(60) == copies
        if is_given_once or repeats_the_end or has_early_end:
            inside = (minute > 0) & (minute <= 60)
    places = near[inside]
    if not len(places):
        return
    together = bool(np.abs(np.diff(places)).max(initial=1) == 1)
    values = np.nan_to_num(series.values[places], nan=-np.inf).tolist()
    is_later = np.array(_later(minute[inside].tolist(), values, together, copies))
    series.at[places] = utc + minute[inside] + 60 * is_later
    if not is_later.any():
        part.note(GIVEN_ONCE)


def settle_changes(
    series: Series, clock: Minutes, state: NDArray[np.uint8], ends: bool, part: Part
) -> Series:
    """Place the rows of each repeated hour, and blank those of each skipped one.

    `series` is in the file's order, and its stamps stand at their first possible instant.
    """
    odd = np.flatnonzero(state != 0)
    if not len(odd):
        return series
    is_dropped = np.zeros(len(series), bool)
    steps = np.diff(clock[:5000])
    backwards = bool(np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0))
    hours, firsts = np.unique(clock[odd] // 60 * 60, return_index=True)
    for hour, first in zip(hours.tolist(), odd[firsts].tolist(), strict=True):
        if state[first] == REPEATED:
            utc = int(series.at[first] - clock[first]) + hour
            _autumn(series, clock, hour, utc, ends, backwards, part)
        elif state[first] == SKIPPED:
            is_dropped[_spring(series, clock, hour, ends, part)] = True
    if is_dropped.any():
        series.values[is_dropped] = np.nan
    return series
