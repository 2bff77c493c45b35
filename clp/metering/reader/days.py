"""Values that are placed by their position in a day: a row per day, or rows that count its periods."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.changes import GIVEN_ONCE, PADDING, ask_zone, is_filler, settle_changes
from clp.metering.reader.options import in_file
from clp.metering.reader.parts import Part
from clp.metering.reader.series import Minutes, Series, joined
from clp.metering.reader.slots import Slots, minutes_for
from clp.metering.reader.timetable import REPEATED, SKIPPED
from portal.errors import InputError
from portal.tables.clocks import to_utc
from portal.text import msg

Values = NDArray[np.float64]
TOO_MANY = msg("It has more values than its day has intervals.")
IN_ORDER = msg("The values of the 25-hour day were taken in the order given.")
COARSER = msg("Days with only 24 or 48 values at their start were read as hours or half-hours.")


@lru_cache(maxsize=50_000)
def day_shape(midnight: int, zone: str) -> tuple[int, int, int]:
    """The day's start in UTC minutes, its length in hours, and the hour that is skipped or repeated."""
    first_s, second_s, exists = to_utc((midnight + 60 * np.arange(25)) * 60, zone)
    odd = ~exists | (first_s != second_s)
    return int(first_s[0]) // 60, int(first_s[24] - first_s[0]) // 3600, int(odd.argmax())


def _empty(values: Values) -> bool:
    return bool(np.isnan(values).all())


def _cut(values: Values, start: int, count: int) -> Values:
    return np.r_[values[:start], values[start + count :]]


def _short_day(day: Values, slots: Slots, hour: int, part: Part) -> Values | None:
    """The 23 hours among 24 hours of cells, whose filler is in the skipped hour or at the end."""
    n = len(day) // 24
    places = [hour * n, 23 * n] if slots.by_clock else [23 * n, hour * n]
    if slots.by_clock and slots.side == "end" and hour:
        places.append(hour * n - 1)
    for test in (_empty, is_filler):
        for place in places:
            if test(day[place : place + n]):
                if test is is_filler:
                    part.note(PADDING)
                return _cut(day, place, n)
    at = hour * n
    if hour and is_filler(
        day[at : at + n], day[at - 1], day[at + n], day[at - n : at], day[at + n : at + 2 * n]
    ):
        part.note(PADDING)
        return _cut(day, at, n)
    return None


def _one_day(cells: Values, slots: Slots, midnight: int, row: int, part: Part) -> Values | None:
    """The day's values in the order of time, from 25 hours of cells. None if they are too many."""
    n = len(cells) // 25
    _, hours, hour = day_shape(midnight, part.zone)
    day = cells[:-n]
    extra = cells[-n:]
    if hours == 25:
        if _empty(extra) and not slots.marks_repeat:
            part.note(GIVEN_ONCE)
        elif not slots.marks_repeat:
            part.note(IN_ORDER)
            return cells
        return np.r_[day[: (hour + 1) * n], extra, day[(hour + 1) * n :]]
    gaps = [] if slots.marks_repeat else [h * n for h in (3, 2, 1)]
    if not _empty(extra):
        # The repeated hour may have its own cells in the middle, unused on other days.
        gap = next((at for at in gaps if _empty(cells[at : at + n])), None)
        if gap is None and not is_filler(extra):
            gap = next((at for at in gaps if is_filler(cells[at : at + n])), None)
            if gap is None:
                return None
        day = day if gap is None or is_filler(extra) else _cut(cells, gap, n)
    if hours == 23 and (short := _short_day(day, slots, hour, part)) is None:
        raise ask_zone(part, row, midnight + 60 * hour)
    return short if hours == 23 else day


def from_day_rows(series: Series, midnights: Minutes, slots: Slots, meter: str, part: Part) -> Series:
    """`series` and `midnights` hold 25 hours of cells for each row. The result has interval starts."""
    width = len(slots.columns)
    cells = series.values.reshape(-1, width)
    midnights = midnights[::width] // 1440 * 1440
    rows = series.rows[::width]
    shapes = np.array([day_shape(midnight, part.zone) for midnight in midnights.tolist()])
    minutes = np.full(len(cells), slots.minutes)

    filled = ~np.isnan(cells)
    counts = filled.sum(axis=1)
    for coarse in (60, 30):
        count = shapes[:, 1] * (60 // coarse)
        packed = (counts == count) & (filled.argmin(axis=1) == count) & (slots.minutes < coarse)
        if series.minutes is not None:
            packed = (
                (series.lengths[::width] == coarse)
                & (slots.minutes < coarse)
                & ~filled[:, 25 * 60 // coarse :].any(axis=1)
            )
        if packed.sum() > 1 or (packed.any() and series.minutes is not None):
            minutes[packed] = coarse
            part.note(COARSER)
        elif packed.any() and len(cells) == 1:
            doubt = msg(
                "The day has only %(count)s values. Check that they are not for longer intervals.",
                count=counts[0],
            )
            part.report.find(meter, "short_day", doubt, shapes[:, 0], shapes[:, 0] + 60 * shapes[:, 1])

    special = (minutes == slots.minutes) & ((shapes[:, 1] != 24) | filled[:, -width // 25 :].any(axis=1))
    too_many = np.zeros(len(cells), bool)
    for i in np.flatnonzero(special):
        day = _one_day(cells[i].copy(), slots, int(midnights[i]), int(rows[i]), part)
        cells[i] = np.nan
        too_many[i] = day is None
        if day is not None:
            cells[i, : len(day)] = day
    part.refuse(rows, too_many, lambda _: TOO_MANY)
    starts = shapes[:, :1] + minutes[:, None] * np.arange(width)
    lengths = slots.minutes if (minutes == slots.minutes).all() else minutes.repeat(width)
    return Series(starts.ravel(), cells.ravel(), series.rows, series.estimated, lengths)


def _period_minutes(numbers: Minutes, day_at: Minutes, days: int, most_in_part: int, part: Part) -> Minutes:
    """Without a word in the header, the count of a whole day's periods gives their length."""
    counts = np.zeros(days, np.int64)
    np.maximum.at(counts, day_at, numbers + 1)
    usual = minutes_for(int(counts.max())) or minutes_for(most_in_part) or part.interval_minutes
    if not usual and not part.partial:
        raise InputError(
            in_file(part.name, msg("Its periods are numbered, but no whole day shows their length."))
        )
    minutes = np.full(days, usual or 15)
    for coarse in (60, 30):
        if coarse > minutes[0] and (whole := counts == 1440 // coarse).sum() > 1:
            first, last = np.flatnonzero(whole)[[0, -1]]
            between = (np.arange(days) >= first) & (np.arange(days) <= last)
            minutes[between & (counts <= 1500 // coarse)] = coarse
            part.note(COARSER)
    return minutes[day_at]


def from_numbers(
    series: Series, midnights: Minutes, numbers: Minutes, minutes: int | None, most_in_part: int, part: Part
) -> Series:
    """On the day of a clock change, numbers either count on or follow the clock. The result has starts."""
    days, day_at = np.unique(midnights, return_inverse=True)
    if series.minutes is None:
        series.minutes = minutes or _period_minutes(numbers, day_at, len(days), most_in_part, part)
    shapes = np.array([day_shape(midnight, part.zone) for midnight in days.tolist()])
    elapsed = numbers * series.lengths
    series.at = shapes[day_at, 0] + elapsed
    used = ~np.isnan(series.values) & (series.values != 0)
    day_minutes = 60 * shapes[day_at, 1]
    by_clock = np.zeros(len(series), bool)
    for day in np.flatnonzero(shapes[:, 1] != 24):
        own = day_at == day
        hours = shapes[day, 1]
        hour = shapes[day, 2]
        if hours == 25:
            counts_on = (own & (elapsed >= 1440)).any()
        else:
            counts_on = (own & (elapsed // 60 == hour)).any() and not (own & used & (elapsed >= 1380)).any()
        by_clock |= own & (not counts_on)
    beyond = elapsed >= np.where(by_clock, 1440, day_minutes)
    part.refuse(series.rows, beyond & used, lambda _: TOO_MANY)
    if not (by_clock := by_clock & ~beyond).any():
        return series.without(beyond)
    clock = (midnights + elapsed)[by_clock]
    first_s, second_s, exists = to_utc(clock * 60, part.zone)
    state = np.where(exists, (first_s != second_s) * REPEATED, SKIPPED).astype(np.uint8)
    settled = settle_changes(replace(series.take(by_clock), at=first_s // 60), clock, state, False, part)
    return joined([series.without(beyond | by_clock), settled])
