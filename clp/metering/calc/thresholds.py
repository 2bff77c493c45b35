"""The numbers by which readings are judged. ERO can change each from a date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import LocalDays


@dataclass(frozen=True)
class Thresholds:
    """See docs/methods/readings.md. A day must pass both the factor and the energy of a pair."""

    held_factor: float = 50
    held_kwh: float = 500
    high_factor: float = 4
    high_kwh: float = 30
    reference_days: float = 60
    reference_percentile: float = 90
    fault_minutes: float = 120
    stuck_hours: float = 20
    upload_meters: float = 5
    upload_factor: float = 3

    def held_above_kwh(self, reference_kwh: float) -> float:
        return max(self.held_factor * reference_kwh, self.held_kwh)

    def high_above_kwh(self, reference_kwh: float) -> float:
        return max(self.high_factor * reference_kwh, self.high_kwh)

    def spike_above_kwh(self, reference_kwh: float) -> float:
        """One interval should not hold more than a whole reference day."""
        return max(reference_kwh, self.high_kwh)


@dataclass(frozen=True)
class DatedThresholds:
    """Pairs of a first day and what holds from it, in order. The first holds from always."""

    periods: Sequence[tuple[date, Thresholds]] = ((date.min, Thresholds()),)

    def on(self, day: date) -> Thresholds:
        return next(thresholds for first_day, thresholds in reversed(self.periods) if first_day <= day)

    def by_day(self, name: str, days: LocalDays) -> NDArray[np.float64]:
        """One threshold's value on each of the days."""
        values = np.empty(len(days))
        for first_day, thresholds in self.periods:
            values[max((first_day - days.first_day).days, 0) :] = getattr(thresholds, name)
        return values
