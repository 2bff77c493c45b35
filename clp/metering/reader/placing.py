"""Gives one series of one part its UTC times and interval lengths."""

import math
from dataclasses import replace

import numpy as np

from clp.metering.calc.spans import instant_of
from clp.metering.reader.changes import settle_changes
from clp.metering.reader.days import from_day_rows, from_numbers
from clp.metering.reader.layout import NOT_INTERVALS
from clp.metering.reader.lengths import DAY, finest_step, lengths_from
from clp.metering.reader.options import in_file
from clp.metering.reader.parts import ESTIMATED, Part, Source
from clp.metering.reader.series import Series
from clp.metering.reader.spool import Cells
from clp.metering.reader.timetable import (
    EMPTY,
    FUTURE,
    LENGTHS,
    ODD_LENGTH,
    OUT_OF_RANGE,
    SKIPPED,
    TOTAL,
    Timetable,
)
from portal.errors import InputError
from portal.tables import limits
from portal.text import Text, msg

TOO_SPARSE = msg("The meter's readings are more than an hour apart, so they are not interval values.")


def _fault(table: Timetable, code: int) -> Text:
    """Why the stamp with this code cannot be used."""
    state = table.state[code]
    text = table.faulty.get(code, "…")
    if state == EMPTY:
        return msg("It has a value but no time.")
    if state == FUTURE:
        return msg("“%(value)s” has not come yet. Check the date.", value=text)
    if state == OUT_OF_RANGE:
        return msg(
            "“%(value)s” is outside the years %(first)s to %(last)s.",
            value=text,
            first=limits.FIRST_YEAR,
            last=limits.LAST_YEAR,
        )
    if state == ODD_LENGTH:
        return msg("“%(value)s” is not an interval of an hour or an even part of one.", value=text)
    return msg("“%(value)s” is not a date and time, or is written unlike the file's others.", value=text)


def placed(cells: Cells, table: Timetable, source: Source, meter: str, ends: bool, part: Part) -> Series:
    """A source's cells at their UTC times, in the file's order and with its blanks.

    Values that are placed by position get their starts. The others keep their stamps, which name
    the end of their interval if `ends`.
    """
    codes, rows, values = cells
    estimated = None
    if part.has_estimates:
        estimated = codes >= ESTIMATED
        codes = codes & (ESTIMATED - 1)
    codes = codes.astype(np.intp)
    state = None if table.is_plain else table.state.take(codes)
    if state is not None and (is_faulty := state > SKIPPED).any():
        # What has no value and is empty, or stands under the table, is no reading.
        is_harmless = np.isnan(values) & ((state == EMPTY) | (state == FUTURE) | (rows > part.last_value_row))
        part.refuse(
            rows, is_faulty & ~is_harmless & (state != TOTAL), lambda place: _fault(table, int(codes[place]))
        )
        if (state == TOTAL).any():
            part.note(msg("Totals for a day or more were left out."))
        codes = codes[~is_faulty]
        rows = rows[~is_faulty]
        values = values[~is_faulty]
        state = state[~is_faulty]
        estimated = None if estimated is None else estimated[~is_faulty]
    series = Series(table.utc.take(codes), values, rows, estimated)
    if not len(series):
        return series
    if table.length is not None:
        lengths = table.length.take(codes)
        series.minutes = int(lengths[0]) if (lengths == lengths[0]).all() else lengths
    if source.slots:
        return from_day_rows(series, table.clock.take(codes), source.slots, meter, part)
    if table.number is not None:
        most = int(table.number.max()) + 1
        return from_numbers(
            series, table.clock.take(codes), table.number.take(codes), table.number_minutes, most, part
        )
    if state is not None and state.any():
        return settle_changes(series, table.clock.take(codes), state, ends, part)
    return series


def _off_grid(series: Series, step: int, part: Part) -> Series:
    """Refuse the stamps that do not fit intervals of `step` minutes, and give the rest."""
    # Hours may start at a quarter past, in a zone that is so far from UTC.
    grid = math.gcd(step, min(step, 15))
    # NumPy divides by a constant several times as fast as it finds the remainder.
    is_off = series.at // grid * grid != series.at

    def cause(place: int) -> Text:
        return msg(
            "%(time)s UTC does not fit the meter's intervals of %(minutes)s minutes.",
            time=f"{instant_of(series.at[place]):%Y-%m-%d %H:%M}",
            minutes=step,
        )

    part.refuse(series.rows, is_off, cause)
    return series.without(is_off)


def _assumed_length(series: Series, table_step: int | None, meter: str, part: Part) -> int | None:
    """The file's interval, for a meter whose own readings do not show one. None if they are refused."""
    minutes = part.interval_minutes
    if not minutes and table_step in LENGTHS:
        minutes = table_step
    if not minutes and len(series) == 1 and not part.partial and table_step is None:
        cause = msg("It has one time only, which does not show the interval's length.")
        raise InputError(in_file(part.name, cause))

    steps = np.diff(series.at)
    is_regular = len(series) > 3 and len(set(steps.tolist())) < len(steps) / 2
    if not minutes or is_regular:
        if not part.partial:
            cause = NOT_INTERVALS if table_step == DAY else TOO_SPARSE
            part.refuse(series.rows, np.ones(len(series), bool), lambda _: cause)
        return None
    if not part.interval_minutes:
        doubt = msg(
            "Too few readings show the interval, so the file's %(minutes)s minutes were assumed.",
            minutes=minutes,
        )
        part.report.find(meter, "interval_assumed", doubt, series.at[:1], series.at[-1:] + minutes)
    return minutes


def with_lengths(
    series: Series, ends: bool, has_blanks: bool, table_step: int | None, meter: str, part: Part
) -> Series:
    """Give each reading the length of its interval. `series` is in order and has no blanks.

    A length that the file states holds, unless the meter fills only every second or fourth of its cells.
    """
    stated = series.minutes
    if isinstance(stated, np.ndarray):
        if stated.min() in (1, 5, 15, 30, 60):
            return _off_grid(series, int(min(stated.min(), 15)), part)
        return series
    steps = series.at[1:] - series.at[:-1]
    if has_blanks and len(series) < 6 and len(part.first_rows) == 1 and (stated or table_step) in LENGTHS:
        # No other meter needs these rows, so their blanks are this meter's gaps.
        series.minutes = stated = stated or table_step or 15
        return _off_grid(series, stated, part)
    step = int(steps[0]) if len(steps) else 0
    is_even = step in (15, 30, 60) and series.at[0] % 15 == 0 and (steps == step).all()
    if is_even and (stated == step or (stated is None and (len(steps) > 1 or not has_blanks))):
        series.minutes = step
        return series
    finest = stated or finest_step(steps) or _assumed_length(series, table_step, meter, part)
    if finest is None:
        return series.take(slice(0))
    series = replace(_off_grid(series, finest, part), minutes=finest)
    if (stated and not has_blanks) or len(series) < 3:
        return series
    lengths = lengths_from(series.at[::-1] if ends else series.at, finest, has_blanks)
    series.minutes = lengths[::-1] if ends and isinstance(lengths, np.ndarray) else lengths
    if isinstance(lengths, int) and lengths == finest:
        return series
    is_daily = series.lengths == DAY
    part.refuse(series.rows, is_daily, lambda _: TOO_SPARSE)
    return series.without(is_daily)


def to_starts(series: Series, ends: bool, cell_minutes: int | None) -> Series:
    """Move each stamp to the start of its interval.

    In a table of `cell_minutes`, a longer interval's value may stand in its first cell or in its last.
    """
    assert series.minutes is not None
    starts = series.at - series.minutes if ends else series.at
    if cell_minutes and cell_minutes < np.max(series.minutes):
        lengths = series.lengths
        is_longer = lengths > cell_minutes
        if ends:
            is_in_first_cell = is_longer & (series.at % lengths == cell_minutes)
            starts = np.where(is_in_first_cell, series.at - cell_minutes, starts)
        else:
            is_in_last_cell = is_longer & ((starts + cell_minutes) % lengths == 0)
            starts = np.where(is_in_last_cell, starts + cell_minutes - lengths, starts)
    series.at = starts
    return series
