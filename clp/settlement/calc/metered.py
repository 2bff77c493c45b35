"""The hours of lines with readings: what was measured, and an estimate for each gap."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.settlement.calc.gaps import Readings, from_like_days
from clp.settlement.calc.portfolio import NONE, Flags, Floats, Ints, arrays_of, day_number, ranges
from clp.settlement.calc.shapes import Shapes
from portal.calendar.calc import Hours


class MeteredHours(NamedTuple):
    """Each hour of some lines, one line after the other. An hour is measured or estimated, never both."""

    line: Ints
    hour: Ints  # its position in the run
    is_night: Flags
    measured_kwh: Floats
    estimated_kwh: Floats
    is_gap: Flags
    is_filled: Flags  # a gap that is not left at zero for want of a connection
    needs_profile: Flags  # such a gap, if it has no like day

    def estimated_kwh_by_line(self, line_count: int) -> Floats:
        kwh = np.zeros(line_count)
        firsts = np.searchsorted(self.line, np.arange(line_count + 1))
        for line in np.unique(self.line[self.is_filled]):
            kwh[line] = self.estimated_kwh[firsts[line] : firsts[line + 1]].sum()
        return kwh


def metered_hours(
    lines: pd.DataFrame,
    rates: Floats,
    billed_like_days_kwh: Mapping[int, Floats],
    readings: Readings,
    shapes: Shapes,
    hours: Hours,
) -> MeteredHours:
    """Lay the readings on the lines' hours. A gap takes the meter's like days, or else rate × shape.

    `rates` is [register, line], in kWh for each unit of the shape's weight. A line that is in
    `billed_like_days_kwh`, by its position, takes those like days, which are at the level of its bill.
    See docs/methods/settlement.md, "A customer's hours".
    """
    day_starts = np.searchsorted(hours.day, np.arange(hours.day_count + 1))
    first_day = day_number(hours.first_day)
    points, start, end, shape = arrays_of(lines, "point", "start", "end", "shape")
    line, hour = ranges(day_starts[start - first_day], day_starts[end - first_day])

    measured_kwh = readings.kwh[:, -len(hours) :][readings.rows_of(points)[line], hour]
    is_gap = np.isnan(measured_kwh)
    is_filled = is_gap & (lines["is_connected"] | (lines["bill"] != NONE)).to_numpy()[line]

    # Most meters have no gap, and need no like days.
    gaps = np.flatnonzero(is_filled)
    lines_with_gaps, row_of_gap = np.unique(line[gaps], return_inverse=True)
    with_gaps = readings.looking_back(points[lines_with_gaps])
    like_days_kwh = np.zeros(len(line))
    like_days_kwh[gaps] = from_like_days(with_gaps, len(hours))[row_of_gap, hour[gaps]]
    for position, billed_kwh in billed_like_days_kwh.items():
        first, stop = np.searchsorted(line, [position, position + 1])
        like_days_kwh[first:stop] = billed_kwh[: stop - first]

    run_columns = shapes.hours_of(first_day, day_number(hours.end_day))
    is_night = shapes.is_night[run_columns][hour]
    needs_profile = is_filled & np.isnan(like_days_kwh)
    estimated_kwh = np.where(is_filled, like_days_kwh, 0)
    by_profile = np.flatnonzero(needs_profile)
    rate = rates[is_night[by_profile].astype(int), line[by_profile]]
    weight = shapes.weights[:, run_columns][shape[line[by_profile]], hour[by_profile]]
    estimated_kwh[by_profile] = np.nan_to_num(rate * weight)
    measured_kwh[is_gap] = 0
    return MeteredHours(line, hour, is_night, measured_kwh, estimated_kwh, is_gap, is_filled, needs_profile)
