"""Each supplier's hourly load. Profiled customers are summed by supplier and shape before they meet hours."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from clp.settlement.calc.bills import Billing, review
from clp.settlement.calc.export import Export, spread_export
from clp.settlement.calc.findings import Concerns
from clp.settlement.calc.gaps import Readings, from_like_days
from clp.settlement.calc.limits import USUAL_LIMITS, Limits
from clp.settlement.calc.lines import Basis, daily_sums, hours_of_lines
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import (
    ACTUAL,
    ADJUSTMENT,
    ESTIMATE,
    NONE,
    Flags,
    Floats,
    Ints,
    Portfolio,
    day_number,
)
from clp.settlement.calc.read_bills import fillings, with_adjustments_folded_in
from clp.settlement.calc.shapes import Shapes
from clp.settlement.calc.spells import Spells, ruling_bills, suppliers_of
from portal.calendar.calc import Hours

PARTS = ("metered", "estimated", "billed", "unbilled")
METERED, ESTIMATED, BILLED, UNBILLED = range(4)
# Bills are whole kWh, so a small one differs from its readings by rounding alone.
BILL_ROUNDING_KWH = 1


@dataclass(frozen=True, eq=False)
class Loads:
    """`kwh` is [supplier, group, part, hour]; its last group holds the points without a profile.

    `lines` and `meter_hours` are the same energy point by point, as `calc.lines` describes them.
    `bills` are those of `Billing`, with `spread_kwh`, the energy that each puts into hours.
    """

    hours: Hours
    kwh: Floats
    customers: Ints  # [supplier, day]
    annual_kwh: Floats  # of those customers in the register: [supplier, group, day]
    concerns: Concerns
    export: Export | None = None
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    meter_hours: pd.DataFrame = field(default_factory=pd.DataFrame)
    bills: pd.DataFrame = field(default_factory=pd.DataFrame)


class _Spreader:
    def __init__(
        self,
        portfolio: Portfolio,
        shapes: Shapes,
        readings: Readings,
        hours: Hours,
        exports: Readings,
        billing: Billing | None,
        limits: Limits,
    ) -> None:
        self.portfolio = portfolio
        self.shapes = shapes
        self.readings = readings
        self.exports = exports
        self.hours = hours
        self.limits = limits
        self.start = day_number(hours.first_day)
        self.end = day_number(hours.end_day)
        self.supplier_count = len(portfolio.suppliers)
        self.lives = Lives(portfolio.details)
        self.concerns = Concerns(portfolio.points)
        billing = billing or review(portfolio.bills, self.lives, shapes, hours, limits)
        self.expected = billing.expected
        self.bills = with_adjustments_folded_in(billing.bills, readings.points)
        self._rate_bills()

    def _rate_bills(self) -> None:
        bills = self.bills
        points, start, end = (bills[name].to_numpy() for name in ("point", "start", "end"))
        # One group for the whole bill, so that it adds up when the point changes group.
        groups = self.lives.on("group", points, end - 1, NONE)
        pauses, self.is_off_grid = self.lives.pauses_in(points, start, end)
        kwh = bills["kwh"].to_numpy()
        self.bill_shape, self.bill_rate = self.shapes.rates(
            groups, start, end, kwh, bills["night_kwh"].to_numpy(), pauses
        )
        self.fillings = dict(
            fillings(bills, self.bill_shape, self.bill_rate, self.readings, self.lives, self.shapes)
        )

        spread_kwh = kwh.copy()
        is_actual = bills["kind"].to_numpy() == ACTUAL
        for bill, filling in self.fillings.items():
            self.bill_rate[:, bill] = filling.rate
            spread_kwh[bill] = filling.added_kwh
            read_kwh = kwh[bill] - filling.unexplained_kwh
            tolerance_kwh = max(read_kwh * self.limits.bill_differs_pct / 100, BILL_ROUNDING_KWH)
            if is_actual[bill] and abs(filling.unexplained_kwh) > tolerance_kwh:
                self.concerns.add("bill-differs", points[bill])
        self.bills = bills.assign(spread_kwh=spread_kwh)

    def _hours_of(self, start: int, end: int) -> slice:
        """Some days' positions among the run's hours."""
        offset = self.shapes.hours_of(self.start, self.end).start
        columns = self.shapes.hours_of(start, end)
        return slice(columns.start - offset, columns.stop - offset)

    def _has_energy(self, readings: Readings, spells: Spells, chosen: Flags) -> Flags:
        """Which of the chosen spells have a reading above zero."""
        has_energy = np.zeros(len(spells), bool)
        meter = readings.rows_of(spells.point)
        kwh = readings.kwh[:, -len(self.hours) :]
        for spell in np.flatnonzero(chosen & (meter != NONE)):
            has_energy[spell] = (
                kwh[meter[spell], self._hours_of(spells.start[spell], spells.end[spell])] > 0
            ).any()
        return has_energy

    def cut(self) -> pd.DataFrame:
        """The lines, with their supplier and bill but no energy yet."""
        portfolio = self.portfolio
        points = np.arange(len(portfolio.points))
        spells = Spells(points, self.start, self.end, portfolio.details, portfolio.contracts, self.bills)
        detail = self.lives.rows_on(spells.point, spells.start)
        is_connected = self.lives.take("connected", detail, False)
        is_metered = self.lives.take("metered", detail, False)

        # A bill leaves out the days without a connection, unless it has no others.
        ruling = ruling_bills(spells, self.bills, self.concerns)
        ruling[~is_connected & ~np.append(self.is_off_grid, False)[ruling]] = NONE
        bill, spell = spells.covered_by(self.bills)
        adds = (self.bills["kind"].to_numpy()[bill] >= ADJUSTMENT) & (
            is_connected[spell] | self.is_off_grid[bill]
        )

        has_amount = (self.bills[["kwh", "export_kwh"]].abs() > 0).any(axis=1).to_numpy()
        has_energy = np.append(has_amount, False)[ruling]
        has_energy[spell[adds]] = True
        has_energy |= self._has_energy(self.readings, spells, ~is_connected & is_metered)
        has_energy |= self._has_energy(self.exports, spells, ~is_connected & (detail != NONE))
        self.concerns.add("energy-while-disconnected", spells.point[has_energy & ~is_connected])
        counts = is_connected | has_energy
        supplier = suppliers_of(spells, counts, portfolio, self.lives, self.concerns, self.limits)

        own = np.flatnonzero(counts)
        of_line = np.concatenate([own, spell[adds]])
        is_added = np.arange(len(of_line)) >= len(own)
        return pd.DataFrame(
            {
                "point": spells.point[of_line],
                "start": spells.start[of_line],
                "end": spells.end[of_line],
                "supplier": supplier[of_line],
                "detail": detail[of_line],
                "bill": np.concatenate([ruling[own], bill[adds]]),
                "is_added": is_added,
                "is_connected": is_connected[of_line],
                "is_metered": is_metered[of_line] & ~is_added,
            },
            copy=False,
        )

    def rate(self, lines: pd.DataFrame) -> Floats:
        """Give each line its `shape` and `basis`. Returns [register, line] rates, NaN if unknown."""
        bill = lines["bill"].to_numpy()
        shape = np.empty(len(lines), np.int64)
        basis = np.empty(len(lines), np.int8)
        rates = np.empty((2, len(lines)))

        is_billed = bill != NONE
        shape[is_billed] = self.bill_shape[bill[is_billed]]
        basis[is_billed] = Basis.ACTUAL + self.bills["kind"].to_numpy()[bill[is_billed]]
        rates[:, is_billed] = self.bill_rate[:, bill[is_billed]]

        unbilled = lines[~is_billed]
        detail = unbilled["detail"].to_numpy()
        expected = self.expected.set_index("point").reindex(unbilled["point"])
        has_history = expected["kwh"].notna().to_numpy()
        year_kwh = np.where(has_history, expected["kwh"], self.lives.take("annual_kwh", detail, np.nan))
        year_kwh[~unbilled["is_connected"].to_numpy()] = 0
        shape[~is_billed], rates[:, ~is_billed] = self.shapes.yearly_rates(
            self.lives.take("group", detail, NONE),
            unbilled["start"].to_numpy(),
            year_kwh,
            np.where(year_kwh > 0, expected["night_kwh"], np.nan),
        )
        basis[~is_billed] = np.where(has_history, Basis.EARLIER_BILLS, Basis.ANNUAL_ENERGY)

        self._expect_export(lines)
        lines["is_generator"] = self._are_generators(lines, rates)
        rates[:, lines["is_generator"].to_numpy()] = 0
        basis[np.isnan(rates[0])] = Basis.NOTHING
        lines["shape"] = shape
        lines["basis"] = basis
        return rates

    def _expect_export(self, lines: pd.DataFrame) -> None:
        """Mark the lines of points that export, where neither readings nor a bill say how much."""
        lines["export_per_sun"] = lines["point"].map(self.expected.set_index("point")["export_per_sun"])
        lines["pv_kw"] = self.lives.take("pv_kw", lines["detail"].to_numpy(), np.nan)
        has_exported = (lines["export_per_sun"] > 0) & (lines["pv_kw"] != 0)
        # An interval meter may never get a bill that would correct a guess from its panels.
        has_new_panels = lines["export_per_sun"].isna() & (lines["pv_kw"] > 0) & ~lines["is_metered"]
        is_unread = ~lines["point"].isin(self.exports.points)
        should_export = (has_exported | has_new_panels) & is_unread & lines["is_connected"]

        # The extra item is that of lines without a bill.
        bill = lines["bill"].to_numpy()
        kind = np.append(self.bills["kind"], ESTIMATE)[bill]
        states_export = np.append(self.bills["export_kwh"].notna(), False)[bill]
        lacks_export = should_export & ~states_export
        lines["expects_export"] = lacks_export & (kind == ESTIMATE)

        # An actual bill is final, so nothing is guessed. Its export may come as an adjustment.
        is_credited = lines["point"].isin(lines.loc[lines["is_added"] & states_export, "point"])
        is_left_out = lacks_export & (kind == ACTUAL) & ~is_credited
        self.concerns.add("bill-without-export", lines.loc[is_left_out, "point"].to_numpy())

    def _are_generators(self, lines: pd.DataFrame, rates: Floats) -> Flags:
        """The lines of points that export, and of which no load is read, billed or expected."""
        billed_export = np.append(self.bills["export_kwh"] > 0, False)[lines["bill"]]
        exports = lines["point"].isin(self.exports.points).to_numpy() | billed_export
        exports |= lines["expects_export"].to_numpy() & ~np.isnan(rates[0])
        # The point decides, not the line: a household's bill may hold export alone.
        loaded_points = np.concatenate(
            [
                self.readings.points[(self.readings.kwh > 0).any(axis=1)],
                lines["point"].to_numpy()[(np.abs(rates) > 0).any(axis=0)],
                self.expected.loc[self.expected["kwh"] > 0, "point"].to_numpy(np.int64),
            ]
        )
        return exports & ~lines["point"].isin(loaded_points).to_numpy()

    def _like_days(self, line: Any, from_run: Floats) -> Floats:
        """A read line's estimates from its like days, at the level of its bill if it has one."""
        bill = line.bill
        if bill not in self.fillings:
            return from_run
        offset = self.shapes.hours_of(self.bills["start"].iat[bill], line.start)
        return self.fillings[bill].like_days_kwh[offset.stop - offset.start :][: len(from_run)]

    def read(self, lines: pd.DataFrame, rates: Floats, kwh: Floats) -> tuple[pd.DataFrame, Floats]:
        """Add the read lines' hours to `kwh`. Returns them, and [day, night or estimated, line] kWh."""
        read_kwh = self.readings.kwh[:, -len(self.hours) :]
        like_days_kwh = from_like_days(self.readings, len(self.hours))
        run_columns = self.shapes.hours_of(self.start, self.end)
        weights = self.shapes.weights[:, run_columns]
        register = self.shapes.is_night[run_columns].astype(int)

        hourly_kwh = np.zeros(read_kwh.shape)
        supplier = np.full(read_kwh.shape, NONE, np.int32)
        totals = np.zeros((3, len(lines)))
        meters = self.readings.rows_of(lines["point"].to_numpy())
        for position, (meter, line) in enumerate(zip(meters, lines.itertuples(), strict=True)):
            columns = self._hours_of(line.start, line.end)
            measured = read_kwh[meter, columns]
            is_gap = np.isnan(measured)
            estimate = np.zeros(len(measured))
            if is_gap.any() and (line.is_connected or line.bill != NONE):
                like_days = self._like_days(line, like_days_kwh[meter, columns])
                by_profile = rates[register[columns], position] * weights[line.shape, columns]
                estimate[is_gap] = np.where(np.isnan(like_days), by_profile, like_days)[is_gap]
                self._note_gap(
                    line.point, line.shape, bool(np.isnan(like_days[is_gap]).any()), rates[0, position]
                )
            measured = np.nan_to_num(measured)
            estimate = np.nan_to_num(estimate)
            kwh[line.supplier, line.shape, METERED, columns] += measured
            kwh[line.supplier, line.shape, ESTIMATED, columns] += estimate
            hourly_kwh[meter, columns] = measured + estimate
            supplier[meter, columns] = line.supplier
            totals[:, position] = [*np.bincount(register[columns], measured + estimate, 2), estimate.sum()]

        counts = supplier != NONE
        meter, hour = np.nonzero(counts)
        meter_hours = {
            "point": self.readings.points.astype(np.int32)[meter],
            "supplier": supplier[counts],
            "hour": hour.astype(np.int32),
            "kwh": hourly_kwh[counts],
            "is_estimated": np.isnan(read_kwh)[counts],
        }
        return pd.DataFrame(meter_hours, copy=False), totals

    def _note_gap(self, point: int, shape: int, needs_profile: bool, rate: float) -> None:
        self.concerns.add("missing-readings", point)
        if needs_profile and np.isnan(rate):
            self.concerns.add("missing-energy", point)
        elif needs_profile and shape == self.shapes.flat:
            self.concerns.add("missing-profile", point)

    def _note_profiled(self, lines: pd.DataFrame) -> None:
        """The findings about lines that are spread by a shape."""
        lines = lines[~lines["is_generator"]]
        points = lines["point"].to_numpy()
        is_unknown = (lines["basis"] == Basis.NOTHING).to_numpy()
        is_connected = lines["is_connected"].to_numpy()
        self.concerns.add("missing-readings", points[lines["is_metered"].to_numpy() & is_connected])
        self.concerns.add("missing-energy", points[is_unknown])
        self.concerns.add(
            "missing-profile", points[(lines["shape"] == self.shapes.flat).to_numpy() & ~is_unknown]
        )

        bills = self.bills
        lacks_registers = bills["night_kwh"].isna() & (bills["kwh"] > 0) & (bills["kind"] == ACTUAL)
        is_two_rate = self.lives.take("two_rate", lines["detail"].to_numpy(), False)
        self.concerns.add(
            "bill-without-registers", points[np.append(lacks_registers, False)[lines["bill"]] & is_two_rate]
        )

    def census(self, lines: pd.DataFrame) -> tuple[Ints, Floats]:
        """The points as [supplier, day], and their energy in the register as [supplier, group, day]."""
        own = lines.loc[~lines["is_added"], ["supplier", "start", "end", "detail"]]
        supplier, start, end, detail = own.to_numpy().T
        group_count = self.shapes.flat + 1
        cells = supplier * group_count + self.lives.take("group", detail, NONE) % group_count
        annual_kwh = np.nan_to_num(self.lives.take("annual_kwh", detail, 0))
        customers = daily_sums(supplier, self.supplier_count, start, end, np.ones(len(own)), self.hours)
        by_group = daily_sums(cells, self.supplier_count * group_count, start, end, annual_kwh, self.hours)
        return customers.astype(np.int64), by_group.astype(float).reshape(
            self.supplier_count, group_count, -1
        )

    def loads(self) -> Loads:
        lines = self.cut()
        rates = self.rate(lines)
        is_read = (lines["is_metered"] & lines["point"].isin(self.readings.points)).to_numpy()
        self._note_profiled(lines[~is_read])

        # A meter that never delivered is spread like a profiled customer, but counts as estimated.
        part = np.where(lines["is_metered"], ESTIMATED, np.where(lines["bill"] == NONE, UNBILLED, BILLED))
        shaped_rates = np.where(is_read, 0, np.nan_to_num(rates))
        buckets = lines["supplier"].to_numpy() * len(PARTS) + part
        bucket_count = self.supplier_count * len(PARTS)
        kwh = hours_of_lines(lines, shaped_rates, buckets, bucket_count, self.shapes, self.hours)
        kwh = kwh.reshape(self.supplier_count, len(PARTS), *kwh.shape[1:]).swapaxes(1, 2)

        totals = np.empty((3, len(lines)))
        totals[:2] = shaped_rates * self.shapes.sums(
            *(lines[name].to_numpy() for name in ("shape", "start", "end"))
        )
        totals[2] = totals[:2].sum(axis=0) * lines["is_metered"].to_numpy()
        meter_hours, totals[:, is_read] = self.read(lines[is_read], rates[:, is_read], kwh)

        export = spread_export(
            lines, self.bills, self.exports, self.lives, self.shapes, self.hours, self.supplier_count
        )
        self.concerns.add("missing-readings", lines["point"].to_numpy()[export.is_estimated])
        settled = lines[["point", "start", "end", "supplier", "shape", "bill", "is_metered"]].assign(
            basis=np.where(is_read, Basis.READINGS, lines["basis"]).astype(np.int8),
            tariff=self.lives.take("tariff", lines["detail"].to_numpy(), 0).astype(np.int8),
            day_kwh=totals[0],
            night_kwh=totals[1],
            estimated_kwh=totals[2],
            export_kwh=export.line_kwh,
        )
        # A national month has over a million lines.
        settled = settled.astype(
            dict.fromkeys(["point", "start", "end", "supplier", "shape", "bill"], np.int32)
        )
        return Loads(
            self.hours, kwh, *self.census(lines), self.concerns, export, settled, meter_hours, self.bills
        )


def spread(
    portfolio: Portfolio,
    shapes: Shapes,
    readings: Readings,
    hours: Hours,
    *,
    exports: Readings | None = None,
    billing: Billing | None = None,
    limits: Limits = USUAL_LIMITS,
) -> Loads:
    """Give every point's energy in `hours` to its supplier. See docs/methods/settlement.md.

    `billing` is the review of the bills, from a caller who could not hold a year of them at once.
    """
    exports = exports or Readings.none(hours)
    return _Spreader(portfolio, shapes, readings, hours, exports, billing, limits).loads()


def day_columns(hours: Hours) -> list[slice]:
    """Each day's positions among the hours."""
    starts = np.searchsorted(hours.day, np.arange(hours.day_count + 1)).tolist()
    return [slice(start, end) for start, end in itertools.pairwise(starts)]
