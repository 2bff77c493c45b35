"""Which columns say when."""

import re
from dataclasses import dataclass, replace

from clp.metering.reader.asking import ask_for_columns
from clp.metering.reader.evidence import period_column
from clp.metering.reader.head import DATED, TIMED, Head, count_in, is_coded_date, kind_of, time_of_day
from clp.metering.reader.options import in_file
from clp.metering.reader.titles import (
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
    """`date` is one column, which may hold the time too, or those of year, month and day."""

    date: tuple[int, ...]
    time: int | None = None

    @property
    def columns(self) -> list[int]:
        return [*self.date, *([] if self.time is None else [self.time])]


@dataclass(frozen=True)
class TimeColumns:
    """`number` counts hours or periods of the day, and `part` the quarters or minutes of that hour."""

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
        others = [c for c in (self.number, self.part, self.length, self.offset) if c is not None]
        return sorted({*self.first.columns, *(self.until.columns if self.until else []), *others})


def offset_in(cell: str, may_be_bare: bool = True) -> int | None:
    """Seconds ahead of UTC, from +01:00 or CEST, or from a bare number of hours or minutes."""
    text = plain(cell)
    if may_be_bare and text in ("0", "1", "2", "3", "60", "120", "180"):
        return int(text) * (3600 if len(text) == 1 else 60)
    return (time_of_day(f"00:00 {text}") or (0, None))[1]


def _whole(head: Head, column: int, most: int) -> bool:
    counts = [count_in(cell) for cell in head.cells(column)]
    return sum(count is not None and count <= most for count in counts) > len(counts) / 2


def _first(head: Head, tag: str, most: int, taken: tuple[int | None, ...] = ()) -> int | None:
    found = [c for c, said in enumerate(head.labels) if said.has(tag) and not said.unit and c not in taken]
    found.sort(key=lambda c: not head.role(c).kind)
    return next((c for c in found if not head.labels[c].has("value", "use") and _whole(head, c, most)), None)


def _is_midnight(cell: str) -> bool:
    return kind_of(cell) == "date" or bool(re.search(_MIDNIGHT, plain(cell)))


def _moments(head: Head, kinds: list[str], sheet: str) -> tuple[list[Moment], str | None]:
    dates = [(c,) for c, kind in enumerate(kinds) if kind in DATED]
    times = [c for c, kind in enumerate(kinds) if kind in TIMED]
    parts = [_first(head, tag, most) for tag, most in (("year", 2100), ("month", 12), ("day", 31))]
    given_date = None
    groups: list[tuple[int, ...]] = list(dates)
    if not groups and None not in parts:
        groups = [tuple(c for c in parts if c is not None)]
    elif not groups:
        given_date = date_in(head.titles, sheet)
        has_dated_headers = any(kind_of(header) == "date" for header in head.headers)
        groups = [(GIVEN_DATE,)] if given_date or has_dated_headers else []

    def is_day(group: tuple[int, ...]) -> bool:
        cells = (
            head.cells(group[0]) if group[0] >= 0 and kinds[group[0]] != "date" and len(group) == 1 else []
        )
        return all(map(_is_midnight, cells))

    days = [group for group in groups if is_day(group)]
    moments = [Moment(next((d for d in days[::-1] if d[0] < c), days[0]), c) for c in times if days]
    stamped = [Moment(group) for group in groups if group not in days]
    # With many meters, the first rows may all be midnight's.
    midnights = [Moment(day) for day in days if not times and day[0] >= 0 and kinds[day[0]] == "stamp"]
    if sides := {_side(head, moment) for moment in stamped if _is_round(head, moment)}:
        midnights = [m for m in midnights if None not in sides and _side(head, m) not in (None, *sides)]
    moments += stamped + (midnights if stamped else [])
    return moments or [Moment(day) for day in days], given_date


def _text(head: Head, moment: Moment) -> str:
    return " ".join(head.headers[c] for c in moment.columns if c >= 0)


def _samples(head: Head, moment: Moment) -> list[tuple[str, ...]]:
    return [tuple(row[c] for c in moment.columns if c >= 0) for row in head.rows]


def _is_round(head: Head, moment: Moment) -> bool:
    """Intervals start and end on round minutes, unlike the times at which a system fetched them."""
    minutes = re.findall(r"(?m)^[^:\n]*:(\d\d)", "\n".join(map(" ".join, _samples(head, moment))))
    return sum(int(minute) % 5 in (0, 4) for minute in minutes) >= 0.7 * len(minutes)


def _side(head: Head, moment: Moment) -> str | None:
    for column in moment.columns[::-1]:
        said = head.labels[column]
        if column >= 0 and said.has("start") != said.has("end"):
            return "start" if said.has("start") else "end"
    return None


def _best(head: Head, moments: list[Moment], file: str) -> tuple[Moment, Moment | None]:
    """One moment, or the pair of from and to. A moment in UTC goes before one on a wall clock."""
    leftmost = min(moments, key=lambda moment: moment.columns)
    if len(moments) > 1 and _is_round(head, leftmost):
        moments = [moment for moment in moments if _is_round(head, moment) or _side(head, moment)]
    variety = {moment: len(set(_samples(head, moment))) for moment in moments}
    moments = [moment for moment in moments if 2 * variety[moment] >= max(variety.values())]
    moments = [moment for moment in moments if zone_in(_text(head, moment))] or moments
    starts, ends = ([m for m in moments if _side(head, m) == side] for side in ("start", "end"))
    if starts and ends:
        return starts[0], ends[0]
    if len(moments) > 1:
        one = _samples(head, moments[0])
        two = _samples(head, moments[1])
        if one != two and len({c[-1] for c in two} & {c[-1] for c in one}) and _follows(one, two):
            return moments[0], moments[1]
        if one != two and _text(head, moments[0]) == _text(head, moments[1]) != "":
            raise InputError(in_file(file, SIDE_BY_SIDE))
    return (starts or ends or moments)[0], None


def _follows(one: list[tuple[str, ...]], two: list[tuple[str, ...]]) -> bool:
    """Whether each row's second moment is the next row's first."""
    firsts = list(dict.fromkeys(one))
    seconds = list(dict.fromkeys(two))
    return 2 * sum(a == b for a, b in zip(firsts[1:], seconds, strict=False)) >= len(firsts) - 1 > 0


def find_time_columns(head: Head, file: str, sheet: str) -> TimeColumns:
    kinds = list(head.kinds)
    labels = head.labels
    length = offset = zone = None
    for c, said in enumerate(labels):
        cells = head.cells(c) if said.has("time", "start", "end", "period", "zone", "hour", "minute") else []
        may_be_length = said.has("period") or (said.has("minute") and "stamp" in kinds)
        if said.has("bookkeeping"):
            kinds[c] = "text"
        elif not cells or said.unit:
            continue
        elif said.has("zone") and all(
            offset_in(cell, "offset" in words(head.headers[c])) is not None for cell in cells
        ):
            kinds[c] = "text"
            offset = c
        elif said.has("zone") and len(set(cells)) == 1 and (named := zone_named(cells[0])):
            kinds[c] = "text"
            zone = named
        elif may_be_length and len(set(cells)) <= 3 and _are_lengths(cells, kinds):
            kinds[c] = "text"
            length = c
        elif kinds[c] == "number" and not said.is_measure and not said.has("point", "meter", "customer"):
            if 2 * sum(map(is_coded_date, cells)) > len(cells):
                kinds[c] = "stamp"
            elif any(re.search(r"\.\d", cell) for cell in cells) and _mostly_times(cells):
                kinds[c] = "time"
    moments, given_date = _moments(head, kinds, sheet)
    if not moments:
        raise ask_for_columns(head, file, msg("No column of dates was found."))
    first, until = _best(head, moments, file)
    found = TimeColumns(
        first,
        until,
        is_range=any(c >= 0 and kinds[c] in ("times", "stamps") for c in first.columns),
        length=length,
        offset=offset,
        side=_side(head, first) or side_in(head.titles),
        zone=zone_in(_text(head, first)) or zone or zone_in_titles(head.titles),
        says_winter_time=says_winter_time([*head.titles, [_text(head, first)]]),
        given_date=given_date,
    )
    samples = [cells[0] for cells in _samples(head, first) if cells]
    is_day = len(first.date) > 1 or all(map(_is_midnight, samples))
    ends = [plain(cells[0]) for cells in _samples(head, until) if cells] if until else []
    is_interval = any(re.search(r"[ T]0?[01]:[0-5]\d", end) and not _is_midnight(end) for end in ends)
    return _numbered(head, found) if first.time is None and is_day and not is_interval else found


def _mostly_times(cells: list[str]) -> bool:
    return 2 * sum(bool(time_of_day(cell)) for cell in cells) > len(cells)


def _are_lengths(cells: list[str], kinds: list[str]) -> bool:
    lengths = {minutes_in(cell) for cell in cells}
    is_plain = all(kind_of(cell) in ("number", "time") for cell in cells)
    if is_plain and lengths <= {900, 1800, 3600}:
        return True
    # The first period of a day is no length, and nor is its only column of times.
    is_only_time = kind_of(cells[0]) == "time" and kinds.count("time") == 1 and "stamp" not in kinds
    return lengths <= {5, 10, 15, 30, 60, 1440, *(() if is_plain else (1,))} and not is_only_time


def _numbered(head: Head, found: TimeColumns) -> TimeColumns:
    taken = tuple(found.columns)
    counting = [c for c, said in enumerate(head.labels) if said.has("hour", "quarter", "period")]
    if len(counting) > 20:
        return replace(found, is_date_only=True)
    hour = _first(head, "hour", 2400, taken)
    quarter = _first(head, "quarter", 100, taken)
    if hour is not None and hour != quarter and not head.labels[hour].has("period"):
        part = (
            _first(head, "minute", 60, taken)
            or _first(head, "quarter", 4, taken)
            or _first(head, "period", 4, taken)
            # Beside an hour, "Min" is no minimum.
            or next(
                (c for c, text in enumerate(head.headers) if words(text) == "min" and _whole(head, c, 60)),
                None,
            )
        )
        return replace(
            found, until=None, number=hour, part=part, number_minutes=60, side=_side(head, Moment((hour,)))
        )
    number = next(
        (
            c
            for c in (quarter, _first(head, "period", 1500, taken), _first(head, "time", 2400, taken))
            if c is not None
        ),
        None,
    )
    if number is None and len(head.headers) < 20:
        unknown = [
            c for c, said in enumerate(head.labels) if not said.tags and not said.unit and c not in taken
        ]
        number = period_column(head, found.first.date[-1], unknown)
        if number is not None and (minutes := head.having("minute")):
            return replace(found, until=None, number=number, part=minutes[0], number_minutes=60)
    if number is None:
        return replace(found, is_date_only=True)
    return replace(
        found, until=None, number=number, number_minutes=15 if number == quarter else None, side=None
    )
