"""A customer's year, condensed to one typical week for each month."""

import calendar
import math

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import SUNDAY, Hours

WEEK_SHAPE = (12, 7, 24)  # month, weekday from Monday, local hour
LEAST_COVERAGE = 0.8


def week_cells(hours: Hours) -> NDArray[np.int64]:
    """Each hour's place in a flattened typical week per month. A holiday counts as a Sunday."""
    weekday = (hours.day + hours.first_day.weekday()) % 7
    weekday = np.where(hours.day_type == SUNDAY, calendar.SUNDAY, weekday)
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
    """Condense each meter's year to the shape of a week in each month, whatever the meter's size.

    `kwh` is [meter, hour], with NaN for gaps. The result is [meter, month, weekday, hour], with mean 1.
    An empty cell takes the meter's mean for that weekday and hour, at that month's level. A meter that has
    no energy, or readings in under `least_coverage` of the cells, is all NaN.
    """
    is_known = np.isfinite(kwh)
    cells = week_cells(hours)
    cell_count = math.prod(WEEK_SHAPE)
    sums_kwh = cell_totals(np.where(is_known, kwh, 0.0), cells, cell_count).reshape(-1, *WEEK_SHAPE)
    counts = cell_totals(is_known, cells, cell_count).reshape(-1, *WEEK_SHAPE)
    has_readings = counts > 0
    weeks = sums_kwh / np.maximum(counts, 1)

    with np.errstate(invalid="ignore", divide="ignore"):
        usual_week = weeks.sum(axis=1, keepdims=True) / has_readings.sum(axis=1, keepdims=True)
        usual_where_read = np.where(has_readings, usual_week, 0)
        month_level = weeks.sum(axis=(2, 3), keepdims=True) / usual_where_read.sum(axis=(2, 3), keepdims=True)
        month_level = np.where(np.isfinite(month_level), month_level, 1)
        weeks = np.where(has_readings, weeks, usual_week * month_level)
        mean_kwh = weeks.mean(axis=(1, 2, 3))
        weeks /= mean_kwh[:, None, None, None]

    coverage = has_readings.mean(axis=(1, 2, 3))
    is_usable = (mean_kwh > 0) & (coverage >= least_coverage)
    weeks[~is_usable] = np.nan
    return weeks
