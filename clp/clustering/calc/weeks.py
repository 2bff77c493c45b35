"""A customer's year, condensed to one typical week for each month."""

import math

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import SUNDAY, Hours

WEEK_SHAPE = (12, 7, 24)  # month, weekday from Monday, local hour
LEAST_COVERAGE = 0.8


def week_cells(hours: Hours) -> NDArray[np.int64]:
    """Each hour's place in a flattened typical week per month. A holiday counts as a Sunday."""
    weekday = np.where(hours.day_type == SUNDAY, 6, (hours.day + hours.first_day.weekday()) % 7)
    return ((hours.month - 1) * 7 + weekday) * 24 + hours.hour


def cell_totals(values: NDArray, cells: NDArray[np.int64], size: int) -> NDArray[np.float64]:
    """Sums along the last axis of `values` for each cell from 0 to `size`."""
    order = np.argsort(cells, kind="stable")
    present, starts = np.unique(cells[order], return_index=True)
    totals = np.zeros((*values.shape[:-1], size))
    if len(present):
        totals[..., present] = np.add.reduceat(values[..., order], starts, axis=-1, dtype=np.float64)
    return totals


def typical_weeks(
    kwh: NDArray[np.float64], hours: Hours, least_coverage: float = LEAST_COVERAGE
) -> NDArray[np.float64]:
    """Meters × hours, with NaN for gaps, to meters × 12 × 7 × 24 with mean 1 for each meter.

    An empty cell takes the meter's mean for that weekday and hour, at that month's level. A meter that has
    no energy, or readings in under `least_coverage` of the cells, is all NaN.
    """
    known, cells, size = np.isfinite(kwh), week_cells(hours), math.prod(WEEK_SHAPE)
    sums = cell_totals(np.where(known, kwh, 0.0), cells, size).reshape(-1, *WEEK_SHAPE)
    counts = cell_totals(known, cells, size).reshape(-1, *WEEK_SHAPE)
    has = counts > 0
    weeks = sums / np.maximum(counts, 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        usual = weeks.sum(1, keepdims=True) / has.sum(1, keepdims=True)
        level = weeks.sum((2, 3), keepdims=True) / np.where(has, usual, 0).sum((2, 3), keepdims=True)
        weeks = np.where(has, weeks, usual * np.where(np.isfinite(level), level, 1))
        mean = weeks.mean((1, 2, 3))
        weeks /= mean[:, None, None, None]
    weeks[~(mean > 0) | (has.mean((1, 2, 3)) < least_coverage)] = np.nan
    return weeks
