"""Why a correction differs from the release before it, by supplier and hour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.settlement.calc.lines import (
    Basis,
    hours_of_lines,
    hours_of_meters,
    main_lines,
    of_meter_hours,
    rates_of,
)
from clp.settlement.calc.portfolio import NONE, Floats, Ints, Timeline, arrays_of, day_number
from clp.settlement.calc.shapes import Shapes
from clp.settlement.calc.spells import Spells
from portal.calendar.calc import Hours

CAUSES = ("switches", "bills", "readings", "register", "shapes")
SWITCHES, BILLS, READINGS, REGISTER, SHAPES = range(5)


@dataclass(frozen=True, eq=False)
class Settled:
    """A run point by point. Two that are compared number their points and suppliers alike."""

    lines: pd.DataFrame
    meter_hours: pd.DataFrame
    shapes: Shapes
    factor: Floats | None = None

    def supplier_kwh(self, supplier_count: int, hours: Hours) -> Floats:
        """[supplier, hour]: the run's loads before rounding."""
        lines = self.shaped_lines
        buckets = lines["supplier"].to_numpy() * 2 + lines["is_metered"].to_numpy()
        shaped = _hourly(lines, buckets, 2 * supplier_count, self.shapes, hours)
        profiled_kwh = shaped[0::2]
        estimated_kwh = shaped[1::2]
        if self.factor is not None:
            profiled_kwh = profiled_kwh * np.nan_to_num(self.factor, nan=1)
        read = hours_of_meters(
            self.meter_hours, self.meter_hours["supplier"].to_numpy(), supplier_count, hours
        )
        return profiled_kwh + estimated_kwh + read

    @property
    def shaped_lines(self) -> pd.DataFrame:
        """The lines that were spread by a shape. The others are in `meter_hours`."""
        columns = ["point", "supplier", "shape", "start", "end", "is_metered", "day_kwh", "night_kwh"]
        return self.lines.loc[self.lines["basis"] != Basis.READINGS, columns]


def points_read_otherwise(before: Settled, now: Settled) -> Ints:
    """The points with an hour that one run measured, and the other measured differently or not at all."""

    def measured(run: Settled) -> pd.Series:
        hours = run.meter_hours
        # Each hour weighs differently, so that readings which moved in time are noticed.
        marks = (hours["kwh"].round(4) + 1) * np.sqrt(hours["hour"] + 2.0) * ~hours["is_estimated"]
        return pd.Series(np.bincount(hours["point"], marks))

    difference = measured(before).sub(measured(now), fill_value=0)
    return difference.index[difference.abs() > 1e-3].to_numpy(np.int64)


class _Owners:
    """Who has each point in the new run."""

    def __init__(self, now: Settled, hours: Hours) -> None:
        self.hours = hours
        self.lines = main_lines(now.lines)[["point", "start", "end", "supplier"]]
        # Until a point's next line starts, it has no supplier.
        ended = self.lines[["point", "end"]].rename(columns={"end": "start"}).assign(supplier=NONE)
        ended = ended[ended["start"] < day_number(hours.end_day)]
        self.timeline = Timeline(pd.concat([ended, self.lines[["point", "start", "supplier"]]]))

    def on(self, points: Ints, days: Ints, otherwise: Ints) -> Ints:
        owner = self.timeline.on("supplier", points, days, NONE)
        return np.where(owner == NONE, otherwise, owner)

    def of_meter_hours(self, meter_hours: pd.DataFrame) -> Ints:
        owner = of_meter_hours(self.timeline, "supplier", meter_hours, self.hours, NONE)
        return np.where(owner == NONE, meter_hours["supplier"], owner)

    def recut(self, lines: pd.DataFrame, shapes: Shapes) -> pd.DataFrame:
        """Old lines, cut where the new ones start and end. `owner` is each piece's supplier now."""
        points = lines["point"].unique()
        run_start = day_number(self.hours.first_day)
        run_end = day_number(self.hours.end_day)
        spells = Spells(points, run_start, run_end, lines, self.lines)
        line, spell = spells.covered_by(lines)
        pieces = (
            lines[["point", "supplier", "shape"]]
            .iloc[line]
            .assign(start=spells.start[spell], end=spells.end[spell])
        )
        point, supplier, shape, start, end = arrays_of(pieces, "point", "supplier", "shape", "start", "end")
        day_kwh, night_kwh = rates_of(lines, shapes)[:, line] * shapes.sums(shape, start, end)
        return pieces.assign(day_kwh=day_kwh, night_kwh=night_kwh, owner=self.on(point, start, supplier))


def _hourly(lines: pd.DataFrame, buckets: Ints, count: int, shapes: Shapes, hours: Hours) -> Floats:
    return hours_of_lines(lines, rates_of(lines, shapes), buckets, count, shapes, hours).sum(axis=1)


def difference_by_cause(
    before: Settled, now: Settled, cause_of_point: Ints, supplier_count: int, hours: Hours
) -> Floats:
    """The difference between two runs in kWh, as [supplier, cause, hour], before any correction factor.

    Switches move the old energy to its new supplier. A change in a point's energy then goes to that
    point's cause. `in_whole_kwh` gives the rest to SHAPES. Both runs' groups are in the same order.
    """
    owners = _Owners(now, hours)
    pieces = owners.recut(before.shaped_lines, before.shapes)
    meter_owner = owners.of_meter_hours(before.meter_hours)

    def old_kwh(suppliers_of_pieces: pd.Series, suppliers_of_meters: Ints) -> Floats:
        shaped = _hourly(pieces, suppliers_of_pieces.to_numpy(), supplier_count, before.shapes, hours)
        return shaped + hours_of_meters(before.meter_hours, suppliers_of_meters, supplier_count, hours)

    def by_cause(
        lines: pd.DataFrame, supplier: Ints, meter_hours: pd.DataFrame, meter_supplier: Ints
    ) -> Floats:
        count = supplier_count * len(CAUSES)
        buckets = supplier * len(CAUSES) + cause_of_point[lines["point"]]
        meter_buckets = meter_supplier * len(CAUSES) + cause_of_point[meter_hours["point"]]
        # On the new shapes, so that a change of pattern is left to SHAPES.
        kwh = _hourly(lines, buckets, count, now.shapes, hours) + hours_of_meters(
            meter_hours, meter_buckets, count, hours
        )
        return kwh.reshape(supplier_count, len(CAUSES), -1)

    new_lines = now.shaped_lines
    difference = by_cause(
        new_lines, new_lines["supplier"].to_numpy(), now.meter_hours, now.meter_hours["supplier"].to_numpy()
    )
    difference -= by_cause(pieces, pieces["owner"].to_numpy(), before.meter_hours, meter_owner)
    difference[:, SWITCHES] += old_kwh(pieces["owner"], meter_owner)
    difference[:, SWITCHES] -= old_kwh(pieces["supplier"], before.meter_hours["supplier"].to_numpy())
    return difference


def in_whole_kwh(by_cause: Floats, exact_kwh: Floats, whole_kwh: Ints) -> Ints:
    """Round the causes so that they add up to `whole_kwh`, the difference in the files, in every hour.

    What they leave of `exact_kwh` comes from the shapes or the correction factor. What rounding leaves goes
    to the supplier's largest cause, so that it does not pass for a cause of its own.
    """
    by_cause = by_cause.copy()
    by_cause[:, SHAPES] += exact_kwh - by_cause.sum(axis=1)
    whole = np.diff(by_cause.cumsum(axis=2).round(), axis=2, prepend=0).astype(np.int64)
    size = np.abs(by_cause).sum(axis=2)
    largest = np.where(size.any(axis=1), size.argmax(axis=1), SHAPES)
    whole[np.arange(len(whole)), largest] += whole_kwh - whole.sum(axis=1)
    return whole
