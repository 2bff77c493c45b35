"""The header of a table with a row per day: runs of columns for the intervals."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from clp.metering.reader.evidence import Sample
from clp.metering.reader.head import Head
from clp.metering.reader.labels import label
from clp.metering.reader.mapping import CHANNEL_ROLES, LEAST_SLOTS, VALUE_ROLES
from clp.metering.reader.vocabulary import SLOT_PREFIXES
from portal.tables.cells import fold
from portal.tables.dates import read_time

_CLOCK = r"(\d\d?)[:.h](\d\d)(?::00)?( ?[ap]m)?"
_MARK = r"(?: ?\(?(a|b|\*|dst|bis)\)?(?![a-z]))?"
_TIMES = re.compile(rf"(.*?)(?<![\d.]){_CLOCK}(?: ?[-–] ?{_CLOCK})?(?![\d.]){_MARK}(\D*)")
_NUMBER = re.compile(rf"(.*?)(?<!\d)(\d{{1,4}})(?: ?[-–] ?(\d\d?))?{_MARK}(\D*)")


@dataclass(frozen=True)
class Slots:
    """A run of columns that holds one day's values, in intervals of `minutes`. `stem` is their shared name.

    `columns` has a place for each interval of 25 hours, with None where the file has no column.
    The last hour's places hold the repeated hour if the header `marks_repeat`; otherwise a long day simply
    runs on into them. `by_clock` headers are times of day, which name the `side` of their interval.
    """

    stem: str
    minutes: int
    columns: tuple[int | None, ...]
    by_clock: bool = False
    marks_repeat: bool = False
    side: str = "end"


def minutes_for(count: int) -> int | None:
    """The length of the intervals if a day of 23, 24 or 25 hours has this many."""
    for minutes in (60, 30, 15, 10, 5, 1):
        if count * minutes in (23 * 60, 24 * 60, 25 * 60):
            return minutes
    return None


def _minute(hour: str, minute: str, half: str | None) -> int:
    if half and (clock := read_time(f"{hour}:{minute}{half}")):
        seconds, _offset_s = clock
        return seconds // 60
    return int(hour) * 60 + int(minute)


class _SlotHeader(NamedTuple):
    stem: str
    form: str  # "time" as in 00:15, "range" as in 00:00-00:15 or 0-1, or "number"
    mark: int  # the minute of the day, or the number


def _slot_header(header: str) -> _SlotHeader | None:
    text = fold(header)
    # Excel keeps a time of day as a moment of its day zero.
    if text.startswith(("1899-12-3", "1900-01-01")):
        text = text[11:] or "24:00"
    if match := _TIMES.fullmatch(text):
        before, hour, minute, half, end_hour, *_, after = match.groups()
        stem = f"{before} {after}".strip(" _")
        return _SlotHeader(stem, "range" if end_hour else "time", _minute(hour, minute, half))
    if match := _NUMBER.fullmatch(text):
        before, number, end_hour, _repeat_mark, after = match.groups()
        stem = f"{before} {after}".strip(" _")
        if end_hour:
            return _SlotHeader(stem, "range", int(number) * 60)
        return _SlotHeader(stem, "number", int(number))
    return None


def _run(stem: str, form: str, columns: list[int], marks: list[int], stamps: str | None) -> Slots | None:
    """The columns as a day's intervals, or None if their marks are not those of one day."""
    if not columns:
        return None
    # Numbers that run to 2300 are times without a colon.
    if form == "number" and max(marks) >= 2300 and all(mark % 100 < 60 for mark in marks):
        form = "time"
        marks = [mark // 100 * 60 + mark % 100 for mark in marks]

    if form == "number":
        minutes = minutes_for(len(set(marks)))
        first = min(marks)
        side = "start" if first == 0 else "end"
        if not minutes or sorted(set(marks)) != list(range(first, max(marks) + 1)) or first > 1:
            return None
        places = [mark - first for mark in marks]
    else:
        if marks[0] > marks[1] > marks[2]:
            columns = columns[::-1]
            marks = marks[::-1]
        if form == "time" and marks[0] != 0:
            # 00:00 at the end is 24:00.
            marks = [mark or 1440 for mark in marks]
        minutes = min((later - earlier for earlier, later in pairwise(sorted(set(marks)))), default=0)
        if minutes not in (1, 5, 10, 15, 30, 60) or any(mark % minutes for mark in marks):
            return None
        if form == "range" or marks[0] == 0:
            side = "start"
        elif max(marks) >= 1440:
            side = "end"
        else:
            side = stamps or "start"
        places = [mark // minutes - (side == "end") for mark in marks]

    per_hour = 60 // minutes
    column_by_place: list[int | None] = [None] * (25 * per_hour)
    repeats = []
    for column, place in zip(columns, places, strict=True):
        if not 0 <= place < len(column_by_place):
            return None
        if column_by_place[place] is None:
            column_by_place[place] = column
        else:
            repeats.append(column)
    firsts = [column for column in column_by_place if column is not None]
    # Clock times that wrap round belong to a day that does not start at midnight.
    if form != "number" and firsts not in (sorted(firsts), sorted(firsts, reverse=True)):
        return None
    if repeats:
        if len(repeats) != per_hour or column_by_place[-1] is not None:
            return None
        column_by_place[-per_hour:] = repeats
    if form == "range":
        side = "end"
    columns_of_day = tuple(column_by_place)
    return Slots(
        stem, minutes, columns_of_day, by_clock=form != "number", marks_repeat=bool(repeats), side=side
    )


def find_slots(head: Head, taken: list[int], stamps: str | None) -> list[Slots]:
    """Each run of columns that holds a day's values. A table may have one for each channel."""
    marks_by_name: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for column, header in enumerate(head.headers):
        may_hold_values = column not in taken and head.role(column).kind in ("", *VALUE_ROLES)
        if may_hold_values and (slot := _slot_header(header)):
            marks_by_name[slot.stem, slot.form][column] = slot.mark

    runs = []
    for (stem, form), marks in marks_by_name.items():
        meaning = label(stem)
        names_values = form != "number" or meaning.is_measure or meaning.rest in SLOT_PREFIXES
        is_value = names_values and not meaning.has("status", "point", "meter", "customer")
        # Whatever its word, a run that numbers a whole day is one.
        is_whole_day = not meaning.tags and len(marks) >= LEAST_SLOTS
        if len(marks) < 4 or not (is_value or is_whole_day):
            continue
        if run := _run(stem, form, list(marks), list(marks.values()), stamps):
            runs.append(run)

    # Without headers that say more, a day's values simply stand in their order.
    in_order = [head.having(role) for role in CHANNEL_ROLES if len(head.having(role)) >= LEAST_SLOTS]
    if not any(head.headers) and not in_order:
        in_order = [_unheaded(head, max(taken) + 1)]
    for columns in in_order:
        if not any({*columns} <= {*run.columns} for run in runs):
            runs = [run for run in runs if {*columns}.isdisjoint(run.columns)]
            numbers = list(range(1, len(columns) + 1))
            if run := _run("", "number", columns, numbers, stamps):
                runs.append(run)
    return [run if _ends_before_figures(run, head) else _with_overflow(run, head) for run in runs]


def _ends_before_figures(run: Slots, head: Head) -> bool:
    """Whether every row has a cell after the run, such as its total. A long day's last hour is in few."""
    after = max(column or 0 for column in run.columns) + 1
    if after >= len(head.headers) or len(head.cells(after)) < len(head.rows):
        return False
    values = [column for column in run.columns if column is not None]
    return head.role(after).kind == "ignore" or Sample(head, [*values, after]).is_summary(after, values)


def _unheaded(head: Head, first: int) -> list[int]:
    """The columns of numbers from `first` on, without the totals that stand before or after the values."""
    columns = [
        column
        for column in range(first, len(head.headers))
        if head.kinds[column] in ("number", "") and not head.role(column).kind
    ]
    if len(columns) < LEAST_SLOTS:
        return columns
    sample = Sample(head, columns)
    for before, after in ((1, 0), (0, 1), (2, 0), (0, 2), (1, 1), (3, 0), (0, 3)):
        values = columns[before : len(columns) - after]
        others = [column for column in columns if column not in values]
        if any(sample.is_total(column, values) for column in others) and all(
            sample.is_summary(column, values) for column in others
        ):
            return values
    return columns


def _with_overflow(run: Slots, head: Head) -> Slots:
    """The run with the columns after it as its 25th hour, which often runs past the header."""
    per_hour = 60 // run.minutes
    last = run.columns[24 * per_hour - 1]
    if last is None or run.columns[-1] is not None:
        return run
    if any(head.headers[last + 1 :]) or last != max(column or 0 for column in run.columns):
        return run
    columns = (*run.columns[:-per_hour], *range(last + 1, last + 1 + per_hour))
    return Slots(run.stem, run.minutes, columns, run.by_clock, marks_repeat=False, side=run.side)
