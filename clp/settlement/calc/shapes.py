"""The hourly shapes over which energy is spread."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.settlement.calc.gaps import LOOK_BACK_DAYS
from clp.settlement.calc.portfolio import Floats, Ints, Portfolio, day_number, day_of
from portal.calendar.calc import Hours

SUMMER_MONTHS = range(4, 10)
# A run is compared with the month before it.
COMPARED_DAYS = 35
# What is left of a sum of weights when all of it is taken away again.
NO_WEIGHT = 1e-7


def span_around(first_day: date, end_day: date, billed_start: int, billed_end: int) -> tuple[date, date]:
    """The days that need a shape: the period's years, its bills' days, and the days looked back on."""
    last_day = day_of(day_number(end_day) - 1)
    start = min(
        day_number(date(first_day.year, 1, 1)),
        day_number(first_day) - COMPARED_DAYS,
        billed_start - LOOK_BACK_DAYS,
    )
    return day_of(start), day_of(max(day_number(date(last_day.year + 1, 1, 1)), billed_end))


def span_of(portfolio: Portfolio, first_day: date, end_day: date) -> tuple[date, date]:
    """The days that need a shape, for a period and the portfolio's bills."""
    billed_start = portfolio.bills["start"].to_numpy().min(initial=day_number(first_day))
    billed_end = portfolio.bills["end"].to_numpy().max(initial=day_number(end_day))
    return span_around(first_day, end_day, billed_start, billed_end)


class Pauses(NamedTuple):
    """Days that some periods leave out. `item` is the period's position."""

    item: Ints
    start: Ints
    end: Ints


def night_hours(hours: Hours, winter: tuple[int, int], summer: tuple[int, int]) -> NDArray[np.bool_]:
    """Which hours the night register counts, given the day register's first and end hour in each season."""
    is_summer = np.isin(hours.month, SUMMER_MONTHS)
    start, end = np.where(is_summer[:, None], summer, winter).T
    return (hours.hour < start) | (hours.hour >= end)


@dataclass(frozen=True, eq=False)
class Shapes:
    """The weight of each hour for each group. `profiles` is [group, hour], NaN for a group without one.

    Where the days take different publications, `latest` has the last of them on all days, so that a year
    of bills is measured by one shape. Where the shapes follow the weather, `typical` is that without it.
    """

    hours: Hours
    groups: list[str]
    profiles: Floats
    is_night: NDArray[np.bool_]
    latest: "Shapes | None" = None
    typical: "Shapes | None" = None

    @property
    def for_history(self) -> "Shapes":
        """The shapes by which earlier bills are measured."""
        return self.latest or self

    @property
    def for_years(self) -> "Shapes":
        """The shapes over which a year's energy is counted."""
        return self.typical or self.for_history

    @property
    def flat(self) -> int:
        """The row of `weights` that stands in for a missing profile."""
        return len(self.groups)

    @cached_property
    def weights(self) -> Floats:
        """[row, hour]: a row for each group, and then the flat one."""
        return np.vstack([np.nan_to_num(self.profiles), np.ones(len(self.hours))])

    @cached_property
    def _row_of_group(self) -> Ints:
        lacks_profile = np.isnan(self.profiles).any(axis=1)
        # The appended item is that of NONE, a point without a group.
        return np.append(np.where(lacks_profile, self.flat, range(self.flat)), self.flat)

    def rows_of(self, groups: Ints) -> Ints:
        """Each group's row of `weights`."""
        return self._row_of_group[groups].astype(np.int64)

    @cached_property
    def _day_starts(self) -> Ints:
        return np.searchsorted(self.hours.day, np.arange(self.hours.day_count + 1))

    def hours_of(self, start: int, end: int) -> slice:
        """The positions of some days' hours."""
        first = day_number(self.hours.first_day)
        return slice(self._day_starts[start - first], self._day_starts[end - first])

    def within(self, start: int, end: int) -> Hours:
        """The labelled hours of some of the days."""
        span = self.hours
        columns = self.hours_of(start, end)
        days = span.day[columns] - (start - day_number(span.first_day))
        labels = (span.hour[columns], span.month[columns], span.day_type[columns])
        return Hours(span.zone, day_of(start), day_of(end), span.start_utc[columns], days, *labels)

    @cached_property
    def _running_sums(self) -> Floats:
        """[register, row, day]: the weight of all days before that one."""
        by_register = np.stack([self.weights * ~self.is_night, self.weights * self.is_night])
        daily = np.add.reduceat(by_register, self._day_starts[:-1], axis=2)
        return np.pad(daily.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])

    def sums(self, rows: Ints, start: Ints | int, end: Ints | int, pauses: Pauses | None = None) -> Floats:
        """The weight of the day hours and of the night hours between two days, as [register, item]."""
        # One index for the row and the day is several times quicker than two.
        running_sums = self._running_sums.reshape(2, -1)
        day_zero = rows.astype(np.int64) * (self.hours.day_count + 1) - day_number(self.hours.first_day)
        sums = running_sums.take(day_zero + end, axis=1)
        sums -= running_sums.take(day_zero + start, axis=1)
        if pauses:
            np.subtract.at(sums.T, pauses.item, self.sums(rows[pauses.item], pauses.start, pauses.end).T)
        return sums

    def rates(
        self,
        groups: Ints,
        start: Ints | int,
        end: Ints | int,
        kwh: Floats,
        night_kwh: Floats,
        pauses: Pauses | None = None,
    ) -> tuple[Ints, Floats]:
        """Each amount's row of `weights`, and the kWh for each unit of weight as [register, item].

        rate = energy / Σ weight over the period. A profile that is zero where energy was used gives way to
        the flat one.
        """
        is_split = ~np.isnan(night_kwh)
        energy = np.where(is_split, [kwh - night_kwh, night_kwh], kwh)

        def weight(rows: Ints) -> Floats:
            sums = self.sums(rows, start, end, pauses)
            return np.where(is_split, sums, sums.sum(axis=0))

        rows = self.rows_of(groups)
        total = weight(rows)
        is_shapeless = ((total <= NO_WEIGHT) & (np.abs(energy) > 0)).any(axis=0)
        if is_shapeless.any():
            rows[is_shapeless] = self.flat
            total = weight(rows)
        return rows, energy / np.where(total > NO_WEIGHT, total, np.inf)

    def yearly_rates(self, groups: Ints, days: Ints, kwh: Floats, night_kwh: Floats) -> tuple[Ints, Floats]:
        """As `rates`, for the energy of the calendar year in which each of `days` lies."""
        return self.for_years.rates(groups, *calendar_years(days), kwh, night_kwh)


def calendar_years(days: Ints) -> tuple[Ints, Ints]:
    """The start and end of each day's year."""
    first = int(days.min(initial=day_number(date.max)))
    years = np.arange(first, days.max(initial=first) + 1).astype("datetime64[D]").astype("datetime64[Y]")
    starts = years.astype("datetime64[D]").astype(np.int64)
    ends = (years + 1).astype("datetime64[D]").astype(np.int64)
    return starts[days - first], ends[days - first]
