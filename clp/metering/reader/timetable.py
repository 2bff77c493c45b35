"""Places a part's distinct stamps in time, and gathers the evidence on which end they name."""

import time
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import instant_of
from clp.metering.reader.options import Question
from clp.metering.reader.parts import Part
from clp.metering.reader.scan import JOINT
from clp.metering.reader.series import Minutes
from clp.metering.reader.stamptexts import Texts, each
from clp.metering.reader.titles import minutes_in
from portal.calendar.calc import parse_zone
from portal.tables import cells as cell
from portal.tables import limits
from portal.tables.clocks import offsets_s, to_utc
from portal.tables.dates import DAY_S, EPOCH
from portal.tables.stamps import NONE
from portal.text import msg

PLAIN, REPEATED, SKIPPED, UNREADABLE, OUT_OF_RANGE, ODD_LENGTH, TOTAL, EMPTY, FUTURE = range(9)
LENGTHS = (1, 2, 3, 5, 10, 15, 20, 30, 60)
FIRST_S = (date(limits.FIRST_YEAR, 1, 1).toordinal() - EPOCH) * DAY_S
END_S = (date(limits.LAST_YEAR + 1, 1, 1).toordinal() - EPOCH) * DAY_S
# A file of today may run to midnight on any clock. What is later has a wrong date.
AHEAD_S = 2 * DAY_S
# How far from its quarter-hour, or from its five minutes, a meter may have been read.
LATE_S = {900: 150, 300: 45}


@dataclass
class Timetable:
    """By stamp code, in minutes: the file's `clock`, and `utc` when that is first shown.

    `state` tells what needs a closer look. `length` is there if the file gives it, and `number` (from 0) if
    rows count the periods of their day, whose midnight `clock` then is. `faulty` keeps the bad stamps' texts.
    """

    clock: Minutes
    utc: Minutes
    state: NDArray[np.uint8]
    length: Minutes | None
    number: Minutes | None
    number_minutes: int | None
    step: int | None
    faulty: dict[int, str]
    has_offsets: bool
    is_plain: bool


def winter_offset(zone: str, year: int) -> str:
    offset = f"{instant_of(0).replace(year=year).astimezone(parse_zone(zone)):%z}"
    return f"{offset[:3]}:{offset[3:5]}"


def _close_days(clock_s: Minutes, known: NDArray[np.bool_], late: set[int]) -> NDArray[np.bool_]:
    """Which midnights follow 23:45 under the same date, and so mean 24:00."""
    found = np.zeros(len(clock_s), bool)
    places = np.flatnonzero(known)
    steps = np.diff(clock_s[places])
    if (steps < 0).sum() > (steps > 0).sum():
        places = places[::-1]
    own = clock_s[places]
    midnight = own % DAY_S == 0
    steps = np.diff(own)
    closing = (
        midnight[2:]
        & (steps[1:] <= -23 * 3600)
        & (steps[1:] > -DAY_S)
        & (steps[:-1] > 0)
        & (steps[:-1] <= 3600)
        & ~np.isin(places[2:], list(late))
    )
    if closing.any() and 2 * closing.sum() > midnight.sum() and np.abs(np.median(steps)) <= 3600:
        found[places[midnight]] = True
    return found


def _on_the_grid(clock_s: Minutes, known: NDArray[np.bool_]) -> Minutes:
    """Stamps that all lie near the quarter-hours, or near every fifth minute, are moved onto them."""
    own = clock_s[known]
    if not (own % 300).any() or np.ptp(own) < 600:
        return clock_s
    for step_s, late_s in LATE_S.items():
        nearest = (clock_s + step_s // 2) // step_s * step_s
        is_near = np.abs(clock_s - nearest) <= late_s
        if is_near[known].mean() >= 0.95:
            return np.where(is_near, nearest, clock_s)
    return clock_s


def _on_the_new_clock(texts: Texts, order: str, clock_s: Minutes, zone: str) -> Minutes:
    """The first interval after a change may start on the old clock: 03:00 to 02:15, or 02:00 to 03:15."""
    if texts.until is None:
        return clock_s
    length_s = texts.until.clock_s(order) - clock_s
    is_odd = (length_s <= 0) | (length_s > 3600)
    odd = np.flatnonzero(is_odd & (np.abs(length_s) <= 7200) & (texts.first.offset_s == NONE))
    before_s = offsets_s(clock_s[odd] - DAY_S, zone)
    instant_s = clock_s[odd] - before_s
    is_at_change = offsets_s(instant_s - 1, zone) == before_s
    moved = clock_s.copy()
    moved[odd] += (offsets_s(instant_s, zone) - before_s) * is_at_change
    return moved


def _lengths(texts: Texts, order: str, clock_s: Minutes, zone: str) -> Minutes | None:
    if texts.until is None:
        if texts.time.length is None:
            return None
        minutes = each(texts.fields[texts.time.length], minutes_in)
        return np.where(np.isin(minutes, (900, 1800, 3600)), minutes // 60, minutes)
    until_s = texts.until.clock_s(order)
    offset_s = texts.until.offset_s
    exact = (offset_s != NONE) & (texts.first.offset_s != NONE)
    length_s = until_s - clock_s - np.where(exact, offset_s - texts.first.offset_s, 0)
    length_s = np.where(length_s < -3600, length_s + DAY_S, length_s)
    minutes = (length_s + 30) // 60
    minutes += np.isin(minutes, (4, 9, 14, 29, 59, 1439))
    # Across a clock change, 02:45 to 02:00 and 01:45 to 03:00 are both a quarter of an hour.
    odd = np.flatnonzero(~np.isin(minutes, LENGTHS) & ~exact & (until_s != NONE))
    change = (offsets_s(clock_s[odd] + 5 * 3600, zone) - offsets_s(clock_s[odd] - 5 * 3600, zone)) // 60
    minutes[odd] -= change
    is_day = (minutes == 0) & (clock_s % DAY_S == 0)
    return np.where(until_s == NONE, NONE, np.where(is_day, 1440, minutes))


def _side(part: Part, own: Minutes, local: Minutes) -> str | None:
    """From a series that covers whole days, on the file's clock or the local one."""
    for clock in (own, local):
        if len(clock) > 1:
            first = int(clock[0] % 1440)
            last = int(clock[-1] % 1440)
            # The second reading may be missing.
            steps = np.diff(clock[:12])
            if first in (steps[0], steps.min()) and first <= 60 and (last == 0 or part.partial):
                return "end"
            if first == 0 and last + clock[-1] - clock[-2] == 1440:
                return "start"
    return None


def timetable(texts: Texts, part: Part, stamps_option: str | None, local_zone: str) -> Timetable:
    """Also sets `part.side`, if there is evidence."""
    if texts.doubtful_year and not part.partial:
        question = msg(
            "“%(value)s” could have the year first or last. Choose the date order.", value=texts.doubtful_year
        )
        raise Question(part.name, question, "date_order")
    stamps = texts.first
    order = part.order or "dmy"
    clock_s = stamps.clock_s(order).copy()
    state = np.where(clock_s == NONE, UNREADABLE, PLAIN).astype(np.uint8)
    state[(state == PLAIN) & ((clock_s < FIRST_S) | (clock_s >= END_S))] = OUT_OF_RANGE
    state[(state == PLAIN) & (clock_s > time.time() + AHEAD_S)] = FUTURE
    known = state == PLAIN
    clock_s[~known] = clock_s[known][0] if known.any() else FIRST_S
    numbered = texts.numbers(part, stamps_option or part.options.usual_stamps)
    clock_s = _on_the_new_clock(texts, order, clock_s, part.zone)
    length = _lengths(texts, order, clock_s, part.zone)
    says_end = bool(stamps.is_24_00[known].any())

    if not numbered and stamps.has_time.any():
        late = clock_s % 900 == 840
        if (late & known).any() and not (known & (clock_s % 900 == 780)).any():
            # 23:59 stands for 24:00, and 00:14 for 00:15 where all are so.
            late = late if late[known].all() else late & (clock_s % DAY_S == DAY_S - 60)
            clock_s = clock_s + 60 * late
            says_end = says_end or bool(late.any())
        says_end = says_end or bool(
            known.any() and (clock_s[known] % 60 == 59).all() and (clock_s[known] % 300 == 299).all()
        )
        if (np.abs((snapped := _on_the_grid(clock_s, known)) - clock_s) > 1).any():
            part.note(msg("Times that are a little early or late were moved to their intervals."))
        clock_s = snapped
        may_close = texts.until is None and (stamps_option or texts.time.side) != "start"
        if may_close and (closing := _close_days(clock_s, known, part.late_stamps)).any():
            clock_s = clock_s + DAY_S * closing
            says_end = True
            part.note(msg("00:00 after a day's last time was read as 24:00."))
        if (bare := known & ~stamps.has_time).any():
            state[bare & np.isin(clock_s, clock_s[known & stamps.has_time])] = TOTAL
    if (np.abs((clock_s[known] + 30) % 60 - 30) > 1).any():
        part.note(msg("Times were rounded to the minute."))
    clock = (clock_s + 30) // 60
    if numbered:
        clock = clock // 1440 * 1440
        state[known & (numbered[0] == NONE)] = UNREADABLE
    if length is not None:
        state[known & ~np.isin(length, LENGTHS)] = ODD_LENGTH
        state[known & (length >= 23 * 60)] = TOTAL
        state[known & (length == NONE)] = UNREADABLE

    local = stamps.offset_s == NONE
    utc = clock - np.where(local, 0, stamps.offset_s) // 60
    if local.any() and texts.time.says_winter_time:
        question = msg("It speaks of standard or winter time. Choose the clock of its stamps.")
        offset = winter_offset(part.zone, instant_of(clock[0]).year)
        raise Question(part.name, question, "file_zone", [offset, part.zone])
    if local.any():
        first_s, second_s, exists = to_utc(clock[local] * 60, part.zone)
        utc[local] = first_s // 60
        change = np.zeros(len(clock), np.uint8)
        change[local] = np.where(exists, np.where(first_s != second_s, REPEATED, PLAIN), SKIPPED)
        state = np.where(state == PLAIN, change, state)

    good = state <= SKIPPED
    times = _sorted_distinct(clock[good])
    if texts.until is not None or numbered:
        part.side = "start"
    else:
        instants = _sorted_distinct(utc[good])
        at_home = np.r_[instants[:2], instants[-2:]] if len(instants) > 3 else instants
        at_home = at_home + offsets_s(at_home * 60, local_zone) // 60
        part.side = stamps_option or texts.time.side or ("end" if says_end else _side(part, times, at_home))
    steps, counts = np.unique(np.diff(times), return_counts=True)
    faults = np.flatnonzero((state >= UNREADABLE) & (state != TOTAL))
    shown: list[Any] = [
        cell.shown(" ".join(map(cell.plain, t.split(JOINT))))
        for t in texts.texts.take(faults[:50_000]).to_pylist()
    ]
    faulty = dict(zip(faults.tolist(), shown, strict=False))
    state[[code for code, text in faulty.items() if not text]] = EMPTY
    return Timetable(
        clock,
        utc,
        state,
        length,
        number=numbered[0] if numbered else None,
        number_minutes=numbered[1] if numbered else None,
        step=int(steps[counts.argmax()]) if len(steps) else None,
        faulty=faulty,
        has_offsets=bool(good.any() and not local[good].any()),
        is_plain=not state.any(),
    )


def _sorted_distinct(minutes: Minutes) -> Minutes:
    minutes = np.sort(minutes, kind="stable")
    return minutes[np.r_[True, minutes[1:] != minutes[:-1]]] if len(minutes) else minutes
