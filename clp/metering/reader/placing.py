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
    """In the file's order, blanks included. Values that are placed by position get their starts."""
    codes, rows, values = cells
    estimated = None
    if part.has_estimates:
        estimated = codes >= ESTIMATED
        codes = codes & (ESTIMATED - 1)
    codes = codes.astype(np.intp)
    state = None if table.is_plain else table.state.take(codes)
    if state is not None and (faulty := state > SKIPPED).any():
        # What has no value and is empty, or stands under the table, is no reading.
        harmless = np.isnan(values) & ((state == EMPTY) | (state == FUTURE) | (rows > part.last_value_row))
        part.refuse(rows, faulty & ~harmless & (state != TOTAL), lambda i: _fault(table, int(codes[i])))
        if (state == TOTAL).any():
            part.note(msg("Totals for a day or more were left out."))
        codes = codes[~faulty]
        rows = rows[~faulty]
        values = values[~faulty]
        state = state[~faulty]
        estimated = None if estimated is None else estimated[~faulty]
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
    grid = math.gcd(step, 15 if step >= 15 else step)
    # NumPy divides by a constant several times as fast as it finds the remainder.
    off = series.at // grid * grid != series.at
    part.refuse(
        series.rows,
        off,
        lambda i: msg(
            "%(time)s UTC does not fit the meter's intervals of %(minutes)s minutes.",
            time=f"{instant_of(series.at[i]):%Y-%m-%d %H:%M}",
            minutes=step,
        ),
    )
    return series.without(off)


def with_lengths(
    series: Series, ends: bool, has_blanks: bool, table_step: int | None, meter: str, part: Part
) -> Series:
    """`series` is in order and has no blanks. A length that the file states holds, unless the meter fills
    only every second or fourth of its cells."""
    stated = series.minutes
    if isinstance(stated, np.ndarray):
        return (
            _off_grid(series, int(min(stated.min(), 15)), part)
            if stated.min() in (1, 5, 15, 30, 60)
            else series
        )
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
    finest = stated or finest_step(steps)
    if finest is None:
        finest = part.interval_minutes or (table_step if table_step in LENGTHS else None)
        if finest is None and len(series) == 1 and not part.partial and table_step is None:
            raise InputError(
                in_file(part.name, msg("It has one time only, which does not show the interval's length."))
            )
        if finest is None or (len(series) > 3 and len(set(steps.tolist())) < len(steps) / 2):
            if not part.partial:
                part.refuse(
                    series.rows,
                    np.ones(len(series), bool),
                    lambda _: NOT_INTERVALS if table_step == DAY else TOO_SPARSE,
                )
            return series.take(slice(0))
        if not part.interval_minutes:
            doubt = msg(
                "Too few readings show the interval, so the file's %(minutes)s minutes were assumed.",
                minutes=finest,
            )
            part.report.find(meter, "interval_assumed", doubt, series.at[:1], series.at[-1:] + finest)
    series = replace(_off_grid(series, finest, part), minutes=finest)
    if (stated and not has_blanks) or len(series) < 3:
        return series
    lengths = lengths_from(series.at[::-1] if ends else series.at, finest, has_blanks)
    series.minutes = lengths[::-1] if ends and isinstance(lengths, np.ndarray) else lengths
    if isinstance(lengths, int) and lengths == finest:
        return series
    daily = series.lengths == DAY
    part.refuse(series.rows, daily, lambda _: TOO_SPARSE)
    return series.without(daily)


def to_starts(series: Series, ends: bool, cell_minutes: int | None) -> Series:
    """An hour's value in a table of quarters may stand in its first cell or in its last."""
    assert series.minutes is not None
    at = series.at - series.minutes if ends else series.at
    if cell_minutes and cell_minutes < np.max(series.minutes):
        lengths = series.lengths
        if ends:
            at = np.where(
                (lengths > cell_minutes) & (series.at % lengths == cell_minutes), series.at - cell_minutes, at
            )
        else:
            at = np.where(
                (lengths > cell_minutes) & ((at + cell_minutes) % lengths == 0),
                at + cell_minutes - lengths,
                at,
            )
    series.at = at
    return series
