"""The tables of a profile. The command, the pages, the downloads and the API all show these."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp.profiles.calc import years
from clp.profiles.calc.groups import Values
from portal.calendar.calc import DAY_TYPES, Hours
from portal.tables.write import Sheet

DECIMALS = 9
COLUMNS = {
    "typical-days": "group month day_type hour kwh customers low_kwh high_kwh plain_kwh normalised_kwh",
    "seasons": "group season day_type hour kwh customers low_kwh high_kwh months normalised_kwh",
    "year": "group start_utc start_local kwh normalised_kwh",
    "measured": "group start_utc start_local kwh customers normalised_kwh",
}


@dataclass(frozen=True, eq=False)
class ProfileOnYear:
    """A profile with the cycle that it was measured in, and the year that it is laid on."""

    group: str
    values: Values
    cycle_hours: Hours
    year_hours: Hours
    winter_first_month: int = years.WINTER_FIRST_MONTH

    @property
    def normal_factor(self) -> float:
        return years.normal_factor(self.values.kwh, self.year_hours)

    @property
    def measured_normal_factor(self) -> float:
        """Scales the measured hours to 1,000 kWh; an hour without a value counts as its typical day's."""
        typical = years.expand(years.with_nearest_months(self.values.kwh), self.cycle_hours)
        total_kwh = np.where(np.isnan(self.values.measured_kwh), typical, self.values.measured_kwh).sum()
        return years.NORMAL_KWH / total_kwh if total_kwh > 0 else np.nan

    def seasons(self, typical: NDArray) -> NDArray[np.float64]:
        return years.season_means(typical, self.cycle_hours, self.winter_first_month)


def _day_rows(
    shown: ProfileOnYear,
    periods: Sequence[Any],
    kwh: NDArray,
    customers: NDArray,
    margin_kwh: NDArray,
    extra: NDArray,
) -> Iterator[tuple]:
    """A row for each value that is not empty. The arrays are [period, day type, hour]."""
    low_kwh = np.maximum(kwh - margin_kwh, 0)
    high_kwh = kwh + margin_kwh
    columns = [kwh, customers, low_kwh, high_kwh, extra, kwh * shown.normal_factor]
    has_value = ~np.isnan(kwh)
    rows = zip(*(column[has_value].tolist() for column in columns), strict=True)
    for (period, day_type, hour), row in zip(np.argwhere(has_value).tolist(), rows, strict=True):
        yield shown.group, periods[period], DAY_TYPES[day_type], hour, *row


def _typical_days(shown: ProfileOnYear) -> Iterator[tuple]:
    values = shown.values
    return _day_rows(shown, range(1, 13), values.kwh, values.customers, values.margin_kwh, values.plain_kwh)


def _seasons(shown: ProfileOnYear) -> Iterator[tuple]:
    """A season's customers are its months' fewest. Its margin is their mean, which errs on the wide side."""
    values = shown.values
    counts = values.customers[years.season_months(shown.winter_first_month)]
    customers = np.where(counts > 0, counts, counts.max()).min(axis=1)
    kwh = shown.seasons(values.kwh)
    margin_kwh = shown.seasons(values.margin_kwh)
    return _day_rows(shown, years.SEASONS, kwh, customers, margin_kwh, (counts > 0).sum(axis=1))


@lru_cache(maxsize=8)
def _labels(hours: Hours) -> tuple[list[str], list[str]]:
    return hours.utc_labels(), hours.local_labels()


def _hour_rows(
    shown: ProfileOnYear, hours: Hours, kwh: NDArray, factor: float, *others: NDArray
) -> Iterator[tuple]:
    columns = [kwh, *others, years.round_keeping_sum(kwh * factor, DECIMALS)]
    return zip([shown.group] * len(hours), *_labels(hours), *(c.tolist() for c in columns), strict=True)


def _year(shown: ProfileOnYear) -> Iterator[tuple]:
    kwh = years.expand(shown.values.kwh, shown.year_hours)
    return _hour_rows(shown, shown.year_hours, kwh, shown.normal_factor)


def _measured(shown: ProfileOnYear) -> Iterator[tuple]:
    values = shown.values
    factor = shown.measured_normal_factor
    return _hour_rows(shown, shown.cycle_hours, values.measured_kwh, factor, values.measured_customers)


ROWS: dict[str, Callable[[ProfileOnYear], Iterator[tuple]]] = {
    "typical-days": _typical_days,
    "seasons": _seasons,
    "year": _year,
    "measured": _measured,
}


def sheet(table: str, profiles: Sequence[ProfileOnYear]) -> Sheet:
    """One of the tables in COLUMNS, for any number of groups."""
    columns = COLUMNS[table].split()
    rows = (row for profile in profiles for row in ROWS[table](profile))
    return Sheet(table, columns, rows, {column: DECIMALS for column in columns if column.endswith("kwh")})


# Names of 0.1.0
Shown = ProfileOnYear
