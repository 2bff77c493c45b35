"""Each supplier's hourly load. Profiled customers are summed by supplier and shape before they meet hours."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.settlement.calc.bills import Billing, review
from clp.settlement.calc.export import Export, spread_export
from clp.settlement.calc.findings import Concerns
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.limits import USUAL_LIMITS, Limits
from clp.settlement.calc.lines import Basis, daily_sums, hours_of_lines, weight_of_lines
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.metered import MeteredHours, metered_hours
from clp.settlement.calc.portfolio import (
    ACTUAL,
    ADJUSTMENT,
    ESTIMATE,
    NONE,
    Flags,
    Floats,
    Ints,
    Portfolio,
    arrays_of,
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
METER_HOURS_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Loads:
    """A run's energy. `kwh` is [supplier, group, part, hour]; its last group is those without a profile.

    `lines` and `meter_hours` are the same energy point by point, as `calc.lines` describes them.
    `bills` are those of `Billing`, with `spread_kwh`, the energy that each puts into hours. Their other
    columns are in `calc.portfolio.BILLS` and `USUAL_BILL`.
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


class _LineEnergy(NamedTuple):
    """Arrays have an item for each line. The estimate is a part of day and night."""

    day_kwh: Floats
    night_kwh: Floats
    estimated_kwh: Floats


class _Spreader:
    """One calculation. `loads` calls its steps in order."""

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

    def loads(self) -> Loads:
        """Rate the bills, cut the days into lines, spread those over hours, and add readings and export."""
        self.rate_bills()
        lines = self.cut_into_lines()
        rates = self.rate_lines(lines)
        is_read = (lines["is_metered"] & lines["point"].isin(self.readings.points)).to_numpy()
        self.note_profiled(lines, ~is_read)

        # A line with readings gets its energy from those. One with an unknown rate has its finding by now.
        profiled_rates = np.where(is_read, 0, np.nan_to_num(rates))
        kwh, energy = self.spread_by_shapes(lines, profiled_rates)
        meter_hours = self.add_readings(lines, np.flatnonzero(is_read), rates, kwh, energy)
        export = spread_export(
            lines, self.bills, self.exports, self.lives, self.shapes, self.hours, self.supplier_count
        )
        self.concerns.add("missing-readings", lines["point"].to_numpy()[export.is_estimated])
        customers, annual_kwh = self.count_customers(lines)

        # A national month has over a million lines.
        numbers = lines[["point", "start", "end", "supplier", "shape", "bill"]].astype(np.int32)
        settled_lines = numbers.assign(
            is_metered=lines["is_metered"],
            basis=np.where(is_read, Basis.READINGS, lines["basis"]).astype(np.int8),
            tariff=self._detail("tariff", lines, 0).astype(np.int8),
            **energy._asdict(),
            export_kwh=export.line_kwh,
        )
        return Loads(
            self.hours,
            kwh,
            customers,
            annual_kwh,
            self.concerns,
            export,
            settled_lines,
            meter_hours,
            self.bills,
        )

    def _detail(self, column: str, lines: pd.DataFrame, missing: object) -> np.ndarray:
        """What the register says on each line's days."""
        return self.lives.take(column, lines["detail"].to_numpy(), missing)

    def _of_bill(
        self, values: pd.Series | np.ndarray, bills: pd.Series | Ints, missing: object
    ) -> np.ndarray:
        """The value of each of `bills`. NONE is −1, and so picks the item that is appended here."""
        return np.append(values, np.array(missing))[bills]

    def _expected(self, column: str, points: Ints) -> Floats:
        """A column of `Billing.expected` for each of the points, and NaN for one with too few bills."""
        by_point = np.full(len(self.portfolio.points), np.nan)
        by_point[self.expected["point"]] = self.expected[column]
        return by_point[points]

    def _hours_of(self, start: int, end: int) -> slice:
        """Some days' positions among the run's hours."""
        offset = self.shapes.hours_of(self.start, self.end).start
        columns = self.shapes.hours_of(start, end)
        return slice(columns.start - offset, columns.stop - offset)

    def rate_bills(self) -> None:
        """Give each bill its shape, and its kWh for each unit of that shape's weight."""
        bills = self.bills
        points, start, end, kwh, night_kwh = arrays_of(bills, "point", "start", "end", "kwh", "night_kwh")
        # The group of its last day holds for the whole bill, so that it adds up when the point changes group.
        groups = self.lives.on("group", points, end - 1, NONE)
        pauses, self.is_never_connected = self.lives.pauses_in(points, start, end)
        self.bill_shape, self.bill_rate = self.shapes.rates(groups, start, end, kwh, night_kwh, pauses)

        # Readings go before a bill, which then fills only their gaps.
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

    def _has_energy(self, readings: Readings, spells: Spells, chosen: Flags) -> Flags:
        """Which of the chosen spells have a reading above zero."""
        has_energy = np.zeros(len(spells), bool)
        candidates = np.flatnonzero(chosen)
        run_kwh = readings.kwh[:, -len(self.hours) :]
        for spell, meter in zip(candidates, readings.rows_of(spells.point[candidates]), strict=True):
            if meter != NONE:
                columns = self._hours_of(spells.start[spell], spells.end[spell])
                has_energy[spell] = (run_kwh[meter, columns] > 0).any()
        return has_energy

    def cut_into_lines(self) -> pd.DataFrame:
        """The lines, with their supplier and bill but no energy yet.

        A spell is a stretch of a point's days in which its details, contract and bills stay the same.
        It gives a line if the point is connected, or has energy all the same.
        An adjustment or a recovery gives a further line for each of its spells.
        """
        portfolio = self.portfolio
        points = np.arange(len(portfolio.points))
        spells = Spells(points, self.start, self.end, portfolio.details, portfolio.contracts, self.bills)
        detail = self.lives.rows_on(spells.point, spells.start)
        is_connected = self.lives.take("connected", detail, False)
        is_metered = self.lives.take("metered", detail, False)

        # A bill leaves out the days without a connection, unless it has no others.
        ruling = ruling_bills(spells, self.bills, self.concerns)
        bill_has_no_connected_day = self._of_bill(self.is_never_connected, ruling, False)
        ruling[~is_connected & ~bill_has_no_connected_day] = NONE

        # Adjustments and recoveries come on top of the ruling bill, and leave out the same days.
        adding_bills = np.flatnonzero(self.bills["kind"] >= ADJUSTMENT)
        position, added_spell = spells.covered_by(self.bills.iloc[adding_bills])
        added_bill = adding_bills[position]
        applies = is_connected[added_spell] | self.is_never_connected[added_bill]
        added_bill = added_bill[applies]
        added_spell = added_spell[applies]

        # Without a connection, a spell counts only if energy is billed or measured all the same.
        has_amount = (self.bills["kwh"].abs() > 0) | (self.bills["export_kwh"].abs() > 0)
        has_energy = self._of_bill(has_amount, ruling, False)
        has_energy[added_spell] = True
        has_energy |= self._has_energy(self.readings, spells, ~is_connected & is_metered)
        has_energy |= self._has_energy(self.exports, spells, ~is_connected & (detail != NONE))
        self.concerns.add("energy-while-disconnected", spells.point[has_energy & ~is_connected])
        gives_line = is_connected | has_energy
        supplier = suppliers_of(spells, gives_line, portfolio, self.lives, self.concerns, self.limits)

        main_spell = np.flatnonzero(gives_line)
        spell = np.concatenate([main_spell, added_spell])
        is_added = np.arange(len(spell)) >= len(main_spell)
        lines = {
            "point": spells.point[spell],
            "start": spells.start[spell],
            "end": spells.end[spell],
            "supplier": supplier[spell],
            "detail": detail[spell],
            "bill": np.concatenate([ruling[main_spell], added_bill]),
            "is_added": is_added,
            "is_connected": is_connected[spell],
            "is_metered": is_metered[spell] & ~is_added,
        }
        return pd.DataFrame(lines, copy=False)

    def rate_lines(self, lines: pd.DataFrame) -> Floats:
        """Give each line its `shape` and `basis`. Returns [register, line] rates, NaN if unknown."""
        shape = np.empty(len(lines), np.int64)
        basis = np.empty(len(lines), np.int8)
        rates = np.empty((2, len(lines)))

        is_billed = lines["bill"].to_numpy() != NONE
        bill = lines["bill"].to_numpy()[is_billed]
        shape[is_billed] = self.bill_shape[bill]
        rates[:, is_billed] = self.bill_rate[:, bill]
        # Basis lists the kinds of bill in their own order.
        basis[is_billed] = Basis.ACTUAL + self.bills["kind"].to_numpy()[bill]

        unbilled = lines.loc[~is_billed, ["point", "start", "detail", "is_connected"]]
        points = unbilled["point"].to_numpy()
        expected_kwh = self._expected("kwh", points)
        has_history = ~np.isnan(expected_kwh)
        year_kwh = np.where(has_history, expected_kwh, self._detail("annual_kwh", unbilled, np.nan))
        year_kwh[~unbilled["is_connected"].to_numpy()] = 0
        night_kwh = np.where(year_kwh > 0, self._expected("night_kwh", points), np.nan)
        shape[~is_billed], rates[:, ~is_billed] = self.shapes.yearly_rates(
            self._detail("group", unbilled, NONE), unbilled["start"].to_numpy(), year_kwh, night_kwh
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
        lines["export_per_sun"] = self._expected("export_per_sun", lines["point"].to_numpy())
        lines["pv_kw"] = self._detail("pv_kw", lines, np.nan)
        has_exported = (lines["export_per_sun"] > 0) & (lines["pv_kw"] != 0)
        # An interval meter may never get a bill that would correct a guess from its panels.
        has_new_panels = lines["export_per_sun"].isna() & (lines["pv_kw"] > 0) & ~lines["is_metered"]
        is_unread = ~lines["point"].isin(self.exports.points)
        should_export = (has_exported | has_new_panels) & is_unread & lines["is_connected"]

        states_export = self._of_bill(self.bills["export_kwh"].notna(), lines["bill"], False)
        lacks_export = should_export & ~states_export
        # No bill is as good as an estimated one.
        kind = self._of_bill(self.bills["kind"], lines["bill"], ESTIMATE)
        lines["expects_export"] = lacks_export & (kind == ESTIMATE)

        # An actual bill is final, so nothing is guessed. Its export may come as an adjustment.
        is_credited = lines["point"].isin(lines.loc[lines["is_added"] & states_export, "point"])
        is_left_out = lacks_export & (kind == ACTUAL) & ~is_credited
        self.concerns.add("bill-without-export", lines.loc[is_left_out, "point"].to_numpy())

    def _are_generators(self, lines: pd.DataFrame, rates: Floats) -> Flags:
        """The lines of points that export, and of which no load is read, billed or expected."""
        points = lines["point"].to_numpy()
        exports = self._of_bill(self.bills["export_kwh"] > 0, lines["bill"], False)
        exports |= lines["point"].isin(self.exports.points).to_numpy()
        exports |= lines["expects_export"].to_numpy() & ~np.isnan(rates[0])

        # The point decides, not the line: a household's bill may hold export alone.
        has_load = np.zeros(len(self.portfolio.points), bool)
        readings = self.readings.looking_back(np.intersect1d(self.readings.points, points[exports]))
        has_load[readings.points[(readings.kwh > 0).any(axis=1)]] = True
        has_load[points[(np.abs(rates) > 0).any(axis=0)]] = True
        has_load[self.expected.loc[self.expected["kwh"] > 0, "point"]] = True
        return exports & ~has_load[points]

    def note_profiled(self, lines: pd.DataFrame, is_shaped: Flags) -> None:
        """The findings about lines that are spread by a shape."""
        points = lines["point"].to_numpy()
        has_load = is_shaped & ~lines["is_generator"].to_numpy()

        def note(code: str, marked: pd.Series | Flags) -> None:
            self.concerns.add(code, points[has_load & np.asarray(marked)])

        is_unknown = lines["basis"] == Basis.NOTHING
        note("missing-readings", lines["is_metered"] & lines["is_connected"])
        note("missing-energy", is_unknown)
        note("missing-profile", (lines["shape"] == self.shapes.flat) & ~is_unknown)

        bills = self.bills
        lacks_registers = bills["night_kwh"].isna() & (bills["kwh"] > 0) & (bills["kind"] == ACTUAL)
        is_two_rate = self._detail("two_rate", lines, False)
        note("bill-without-registers", self._of_bill(lacks_registers, lines["bill"], False) & is_two_rate)

    def spread_by_shapes(self, lines: pd.DataFrame, rates: Floats) -> tuple[Floats, _LineEnergy]:
        """`Loads.kwh` without the readings, and each line's part of it."""
        # A meter that never delivered is spread like a profiled customer, but counts as estimated.
        part = np.select([lines["is_metered"], lines["bill"] == NONE], [ESTIMATED, UNBILLED], BILLED)
        buckets = lines["supplier"].to_numpy() * len(PARTS) + part
        kwh = hours_of_lines(lines, rates, buckets, self.supplier_count * len(PARTS), self.shapes, self.hours)
        kwh = kwh.reshape(self.supplier_count, len(PARTS), *kwh.shape[1:]).swapaxes(1, 2)

        day_kwh, night_kwh = rates * weight_of_lines(lines, self.shapes)
        return kwh, _LineEnergy(day_kwh, night_kwh, (day_kwh + night_kwh) * lines["is_metered"].to_numpy())

    def _billed_like_days(self, lines: pd.DataFrame) -> dict[int, Floats]:
        """By position, for lines with a bill: the like days at its level, from the line's first hour on."""
        bill_starts = self.bills["start"].to_numpy()
        like_days_kwh = {}
        for position, (bill, start) in enumerate(zip(*arrays_of(lines, "bill", "start"), strict=True)):
            if bill in self.fillings:
                before = self.shapes.hours_of(bill_starts[bill], start)
                like_days_kwh[position] = self.fillings[bill].like_days_kwh[before.stop - before.start :]
        return like_days_kwh

    def _note_gaps(self, lines: pd.DataFrame, rates: Floats, metered: MeteredHours) -> None:
        points = lines["point"].to_numpy()
        self.concerns.add("missing-readings", points[metered.line[metered.is_filled]])
        by_profile = metered.line[metered.needs_profile]
        is_unknown = np.isnan(rates[0, by_profile])
        is_flat = lines["shape"].to_numpy()[by_profile] == self.shapes.flat
        self.concerns.add("missing-energy", points[by_profile[is_unknown]])
        self.concerns.add("missing-profile", points[by_profile[is_flat & ~is_unknown]])

    def add_readings(
        self, lines: pd.DataFrame, read_lines: Ints, rates: Floats, kwh: Floats, energy: _LineEnergy
    ) -> pd.DataFrame:
        """Add the hours of the lines with readings to `kwh` and `energy`. Returns `Loads.meter_hours`."""
        meter_hours = []
        turns = len(read_lines) * len(self.hours) // METER_HOURS_AT_ONCE + 1
        for positions in np.array_split(read_lines, turns):
            some = lines.iloc[positions]
            metered = metered_hours(
                some,
                rates[:, positions],
                self._billed_like_days(some),
                self.readings,
                self.shapes,
                self.hours,
            )
            self._note_gaps(some, rates[:, positions], metered)

            point, supplier, shape = (
                column[metered.line] for column in arrays_of(some, "point", "supplier", "shape")
            )
            np.add.at(kwh[:, :, METERED], (supplier, shape, metered.hour), metered.measured_kwh)
            gaps = metered.is_filled
            np.add.at(
                kwh[:, :, ESTIMATED],
                (supplier[gaps], shape[gaps], metered.hour[gaps]),
                metered.estimated_kwh[gaps],
            )

            hour_kwh = metered.measured_kwh + metered.estimated_kwh
            energy.day_kwh[positions] = np.bincount(metered.line, hour_kwh * ~metered.is_night, len(some))
            energy.night_kwh[positions] = np.bincount(metered.line, hour_kwh * metered.is_night, len(some))
            energy.estimated_kwh[positions] = metered.estimated_kwh_by_line(len(some))
            columns = {
                "point": point.astype(np.int32),
                "supplier": supplier.astype(np.int32),
                "hour": metered.hour.astype(np.int32),
                "kwh": hour_kwh,
                "is_estimated": metered.is_gap,
            }
            meter_hours.append(pd.DataFrame(columns, copy=False))
        return pd.concat(meter_hours, ignore_index=True)

    def count_customers(self, lines: pd.DataFrame) -> tuple[Ints, Floats]:
        """`Loads.customers` and `Loads.annual_kwh`."""
        main = lines.loc[~lines["is_added"], ["supplier", "start", "end", "detail"]]
        supplier, start, end = arrays_of(main, "supplier", "start", "end")
        customers = daily_sums(supplier, self.supplier_count, start, end, np.ones(len(main)), self.hours)

        # A point without a group is NONE, which the remainder turns into the last one.
        group_count = self.shapes.flat + 1
        buckets = supplier * group_count + self._detail("group", main, NONE) % group_count
        annual_kwh = np.nan_to_num(self._detail("annual_kwh", main, 0))
        by_group = daily_sums(buckets, self.supplier_count * group_count, start, end, annual_kwh, self.hours)
        return customers.astype(np.int64), by_group.reshape(self.supplier_count, group_count, -1)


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
    """Give every point's energy in `hours` to its supplier (Art. 17). See docs/methods/settlement.md.

    `billing` is the review of the bills, from a caller who could not hold a year of them at once.
    """
    exports = exports or Readings.none(hours)
    return _Spreader(portfolio, shapes, readings, hours, exports, billing, limits).loads()


def day_columns(hours: Hours) -> list[slice]:
    """Each day's positions among the hours."""
    starts = np.searchsorted(hours.day, np.arange(hours.day_count + 1)).tolist()
    return [slice(start, end) for start, end in itertools.pairwise(starts)]
