"""A year of hourly readings for many meters."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import Hours
from tariffs.consumers.calc.mixtures import Floats

LEAST_MONTH_COVERAGE = 0.5


def month_slices(hours: Hours) -> list[slice]:
    """The hours of each month, in time order."""
    edges = [0, *(np.flatnonzero(np.diff(hours.month)) + 1), len(hours)]
    return [slice(int(start), int(end)) for start, end in pairwise(edges)]


def calendar_months(hours: Hours) -> list[slice]:
    """The hours of January to December in twelve whole months that start in any month."""
    return sorted(month_slices(hours), key=lambda part: hours.month[part.start])


def month_sums(values: Floats, hours: Hours) -> Floats:
    """Sum [meter, hour] into [meter, month], from January to December."""
    return np.stack([values[:, part].sum(axis=1) for part in calendar_months(hours)], axis=1)


def has_full_year(values: Floats, hours: Hours, least_coverage: float) -> NDArray[np.bool_]:
    """Whether a meter has `least_coverage` of the year's hours, and half of every month's."""
    is_read = ~np.isnan(values)
    monthly_coverage = np.stack([is_read[:, month].mean(axis=1) for month in month_slices(hours)], axis=1)
    has_every_month = monthly_coverage.min(axis=1) >= LEAST_MONTH_COVERAGE
    return np.asarray((is_read.mean(axis=1) >= least_coverage) & has_every_month)


def fill_gaps(values: Floats, hours: Hours) -> Floats:
    """Each missing hour gets the meter's mean for that month, day type and hour, or else for the month."""
    filled = np.array(values, float)
    for row in np.flatnonzero(np.isnan(filled).any(axis=1)):
        is_read = ~np.isnan(filled[row])
        for cell in ((hours.month * 3 + hours.day_type) * 24 + hours.hour, hours.month):
            size = cell.max() + 1
            sums = np.bincount(cell[is_read], filled[row, is_read], minlength=size)
            counts = np.bincount(cell[is_read], minlength=size)
            with np.errstate(invalid="ignore"):
                means = sums / counts
            is_missing = np.isnan(filled[row])
            filled[row, is_missing] = means[cell[is_missing]]
    return filled


def highest(values: Floats, count: int) -> Floats:
    """The `count` largest of each row, largest first; fewer if the rows are shorter."""
    if count == 1:
        return np.asarray(values.max(axis=1, keepdims=True))
    if values.shape[1] > count:
        values = np.partition(values, -count, axis=1)[:, -count:]
    return np.sort(values, axis=1)[:, ::-1]
