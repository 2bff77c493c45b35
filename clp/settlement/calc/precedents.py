"""The check `large-change`: does a supplier's energy resemble what its points took in earlier runs?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from clp.settlement.calc.limits import Limits
from clp.settlement.calc.lines import Basis, line_kwh, main_lines
from clp.settlement.calc.portfolio import Floats, Ints, arrays_of, day_number
from clp.settlement.calc.shapes import NO_WEIGHT, Shapes
from clp.settlement.calc.spread import Loads
from portal.calculations.calc import Finding
from portal.text import msg

# A point's first bill, or its readings after an estimate, may well be half or twice what was assumed.
NEW_SOURCE_TIMES = 2
# Customers with electric heating follow the weather about twice as strongly as the whole system.
WEATHER_SENSITIVITY = 2
COMPARED_COLUMNS = ["point", "start", "end", "basis", "day_kwh", "night_kwh", "estimated_kwh"]


@dataclass(frozen=True, eq=False)
class Precedent:
    """An earlier released run. `lines` have this run's positions of the points.

    `system_ratio` is the mean system load now over that of the earlier days, and 1 if either is unknown.
    """

    first_day: date
    end_day: date
    lines: pd.DataFrame
    system_ratio: float = 1.0


def _daily_weight(shapes: Shapes, rows: Ints, start: Ints | int, end: Ints | int) -> Floats:
    return np.maximum(shapes.sums(rows, start, end).sum(axis=0), NO_WEIGHT) / (end - start)


def _sources(lines: pd.DataFrame, point_count: int) -> Ints:
    """[point]: a bit for each basis of its lines, and one for estimates. Other bits mean another source."""
    is_estimate = lines["estimated_kwh"].to_numpy() > line_kwh(lines) / 2
    bit = np.where(is_estimate, len(Basis), lines["basis"].to_numpy(np.int64))
    sources = np.zeros(point_count, np.int64)
    np.bitwise_or.at(sources, lines["point"].to_numpy(), 1 << bit)
    return sources


class _Comparison:
    """A run's lines, to be held against one precedent after the other. Arrays have an item for each line."""

    def __init__(self, loads: Loads, shapes: Shapes) -> None:
        lines = main_lines(loads.lines)
        self.shapes = shapes
        self.point_count = loads.concerns.point_count
        self.supplier_count = len(loads.kwh)
        self.point, self.supplier, self.shape = arrays_of(lines, "point", "supplier", "shape")
        start, end = arrays_of(lines, "start", "end")
        self.days = end - start
        self.kwh = line_kwh(lines)
        self.daily_weight = _daily_weight(shapes, self.shape, start, end)
        self.sources = _sources(lines, self.point_count)
        self.supplier_kwh = np.bincount(self.supplier, self.kwh, self.supplier_count)

    def _by_supplier(self, explained_kwh: Floats) -> Floats:
        """A new point has NaN, and explains itself."""
        kwh = np.where(np.isnan(explained_kwh), self.kwh, explained_kwh)
        return np.bincount(self.supplier, kwh, self.supplier_count).astype(float)

    def explained_kwh(self, precedent: Precedent) -> Floats:
        """[supplier]: the energy nearest to its own that calendar and weather would make of the precedent."""
        before = main_lines(precedent.lines)
        points = before["point"].to_numpy()
        days = np.bincount(points, before["end"] - before["start"], self.point_count)
        daily_kwh = np.bincount(points, line_kwh(before), self.point_count) / np.where(days > 0, days, np.nan)
        unchanged_kwh = daily_kwh[self.point] * self.days

        every_shape = np.arange(len(self.shapes.weights))
        period = (day_number(precedent.first_day), day_number(precedent.end_day))
        by_shape = self.daily_weight / _daily_weight(self.shapes, every_shape, *period)[self.shape]
        by_weather = precedent.system_ratio**WEATHER_SENSITIVITY
        slack = np.where(_sources(before, self.point_count) == self.sources, 1, NEW_SOURCE_TIMES)[self.point]
        lowest_share = np.minimum(by_shape, min(by_weather, 1)) / slack
        highest_share = np.maximum(by_shape, max(by_weather, 1)) * slack
        return np.clip(
            self.supplier_kwh,
            self._by_supplier(unchanged_kwh * lowest_share),
            self._by_supplier(unchanged_kwh * highest_share),
        )


def check_change(
    loads: Loads, precedents: Iterable[Precedent], shapes: Shapes, suppliers: Sequence[str], limits: Limits
) -> Iterator[Finding]:
    """Hold each supplier's energy against what the same points took in earlier runs.

    Comparing the same points explains switches, connections and disconnections. A change is an error only
    if it is large against every one of the `precedents`.
    """
    comparison = _Comparison(loads, shapes)
    explanations = np.array([comparison.explained_kwh(precedent) for precedent in precedents])
    if not len(explanations):
        return

    share = limits.large_change_pct / 100
    least_kwh = limits.least_daily_kwh * loads.hours.day_count
    for name, kwh, by_precedent in zip(suppliers, comparison.supplier_kwh, explanations.T, strict=True):
        explained_kwh = by_precedent[np.abs(by_precedent - kwh).argmin()]
        if abs(kwh - explained_kwh) > max(share * explained_kwh, least_kwh):
            message = msg(
                "The load of %(supplier)s is %(load)s kWh. "
                "Earlier runs, switches and the weather explain %(usual)s kWh.",
                supplier=name,
                load=round(kwh),
                usual=round(explained_kwh),
            )
            yield Finding("large-change", "error", message)
