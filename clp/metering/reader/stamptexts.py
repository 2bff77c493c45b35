"""Parses the distinct texts of a part's time columns."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clp.metering.reader.head import HARD_SPACES, STAMP_RANGE, TIME_RANGE, count_in, time_of_day
from clp.metering.reader.options import WHICH_END, Question
from clp.metering.reader.parts import Part
from clp.metering.reader.scan import JOINT
from clp.metering.reader.series import Minutes
from clp.metering.reader.timecolumns import Moment, TimeColumns, offset_in
from portal.tables import cells as cell
from portal.tables.dates import DAY_S, read_date
from portal.tables.stamps import NONE, Stamps, read_stamps
from portal.text import msg


def each(texts: pa.Array, read: Callable[[str], int | None]) -> Minutes:
    """What `read` makes of each text, with NONE for None. Each different text is read once."""
    codes, distinct_texts = cell.distinct(texts)
    values = map(read, distinct_texts.to_pylist())
    return np.array([NONE if value is None else value for value in values], np.int64)[codes]


def _at_time(days: Stamps, times: pa.Array) -> Stamps:
    """The stamps of these days at these times of day."""
    time_s = each(times, lambda text: (time_of_day(text) or [None])[0])
    offset_s = each(times, lambda text: (time_of_day(text) or [None, None])[1])

    def clock_s(day_s: Minutes) -> Minutes:
        return np.where((day_s == NONE) | (time_s == NONE), NONE, day_s // DAY_S * DAY_S + time_s)

    return Stamps(
        clock_s(days.dmy_s), clock_s(days.mdy_s), offset_s, time_s != NONE, time_s == DAY_S, days.dotted
    )


def _halves(texts: pa.Array, pattern: str) -> tuple[pa.Array, pa.Array]:
    halves = pc.extract_regex(texts, pattern)
    return tuple(pc.if_else(halves.is_valid(), halves.field(name), "") for name in ("start", "end"))


def _spans_days(days: list[int | None]) -> float:
    """From the first to the last of the days, or infinity if one is no date."""
    known = [day for day in days if day is not None]
    return max(known) - min(known) if len(known) == len(days) else math.inf


def _with_centuries(dates: pa.Array, order: str | None) -> tuple[pa.Array, str | None]:
    """The dates with the century before a short year that stands first.

    25-01-13 beside 25-01-14 are two days of 2025, not one day in each of two years.
    Also gives a date that nothing settles. Dots and slashes have the year last by custom, but dashes do not.
    """
    short = r"^(\d\d[-./]\d\d[-./]\d\d)(\s|$)"
    if order in ("dmy", "mdy") or not cell.flags(pc.match_substring_regex(dates[:20], short)).any():
        return dates, None
    short_dates = pc.utf8_slice_codeunits(dates.filter(pc.match_substring_regex(dates, short)), 0, 8)
    texts = pc.unique(short_dates).to_pylist()
    span_if_year_first = _spans_days([read_date(f"20{text}")[0] for text in texts])
    span_if_year_last = min(_spans_days([read_date(text)[reading] for text in texts]) for reading in (0, 1))
    has_dashes = "-" in texts[0]
    is_close = span_if_year_first < min(3 * len(texts), span_if_year_last)
    if order == "ymd" or is_close or (has_dashes and 10 * span_if_year_first < span_if_year_last):
        return pc.replace_substring_regex(dates, short, r"20\1\2"), None
    if has_dashes and span_if_year_first <= 10 * span_if_year_last and span_if_year_first < math.inf:
        return dates, texts[0]
    return dates, None


def _counts_hours(times: pa.Array) -> bool:
    """Whole hours that reach 25:00 are numbers of hours, not times on a clock."""
    texts = pc.unique(times)
    is_whole_hour = cell.flags(pc.match_substring_regex(texts, r"^(\x02?\d\d?:00(:00)?)?$"))
    return bool(is_whole_hour.all() and cell.flags(pc.match_substring(texts, "25:00")).any())


class Texts:
    """A part's distinct stamps, parsed as far as can be without knowing the order of day and month."""

    def __init__(self, texts: pa.Array, time: TimeColumns) -> None:
        self.texts = texts
        self.time = time
        self.doubtful_year: str | None = None
        if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
            texts = pc.replace_substring_regex(texts, HARD_SPACES, " ")
        if len(time.columns) == 1:
            self.fields = {time.columns[0]: cell.trimmed(texts)}
        else:
            split = pc.split_pattern(texts, JOINT)
            self.fields = {
                column: cell.trimmed(pc.list_element(split, place))
                for place, column in enumerate(time.columns)
            }
        clock = time.first.time
        if clock is not None and time.until is None and _counts_hours(self.fields[clock]):
            self.fields[clock] = pc.replace_substring_regex(cell.as_text(self.fields[clock]), ":.*", "")
            self.time = time = replace(time, first=Moment(time.first.date), number=clock, number_minutes=60)
        self.until: Stamps | None = None
        if time.is_range:
            self.first, self.until = self._range(time.first)
        else:
            self.first = self._moment(time.first)
            self.until = self._moment(time.until) if time.until else None
        if time.number is not None and time.part is None and self._numbers_are_times(time.number):
            padded = pc.utf8_lpad(cell.as_text(self.fields[time.number]), 4, "0")
            self.first = _at_time(self.first, pc.replace_substring_regex(padded, r"^(\d\d)", r"\1:"))
            self.time = replace(time, number=None, number_minutes=None)

    def _numbers_are_times(self, column: int) -> bool:
        """Whether what seemed to be numbers of periods are times without a colon, such as 115 and 2345."""
        numbers = each(self.fields[column], count_in)
        numbers = numbers[numbers != NONE]
        return bool(
            len(numbers) and numbers.max() >= 100 and (numbers % 100 < 60).all() and not (numbers % 5).any()
        )

    def _dates(self, moment: Moment) -> pa.Array:
        fields = [self.fields[column] for column in moment.date]
        if len(fields) > 1:
            year, month, day = map(cell.as_text, fields)
            year = pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1")
            return pc.binary_join_element_wise(year, month, day, "-")
        dates, doubtful = _with_centuries(fields[0], self.time.date_order)
        self.doubtful_year = self.doubtful_year or doubtful
        return dates

    def _moment(self, moment: Moment) -> Stamps:
        stamps = read_stamps(self._dates(moment))
        if moment.time is not None:
            stamps = _at_time(stamps, self.fields[moment.time])
        if self.time.offset is not None:
            named = each(self.fields[self.time.offset], offset_in)
            stamps = replace(stamps, offset_s=np.where(stamps.offset_s == NONE, named, stamps.offset_s))
        return stamps

    def _range(self, moment: Moment) -> tuple[Stamps, Stamps]:
        if moment.time is not None:
            days = read_stamps(self._dates(moment))
            start, end = _halves(self.fields[moment.time], TIME_RANGE)
            return _at_time(days, start), _at_time(days, end)
        start, end = _halves(self._dates(moment), STAMP_RANGE)
        first = read_stamps(start)
        ends_are_times = (pc.max(pc.utf8_length(end)).as_py() or 0) <= len("00:00:00")
        if ends_are_times:
            return first, _at_time(first, end)
        return first, read_stamps(end)

    def _first_number(self, seen: Minutes, minutes: int | None, part: Part, stamps: str | None) -> int:
        """Whether a day's periods count from 0 or from 1."""
        if 0 in seen:
            return 0
        if self.time.part is not None:
            return int(24 in seen or 1 in seen)
        if minutes != 60 or 24 in seen:
            return 1
        # Some hours of a day, without its first or last, could be counted either way.
        side = stamps or self.time.side
        first = int(side == "end") if side else int(1 in seen)
        note = msg("Hours were taken to count from %(first)s.", first=first)
        if side:
            part.note(note)
        else:
            part.assume(note, Question(part.name, WHICH_END, "stamps"))
        return first

    def numbers(self, part: Part, stamps: str | None) -> tuple[Minutes, int | None] | None:
        """Each row's period of the day from 0, and its length if the header tells."""
        time = self.time
        if time.number is None:
            return None
        numbers = each(self.fields[time.number], count_in)
        minutes = time.number_minutes
        is_known = numbers != NONE
        seen = numbers[is_known]
        if minutes == 60 and seen.size and seen.max() > 25:
            minutes = None
        numbers = numbers - self._first_number(seen, minutes, part, stamps)
        if time.part is not None:
            # A second column gives the minute, or else the number of the quarter.
            parts = each(self.fields[time.part], count_in)
            is_known &= parts != NONE
            seen_parts = np.unique(parts[is_known]).tolist() or [0]
            if seen_parts[-1] > 4 or seen_parts == [0]:
                minutes = int(np.gcd.reduce([60, *seen_parts]))
                are_ends = 60 in seen_parts or (stamps or time.side) == "end"
                parts = parts // minutes - are_ends
            else:
                minutes = 15
                counts_from_one = seen_parts[0] != 0
                parts = parts - counts_from_one
            numbers = numbers * (60 // minutes) + parts
        return np.where(is_known, numbers, NONE), minutes
