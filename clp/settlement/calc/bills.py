"""What a year of bills says: which days each covers, whether it is plausible, and what to expect next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.settlement.calc.export import export_per_sun
from clp.settlement.calc.limits import Limits
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import (
    ACTUAL,
    ADJUSTMENT,
    NONE,
    USUAL_BILL,
    Flags,
    Floats,
    Ints,
    completed,
    day_number,
    point_day_keys,
)
from clp.settlement.calc.shapes import NO_WEIGHT, Shapes, calendar_years
from portal.calendar.calc import Hours

HISTORY_DAYS = 365
LEAST_BILLED_DAYS = 28
# Fewer bills than this have no majority, whether they are one point's or one file's.
LEAST_FOR_MAJORITY = 3


@dataclass(frozen=True, eq=False)
class Billing:
    """The bills as a run takes them.

    `bills` touch the run's days, and have these further columns: `delivered_start`; `usual_kwh`,
    the most that the point's past or the register would give for its days; and `is_implausible`.
    `expected` has a year's `kwh` and `night_kwh` for each `point` with enough actual bills,
    and the `export_per_sun` of a prosumer.
    `left_out` has the `point` and `batch` of each implausible bill that it would have rested on.
    """

    bills: pd.DataFrame
    expected: pd.DataFrame
    left_out: pd.DataFrame

    @classmethod
    def joined(cls, parts: Sequence["Billing"]) -> "Billing":
        """From reviews of different points."""
        tables = zip(*((part.bills, part.expected, part.left_out) for part in parts), strict=True)
        return cls(*(pd.concat(frames, ignore_index=True) for frames in tables))


def with_reading_days_settled(bills: pd.DataFrame) -> pd.DataFrame:
    """Where a bill starts on the day that another ends, it starts a day later and keeps all its energy."""
    points, start, end = (bills[name].to_numpy() for name in ("point", "start", "end"))
    is_main = bills["kind"].to_numpy() < ADJUSTMENT
    last_days = point_day_keys(points[is_main], end[is_main] - 1)
    shares_day = pd.Index(point_day_keys(points, start)).isin(last_days) & is_main & (end - start > 1)
    return bills.assign(start=start + shares_day, delivered_start=start)


def overlapping_points(bills: pd.DataFrame) -> Ints:
    """The points with two actual bills that share more than a reading day."""
    bills = with_reading_days_settled(completed(bills, USUAL_BILL))
    actual = bills[bills["kind"] == ACTUAL].sort_values(["point", "start"])
    overlaps = (actual["point"].diff() == 0) & (actual["start"] < actual["end"].shift())
    return actual.loc[overlaps, "point"].unique()


def _in_other_unit(batches: Ints, kwh: Floats, usual_kwh: Floats, times: float) -> Flags:
    """The bills of a file in which most are `times` above, or most are `times` below, the usual."""
    comparable = (kwh > 0) & (usual_kwh > 0)
    file, files = pd.factorize(batches)
    counts = np.bincount(file, comparable, len(files))
    above = np.bincount(file, comparable & (kwh > times * usual_kwh), len(files))
    below = np.bincount(file, comparable & (kwh < usual_kwh / times), len(files))
    return ((counts >= LEAST_FOR_MAJORITY) & (np.maximum(above, below) > counts / 2))[file]


class _Review:
    """Arrays have an item for each bill. A level is kWh for each unit of the shape's weight."""

    def __init__(self, bills: pd.DataFrame, lives: Lives, shapes: Shapes, last_day: int) -> None:
        self.bills = bills
        points, start, end = (bills[name].to_numpy() for name in ("point", "start", "end"))
        self.owner, self.points = pd.factorize(points)
        self.kwh = bills["kwh"].to_numpy()
        self.is_actual = bills["kind"].to_numpy() == ACTUAL

        # A point that is connected later is judged by its details of that time.
        details = lives.rows_on(self.points, last_day)
        details = np.where(details == NONE, lives.rows_on(self.points, end.max(initial=0)), details)
        rows = shapes.rows_of(lives.take("group", details, NONE))
        year_start, year_end = calendar_years(np.array([last_day]))
        self.year_weight = shapes.for_years.sums(rows, year_start[0], year_end[0])
        annual_kwh = lives.take("annual_kwh", details, np.nan)
        self.register_level = (annual_kwh / np.maximum(self.year_weight.sum(axis=0), NO_WEIGHT))[self.owner]

        pauses, self.is_off_grid = lives.pauses_in(points, start, end)
        self.register_weight = shapes.for_history.sums(rows[self.owner], start, end, pauses)
        self.weight = np.maximum(self.register_weight.sum(axis=0), NO_WEIGHT)
        self.days = end - start - np.bincount(pauses.item, pauses.end - pauses.start, len(bills))

    def _median_level(self) -> Floats:
        levels = pd.Series(np.where(self.is_actual, self.kwh / self.weight, np.nan)).groupby(self.owner)
        return levels.median().where(levels.count() >= LEAST_FOR_MAJORITY).to_numpy()[self.owner]

    def judge(self, limits: Limits) -> tuple[Flags, Flags, Floats]:
        """Which bills are implausible, which of those must not shape the future, and each one's usual kWh.

        Each is held against the point's earlier bills, or the register until there are enough. A level
        that most of the point's bills share is its true one, whatever the register says.
        """
        amount = np.abs(self.kwh)
        median_level = self._median_level()
        likely_level = np.where(np.isnan(median_level), self.register_level, median_level)
        in_other_unit = (self.bills["kind"].to_numpy() < ADJUSTMENT) & _in_other_unit(
            self.bills["batch"].to_numpy(),
            np.where(self.bills["kind"] < ADJUSTMENT, amount, 0),
            likely_level * self.weight,
            limits.unit_times,
        )

        def is_far_above(bills: Ints, level: Floats) -> Flags:
            expected_kwh = level * self.weight[bills]
            return amount[bills] > np.maximum(
                limits.bill_times * expected_kwh, expected_kwh + limits.bill_margin_kwh
            )

        is_implausible = in_other_unit.copy()
        is_left_out = in_other_unit.copy()
        usual_level = np.empty(len(amount))
        past_kwh, past_weight, past_days = np.zeros((3, len(self.points)))
        turn = self.bills["end"].groupby(self.owner).rank(method="first").to_numpy(int)
        for number in range(1, turn.max(initial=0) + 1):
            bills = np.flatnonzero(turn == number)
            owner = self.owner[bills]
            past_level = past_kwh[owner] / np.maximum(past_weight[owner], NO_WEIGHT)
            level = np.where(past_days[owner] >= LEAST_BILLED_DAYS, past_level, self.register_level[bills])
            level = np.fmax(level, median_level[bills])
            usual_level[bills] = np.fmax(level, self.register_level[bills])
            is_implausible[bills] |= is_far_above(bills, level)
            # Staff can vouch for a new level by putting it into the register.
            is_left_out[bills] |= is_far_above(bills, usual_level[bills])

            counted = bills[self.is_actual[bills] & ~is_left_out[bills]]
            past_kwh[self.owner[counted]] += self.kwh[counted]
            past_weight[self.owner[counted]] += self.weight[counted]
            past_days[self.owner[counted]] += self.days[counted]
        return is_implausible, is_left_out, usual_level * self.weight

    def expected(self, counted: Flags) -> pd.DataFrame:
        """A year's energy at the level of the `counted` bills: Σ kWh / Σ weight, for each register."""
        night_kwh = self.bills["night_kwh"].to_numpy()
        split = counted & ~np.isnan(night_kwh)

        def total(values: Floats, chosen: Flags) -> Floats:
            return np.bincount(self.owner[chosen], values[chosen], len(self.points)).astype(float)

        def weights(chosen: Flags) -> Floats:
            return np.array([total(weight, chosen) for weight in self.register_weight], float)

        # Bills with registers set the balance of day and night. All bills set the level.
        split_kwh = np.array([total(self.kwh - night_kwh, split), total(night_kwh, split)])
        split_weight = weights(split)
        by_register = (total(self.days, split) >= LEAST_BILLED_DAYS) & split_kwh.any(axis=0)
        by_register &= (split_weight > NO_WEIGHT).all(axis=0)
        balance = np.where(by_register, split_kwh / np.maximum(split_weight, NO_WEIGHT), 1)
        weight = (balance * weights(counted)).sum(axis=0)
        year_kwh = balance * self.year_weight * total(self.kwh, counted) / np.maximum(weight, NO_WEIGHT)

        expected = pd.DataFrame(
            {
                "point": self.points,
                "kwh": year_kwh.sum(axis=0),
                "night_kwh": np.where(by_register, year_kwh[1], np.nan),
            }
        )
        return expected[(total(self.days, counted) >= LEAST_BILLED_DAYS) & (weight > NO_WEIGHT)]


def review(bills: pd.DataFrame, lives: Lives, shapes: Shapes, hours: Hours, limits: Limits) -> Billing:
    """Go through all the bills of some points, for a run of `hours`.

    See docs/methods/settlement.md, "Bills" and "Expected energy".
    """
    start = day_number(hours.first_day)
    end = day_number(hours.end_day)
    recent = bills[(bills["end"] > start - HISTORY_DAYS) & (bills["start"] < end)]
    bills = with_reading_days_settled(completed(recent, USUAL_BILL))
    checked = _Review(bills, lives, shapes, end - 1)
    is_implausible, is_left_out, usual_kwh = checked.judge(limits)
    is_past = checked.is_actual & ~checked.is_off_grid & (bills["end"].to_numpy() <= end)
    judged = bills.assign(is_implausible=is_implausible, usual_kwh=usual_kwh)
    counted = is_past & ~is_left_out
    expected = checked.expected(counted)
    past_bills = bills.loc[counted, ["point", "start", "end", "export_kwh"]]
    export_level = export_per_sun(past_bills, lives, shapes.hours, LEAST_BILLED_DAYS)
    return Billing(
        judged[(judged["start"] < end) & (judged["end"] > start)].reset_index(drop=True),
        expected.assign(export_per_sun=expected["point"].map(export_level).astype(float)),
        bills.loc[is_past & is_left_out, ["point", "batch"]],
    )
