"""Places a part's distinct stamps in time, and gathers the evidence on which end they name."""

import time
from dataclasses import dataclass
from datetime import date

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

# What a stamp is. The first three can be placed in time, and the others are faults or no readings.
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
    """What each distinct stamp of a part means. Arrays go by stamp code, and times are in minutes.

    `clock` is what the file shows, and `utc` when its clock first shows that.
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
    """A zone's offset on 1 January, such as +01:00."""
    offset = f"{instant_of(0).replace(year=year).astimezone(parse_zone(zone)):%z}"
    return f"{offset[:3]}:{offset[3:5]}"


def _close_days(clock_s: Minutes, is_known: NDArray[np.bool_], late: set[int]) -> NDArray[np.bool_]:
    """Which midnights follow 23:45 under the same date, and so mean 24:00."""
    is_closing = np.zeros(len(clock_s), bool)
    places = np.flatnonzero(is_known)
    steps_s = np.diff(clock_s[places])
    if (steps_s < 0).sum() > (steps_s > 0).sum():
        places = places[::-1]
    in_order_s = clock_s[places]
    steps_s = np.diff(in_order_s)
    is_midnight = in_order_s % DAY_S == 0
    jumps_back_a_day = (steps_s[1:] <= -23 * 3600) & (steps_s[1:] > -DAY_S)
    follows_a_usual_step = (steps_s[:-1] > 0) & (steps_s[:-1] <= 3600)
    is_in_order = ~np.isin(places[2:], list(late))
    closing_count = (is_midnight[2:] & jumps_back_a_day & follows_a_usual_step & is_in_order).sum()
    # If most midnights are so, all are.
    if 2 * closing_count > is_midnight.sum() and np.abs(np.median(steps_s)) <= 3600:
        is_closing[places[is_midnight]] = True
    return is_closing


def _on_the_grid(clock_s: Minutes, is_known: NDArray[np.bool_]) -> Minutes:
    """Stamps that all lie near the quarter-hours, or near every fifth minute, are moved onto them."""
    known_s = clock_s[is_known]
    if not (known_s % 300).any() or np.ptp(known_s) < 600:
        return clock_s
    for step_s, late_s in LATE_S.items():
        nearest = (clock_s + step_s // 2) // step_s * step_s
        is_near = np.abs(clock_s - nearest) <= late_s
        if is_near[is_known].mean() >= 0.95:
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
    """Each stamp's interval in minutes, if the file gives its length or its end."""
    if texts.until is None:
        if texts.time.length is None:
            return None
        minutes = each(texts.fields[texts.time.length], minutes_in)
        # Some systems give seconds.
        return np.where(np.isin(minutes, (900, 1800, 3600)), minutes // 60, minutes)
    until_s = texts.until.clock_s(order)
    offset_s = texts.until.offset_s
    has_offsets = (offset_s != NONE) & (texts.first.offset_s != NONE)
    length_s = until_s - clock_s - np.where(has_offsets, offset_s - texts.first.offset_s, 0)
    # An end without its own date may lie after midnight.
    length_s = np.where(length_s < -3600, length_s + DAY_S, length_s)
    minutes = (length_s + 30) // 60
    # An interval may be written as 00:00 to 00:14.
    minutes += np.isin(minutes, (4, 9, 14, 29, 59, 1439))
    # Across a clock change, 02:45 to 02:00 and 01:45 to 03:00 are both a quarter of an hour.
    odd = np.flatnonzero(~np.isin(minutes, LENGTHS) & ~has_offsets & (until_s != NONE))
    change = (offsets_s(clock_s[odd] + 5 * 3600, zone) - offsets_s(clock_s[odd] - 5 * 3600, zone)) // 60
    minutes[odd] -= change
    is_day = (minutes == 0) & (clock_s % DAY_S == 0)
    return np.where(until_s == NONE, NONE, np.where(is_day, 1440, minutes))


def _side(part: Part, file_clock: Minutes, local_clock: Minutes) -> str | None:
    """Which end the stamps name, if they cover whole days on the file's clock or on the local one."""
    for clock in (file_clock, local_clock):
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


def _as_meant(
    texts: Texts, clock_s: Minutes, is_known: NDArray[np.bool_], may_be_ends: bool, part: Part
) -> tuple[Minutes, bool]:
    """Move stamps to the times that they stand for. Also says whether that showed them to name ends."""
    says_end = False
    is_minute_early = clock_s % 900 == 840
    has_minute_intervals = (is_known & (clock_s % 900 == 780)).any()
    if (is_minute_early & is_known).any() and not has_minute_intervals:
        # 23:59 stands for 24:00, and 00:14 for 00:15 where all are so.
        if not is_minute_early[is_known].all():
            is_minute_early &= clock_s % DAY_S == DAY_S - 60
        clock_s = clock_s + 60 * is_minute_early
        says_end = bool(is_minute_early.any())
    # So does 00:14:59.
    if is_known.any() and (clock_s[is_known] % 300 == 299).all():
        says_end = True

    on_grid_s = _on_the_grid(clock_s, is_known)
    if (np.abs(on_grid_s - clock_s) > 1).any():
        part.note(msg("Times that are a little early or late were moved to their intervals."))
    clock_s = on_grid_s

    if may_be_ends and texts.until is None:
        is_closing = _close_days(clock_s, is_known, part.late_stamps)
        if is_closing.any():
            clock_s = clock_s + DAY_S * is_closing
            says_end = True
            part.note(msg("00:00 after a day's last time was read as 24:00."))
    return clock_s, says_end


def _in_utc(texts: Texts, clock: Minutes, part: Part) -> tuple[Minutes, NDArray[np.uint8]]:
    """Each stamp's first instant in UTC minutes, and whether it is PLAIN, REPEATED or SKIPPED."""
    offset_s = texts.first.offset_s
    is_local = offset_s == NONE
    utc = clock - np.where(is_local, 0, offset_s) // 60
    change = np.full(len(clock), PLAIN, np.uint8)
    if not is_local.any():
        return utc, change
    if texts.time.says_winter_time:
        question = msg("It speaks of standard or winter time. Choose the clock of its stamps.")
        offset = winter_offset(part.zone, instant_of(clock[0]).year)
        raise Question(part.name, question, "file_zone", [offset, part.zone])
    first_s, second_s, exists = to_utc(clock[is_local] * 60, part.zone)
    utc[is_local] = first_s // 60
    change[is_local] = np.select([~exists, first_s != second_s], [SKIPPED, REPEATED], PLAIN)
    return utc, change


def _first_and_last_on(zone: str, utc: Minutes) -> Minutes:
    """The first two and the last two instants, on a zone's clock."""
    instants = _sorted_distinct(utc)
    if len(instants) > 3:
        instants = np.r_[instants[:2], instants[-2:]]
    return instants + offsets_s(instants * 60, zone) // 60


def _faulty_texts(texts: Texts, state: NDArray[np.uint8]) -> dict[int, str]:
    """The stamps that cannot be used, as a message quotes them, by code."""
    codes = np.flatnonzero((state >= UNREADABLE) & (state != TOTAL))[:50_000]
    faulty = {}
    for code, text in zip(codes.tolist(), texts.texts.take(codes).to_pylist(), strict=True):
        faulty[code] = cell.shown(" ".join(map(cell.plain, text.split(JOINT))))
    return faulty


def timetable(texts: Texts, part: Part, stamps_option: str | None, local_zone: str) -> Timetable:
    """Place a part's stamps in time. Also sets `part.side`, if there is evidence."""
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
    is_known = state == PLAIN
    # The others get a harmless time, so that the arithmetic below need not leave them out.
    clock_s[~is_known] = clock_s[is_known][0] if is_known.any() else FIRST_S

    number, number_minutes = texts.numbers(part, stamps_option or part.options.usual_stamps) or (None, None)
    clock_s = _on_the_new_clock(texts, order, clock_s, part.zone)
    length = _lengths(texts, order, clock_s, part.zone)
    stated_side = stamps_option or texts.time.side
    says_end = False
    if number is None and stamps.has_time.any():
        clock_s, says_end = _as_meant(texts, clock_s, is_known, stated_side != "start", part)
        # A bare date beside its own midnight heads that day's total.
        is_bare = is_known & ~stamps.has_time
        if is_bare.any():
            state[is_bare & np.isin(clock_s, clock_s[is_known & stamps.has_time])] = TOTAL
    if (np.abs((clock_s[is_known] + 30) % 60 - 30) > 1).any():
        part.note(msg("Times were rounded to the minute."))

    clock = (clock_s + 30) // 60
    if number is not None:
        clock = clock // 1440 * 1440
        state[is_known & (number == NONE)] = UNREADABLE
    if length is not None:
        state[is_known & ~np.isin(length, LENGTHS)] = ODD_LENGTH
        state[is_known & (length >= 23 * 60)] = TOTAL
        state[is_known & (length == NONE)] = UNREADABLE
    utc, change = _in_utc(texts, clock, part)
    state = np.where(state == PLAIN, change, state)

    is_good = state <= SKIPPED
    times = _sorted_distinct(clock[is_good])
    if texts.until is not None or number is not None:
        part.side = "start"
    elif stated_side:
        part.side = stated_side
    elif says_end or stamps.is_24_00[is_known].any():
        part.side = "end"
    else:
        part.side = _side(part, times, _first_and_last_on(local_zone, utc[is_good]))

    steps, counts = np.unique(np.diff(times), return_counts=True)
    faulty = _faulty_texts(texts, state)
    state[[code for code, text in faulty.items() if not text]] = EMPTY
    return Timetable(
        clock,
        utc,
        state,
        length,
        number=number,
        number_minutes=number_minutes,
        step=int(steps[counts.argmax()]) if len(steps) else None,
        faulty=faulty,
        has_offsets=bool(is_good.any() and (stamps.offset_s[is_good] != NONE).all()),
        is_plain=not state.any(),
    )


def _sorted_distinct(minutes: Minutes) -> Minutes:
    minutes = np.sort(minutes, kind="stable")
    return minutes[np.r_[True, minutes[1:] != minutes[:-1]]] if len(minutes) else minutes
