"""Values that are placed by their position in a day: a row per day, or rows that count its periods.

A `midnight` is in minutes since 1970 on the file's clock.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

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


class DayShape(NamedTuple):
    start_utc: int  # in minutes
    hours: int  # 23, 24 or 25
    odd_hour: int  # the one that is skipped or repeated, if any


@lru_cache(maxsize=50_000)
def day_shape(midnight: int, zone: str) -> DayShape:
    """When a local day starts, and what a change of clock does to it."""
    first_s, second_s, exists = to_utc((midnight + 60 * np.arange(25)) * 60, zone)
    is_odd = ~exists | (first_s != second_s)
    hours = int(first_s[24] - first_s[0]) // 3600
    return DayShape(int(first_s[0]) // 60, hours, int(is_odd.argmax()))


def _day_shapes(midnights: Minutes, zone: str) -> Minutes:
    """The fields of `DayShape`, each as an array over the days."""
    return np.array([day_shape(midnight, zone) for midnight in midnights.tolist()]).T


def _empty(values: Values) -> bool:
    return bool(np.isnan(values).all())


def _cut(values: Values, start: int, count: int) -> Values:
    return np.r_[values[:start], values[start + count :]]


def _short_day(day: Values, slots: Slots, hour: int, part: Part) -> Values | None:
    """The 23 hours among 24 hours of cells, whose filler is in the skipped hour or at the end."""
    per_hour = len(day) // 24
    skipped = hour * per_hour
    last = 23 * per_hour
    places = [skipped, last] if slots.by_clock else [last, skipped]
    if slots.by_clock and slots.side == "end" and hour:
        places.append(skipped - 1)
    for place in places:
        if _empty(day[place : place + per_hour]):
            return _cut(day, place, per_hour)
    for place in places:
        if is_filler(day[place : place + per_hour]):
            part.note(PADDING)
            return _cut(day, place, per_hour)
    if hour:
        after = skipped + per_hour
        hour_before = day[skipped - per_hour : skipped]
        hour_after = day[after : after + per_hour]
        if is_filler(day[skipped:after], day[skipped - 1], day[after], hour_before, hour_after):
            part.note(PADDING)
            return _cut(day, skipped, per_hour)
    return None


def _without_spare_hour(cells: Values, slots: Slots) -> Values | None:
    """The 24 hours among 25 hours of cells, or None if all of them hold values."""
    per_hour = len(cells) // 25
    if is_filler(cells[-per_hour:]):
        return cells[:-per_hour]
    if slots.marks_repeat:
        return None
    # The repeated hour may have its own cells in the middle, unused on other days.
    for is_unused in (_empty, is_filler):
        for hour in (3, 2, 1):
            if is_unused(cells[hour * per_hour : (hour + 1) * per_hour]):
                return _cut(cells, hour * per_hour, per_hour)
    return None


def _one_day(cells: Values, slots: Slots, midnight: int, row: int, part: Part) -> Values | None:
    """The day's values in the order of time, from 25 hours of cells. None if they are too many."""
    shape = day_shape(midnight, part.zone)
    if shape.hours == 25:
        per_hour = len(cells) // 25
        extra_hour = cells[-per_hour:]
        if not slots.marks_repeat:
            if not _empty(extra_hour):
                part.note(IN_ORDER)
                return cells
            part.note(GIVEN_ONCE)
        second_run = (shape.odd_hour + 1) * per_hour
        return np.r_[cells[:second_run], extra_hour, cells[second_run:-per_hour]]

    day = _without_spare_hour(cells, slots)
    if day is None or shape.hours != 23:
        return day
    short_day = _short_day(day, slots, shape.odd_hour, part)
    if short_day is None:
        raise ask_zone(part, row, midnight + 60 * shape.odd_hour)
    return short_day


def from_day_rows(series: Series, midnights: Minutes, slots: Slots, meter: str, part: Part) -> Series:
    """Give each value in rows of days the start of its interval.

    `series` and `midnights` hold 25 hours of cells for each row.
    """
    width = len(slots.columns)
    cells = series.values.reshape(-1, width)
    midnights = midnights[::width] // 1440 * 1440
    rows = series.rows[::width]
    day_starts, day_hours, _odd_hours = _day_shapes(midnights, part.zone)
    minutes = np.full(len(cells), slots.minutes)

    is_filled = ~np.isnan(cells)
    counts = is_filled.sum(axis=1)
    # A meter with longer intervals may fill only the first 24 or 48 cells of a row of 96.
    for coarse in (60, 30):
        if slots.minutes >= coarse:
            continue
        if series.minutes is None:
            count = day_hours * (60 // coarse)
            is_coarse = (counts == count) & (is_filled.argmin(axis=1) == count)
        else:
            has_later_cells = is_filled[:, 25 * 60 // coarse :].any(axis=1)
            is_coarse = (series.lengths[::width] == coarse) & ~has_later_cells
        if is_coarse.sum() > 1 or (is_coarse.any() and series.minutes is not None):
            minutes[is_coarse] = coarse
            part.note(COARSER)
        elif is_coarse.any() and len(cells) == 1:
            doubt = msg(
                "The day has only %(count)s values. Check that they are not for longer intervals.",
                count=counts[0],
            )
            part.report.find(meter, "short_day", doubt, day_starts, day_starts + 60 * day_hours)

    has_25th_hour = is_filled[:, -width // 25 :].any(axis=1)
    is_odd_day = (minutes == slots.minutes) & ((day_hours != 24) | has_25th_hour)
    has_too_many = np.zeros(len(cells), bool)
    for index in np.flatnonzero(is_odd_day):
        day = _one_day(cells[index].copy(), slots, int(midnights[index]), int(rows[index]), part)
        cells[index] = np.nan
        has_too_many[index] = day is None
        if day is not None:
            cells[index, : len(day)] = day
    part.refuse(rows, has_too_many, lambda _: TOO_MANY)
    starts = day_starts[:, None] + minutes[:, None] * np.arange(width)
    lengths = slots.minutes if (minutes == slots.minutes).all() else minutes.repeat(width)
    return Series(starts.ravel(), cells.ravel(), series.rows, series.estimated, lengths)


def _period_minutes(
    numbers: Minutes, day_of_row: Minutes, days: int, most_in_part: int, part: Part
) -> Minutes:
    """Each row's length. Without a word in the header, the count of a whole day's periods gives it."""
    counts = np.zeros(days, np.int64)
    np.maximum.at(counts, day_of_row, numbers + 1)
    usual = minutes_for(int(counts.max())) or minutes_for(most_in_part) or part.interval_minutes
    if not usual and not part.partial:
        raise InputError(
            in_file(part.name, msg("Its periods are numbered, but no whole day shows their length."))
        )
    minutes = np.full(days, usual or 15)
    for coarse in (60, 30):
        is_whole_day = counts == 1440 // coarse
        if coarse > minutes[0] and is_whole_day.sum() > 1:
            first, last = np.flatnonzero(is_whole_day)[[0, -1]]
            is_between = (np.arange(days) >= first) & (np.arange(days) <= last)
            minutes[is_between & (counts <= 1500 // coarse)] = coarse
            part.note(COARSER)
    return minutes[day_of_row]


def from_numbers(
    series: Series, midnights: Minutes, numbers: Minutes, minutes: int | None, most_in_part: int, part: Part
) -> Series:
    """Give each numbered period the start of its interval. `numbers` count from 0 within a day.

    On the day of a clock change, numbers either count on or follow the clock.
    """
    days, day_of_row = np.unique(midnights, return_inverse=True)
    if series.minutes is None:
        series.minutes = minutes or _period_minutes(numbers, day_of_row, len(days), most_in_part, part)
    day_starts, day_hours, odd_hours = _day_shapes(days, part.zone)
    elapsed = numbers * series.lengths
    series.at = day_starts[day_of_row] + elapsed
    has_value = ~np.isnan(series.values) & (series.values != 0)

    by_clock = np.zeros(len(series), bool)
    for day in np.flatnonzero(day_hours != 24):
        is_of_day = day_of_row == day
        if day_hours[day] == 25:
            counts_on = (is_of_day & (elapsed >= 24 * 60)).any()
        else:
            has_skipped_hour = (is_of_day & (elapsed // 60 == odd_hours[day])).any()
            has_24th_hour = (is_of_day & has_value & (elapsed >= 23 * 60)).any()
            counts_on = has_skipped_hour and not has_24th_hour
        if not counts_on:
            by_clock |= is_of_day
    is_beyond_day = elapsed >= 60 * np.where(by_clock, 24, day_hours[day_of_row])
    part.refuse(series.rows, is_beyond_day & has_value, lambda _: TOO_MANY)
    by_clock &= ~is_beyond_day
    if not by_clock.any():
        return series.without(is_beyond_day)

    clock = (midnights + elapsed)[by_clock]
    first_s, second_s, exists = to_utc(clock * 60, part.zone)
    state = np.where(exists, (first_s != second_s) * REPEATED, SKIPPED).astype(np.uint8)
    settled = settle_changes(replace(series.take(by_clock), at=first_s // 60), clock, state, False, part)
    return joined([series.without(is_beyond_day | by_clock), settled])
