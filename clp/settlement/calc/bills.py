"""What a year of bills says: which days each covers, whether it is plausible, and what to expect next."""

from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
    arrays_of,
    completed,
    day_number,
    point_day_keys,
    rows_where,
)
from clp.settlement.calc.shapes import NO_WEIGHT, Shapes, calendar_years
from portal.calendar.calc import Hours

HISTORY_DAYS = 365
LEAST_BILLED_DAYS = 28
# Fewer bills than this have no majority, whether they are one point's or one file's.
LEAST_FOR_MAJORITY = 3
REVIEW_THREADS = 2


@dataclass(frozen=True, eq=False)
class Billing:
    """The bills as a run takes them.

    `bills` touch the run's days. One that shares a reading day has its `start` a day later than in its file.
    They have these further columns: `delivered_start`, the first day as in the file; `usual_kwh`,
    the most that the point's past or the register would give for its days; and `is_implausible`.
    `expected` has a year's `kwh` and `night_kwh` for each `point` with enough actual bills,
    and the `export_per_sun` of a prosumer.
    `left_out` has the `point` and `batch` of each implausible bill that it would have rested on.
    `files` counts each `batch`'s bills that are `comparable` with the usual, and far `above` or `below` it.
    """

    bills: pd.DataFrame
    expected: pd.DataFrame
    left_out: pd.DataFrame
    files: pd.DataFrame

    @classmethod
    def joined(cls, parts: Sequence["Billing"]) -> "Billing":
        """One review from those of different points."""
        return cls(
            pd.concat([part.bills for part in parts], ignore_index=True),
            pd.concat([part.expected for part in parts], ignore_index=True),
            pd.concat([part.left_out for part in parts], ignore_index=True),
            pd.concat([part.files for part in parts]).groupby("batch", as_index=False).sum(),
        )


def with_reading_days_settled(bills: pd.DataFrame) -> pd.DataFrame:
    """Where a bill starts on the day that another ends, it starts a day later and keeps all its energy."""
    points, start, end = arrays_of(bills, "point", "start", "end")
    is_main = bills["kind"].to_numpy() < ADJUSTMENT
    first_days = point_day_keys(points, start)
    last_days = np.sort(point_day_keys(points[is_main], end[is_main] - 1), kind="stable")
    next_last_day = np.append(last_days, NONE)[np.searchsorted(last_days, first_days)]
    shares_day = (next_last_day == first_days) & is_main & (end - start > 1)
    return bills.assign(start=start + shares_day, delivered_start=start)


def overlapping_points(bills: pd.DataFrame) -> Ints:
    """The points with two actual bills that share more than a reading day."""
    bills = with_reading_days_settled(completed(bills, USUAL_BILL))
    actual = bills[bills["kind"] == ACTUAL].sort_values(["point", "start"])
    overlaps = (actual["point"].diff() == 0) & (actual["start"] < actual["end"].shift())
    return actual.loc[overlaps, "point"].unique()


def _files_in_other_unit(files: pd.DataFrame) -> list[int]:
    """The batches in which most bills are far above the usual, or most are far below it."""
    has_majority = files[["above", "below"]].max(axis=1) > files["comparable"] / 2
    return files.loc[has_majority & (files["comparable"] >= LEAST_FOR_MAJORITY), "batch"].tolist()


class _Judgement(NamedTuple):
    """Arrays have an item for each bill."""

    is_implausible: Flags
    is_left_out: Flags  # of the expected energy
    usual_kwh: Floats


class _History:
    """Some points' bills, measured by the shapes. Arrays have an item for each bill.

    A level is kWh for each unit of the shape's weight, so that winter and summer compare.
    `owner` is the position of each bill's point in `points`.
    """

    def __init__(self, bills: pd.DataFrame, lives: Lives, shapes: Shapes, last_day: int) -> None:
        self.bills = bills
        points, start, end = arrays_of(bills, "point", "start", "end")
        self.owner, self.points = pd.factorize(points)
        self.kwh = bills["kwh"].to_numpy()
        self.is_actual = bills["kind"].to_numpy() == ACTUAL
        self.is_main = bills["kind"].to_numpy() < ADJUSTMENT

        # A point that is connected later is judged by its details of that time.
        details = lives.rows_on(self.points, last_day)
        details = np.where(details == NONE, lives.rows_on(self.points, end.max(initial=0)), details)
        shape = shapes.rows_of(lives.take("group", details, NONE))
        year_start, year_end = calendar_years(np.array([last_day]))
        self.year_weight = shapes.for_years.sums(shape, year_start[0], year_end[0])  # [register, point]
        annual_kwh = lives.take("annual_kwh", details, np.nan)
        self.register_level = (annual_kwh / np.maximum(self.year_weight.sum(axis=0), NO_WEIGHT))[self.owner]

        pauses, self.is_never_connected = lives.pauses_in(points, start, end)
        self.register_weight = shapes.for_history.sums(shape[self.owner], start, end, pauses)
        self.weight = np.maximum(self.register_weight.sum(axis=0), NO_WEIGHT)
        self.days = end - start - np.bincount(pauses.item, pauses.end - pauses.start, len(bills))

    @cached_property
    def _median_level(self) -> Floats:
        """Of the actual bills of each bill's point, or NaN if it has too few."""
        levels = pd.Series(np.where(self.is_actual, self.kwh / self.weight, np.nan))
        by_point = levels.groupby(pd.Categorical.from_codes(self.owner, self.points), observed=False)
        return by_point.median().where(by_point.count() >= LEAST_FOR_MAJORITY).to_numpy()[self.owner]

    def _turns(self) -> list[Ints]:
        """The positions of every point's earliest bill, then those of its second, and so on."""
        order = np.argsort(point_day_keys(self.owner, self.bills["end"].to_numpy()), kind="stable")
        counts = np.bincount(self.owner)
        firsts = counts.cumsum() - counts
        return [order[firsts[counts > turn] + turn] for turn in range(counts.max(initial=0))]

    def count_by_file(self, times: float) -> pd.DataFrame:
        """`Billing.files`, where far means `times` above or below."""
        likely_level = np.where(np.isnan(self._median_level), self.register_level, self._median_level)
        likely_kwh = likely_level * self.weight
        amount_kwh = np.abs(self.kwh)
        is_comparable = self.is_main & (amount_kwh > 0) & (likely_kwh > 0)
        file, batches = pd.factorize(self.bills["batch"].to_numpy())
        marks = {
            "comparable": is_comparable,
            "above": is_comparable & (amount_kwh > times * likely_kwh),
            "below": is_comparable & (amount_kwh < likely_kwh / times),
        }
        counts = {name: np.bincount(file[marked], minlength=len(batches)) for name, marked in marks.items()}
        return pd.DataFrame({"batch": batches, **counts})

    def judge(self, limits: Limits, files_in_other_unit: Collection[int]) -> _Judgement:
        """Hold each bill against the point's earlier bills, or the register until there are enough.

        A level that most of the point's bills share is its true one, whatever the register says.
        """

        def is_far_above(kwh: Floats, expected_kwh: Floats) -> Flags:
            most_kwh = np.maximum(limits.bill_times * expected_kwh, expected_kwh + limits.bill_margin_kwh)
            return np.abs(kwh) > most_kwh

        is_implausible = self.is_main & np.isin(self.bills["batch"], list(files_in_other_unit))
        is_left_out = is_implausible.copy()
        usual_kwh = np.empty(len(self.bills))
        past_kwh, past_weight, past_days = np.zeros((3, len(self.points)))
        for bills in self._turns():
            owner = self.owner[bills]
            kwh = self.kwh[bills]
            weight = self.weight[bills]
            register_level = self.register_level[bills]

            past_level = past_kwh[owner] / np.maximum(past_weight[owner], NO_WEIGHT)
            level = np.where(past_days[owner] >= LEAST_BILLED_DAYS, past_level, register_level)
            level = np.fmax(level, self._median_level[bills])
            is_implausible[bills] |= is_far_above(kwh, level * weight)
            # Staff can vouch for a new level by putting it into the register.
            usual_kwh[bills] = np.fmax(level, register_level) * weight
            is_left_out[bills] |= is_far_above(kwh, usual_kwh[bills])

            counts = self.is_actual[bills] & ~is_left_out[bills]
            past_kwh[owner] += kwh * counts
            past_weight[owner] += weight * counts
            past_days[owner] += self.days[bills] * counts
        return _Judgement(is_implausible, is_left_out, usual_kwh)

    def _by_point(self, values: Floats, chosen: Flags) -> Floats:
        return np.bincount(self.owner, np.where(chosen, values, 0), len(self.points)).astype(float)

    def _weight_by_point(self, chosen: Flags) -> Floats:
        """[register, point]"""
        return np.array([self._by_point(weight, chosen) for weight in self.register_weight])

    def expected(self, counts: Flags) -> pd.DataFrame:
        """A year's energy at the level of the bills that count: Σ kWh / Σ weight × the year's weight."""
        # Bills with registers set the balance of day and night.
        night_kwh = self.bills["night_kwh"].to_numpy()
        is_split = counts & ~np.isnan(night_kwh)
        split_kwh = np.array([self._by_point(kwh, is_split) for kwh in (self.kwh - night_kwh, night_kwh)])
        split_weight = self._weight_by_point(is_split)
        has_registers = self._by_point(self.days, is_split) >= LEAST_BILLED_DAYS
        has_registers &= split_kwh.any(axis=0) & (split_weight > NO_WEIGHT).all(axis=0)
        balance = np.where(has_registers, split_kwh / np.maximum(split_weight, NO_WEIGHT), 1)

        # All bills set the level.
        weight = (balance * self._weight_by_point(counts)).sum(axis=0)
        billed_kwh = self._by_point(self.kwh, counts)
        day_and_night_kwh = balance * self.year_weight * billed_kwh / np.maximum(weight, NO_WEIGHT)

        expected = {
            "point": self.points,
            "kwh": day_and_night_kwh.sum(axis=0),
            "night_kwh": np.where(has_registers, day_and_night_kwh[1], np.nan),
        }
        has_enough = (self._by_point(self.days, counts) >= LEAST_BILLED_DAYS) & (weight > NO_WEIGHT)
        return pd.DataFrame(expected)[has_enough]


def review(
    bills: pd.DataFrame,
    lives: Lives,
    shapes: Shapes,
    hours: Hours,
    limits: Limits,
    files_in_other_unit: Collection[int] | None = None,
) -> Billing:
    """Go through all the bills of some points, for a run of `hours`.

    Without `files_in_other_unit`, those are found among these bills.
    See docs/methods/settlement.md, "Bills" and "Expected energy".
    """
    start = day_number(hours.first_day)
    end = day_number(hours.end_day)
    recent = rows_where(bills, (bills["end"] > start - HISTORY_DAYS) & (bills["start"] < end))
    bills = with_reading_days_settled(completed(recent, USUAL_BILL))
    history = _History(bills, lives, shapes, end - 1)

    files = history.count_by_file(limits.unit_times)
    if files_in_other_unit is None:
        files_in_other_unit = _files_in_other_unit(files)
    judgement = history.judge(limits, files_in_other_unit)
    judged = bills.assign(is_implausible=judgement.is_implausible, usual_kwh=judgement.usual_kwh)

    is_past = history.is_actual & ~history.is_never_connected & (bills["end"].to_numpy() <= end)
    counts = is_past & ~judgement.is_left_out
    expected = history.expected(counts)
    export_level = export_per_sun(bills, counts, lives, shapes.hours, LEAST_BILLED_DAYS)
    return Billing(
        judged[(judged["start"] < end) & (judged["end"] > start)].reset_index(drop=True),
        expected.assign(export_per_sun=expected["point"].map(export_level).astype(float)),
        bills.loc[is_past & judgement.is_left_out, ["point", "batch"]],
        files,
    )


def review_in_parts(
    parts: Callable[[], Iterable[pd.DataFrame]], lives: Lives, shapes: Shapes, hours: Hours, limits: Limits
) -> Billing:
    """As `review`, for more bills than fit in memory. `parts` yields them by points, perhaps twice."""

    def review_all(files_in_other_unit: list[int]) -> Billing:
        reviews: list[Future[Billing]] = []
        with ThreadPoolExecutor(REVIEW_THREADS) as pool:
            for bills in parts():
                # Reading further ahead would only fill the memory.
                if len(reviews) >= REVIEW_THREADS:
                    reviews[-REVIEW_THREADS].result()
                reviews.append(pool.submit(review, bills, lives, shapes, hours, limits, files_in_other_unit))
        return Billing.joined([part.result() for part in reviews])

    # A file is judged by all its bills, and those are counted only at the end. Few files are wrong.
    billing = review_all([])
    if files_in_other_unit := _files_in_other_unit(billing.files):
        return review_all(files_in_other_unit)
    return billing
