"""The header of a table with a row per day: runs of columns for the intervals."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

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
    """`columns` has a place for each interval of 25 hours, with None where the file has no column.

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
    """The interval of a day that has this many."""
    return next((m for m in (60, 30, 15, 10, 5, 1) if count * m in range(23 * 60, 25 * 60 + 1, 60)), None)


def _minute(hour: str, minute: str, half: str | None) -> int:
    clock = read_time(f"{hour}:{minute}{half}") if half else None
    return clock[0] // 60 if clock else int(hour) * 60 + int(minute)


def _place(header: str) -> tuple[tuple[str, str], int] | None:
    """The header's stem and form, and its minute or number."""
    text = fold(header)
    if text.startswith(("1899-12-3", "1900-01-01")):
        text = text[11:] or "24:00"
    if found := _TIMES.fullmatch(text):
        stem = f"{found[1]} {found[9]}"
        return (stem.strip(" _"), "range" if found[5] else "time"), _minute(found[2], found[3], found[4])
    if found := _NUMBER.fullmatch(text):
        stem = f"{found[1]} {found[5]}".strip(" _")
        return ((stem, "range"), int(found[2]) * 60) if found[3] else ((stem, "number"), int(found[2]))
    return None


def _run(stem: str, form: str, columns: list[int], marks: list[int], stamps: str | None) -> Slots | None:
    if not columns:
        return None
    if form == "number" and max(marks) >= 2300 and all(mark % 100 < 60 for mark in marks):
        form = "time"
        marks = [mark // 100 * 60 + mark % 100 for mark in marks]
    if form == "number":
        minutes = minutes_for(len(set(marks)))
        side = "start" if min(marks) == 0 else "end"
        if not minutes or sorted(set(marks)) != list(range(min(marks), max(marks) + 1)) or min(marks) > 1:
            return None
        places = [mark - min(marks) for mark in marks]
    else:
        if marks[0] > marks[1] > marks[2]:
            columns = columns[::-1]
            marks = marks[::-1]
        if form == "time" and marks[0] != 0 and 0 in marks:
            marks = [mark or 1440 for mark in marks]
        minutes = min((b - a for a, b in pairwise(sorted(set(marks)))), default=0)
        if minutes not in (1, 5, 10, 15, 30, 60) or any(mark % minutes for mark in marks):
            return None
        ends = max(marks) >= 1440 and marks[0] != 0
        side = "start" if form == "range" or marks[0] == 0 else "end" if ends else stamps or "start"
        places = [mark // minutes - (side == "end") for mark in marks]
    per_hour = 60 // minutes
    found: list[int | None] = [None] * (25 * per_hour)
    repeats = []
    for column, place in zip(columns, places, strict=True):
        if not 0 <= place < len(found):
            return None
        if found[place] is None:
            found[place] = column
        else:
            repeats.append(column)
    firsts = [column for column in found if column is not None]
    # Clock times that wrap round belong to a day that does not start at midnight.
    is_ordered = form == "number" or firsts in (sorted(firsts), sorted(firsts, reverse=True))
    if not is_ordered or (repeats and (len(repeats) != per_hour or found[-1] is not None)):
        return None
    if repeats:
        found[-per_hour:] = repeats
    return Slots(
        stem, minutes, tuple(found), form != "number", bool(repeats), "end" if form == "range" else side
    )


def find_slots(head: Head, taken: list[int], stamps: str | None) -> list[Slots]:
    groups: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for column, header in enumerate(head.headers):
        if column not in taken and head.role(column).kind in ("", *VALUE_ROLES) and (found := _place(header)):
            groups[found[0]].append((column, found[1]))
    runs = []
    for (stem, form), members in groups.items():
        said = label(stem)
        is_value = not said.has("status", "point", "meter", "customer") and (
            form != "number" or said.is_measure or said.rest in SLOT_PREFIXES
        )
        # Whatever its word, a run that numbers a whole day is one.
        is_value = is_value or (not said.tags and len(members) >= LEAST_SLOTS)
        if len(members) >= 4 and is_value:
            runs.append(_run(stem, form, [c for c, _ in members], [mark for _, mark in members], stamps))
    found_runs = [run for run in runs if run]
    # Without headers that say more, a day's values simply stand in their order.
    in_order = [head.having(role) for role in CHANNEL_ROLES if len(head.having(role)) >= LEAST_SLOTS]
    if not any(head.headers) and not in_order:
        in_order = [_unheaded(head, max(taken) + 1)]
    for columns in in_order:
        if not any({*columns} <= {*run.columns} for run in found_runs):
            found_runs = [run for run in found_runs if {*columns}.isdisjoint(run.columns)]
            numbers = list(range(1, len(columns) + 1))
            found_runs += filter(None, [_run("", "number", columns, numbers, stamps)])
    return [
        run if _ends_before_figures(run, head) else _with_overflow(run, len(head.headers), head)
        for run in found_runs
    ]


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
        c
        for c in range(first, len(head.headers))
        if head.kinds[c] in ("number", "") and not head.role(c).kind
    ]
    if len(columns) < LEAST_SLOTS:
        return columns
    sample = Sample(head, columns)
    for before, after in ((1, 0), (0, 1), (2, 0), (0, 2), (1, 1), (3, 0), (0, 3)):
        values = columns[before : len(columns) - after]
        others = [c for c in columns if c not in values]
        if any(sample.is_total(c, values) for c in others) and all(
            sample.is_summary(c, values) for c in others
        ):
            return values
    return columns


def _with_overflow(run: Slots, width: int, head: Head) -> Slots:
    """A long day's last hour often runs past the header."""
    per_hour = 60 // run.minutes
    last = run.columns[24 * 60 // run.minutes - 1]
    if (
        last is None
        or run.columns[-1] is not None
        or any(head.headers[last + 1 : width])
        or last != max(c or 0 for c in run.columns)
    ):
        return run
    columns = (*run.columns[:-per_hour], *range(last + 1, last + 1 + per_hour))
    return Slots(run.stem, run.minutes, columns, run.by_clock, False, run.side)
