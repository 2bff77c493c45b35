"""One customer's 36 typical days (Art. 7.3.1 to 7.3.3).

Typical days are an array of SHAPE: month − 1, index in DAY_TYPES, local hour. They hold kWh an hour, and
NaN where there is no value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.gaps import Filled, fill_gaps
from clp.metering.calc.spans import Span, minute_of
from portal.calendar.calc import Holidays, Hours, add_months, hours_between

SHAPE = (12, 3, 24)
CELLS = 12 * 3 * 24


class DayState(IntEnum):
    """How well a meter's day was read."""

    COMPLETE = 0
    FILLED = 1
    DROPPED = 2  # a gap remains
    ABSENT = 3  # no reading at all, or the customer is away: see `absences`


def cells_of(hours: Hours) -> NDArray[np.int64]:
    """Each hour's position in flattened typical days."""
    return ((hours.month - 1) * 3 + hours.day_type) * 24 + hours.hour


def year_hours(first_day: date, zone: str, holidays: Holidays) -> Hours:
    """The hours of twelve months from the first of a month."""
    return hours_between(first_day, add_months(first_day, 12), zone, holidays)


def calendar_days(hours: Hours) -> NDArray[np.int64]:
    """How many days of each type each month has: 12 × 3."""
    first_hours = np.unique(hours.day, return_index=True)[1]
    return np.bincount(cells_of(hours)[first_hours] // 24, minlength=36).reshape(12, 3)


@dataclass(frozen=True, eq=False)
class Customer:
    """One customer's typical days and real hours, ready to be added to its stratum's sums."""

    typical_kwh: NDArray[np.float64]  # flat, and 0 where `has_value` is false
    has_value: NDArray[np.bool_]
    hourly_kwh: NDArray[np.float64]  # each real hour, and 0 where `is_eligible` is false
    is_eligible: NDArray[np.bool_]
    day_states: NDArray[np.uint8]

    def typical_days(self) -> NDArray[np.float64]:
        return np.where(self.has_value, self.typical_kwh, np.nan).reshape(SHAPE)


class Method:
    """Article 7 on one period's hours, set up once for many customers."""

    def __init__(self, hours: Hours) -> None:
        self.hours = hours
        self.start_minute = minute_of(hours.start_utc[0])
        self.end_minute = self.start_minute + 60 * len(hours)
        self.cells = cells_of(hours)
        clock_hour = hours.day * 24 + hours.hour
        # The two like-named hours of the long day count half each.
        self.weights = 1 / np.bincount(clock_hour)[clock_hour]
        self.cell_weights = np.bincount(self.cells, self.weights, CELLS)
        self.day_hours = np.bincount(hours.day)

    def fill(self, spans: Sequence[Span]) -> Filled:
        return fill_gaps(spans, self.start_minute, self.end_minute)

    def day_states(self, filled: Filled, away: NDArray[np.bool_] | None = None) -> NDArray[np.uint8]:
        """Each day's `DayState`. `filled` counts in quarter-hours."""
        states = np.zeros(self.hours.day_count, np.uint8)
        states[self.hours.day[filled.filled // 4]] = DayState.FILLED
        missing = np.bincount(self.hours.day[filled.missing // 4], minlength=len(states))
        states[missing > 0] = DayState.DROPPED
        states[missing == 4 * self.day_hours] = DayState.ABSENT
        if away is not None:
            states[away] = DayState.ABSENT
        return states

    def customer(self, spans: Sequence[Span], away: NDArray[np.bool_] | None = None) -> Customer:
        """One customer's typical days: for each hour, the mean over its eligible days of that type and month.

        `away` marks the days on which the customer is no part of its profile.
        """
        filled = self.fill(spans)
        states = self.day_states(filled, away)
        is_eligible = np.repeat(states <= DayState.FILLED, self.day_hours)
        dropped = np.flatnonzero(~is_eligible)
        hourly_kwh = filled.hourly_kwh()
        hourly_kwh[dropped] = 0
        days = self.cell_weights - np.bincount(self.cells[dropped], self.weights[dropped], CELLS)
        typical_kwh = np.bincount(self.cells, hourly_kwh * self.weights, CELLS) / np.maximum(days, 1)
        return Customer(typical_kwh, days > 0, hourly_kwh, is_eligible, states)
