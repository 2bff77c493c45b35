"""Readings by local day, for many meters at once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import MISSING, Span, instant_of, minute_of
from portal.calendar.calc import local_midnight, parse_zone

DAY_MINUTES = 1440


@dataclass(frozen=True, eq=False)
class LocalDays:
    """Consecutive days on one clock. `midnights` are UTC minutes, and there is one more than days."""

    first_day: date
    midnights: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.midnights) - 1

    @property
    def start_minute(self) -> int:
        return int(self.midnights[0])

    @property
    def end_minute(self) -> int:
        return int(self.midnights[-1])

    @property
    def whole(self) -> tuple[int, int]:
        return self.start_minute, self.end_minute

    def day(self, index: int) -> date:
        return self.first_day + timedelta(days=int(index))

    def period(self, index: int) -> tuple[int, int]:
        """The start and end minute of one day."""
        return int(self.midnights[index]), int(self.midnights[index + 1])

    def touched_by(self, periods: Iterable[tuple[int, int]]) -> NDArray[np.bool_]:
        """Which days share time with any of the periods."""
        is_touched = np.zeros(len(self), bool)
        for start_minute, end_minute in periods:
            is_touched |= (self.midnights[:-1] < end_minute) & (self.midnights[1:] > start_minute)
        return is_touched


@lru_cache(maxsize=16_384)
def _midnight_minute(day: date, zone: str) -> int:
    return minute_of(local_midnight(day, zone))


@lru_cache(maxsize=1024)
def local_days(start_minute: int, end_minute: int, zone: str) -> LocalDays:
    """The whole days that cover a period."""
    first_day = instant_of(start_minute).astimezone(parse_zone(zone)).date()
    last_day = instant_of(end_minute - 1).astimezone(parse_zone(zone)).date()
    days = [first_day + timedelta(days=offset) for offset in range((last_day - first_day).days + 2)]
    return LocalDays(first_day, np.array([_midnight_minute(day, zone) for day in days]))


@dataclass(frozen=True, eq=False)
class Stack:
    """Spans that cover the same intervals, as one array of [span, interval].

    `owners` says whose each span is: its point's id, or its meter's position in the list that was stacked.
    """

    owners: NDArray[np.int64]
    start_minute: int
    minutes: int
    micro_kwh: NDArray[np.int64]

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.minutes * self.micro_kwh.shape[1]

    def span(self, row: int) -> Span:
        return Span(self.start_minute, self.minutes, self.micro_kwh[row])

    def take(self, is_taken: NDArray[np.bool_]) -> "Stack":
        """The same stack with only some of its rows."""
        if is_taken.all():
            return self
        return Stack(self.owners[is_taken], self.start_minute, self.minutes, self.micro_kwh[is_taken])


def stacked(meters: Sequence[Sequence[Span]]) -> list[Stack]:
    """The spans of many meters in as few arrays as possible. A daily file gives one."""
    owners: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    values: dict[tuple[int, int, int], list[NDArray[np.int64]]] = defaultdict(list)
    for position, spans in enumerate(meters):
        for span in spans:
            shape = span.start_minute, span.minutes, len(span.micro_kwh)
            owners[shape].append(position)
            values[shape].append(span.micro_kwh)

    stacks = []
    for shape, rows in values.items():
        start_minute, minutes, length = shape
        micro_kwh = np.concatenate(rows) if len(rows) > 1 else rows[0]
        stacks.append(Stack(np.array(owners[shape]), start_minute, minutes, micro_kwh.reshape(-1, length)))
    return stacks


@dataclass(frozen=True, eq=False)
class DayTotals:
    """Arrays of [meter, day]. An interval belongs to the day in which it starts."""

    micro_kwh: NDArray[np.int64]
    largest_micro_kwh: NDArray[np.int64]
    read_minutes: NDArray[np.int64]


def day_totals(stacks: Iterable[Stack], meter_count: int, days: LocalDays) -> DayTotals:
    """Each day's energy, its largest interval and how much of it has readings."""
    totals = DayTotals(*np.zeros((3, meter_count, len(days)), np.int64))
    for stack in stacks:
        # The first interval that starts at or after each midnight.
        bounds = -((stack.start_minute - days.midnights) // stack.minutes)
        bounds = bounds.clip(0, stack.micro_kwh.shape[1])
        read_days = np.flatnonzero(bounds[1:] > bounds[:-1])
        if not len(read_days):
            continue

        values = stack.micro_kwh[:, : bounds[-1]]
        firsts = bounds[read_days]
        gap_count = np.add.reduceat(values == MISSING, firsts, axis=1, dtype=np.int32)
        cells = np.ix_(stack.owners, read_days)
        totals.micro_kwh[cells] += np.add.reduceat(values, firsts, axis=1) - gap_count * MISSING
        totals.read_minutes[cells] += (np.diff(bounds)[read_days] - gap_count) * stack.minutes
        largest = np.maximum.reduceat(values, firsts, axis=1)
        totals.largest_micro_kwh[cells] = np.maximum(totals.largest_micro_kwh[cells], largest)
    return totals
