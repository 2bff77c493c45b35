"""Each supplier's hourly load. Profiled customers are summed by supplier and shape before they meet hours."""

import itertools
from dataclasses import dataclass
from datetime import date

import numpy as np

from clp.settlement.calc.findings import Concerns
from clp.settlement.calc.gaps import Readings, from_like_days
from clp.settlement.calc.portfolio import (
    NONE,
    UNKNOWN,
    Floats,
    Ints,
    Portfolio,
    Timeline,
    day_number,
    day_of,
    suppliers_on,
)
from clp.settlement.calc.shapes import Shapes
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import msg

PARTS = ("metered", "estimated", "billed", "unbilled")
METERED, ESTIMATED, BILLED, UNBILLED = range(4)


@dataclass(frozen=True, eq=False)
class Loads:
    """`kwh` is [supplier, group, part, hour]; its last group holds the points without a profile."""

    hours: Hours
    kwh: Floats
    customers: Ints  # [supplier, day]
    annual_kwh: Floats  # of those customers in the register: [supplier, group, day]
    concerns: Concerns


class _Spreader:
    def __init__(self, portfolio: Portfolio, shapes: Shapes, readings: Readings, hours: Hours) -> None:
        self.portfolio, self.shapes = portfolio, shapes
        self.points = np.arange(len(portfolio.points))
        self.details, self.contracts = Timeline(portfolio.details), Timeline(portfolio.contracts)
        self.concerns = Concerns(portfolio.points)
        self.size = (len(portfolio.suppliers), shapes.flat + 1)

        bills = {name: portfolio.bills[name].to_numpy() for name in portfolio.bills}
        self.bill_point, self.bill_start, self.bill_end = bills["point"], bills["start"], bills["end"]
        # One group for the whole bill, so that it adds up when the point changes group.
        groups = self.details.take("group", self.details.rows_on(self.bill_point, self.bill_end - 1), NONE)
        self.bill_row, self.bill_rate = shapes.rates(
            groups, self.bill_start, self.bill_end, bills["kwh"], bills["night_kwh"]
        )

        self.meter_of = np.full(len(self.points), NONE)
        self.meter_of[readings.points] = np.arange(len(readings.points))
        # The extra row is that of a meter which never delivered.
        nothing = np.full(len(hours), np.nan)
        self.read = np.vstack([readings.kwh[:, -len(hours) :], nothing])
        self.filled = np.vstack([from_like_days(readings, len(hours)), nothing])

    def bills_on(self, day: int) -> Ints:
        covering = np.flatnonzero((self.bill_start <= day) & (day < self.bill_end))
        bill = np.full(len(self.points), NONE)
        np.maximum.at(bill, self.bill_point[covering], covering)
        self.concerns.add("overlapping-bills", np.flatnonzero(np.bincount(self.bill_point[covering]) > 1))
        return bill

    def suppliers(self, day: int, points: Ints) -> Ints:
        supplier, disputed = suppliers_on(day, points, self.details, self.contracts)
        self.concerns.add("supplier-conflict", points[disputed])
        self.concerns.add("no-supplier", points[supplier == NONE])
        self.concerns.add("unknown-supplier", points[supplier == UNKNOWN])
        if (without := supplier < 0).any():
            if self.portfolio.default_supplier is None:
                raise InputError(
                    msg(
                        "%(point)s has no known supplier on %(day)s. Choose a default supplier.",
                        point=self.portfolio.points[points[without][0]],
                        day=day_of(day),
                    )
                )
            supplier[without] = self.portfolio.default_supplier
        return supplier

    def rates(self, day: int, detail: Ints, bill: Ints) -> tuple[Ints, Floats]:
        """Each point's shape and rates, from its bill or else its annual energy. NaN if it has neither."""
        group = self.details.take("group", detail, NONE)
        annual_kwh = self.details.take("annual_kwh", detail, np.nan)
        row, rate = np.empty(len(detail), np.int64), np.empty((2, len(detail)))
        billed, rest = np.flatnonzero(bill != NONE), np.flatnonzero(bill == NONE)
        row[billed], rate[:, billed] = self.bill_row[bill[billed]], self.bill_rate[:, bill[billed]]
        start, end = (day_number(date(day_of(day).year + i, 1, 1)) for i in (0, 1))
        row[rest], rate[:, rest] = self.shapes.rates(
            group[rest], start, end, annual_kwh[rest], np.full(len(rest), np.nan)
        )
        return row, rate

    def census(self, supplier: Ints, detail: Ints) -> tuple[Ints, Floats]:
        cell = supplier * self.size[1] + self.details.take("group", detail, NONE) % self.size[1]
        annual_kwh = np.nan_to_num(self.details.take("annual_kwh", detail, 0))
        by_group = np.bincount(cell, annual_kwh, self.size[0] * self.size[1]).astype(float)
        return np.bincount(supplier, minlength=self.size[0]), by_group.reshape(self.size)

    def day(self, day: int, columns: slice) -> tuple[Floats, Ints, Floats]:
        detail, bill = self.details.rows_on(self.points, day), self.bills_on(day)
        # Billed energy counts also on days before the register has the point.
        points = np.flatnonzero((detail != NONE) | (bill != NONE))
        detail, bill = detail[points], bill[points]
        is_metered = self.details.take("metered", detail, False)
        supplier = self.suppliers(day, points)
        row, rate = self.rates(day, detail, bill)
        cell = supplier * self.size[1] + row

        span = self.shapes.hours_of(day, day + 1)
        weights, register = self.shapes.weights[:, span], self.shapes.is_night[span].astype(int)
        kwh = np.zeros((self.size[0] * self.size[1], len(PARTS), len(register)))
        is_known = ~np.isnan(rate[0])
        for part, chosen in [(BILLED, bill != NONE), (UNBILLED, bill == NONE)]:
            at = np.flatnonzero(chosen & ~is_metered & is_known)
            summed = np.stack([np.bincount(cell[at], rates[at], len(kwh)) for rates in rate], axis=1)
            kwh[:, part] = summed[:, register] * np.tile(weights, (self.size[0], 1))

        at = np.flatnonzero(is_metered)
        meters = self.meter_of[points[at]]
        read, filled = self.read[meters, columns], self.filled[meters, columns]
        by_profile = rate[:, at].T[:, register] * weights[row[at]]
        estimate = np.where(np.isnan(read), np.where(np.isnan(filled), by_profile, filled), 0)
        np.add.at(kwh[:, METERED], cell[at], np.nan_to_num(read))
        np.add.at(kwh[:, ESTIMATED], cell[at], np.nan_to_num(estimate))

        needs_profile = ~is_metered
        needs_profile[at] = np.isnan(filled).any(axis=1)
        self.concerns.add("missing-readings", points[at[np.isnan(read).any(axis=1)]])
        self.concerns.add("missing-energy", points[needs_profile & ~is_known])
        needs_profile &= is_known
        self.concerns.add("missing-profile", points[needs_profile & (row == self.shapes.flat)])
        return kwh.reshape(*self.size, len(PARTS), -1), *self.census(supplier, detail)


def spread(portfolio: Portfolio, shapes: Shapes, readings: Readings, hours: Hours) -> Loads:
    spreader = _Spreader(portfolio, shapes, readings, hours)
    days = [
        spreader.day(day_number(hours.first_day) + index, columns)
        for index, columns in enumerate(day_columns(hours))
    ]
    kwh, customers, annual_kwh = zip(*days, strict=True)
    return Loads(
        hours,
        np.concatenate(kwh, axis=-1),
        np.stack(customers, -1),
        np.stack(annual_kwh, -1),
        spreader.concerns,
    )


def day_columns(hours: Hours) -> list[slice]:
    starts = np.searchsorted(hours.day, np.arange(hours.day_count + 1)).tolist()
    return [slice(start, end) for start, end in itertools.pairwise(starts)]
