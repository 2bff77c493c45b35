"""Columns of dates and times. Each different date and time of day is parsed once."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portal.tables.cells import DATE_MARK, distinct, flags, shown, trimmed
from portal.tables.dates import DAY_S, read_date, read_serial, read_time
from portal.text import Text, msg

NONE = -(2**62)
Seconds = NDArray[np.int64]
DATE_THEN_TIME = (
    r"^(?P<date>.{5,}?\d\.?)(?:T|,? +|_| - |,? (?:at|ora|u|у|um|klo?\.?) )"
    r"(?P<time>\d\d?(?:[:.h]\d\d| ?[AaPp][Mm]).*)$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?Z?)?")


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 on the file's clock under each date order, and the offsets; NONE for none."""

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
        """What the dates show, else day first for dots, else the one that gives consecutive days."""
        dmy, mdy = int((self.dmy_s != NONE).sum()), int((self.mdy_s != NONE).sum())
        if dmy != mdy:
            return "dmy" if dmy > mdy else "mdy"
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


def read_stamps(cells: pa.Array) -> Stamps:
    """`cells` are best distinct. A date alone stands for its midnight."""
    cells = trimmed(cells)
    if quick := _iso(pc.utf8_ltrim(cells, DATE_MARK)):
        return quick
    parts = pc.extract_regex(cells, DATE_THEN_TIME)
    date_at, dates = distinct(pc.if_else(parts.is_valid(), parts.field("date"), cells))
    time_at, times = distinct(pc.if_else(parts.is_valid(), parts.field("time"), ""))
    dates, times = dates.to_pylist(), times.to_pylist()

    days = [read_date(text) for text in dates]
    serial_s = _array(
        [read_serial(t) if d == (None, None) else None for t, d in zip(dates, days, strict=True)]
    )
    is_unix = np.array(
        [len(text.lstrip("\x01").split(".")[0]) in (10, 13) and "T" not in text for text in dates], bool
    )
    clocks = [read_time(text) if text else (0, None) for text in times]
    time_s = _array([clock[0] if clock else None for clock in clocks])[time_at]
    offset_s = _array([clock[1] if clock else None for clock in clocks])[time_at]
    offset_s[(is_unix & (serial_s != NONE))[date_at]] = 0

    def clock_s(place: int) -> Seconds:
        day_s = _array([None if (n := day[place]) is None else n * DAY_S for day in days])
        day_s = np.where(day_s == NONE, serial_s, day_s)[date_at]
        return np.where((day_s == NONE) | (time_s == NONE), NONE, day_s + time_s)

    has_time = np.array([bool(text) for text in times], bool)[time_at]
    has_time |= ((serial_s != NONE) & (is_unix | (serial_s % DAY_S != 0)))[date_at]
    is_24_00 = np.array([text.startswith("24") for text in times], bool)[time_at]
    dotted = all("." in text for text, day in zip(dates, days, strict=True) if day[0] != day[1])
    return Stamps(clock_s(0), clock_s(1), offset_s, has_time, is_24_00, dotted)


def not_a_date(cell: str) -> Text:
    return msg("“%(value)s” is not a date, or is written unlike the file's other dates.", value=shown(cell))
