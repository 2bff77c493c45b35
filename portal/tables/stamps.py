"""Columns of dates and times. Each different date and time of day is parsed once."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portal.tables.cells import DATE_MARK, NUMBER_MARK, distinct, flags, shown, trimmed
from portal.tables.dates import DAY_S, read_date, read_serial, read_time
from portal.text import Text, msg

# Stands for a missing value in an array of seconds.
NONE = -(2**62)
Seconds = NDArray[np.int64]
DATE_THEN_TIME = (
    r"^(?P<date>.{5,}?\d\.?)(?:T|,? +|_| - |,? (?:at|ora|u|у|um|klo?\.?) )"
    r"(?P<time>\d\d?(?:[:.h]\d\d| ?[AaPp][Mm]).*)$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?Z?)?")


@dataclass(frozen=True)
class Stamps:
    """What some cells say of the time, before it is known whether days or months come first.

    `dmy_s` and `mdy_s` are seconds since 1970 on the file's clock under each order. `offset_s` is the offset
    from UTC that a cell gives. `dotted` says that all dates which are in doubt are written with dots.
    """

    dmy_s: Seconds
    mdy_s: Seconds
    offset_s: Seconds
    has_time: NDArray[np.bool_]
    is_24_00: NDArray[np.bool_]
    dotted: bool = False

    def clock_s(self, order: str | None) -> Seconds:
        return self.mdy_s if order == "mdy" else self.dmy_s

    @property
    def order_matters(self) -> bool:
        return not np.array_equal(self.dmy_s, self.mdy_s)

    def order(self, *, consecutive: bool = True) -> str | None:
        """The order that the dates show, else day first for dots, else the one with consecutive days."""
        dmy_count = int((self.dmy_s != NONE).sum())
        mdy_count = int((self.mdy_s != NONE).sum())
        if dmy_count != mdy_count:
            return "dmy" if dmy_count > mdy_count else "mdy"
        if self.dotted or not self.order_matters:
            return "dmy"
        if not consecutive:
            return None
        fitting = []
        for order in ("dmy", "mdy"):
            clock_s = self.clock_s(order)
            days = np.unique(clock_s[clock_s != NONE] // DAY_S)
            if len(days) > 1 and days[-1] - days[0] == len(days) - 1:
                fitting.append(order)
        return fitting[0] if len(fitting) == 1 else None


def _iso(cells: pa.Array) -> Stamps | None:
    """The quick way, for cells that are all written like 2025-01-31 00:15. None for any others."""
    first = cells[0].as_py() if len(cells) else ""
    if not _ISO.fullmatch(first):
        return None
    with suppress(pa.ArrowInvalid):
        in_utc = first.endswith("Z")
        if in_utc and not pc.all(pc.ends_with(cells, "Z")).as_py():
            return None
        clock_s = cells.cast(pa.timestamp("s", "UTC" if in_utc else None)).cast(pa.int64()).to_numpy()
        has_time = flags(pc.greater(pc.binary_length(cells), 10))
        offset_s = np.full(len(cells), 0 if in_utc else NONE)
        return Stamps(clock_s, clock_s, offset_s, has_time, np.zeros(len(cells), bool))
    return None


def _array(values: list[int | None]) -> Seconds:
    return np.array([NONE if value is None else value for value in values], np.int64)


def _days_s(days: Sequence[int | None]) -> Seconds:
    return _array([None if day is None else day * DAY_S for day in days])


def _has_digits_of_unix_time(text: str) -> bool:
    """Ten for seconds, or thirteen for milliseconds."""
    whole_part = text.lstrip(NUMBER_MARK).split(".")[0]
    return len(whole_part) in (10, 13) and "T" not in text


def read_stamps(cells: pa.Array) -> Stamps:
    """Read dates, with or without a time of day. A date alone stands for its midnight.

    It is quickest if `cells` are distinct.
    """
    cells = trimmed(cells)
    if quick := _iso(pc.utf8_ltrim(cells, DATE_MARK)):
        return quick
    parts = pc.extract_regex(cells, DATE_THEN_TIME)
    date_of_cell, dates = distinct(pc.if_else(parts.is_valid(), parts.field("date"), cells))
    time_of_cell, times = distinct(pc.if_else(parts.is_valid(), parts.field("time"), ""))
    dates = dates.to_pylist()
    times = times.to_pylist()

    readings = [read_date(text) for text in dates]
    day_first_s = _days_s([day_first for day_first, _month_first in readings])
    month_first_s = _days_s([month_first for _day_first, month_first in readings])
    # What is no date in either order may be one number for both date and time.
    serial_s = np.full(len(dates), NONE)
    for place in np.flatnonzero((day_first_s == NONE) & (month_first_s == NONE)):
        if (seconds := read_serial(dates[place])) is not None:
            serial_s[place] = seconds
    is_serial = serial_s != NONE
    is_unix = is_serial & np.array([_has_digits_of_unix_time(text) for text in dates], bool)

    midnight = (0, None)
    unreadable = (None, None)
    clocks = [(read_time(text) or unreadable) if text else midnight for text in times]
    time_s = _array([seconds for seconds, _offset_s in clocks])[time_of_cell]
    offset_s = _array([offset_s for _seconds, offset_s in clocks])[time_of_cell]
    offset_s[is_unix[date_of_cell]] = 0

    def clock_s(date_s: Seconds) -> Seconds:
        day_s = np.where(is_serial, serial_s, date_s)[date_of_cell]
        return np.where((day_s == NONE) | (time_s == NONE), NONE, day_s + time_s)

    has_time = np.array([bool(text) for text in times], bool)[time_of_cell]
    has_time |= (is_unix | (is_serial & (serial_s % DAY_S != 0)))[date_of_cell]
    is_24_00 = np.array([text.startswith("24") for text in times], bool)[time_of_cell]
    dotted = all("." in dates[place] for place in np.flatnonzero(day_first_s != month_first_s))
    return Stamps(clock_s(day_first_s), clock_s(month_first_s), offset_s, has_time, is_24_00, dotted)


def not_a_date(cell: str) -> Text:
    return msg("“%(value)s” is not a date, or is written unlike the file's other dates.", value=shown(cell))
