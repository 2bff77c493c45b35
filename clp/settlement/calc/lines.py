"""A run point by point: the lines of its statements, and how they add up to hours.

A table of lines has `point`, `start`, `end`, `supplier`, `shape` (a row of the shapes), `basis`, `day_kwh`,
`night_kwh`, `estimated_kwh` and `export_kwh`. A table of meter hours has `point`, `supplier`, `hour` (its
position in the run), `kwh` and `is_estimated`.
"""

from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.settlement.calc.portfolio import Floats, Ints, Timeline, arrays_of, day_number, rows_where
from clp.settlement.calc.shapes import NO_WEIGHT, Shapes
from portal.calendar.calc import Hours
from portal.text import Text, msg


class Basis(IntEnum):
    """What a line's energy rests on. Statements store these numbers."""

    READINGS = 0
    ACTUAL = 1
    ESTIMATED = 2
    ADJUSTMENT = 3
    RECOVERY = 4
    EARLIER_BILLS = 5
    ANNUAL_ENERGY = 6
    NOTHING = 7

    @property
    def source(self) -> str:
        """The word for it in a statement's `source` column."""
        if self == Basis.READINGS:
            return "readings"
        if self <= Basis.RECOVERY:
            return "bill"
        return "expected"

    @property
    def label(self) -> Text:
        return BASIS_LABELS[self]


BASIS_LABELS = {
    Basis.READINGS: msg("Readings"),
    Basis.ACTUAL: msg("Actual bill"),
    Basis.ESTIMATED: msg("Estimated bill"),
    Basis.ADJUSTMENT: msg("Adjustment of a bill"),
    Basis.RECOVERY: msg("Energy billed back"),
    Basis.EARLIER_BILLS: msg("Expected, from earlier bills"),
    Basis.ANNUAL_ENERGY: msg("Expected, from the register"),
    Basis.NOTHING: msg("Not known"),
}


def main_lines(lines: pd.DataFrame) -> pd.DataFrame:
    """Without those that add, so that each day of a point has one line."""
    basis = lines["basis"].to_numpy()
    return rows_where(lines, (basis != Basis.ADJUSTMENT) & (basis != Basis.RECOVERY))


def line_kwh(lines: pd.DataFrame) -> Floats:
    """[line]: the load of day and night together."""
    return (lines["day_kwh"] + lines["night_kwh"]).to_numpy()


def daily_sums(buckets: Ints, count: int, start: Ints, end: Ints, values: Floats, hours: Hours) -> Floats:
    """[bucket, day]: the sum of the values whose period holds that day."""
    first = day_number(hours.first_day)
    width = hours.day_count + 1

    # Most items share their bucket and days with many others, so those are added first.
    key, keys = pd.factorize((buckets.astype(np.int64) * width + start - first) * width + end - first)
    totals = np.bincount(key, values, len(keys))
    bucket, first_day, end_day = np.unravel_index(keys, (count, width, width))
    sums = np.empty((count, hours.day_count))
    for day in range(hours.day_count):
        sums[:, day] = np.bincount(bucket, totals * ((first_day <= day) & (day < end_day)), count)
    return sums


def weight_of_lines(lines: pd.DataFrame, shapes: Shapes) -> Floats:
    """[register, line]: the weight of each line's shape over its days."""
    shape, start, end = arrays_of(lines, "shape", "start", "end")
    return shapes.sums(shape, start, end)


def rates_of(lines: pd.DataFrame, shapes: Shapes) -> Floats:
    """[register, line]: kWh for each unit of the shape's weight."""
    weight = weight_of_lines(lines, shapes)
    return lines[["day_kwh", "night_kwh"]].to_numpy().T / np.where(weight > NO_WEIGHT, weight, np.inf)


def hours_of_lines(
    lines: pd.DataFrame, rates: Floats, buckets: Ints, count: int, shapes: Shapes, hours: Hours
) -> Floats:
    """[bucket, shape, hour]: the lines' kWh, as Σ rate × the shape's weight in that hour.

    `rates` is [register, line]. `buckets` says into which of `count` sums each line goes, such as its
    supplier's. Only those sums meet the hours, never a single line.
    """
    shape_count = len(shapes.weights)
    cells = buckets * shape_count + lines["shape"].to_numpy()
    start = lines["start"].to_numpy()
    end = lines["end"].to_numpy()
    by_day, by_night = (daily_sums(cells, count * shape_count, start, end, rate, hours) for rate in rates)
    columns = shapes.hours_of(day_number(hours.first_day), day_number(hours.end_day))
    hourly_rate = np.where(shapes.is_night[columns], by_night[:, hours.day], by_day[:, hours.day])
    return hourly_rate.reshape(count, shape_count, -1) * shapes.weights[:, columns]


def of_meter_hours(
    timeline: Timeline, column: str, meter_hours: pd.DataFrame, hours: Hours, missing: int
) -> NDArray[np.int32]:
    """A timeline's column for each meter hour. It is looked up once for each day of a meter."""
    points = meter_hours["point"].to_numpy()
    days = hours.day.astype(np.int16)[meter_hours["hour"]]
    is_other_point = np.diff(points, prepend=np.int32(-1)) != 0
    is_other_day = np.diff(days, prepend=np.int16(-1)) != 0
    firsts = np.flatnonzero(is_other_point | is_other_day)
    values = timeline.on(
        column, points[firsts], days[firsts].astype(np.int64) + day_number(hours.first_day), missing
    )
    return values.astype(np.int32).repeat(np.diff(firsts, append=len(points)))


def hours_of_meters(
    meter_hours: pd.DataFrame, buckets: NDArray[np.integer], count: int, hours: Hours
) -> Floats:
    """[bucket, hour]: the meters' energy."""
    cells = buckets * len(hours) + meter_hours["hour"].to_numpy()
    return np.bincount(cells, meter_hours["kwh"], count * len(hours)).astype(float).reshape(count, -1)
