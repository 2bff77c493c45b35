"""The hourly shapes over which energy is spread."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from clp.settlement.calc.portfolio import Floats, Ints, Portfolio, day_number, day_of
from portal.calendar.calc import Hours

SUMMER_MONTHS = range(4, 10)


def span_of(portfolio: Portfolio, first_day: date, end_day: date) -> tuple[date, date]:
    """The days that need a shape: the period's calendar years, and every day of its bills."""
    bills = portfolio.bills
    first = day_number(date(first_day.year, 1, 1))
    end = day_number(date(day_of(day_number(end_day) - 1).year + 1, 1, 1))
    return day_of(bills["start"].to_numpy().min(initial=first)), day_of(
        bills["end"].to_numpy().max(initial=end)
    )


def night_hours(hours: Hours, winter: tuple[int, int], summer: tuple[int, int]) -> NDArray[np.bool_]:
    """Which hours the night register counts, given the day register's first and end hour in each season."""
    is_summer = np.isin(hours.month, SUMMER_MONTHS)
    start, end = (np.where(is_summer, summer[i], winter[i]) for i in (0, 1))
    return (hours.hour < start) | (hours.hour >= end)


@dataclass(frozen=True, eq=False)
class Shapes:
    """`profiles` has a row of `hours` for each group, NaN for a group without a profile."""

    hours: Hours
    groups: list[str]
    profiles: Floats
    is_night: NDArray[np.bool_]

    @property
    def flat(self) -> int:
        """The row of `weights` that stands in for a missing profile."""
        return len(self.groups)

    @cached_property
    def weights(self) -> Floats:
        return np.vstack([np.nan_to_num(self.profiles), np.ones(len(self.hours))])

    @cached_property
    def _row_of_group(self) -> Ints:
        return np.append(
            np.where(np.isnan(self.profiles).any(axis=1), self.flat, range(self.flat)), self.flat
        )

    def rows_of(self, groups: Ints) -> Ints:
        return self._row_of_group[groups].astype(np.int64)

    @cached_property
    def _day_starts(self) -> Ints:
        return np.searchsorted(self.hours.day, np.arange(self.hours.day_count + 1))

    def hours_of(self, start: int, end: int) -> slice:
        first = day_number(self.hours.first_day)
        return slice(self._day_starts[start - first], self._day_starts[end - first])

    @cached_property
    def _running_sums(self) -> Floats:
        by_register = np.stack([self.weights * ~self.is_night, self.weights * self.is_night])
        daily = np.add.reduceat(by_register, self._day_starts[:-1], axis=2)
        return np.pad(daily.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])

    def sums(self, rows: Ints, start: Ints | int, end: Ints | int) -> Floats:
        """The weight of the day hours and of the night hours between two days, as [register, item]."""
        first = day_number(self.hours.first_day)
        return self._running_sums[:, rows, end - first] - self._running_sums[:, rows, start - first]

    def rates(
        self, groups: Ints, start: Ints | int, end: Ints | int, kwh: Floats, night_kwh: Floats
    ) -> tuple[Ints, Floats]:
        """Each amount's row of `weights`, and the kWh for each unit of weight as [register, item].

        rate = energy / Σ weight over the period. A profile that is zero where energy was used gives way to
        the flat one.
        """
        is_split = ~np.isnan(night_kwh)
        energy = np.where(is_split, [kwh - night_kwh, night_kwh], kwh)

        def weight(rows: Ints) -> Floats:
            sums = self.sums(rows, start, end)
            return np.where(is_split, sums, sums.sum(axis=0))

        rows = self.rows_of(groups)
        rows[((weight(rows) <= 0) & (energy > 0)).any(axis=0)] = self.flat
        total = weight(rows)
        return rows, energy / np.where(total > 0, total, np.inf)
