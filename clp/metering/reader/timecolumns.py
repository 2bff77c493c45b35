"""Which columns say when."""

import re
from dataclasses import dataclass, replace

from clp.metering.reader.asking import ask_for_columns
from clp.metering.reader.evidence import period_column
from clp.metering.reader.head import DATED, TIMED, Head, count_in, is_coded_date, kind_of, time_of_day
from clp.metering.reader.options import in_file
from clp.metering.reader.titles import (
    OWNERS,
    date_in,
    minutes_in,
    says_winter_time,
    side_in,
    zone_in,
    zone_in_titles,
    zone_named,
)
from portal.errors import InputError
from portal.tables.cells import plain, words
from portal.text import msg

# The place of a date that stands in a title or a header, not in the row.
GIVEN_DATE = -1
_MIDNIGHT = r"[ T]0?0:00(:00([.,]0+)?)?$| 12:00(:00)? ?[Aa][Mm]$|^\d{1,8}$"
SIDE_BY_SIDE = msg("It has tables side by side. Put each on its own sheet.")


@dataclass(frozen=True)
class Moment:
    """The columns of one stamp. `date` is one, which may hold the time too, or year, month and day."""

    date: tuple[int, ...]
    time: int | None = None

    @property
    def columns(self) -> list[int]:
        return [*self.date, *([] if self.time is None else [self.time])]


@dataclass(frozen=True)
class TimeColumns:
    """Where a table gives its times, and what its words say of them.

    A row's interval is given by its `first` stamp, and perhaps by one `until` its end or by its `length`.
    `number` counts hours or periods of the day, and `part` the quarters or minutes of that hour.
    """

    first: Moment
    until: Moment | None = None
    is_range: bool = False
    is_date_only: bool = False
    number: int | None = None
    number_minutes: int | None = None
    part: int | None = None
    length: int | None = None
    offset: int | None = None
    side: str | None = None
    zone: str | None = None
    given_date: str | None = None
    date_order: str | None = None
    says_winter_time: bool = False

    @property
    def within_day(self) -> int | None:
        """The column that gives the time of day, if the date has a column of its own."""
        return self.number if self.first.time is None else self.first.time

    @property
    def columns(self) -> list[int]:
        others = [
            column for column in (self.number, self.part, self.length, self.offset) if column is not None
        ]
        return sorted({*self.first.columns, *(self.until.columns if self.until else []), *others})


def offset_in(cell: str, may_be_bare: bool = True) -> int | None:
    """Seconds ahead of UTC, from +01:00 or CEST, or from a bare number of hours or minutes."""
    text = plain(cell)
    if may_be_bare and text in ("0", "1", "2", "3", "60", "120", "180"):
        unit_s = 3600 if len(text) == 1 else 60
        return int(text) * unit_s
    _seconds, offset_s = time_of_day(f"00:00 {text}") or (0, None)
    return offset_s


def _whole(head: Head, column: int, most: int) -> bool:
    """Whether most of a column's cells are whole numbers up to `most`."""
    counts = [count_in(cell) for cell in head.cells(column)]
    return sum(count is not None and count <= most for count in counts) > len(counts) / 2


def _first(head: Head, tag: str, most: int, taken: tuple[int | None, ...] = ()) -> int | None:
    """The first column with this tag that counts up to `most`. One with a role goes before the others."""
    tagged = [
        column
        for column, header in enumerate(head.labels)
        if header.has(tag) and not header.unit and not header.has("value", "use") and column not in taken
    ]
    tagged.sort(key=lambda column: not head.role(column).kind)
    return next((column for column in tagged if _whole(head, column, most)), None)


def _is_midnight(cell: str) -> bool:
    return kind_of(cell) == "date" or bool(re.search(_MIDNIGHT, plain(cell)))


def _date_columns(head: Head, kinds: list[str], sheet: str) -> tuple[list[tuple[int, ...]], str | None]:
    """Each way in which a row gives its date, and the date of the titles if rows give none."""
    if dated := [column for column, kind in enumerate(kinds) if kind in DATED]:
        return [(column,) for column in dated], None
    year = _first(head, "year", 2100)
    month = _first(head, "month", 12)
    day = _first(head, "day", 31)
    if year is not None and month is not None and day is not None:
        return [(year, month, day)], None
    given_date = date_in(head.titles, sheet)
    if given_date or any(kind_of(header) == "date" for header in head.headers):
        return [(GIVEN_DATE,)], given_date
    return [], given_date


def _moments(head: Head, kinds: list[str], dates: list[tuple[int, ...]]) -> list[Moment]:
    """Every stamp that a row has. Bare dates count only where there is nothing else."""
    times = [column for column, kind in enumerate(kinds) if kind in TIMED]

    def is_day(date: tuple[int, ...]) -> bool:
        if len(date) > 1 or date[0] == GIVEN_DATE or kinds[date[0]] == "date":
            return True
        return all(map(_is_midnight, head.cells(date[0])))

    days = [date for date in dates if is_day(date)]
    moments = []
    if days:
        for time in times:
            # A time belongs to the nearest date on its left.
            to_the_left = [day for day in days if day[0] < time]
            moments.append(Moment(to_the_left[-1] if to_the_left else days[0], time))

    stamped = [Moment(date) for date in dates if date not in days]
    moments += stamped
    if stamped and not times:
        # With many meters, the first rows may all be midnight's.
        midnights = [Moment(day) for day in days if day[0] >= 0 and kinds[day[0]] == "stamp"]
        sides = {_side(head, moment) for moment in stamped if _is_round(head, moment)}
        if None in sides:
            midnights = []
        elif sides:
            midnights = [moment for moment in midnights if _side(head, moment) not in (None, *sides)]
        moments += midnights
    return moments or [Moment(day) for day in days]


def _text(head: Head, moment: Moment) -> str:
    return " ".join(head.headers[column] for column in moment.columns if column >= 0)


def _samples(head: Head, moment: Moment) -> list[tuple[str, ...]]:
    return [tuple(row[column] for column in moment.columns if column >= 0) for row in head.rows]


def _is_round(head: Head, moment: Moment) -> bool:
    """Intervals start and end on round minutes, unlike the times at which a system fetched them."""
    minutes = re.findall(r"(?m)^[^:\n]*:(\d\d)", "\n".join(map(" ".join, _samples(head, moment))))
    return sum(int(minute) % 5 in (0, 4) for minute in minutes) >= 0.7 * len(minutes)


def _side(head: Head, moment: Moment) -> str | None:
    for column in moment.columns[::-1]:
        header = head.labels[column]
        if column >= 0 and header.has("start") != header.has("end"):
            return "start" if header.has("start") else "end"
    return None


def _best(head: Head, moments: list[Moment], file: str) -> tuple[Moment, Moment | None]:
    """One moment, or the pair of from and to. A moment in UTC goes before one on a wall clock."""
    leftmost = min(moments, key=lambda moment: moment.columns)
    if len(moments) > 1 and _is_round(head, leftmost):
        moments = [moment for moment in moments if _is_round(head, moment) or _side(head, moment)]
    variety = {moment: len(set(_samples(head, moment))) for moment in moments}
    moments = [moment for moment in moments if 2 * variety[moment] >= max(variety.values())]
    moments = [moment for moment in moments if zone_in(_text(head, moment))] or moments
    starts = [moment for moment in moments if _side(head, moment) == "start"]
    ends = [moment for moment in moments if _side(head, moment) == "end"]
    if starts and ends:
        return starts[0], ends[0]
    if len(moments) > 1:
        first, second = moments[:2]
        one = _samples(head, first)
        two = _samples(head, second)
        if one != two:
            share_times = {cells[-1] for cells in one} & {cells[-1] for cells in two}
            if share_times and _follows(one, two):
                return first, second
            if _text(head, first) and _text(head, first) == _text(head, second):
                raise InputError(in_file(file, SIDE_BY_SIDE))
    return (starts or ends or moments)[0], None


def _follows(one: list[tuple[str, ...]], two: list[tuple[str, ...]]) -> bool:
    """Whether each row's second moment is the next row's first."""
    firsts = list(dict.fromkeys(one))
    seconds = list(dict.fromkeys(two))
    row_pairs = len(firsts) - 1
    following = sum(first == second for first, second in zip(firsts[1:], seconds, strict=False))
    return row_pairs > 0 and 2 * following >= row_pairs


def find_time_columns(head: Head, file: str, sheet: str) -> TimeColumns:
    """Find the columns that give each row's time."""
    # A header can overrule what its cells look like. A column marked "text" here is no stamp.
    kinds = list(head.kinds)
    length = offset = zone = None
    for column, header in enumerate(head.labels):
        if header.has("bookkeeping"):
            kinds[column] = "text"
            continue
        if header.unit or not header.has("time", "start", "end", "period", "zone", "hour", "minute"):
            continue
        cells = head.cells(column)
        if not cells:
            continue
        may_be_length = header.has("period") or (header.has("minute") and "stamp" in kinds)
        may_be_bare = "offset" in words(head.headers[column])
        if header.has("zone") and all(offset_in(cell, may_be_bare) is not None for cell in cells):
            kinds[column] = "text"
            offset = column
        elif header.has("zone") and len(set(cells)) == 1 and (named := zone_named(cells[0])):
            kinds[column] = "text"
            zone = named
        elif may_be_length and len(set(cells)) <= 3 and _are_lengths(cells, kinds):
            kinds[column] = "text"
            length = column
        elif kinds[column] == "number" and not header.is_measure and not header.has(*OWNERS):
            if 2 * sum(map(is_coded_date, cells)) > len(cells):
                kinds[column] = "stamp"
            elif any(re.search(r"\.\d", cell) for cell in cells) and _mostly_times(cells):
                kinds[column] = "time"

    dates, given_date = _date_columns(head, kinds, sheet)
    moments = _moments(head, kinds, dates)
    if not moments:
        raise ask_for_columns(head, file, msg("No column of dates was found."))
    first, until = _best(head, moments, file)
    time = TimeColumns(
        first,
        until,
        is_range=any(column >= 0 and kinds[column] in ("times", "stamps") for column in first.columns),
        length=length,
        offset=offset,
        side=_side(head, first) or side_in(head.titles),
        zone=zone_in(_text(head, first)) or zone or zone_in_titles(head.titles),
        says_winter_time=says_winter_time([*head.titles, [_text(head, first)]]),
        given_date=given_date,
    )
    if _has_time_of_day(head, time):
        return time
    return _numbered(head, time)


def _has_time_of_day(head: Head, time: TimeColumns) -> bool:
    if time.first.time is not None:
        return True
    starts = [cells[0] for cells in _samples(head, time.first) if cells]
    if len(time.first.date) == 1 and not all(map(_is_midnight, starts)):
        return True
    if not time.until:
        return False
    # With many meters, the first rows may all start at midnight, but they end soon after it.
    ends = [plain(cells[0]) for cells in _samples(head, time.until) if cells]
    return any(re.search(r"[ T]0?[01]:[0-5]\d", end) and not _is_midnight(end) for end in ends)


def _mostly_times(cells: list[str]) -> bool:
    return 2 * sum(bool(time_of_day(cell)) for cell in cells) > len(cells)


def _are_lengths(cells: list[str], kinds: list[str]) -> bool:
    """Whether cells give the intervals' length, in seconds or in minutes."""
    lengths = {minutes_in(cell) for cell in cells}
    is_plain = all(kind_of(cell) in ("number", "time") for cell in cells)
    if is_plain and lengths <= {900, 1800, 3600}:
        return True
    # The first period of a day is no length, and nor is its only column of times.
    is_only_time = kind_of(cells[0]) == "time" and kinds.count("time") == 1 and "stamp" not in kinds
    usual_minutes = {5, 10, 15, 30, 60, 1440}
    if not is_plain:
        usual_minutes.add(1)
    return lengths <= usual_minutes and not is_only_time


def _part_of_hour(head: Head, taken: tuple[int, ...]) -> int | None:
    """The column beside that of the hour which gives the minute or the quarter."""
    # Beside an hour, "Min" is no minimum.
    named_min = (column for column, header in enumerate(head.headers) if words(header) == "min")
    return (
        _first(head, "minute", 60, taken)
        or _first(head, "quarter", 4, taken)
        or _first(head, "period", 4, taken)
        or next((column for column in named_min if _whole(head, column, 60)), None)
    )


def _numbered(head: Head, time: TimeColumns) -> TimeColumns:
    """The columns of a bare date, with those that count its hours or periods if there are any."""
    taken = tuple(time.columns)
    # So many such headers are those of a day's values.
    if sum(header.has("hour", "quarter", "period") for header in head.labels) > 20:
        return replace(time, is_date_only=True)

    hour = _first(head, "hour", 2400, taken)
    quarter = _first(head, "quarter", 100, taken)
    if hour is not None and hour != quarter and not head.labels[hour].has("period"):
        side = _side(head, Moment((hour,)))
        return replace(
            time, until=None, number=hour, part=_part_of_hour(head, taken), number_minutes=60, side=side
        )

    counters = (quarter, _first(head, "period", 1500, taken), _first(head, "time", 2400, taken))
    number = next((column for column in counters if column is not None), None)
    if number is None and len(head.headers) < 20:
        unknown = [
            column
            for column, header in enumerate(head.labels)
            if not header.tags and not header.unit and column not in taken
        ]
        number = period_column(head, time.first.date[-1], unknown)
        if number is not None and (minutes := head.having("minute")):
            return replace(time, until=None, number=number, part=minutes[0], number_minutes=60)
    if number is None:
        return replace(time, is_date_only=True)
    number_minutes = 15 if number == quarter else None
    return replace(time, until=None, number=number, number_minutes=number_minutes, side=None)
