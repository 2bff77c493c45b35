"""Local clocks, day types and business days. Periods are half-open."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portal.errors import InputError
from portal.text import msg

KOSOVO_ZONE = "Europe/Belgrade"
DAY_TYPES = ("working", "saturday", "sunday")
DAY_TYPE_LABELS = {
    "working": msg("Working day"),
    "saturday": msg("Saturday"),
    "sunday": msg("Sunday or holiday"),
}
WORKING, SATURDAY, SUNDAY = range(3)
FIXED_OFFSET = re.compile(
    r"(?:UTC)?(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?", re.IGNORECASE
)


def parse_zone(name: str) -> tzinfo:
    """A zone by its name, such as Europe/Belgrade or UTC, or a fixed offset such as +01:00."""
    text = name.strip()
    if match := FIXED_OFFSET.fullmatch(text):
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        if match["sign"] == "-":
            offset = -offset
        return timezone(offset)
    if text.upper() in {"UTC", "Z"}:
        text = "UTC"
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(
            msg("“%(zone)s” is not a time zone. Write it like Europe/London, UTC or +01:00.", zone=name),
            field="zone",
        ) from error


def local_midnight(day: date, zone: str) -> datetime:
    """The UTC instant at which a local day starts."""
    return datetime.combine(day, time(), parse_zone(zone)).astimezone(UTC)


def add_months(first_of_month: date, months: int) -> date:
    """The first day of the month that is `months` later, or earlier if `months` is negative."""
    year, month = divmod(first_of_month.year * 12 + first_of_month.month - 1 + months, 12)
    return date(year, month + 1, 1)


@dataclass(frozen=True)
class Holidays:
    """Days off. A year in which there is none has no calendar, and asking about it is an error."""

    days: frozenset[date]

    @classmethod
    def of(cls, days: Iterable[date]) -> "Holidays":
        return cls(frozenset(days))

    def require_years(self, first: int, last: int) -> None:
        """Refuse unless the calendar has holidays in each year from `first` to `last`."""
        known_years = {day.year for day in self.days}
        if missing := [year for year in range(first, last + 1) if year not in known_years]:
            raise InputError(
                msg(
                    "The holiday calendar has no days for %(year)s. Add that year's holidays.",
                    year=missing[0],
                )
            )

    def day_types(self, first_day: date, end_day: date) -> NDArray[np.int64]:
        """Each day's index in DAY_TYPES, as [day]. A holiday is a Sunday, also on a Saturday (Art. 7)."""
        self.require_years(first_day.year, (end_day - timedelta(days=1)).year)
        days = np.arange(np.datetime64(first_day), np.datetime64(end_day))
        # numpy counts days from 1 January 1970, which was a Thursday.
        weekday = (days.astype(np.int64) + calendar.THURSDAY) % 7
        is_holiday = np.isin(days, np.array(sorted(self.days), dtype="datetime64[D]"))
        day_types = np.full(len(days), WORKING, np.int64)
        day_types[weekday == calendar.SATURDAY] = SATURDAY
        day_types[(weekday == calendar.SUNDAY) | is_holiday] = SUNDAY
        return day_types

    def day_type(self, day: date) -> int:
        """One day's index in DAY_TYPES."""
        return int(self.day_types(day, day + timedelta(days=1))[0])

    def add_business_days(self, day: date, count: int) -> date:
        """The `count`-th business day after `day`, or before it if `count` is negative."""
        step = timedelta(days=1 if count > 0 else -1)
        for _ in range(abs(count)):
            day += step
            while day.weekday() >= calendar.SATURDAY or day in self.days:
                day += step
            self.require_years(day.year, day.year)
        return day


@dataclass(frozen=True, eq=False)
class Hours:
    """Every real hour of some local days, with its local labels. Arrays are [hour], read-only and shared."""

    zone: str
    first_day: date
    end_day: date
    start_utc: pd.DatetimeIndex
    day: NDArray[np.int64]  # days since first_day
    hour: NDArray[np.int64]  # on the local clock, 0 to 23
    month: NDArray[np.int64]  # 1 to 12
    day_type: NDArray[np.int64]  # index in DAY_TYPES

    def __len__(self) -> int:
        return len(self.hour)

    @property
    def day_count(self) -> int:
        return (self.end_day - self.first_day).days

    @property
    def start_local(self) -> pd.DatetimeIndex:
        return self.start_utc.tz_convert(parse_zone(self.zone))

    def utc_labels(self) -> list[str]:
        """Each hour's start as files give it, such as 2025-03-30T01:00:00Z."""
        return [f"{stamp}Z" for stamp in np.datetime_as_string(self.start_utc.tz_localize(None), unit="s")]

    def local_labels(self) -> list[str]:
        """Each hour's start on the local clock, such as 2025-03-30T03:00:00+02:00."""
        return [stamp.isoformat() for stamp in self.start_local.to_pydatetime()]


@lru_cache(maxsize=64)
def hours_between(first_day: date, end_day: date, zone: str, holidays: Holidays) -> Hours:
    """The hours from the start of `first_day` to the start of `end_day`: 23, 24 or 25 a day."""
    start = local_midnight(first_day, zone)
    end = local_midnight(end_day, zone)
    start_utc = pd.date_range(start, end, freq="h", inclusive="left", unit="s")
    local = start_utc.tz_convert(parse_zone(zone)).tz_localize(None)
    if local.minute.any() or start.minute % 15:
        raise InputError(msg("The clock of %(zone)s does not keep whole hours.", zone=zone), field="zone")
    day = (local.to_numpy().astype("datetime64[D]") - np.datetime64(first_day)).astype(np.int64)
    hour = local.hour.to_numpy(np.int64)
    month = local.month.to_numpy(np.int64)
    day_type = holidays.day_types(first_day, end_day)[day]
    # The result is cached, so every caller gets these same arrays.
    for labels in (day, hour, month, day_type):
        labels.flags.writeable = False
    return Hours(zone, first_day, end_day, start_utc, day, hour, month, day_type)
