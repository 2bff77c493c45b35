"""Evidence from the numbers in a table's first rows, which needs no word of its header."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clp.metering.reader.head import DATED, Head, count_in
from portal.tables.cells import plain, trimmed
from portal.tables.numbers import POINT, Evidence, to_floats

Floats = NDArray[np.float64]
# A relation must hold in this many rows, and in this share of those that could show it.
LEAST_ROWS = 4
LEAST_SHARE = 0.85
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")


class RunningSum(NamedTuple):
    """A register is `ratio` times the running sum of the use. `side` is the end that the stamps then name."""

    ratio: float
    side: str | None


class Sample:
    """The numbers in the first rows. Rows that agree in the `keys` columns are one series."""

    def __init__(self, head: Head, columns: Iterable[int], keys: Iterable[int | None] = ()) -> None:
        columns = list(columns)
        cells = trimmed(pa.array([row[column] for column in columns for row in head.rows], pa.string()))
        evidence = Evidence()
        evidence.add(cells)
        mark = evidence.mark(";") or ("," if "," in evidence.doubtful else POINT)
        floats = to_floats(cells, mark).reshape(len(columns), len(head.rows))
        self.numbers: dict[int, Floats] = dict(zip(columns, floats, strict=True))

        key_columns = [column for column in keys if column is not None]
        series: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for place, row in enumerate(head.rows):
            series[tuple(row[column] for column in key_columns)].append(place)
        neighbours = [pair for places in series.values() for pair in pairwise(places)]
        self._before, self._after = np.array(neighbours, np.intp).reshape(-1, 2).T

    def steps(self, column: int) -> Floats:
        """The column's change from each row to the next of its series."""
        return self.numbers[column][self._after] - self.numbers[column][self._before]

    def running_sum(self, register: int, use: int) -> RunningSum | None:
        """Whether each step of one column is the other's value: in the later row, or in the earlier."""
        steps = self.steps(register)
        earlier = self.numbers[use][self._before]
        later = self.numbers[use][self._after]
        if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
            # The newest row comes first.
            steps, earlier, later = -steps, later, earlier
        if len(np.unique(later[later > 0])) < 3:
            return None
        as_end = _ratio(steps, later)
        as_start = _ratio(steps, earlier)
        if as_end and as_start:
            return RunningSum(as_end, None)
        if ratio := as_end or as_start:
            return RunningSum(ratio, "end" if as_end else "start")
        return None

    def ratio(self, column: int, other: int) -> float | None:
        """The factor by which one column restates the other, as power restates energy."""
        return _ratio(self.numbers[column], self.numbers[other])

    def is_total(self, column: int, parts: Sequence[int]) -> bool:
        """Whether the column is the sum of the others in each row, but for rounding."""
        if len(parts) < 2:
            return False
        sums = np.nansum([self.numbers[part] for part in parts], axis=0)
        return _agrees(self.numbers[column], sums)

    def is_summary(self, column: int, parts: Sequence[int]) -> bool:
        """Whether the column is the total, the highest, the lowest, the mean or the count of a day's row."""
        cells = np.ma.masked_invalid([self.numbers[part] for part in parts])
        if (self.numbers[column] == cells.count(axis=0)).all():
            return True
        summaries = (cells.sum(axis=0), cells.max(axis=0), cells.min(axis=0), cells.mean(axis=0))
        # The others give the total of powers as energy, and the highest energy as a power.
        factors = (1, 2, 4, 0.5, 0.25)
        return any(
            _agrees(self.numbers[column], factor * summary.filled(np.nan))
            for summary in summaries
            for factor in factors
        )

    def are_exclusive(self, columns: Sequence[int]) -> bool:
        """Whether no two are ever above zero together, as tariffs and directions are not."""
        is_running = all(
            (self.steps(column) >= 0).all() and (self.numbers[column] > 0).all() for column in columns
        )
        active = (
            np.array([self.steps(column) if is_running else self.numbers[column] for column in columns]) > 0
        )
        # One interval may hold the change from one to the other.
        return bool(active.any() and (active.sum(axis=0) > 1).mean() <= 0.05)

    def is_ever_used(self, column: int) -> bool:
        return bool((self.numbers[column] > 0).any())


def _agrees(one: Floats, other: Floats) -> bool:
    is_telling = (one > 0) | (other > 0)
    is_close = np.isclose(one[is_telling], other[is_telling], rtol=0.005, atol=0.0021)
    return bool(is_telling.any() and is_close.mean() >= 0.95)


def _ratio(one: Floats, other: Floats) -> float | None:
    """The constant by which `other` gives `one`, if there is one."""
    are_positive = (one > 0) & (other > 0)
    if are_positive.sum() < LEAST_ROWS:
        return None
    ratio = float(np.median(one[are_positive] / other[are_positive]))
    is_telling = ((one != 0) | (other != 0)) & ~np.isnan(one + other)
    # Both were rounded, mostly to three decimals.
    is_close = np.isclose(
        one[is_telling], ratio * other[is_telling], rtol=0.01, atol=0.0011 * min(max(ratio, 1), 4)
    )
    return ratio if is_close.mean() >= LEAST_SHARE else None


def day_and_time(row: Sequence[str], columns: Sequence[int], within_day: int | None) -> tuple[str, str]:
    """The texts of a row's date and of its time of day."""
    stamp = " ".join(plain(row[column]) for column in columns if column >= 0 and column != within_day)
    if within_day is not None:
        return stamp, plain(row[within_day])
    clock = _CLOCK.search(stamp)
    return (stamp[: clock.start()], clock[0]) if clock else (stamp, "")


def follows_calendar(cells: Sequence[str], times: Sequence[tuple[str, str]]) -> bool:
    """Whether each code comes at the same times on other days, like a tariff, or weekly, like a weekday."""
    codes_by_day: dict[str, set[str]] = defaultdict(set)
    days_by_clock: dict[str, set[str]] = defaultdict(set)
    days_with_code: dict[tuple[str, str], set[str]] = defaultdict(set)
    for cell, (day, clock) in zip(cells, times, strict=True):
        codes_by_day[day].add(cell)
        days_by_clock[clock].add(day)
        days_with_code[clock, cell].add(day)
    daily = list(codes_by_day.values())
    if len(daily) >= 3 and all(len(codes) == 1 for codes in daily):
        first_week = [min(codes) for codes in daily[:7]]
        return len(set(first_week)) == len(first_week) and daily[7:] == daily[:-7]
    returns: dict[str, list[bool]] = defaultdict(list)
    # By code, and for each time of day at which it comes: whether it does so on several days.
    for (clock, cell), days in days_with_code.items():
        if len(days_by_clock[clock]) > 1:
            returns[cell].append(len(days) > 1)
    # One return of a rare code may be chance, but not that of a dozen codes.
    least = 1 if len(returns) >= 12 else 2
    return len(returns) > 1 and all(
        len(of_code) >= least and np.mean(of_code) >= 0.9 for of_code in returns.values()
    )


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells number the rows or the periods: they rise by one, stand still, or start again."""
    if not all(re.fullmatch(r"\d{1,12}", plain(cell), re.ASCII) for cell in cells):
        return False
    numbers = np.array([int(plain(cell)) for cell in cells])
    steps = np.diff(numbers)
    is_orderly = (np.abs(steps) <= 1) | (numbers[1:] <= 1) | (numbers[:-1] <= 1)
    rises = int(np.count_nonzero(steps > 0))
    falls = int(np.count_nonzero(steps < 0))
    return (
        len(set(numbers.tolist())) >= 4
        and bool(is_orderly.mean() >= 0.9)
        and 4 * min(rises, falls) < max(rises, falls)
    )


def period_column(head: Head, date_column: int, free: Iterable[int]) -> int | None:
    """The one column of whole numbers that counts through the rows of each date."""
    if 2 * len({row[date_column] for row in head.rows}) > len(head.rows):
        return None
    counting = []
    for column in free:
        counts = [count_in(cell) for cell in head.cells(column)]
        are_periods = counts and all(count is not None and count <= 100 for count in counts)
        if are_periods and counts_up(head.cells(column)):
            counting.append(column)
    return counting[0] if len(counting) == 1 else None


def daily_table(head: Head) -> list[int]:
    """The columns of a table of days that stands beside a table of intervals."""
    dated = [column for column, kind in enumerate(head.kinds) if kind in DATED]

    def is_daily(column: int) -> bool:
        days = [day_and_time([cell], [0], None)[0] for cell in head.cells(column)]
        return len(set(days)) == len(days)

    interval_columns = [column for column in dated if not is_daily(column)]

    def stands_apart(column: int) -> bool:
        """Only a table that repeats a header, or that ends sooner, is one of its own."""
        return any(
            head.headers[column] == head.headers[other]
            or 2 * len(head.cells(column)) < len(head.cells(other))
            for other in interval_columns
        )

    first = next((column for column in dated if is_daily(column) and stands_apart(column)), None)
    if first is None:
        return []
    end = min((column for column in interval_columns if column > first), default=len(head.headers))
    day_count = len(head.cells(first))
    return [column for column in range(first, end) if len(head.cells(column)) <= day_count]
