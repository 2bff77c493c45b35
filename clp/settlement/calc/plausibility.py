"""Checks for mistakes that a run would otherwise carry to a supplier.

A bill, a reading or an annual energy that is odd for its own point stops a run only if it is material:
if, with the others of its kind, it moves a supplier's day by more than a few per cent.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.settlement.calc.balance import first_hour
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.limits import Limits
from clp.settlement.calc.lines import Basis, daily_sums, line_kwh, main_lines
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import ADJUSTMENT, NONE, Flags, Floats, arrays_of, day_number
from clp.settlement.calc.spread import Loads, day_columns
from portal.calculations.calc import Finding
from portal.calendar.calc import Hours
from portal.text import msg

DAYS_A_BILL = 30
DAYS_A_WEEK = 7
DAYS_A_YEAR = 365
HOURS_A_YEAR = 8760
USUAL_DAY_PERCENTILE = 90
SYSTEM_DAYS_AROUND = 14
LEAST_FOR_MEDIAN = 3
METERS_AT_ONCE = 10_000


def _mark_material(loads: Loads, code: str, suspects: pd.DataFrame, limits: Limits) -> None:
    """Give the finding to those suspects that together move a supplier's day by a material amount.

    `suspects` have `point`, `supplier`, `start`, `end` and `excess_kwh` a day, which may be negative.
    """
    hours = loads.hours
    supplier, start, end = (suspects[name].to_numpy(np.int64) for name in ("supplier", "start", "end"))
    excess_kwh = daily_sums(
        supplier, len(loads.kwh), start, end, suspects["excess_kwh"].to_numpy(float), hours
    )
    day_starts = [day.start for day in day_columns(hours)]
    without_kwh = np.add.reduceat(loads.kwh.sum(axis=(1, 2)), day_starts, axis=1) - excess_kwh
    is_moved = np.abs(excess_kwh) > np.maximum(
        without_kwh * limits.material_pct / 100, limits.least_daily_kwh
    )
    moved_so_far = np.pad(is_moved.cumsum(axis=1), [(0, 0), (1, 0)])
    first = day_number(hours.first_day)
    is_material = moved_so_far[supplier, end - first] > moved_so_far[supplier, start - first]
    loads.concerns.add(code, suspects["point"].to_numpy(np.int64)[is_material])


def check_bills(loads: Loads, limits: Limits) -> None:
    """Implausible and unusual bills. One that readings have replaced moves nothing, and is no error."""
    bills = loads.bills
    amount = bills["spread_kwh"].abs()
    loads.concerns.add(
        "implausible-bill", bills.loc[bills["is_implausible"] & (amount > 0), "point"].to_numpy()
    )

    is_unusual = (amount > limits.unusual_bill_times * bills["usual_kwh"]) & (bills["kind"] < ADJUSTMENT)
    unusual = bills[is_unusual & ~bills["is_implausible"]]
    excess_kwh = (unusual["spread_kwh"] - unusual["usual_kwh"]) / (unusual["end"] - unusual["start"])
    lines = loads.lines[loads.lines["bill"].isin(unusual.index)]
    _mark_material(loads, "unusual-bill", lines.assign(excess_kwh=lines["bill"].map(excess_kwh)), limits)


def check_export(loads: Loads, lives: Lives, limits: Limits) -> None:
    """Export that a point's panels cannot give, or that dwarfs a profiled customer's own load.

    A generator without `pv_kw` has nothing to be held against.
    """
    lines = loads.lines[loads.lines["export_kwh"] != 0]
    points = lines["point"].to_numpy()
    days = (lines["end"] - lines["start"]).to_numpy()
    daily_kwh = lines["export_kwh"].abs().to_numpy() / days
    pv_kw = lives.on("pv_kw", points, lines["start"].to_numpy(), np.nan)
    is_beyond_panels = daily_kwh > 24 * pv_kw + limits.least_daily_kwh

    load_kwh = np.bincount(loads.lines["point"], line_kwh(loads.lines), loads.concerns.point_count)[points]
    daily_load_kwh = load_kwh / loads.hours.day_count
    most_kwh = np.maximum(limits.bill_times * daily_load_kwh, limits.bill_margin_kwh / DAYS_A_BILL)
    is_beyond_load = (daily_kwh > most_kwh) & (load_kwh > 0) & ~lines["is_metered"].to_numpy()
    loads.concerns.add("implausible-export", points[np.where(pv_kw > 0, is_beyond_panels, is_beyond_load)])


def check_left_out(loads: Loads, left_out: pd.DataFrame, known_batches: Sequence[int] | None) -> None:
    """An implausible bill of earlier days is an error until a run has been released since it came."""
    lines = loads.lines
    is_expected = (lines["bill"] == NONE) & (
        (lines["basis"] != Basis.READINGS) | (lines["estimated_kwh"] > 0)
    )
    left_out = left_out[left_out["point"].isin(lines.loc[is_expected, "point"])]
    is_new = ~left_out["batch"].isin(known_batches or [])
    loads.concerns.add("implausible-bill", left_out.loc[is_new, "point"].to_numpy())
    loads.concerns.add("bill-left-out", left_out.loc[~is_new, "point"].to_numpy())


def _usual(by_day: Floats) -> Floats:
    """[meter]: a high day among its others. The highest is left out, since it may be the one in question."""
    ordered = np.sort(by_day, axis=1)
    other_days = (by_day > 0).sum(axis=1) - 1
    position = by_day.shape[1] - 2 - other_days * (100 - USUAL_DAY_PERCENTILE) // 100
    position = np.minimum(position, by_day.shape[1] - 1)
    return np.where(other_days > 0, ordered[np.arange(len(by_day)), position], np.nan)


class _MeterDays(NamedTuple):
    """Arrays are [meter, day], and end with the run's days."""

    kwh: Floats
    whole_kwh: Floats  # NaN on a day with a gap
    peak_kwh: Floats

    @classmethod
    def of(cls, readings: Readings) -> "_MeterDays":
        day_starts = [day.start for day in day_columns(readings.hours)]
        known_kwh = np.nan_to_num(readings.kwh)
        return cls(
            np.add.reduceat(known_kwh, day_starts, axis=1),
            np.add.reduceat(readings.kwh, day_starts, axis=1),
            np.maximum.reduceat(known_kwh, day_starts, axis=1),
        )


def _excess_kwh(days: _MeterDays, usual_day_kwh: Floats, usual_peak_kwh: Floats, limits: Limits) -> Floats:
    """[meter, day]: what a day, or its highest hour, is above the usual, where that is several times."""
    usual_day_kwh = usual_day_kwh[:, None]
    usual_peak_kwh = usual_peak_kwh[:, None]
    is_high_day = days.kwh > limits.reading_day_times * usual_day_kwh
    has_high_hour = days.peak_kwh > limits.reading_hour_times * usual_peak_kwh
    return np.maximum(
        np.where(is_high_day, days.kwh - usual_day_kwh, 0),
        np.where(has_high_hour, days.peak_kwh - usual_peak_kwh, 0),
    )


def _may_be_odd(readings: Readings, annual_kwh: Floats, run_days: int, limits: Limits) -> Flags:
    """[meter]: all but those that the register and the days at hand already clear.

    More days could only raise the usual and lower the lowest day, so they need not be read for those.
    """
    days = _MeterDays.of(readings)
    annual_kwh = np.nan_to_num(annual_kwh)
    excess_kwh = _excess_kwh(days, annual_kwh / DAYS_A_YEAR, annual_kwh / HOURS_A_YEAR, limits)
    is_low = _is_far_below_earlier_days(days.whole_kwh, run_days, limits.reading_low_times)
    is_odd = (excess_kwh[:, -run_days:] > 0) | is_low
    return np.asarray(is_odd.any(axis=1))


def check_readings(loads: Loads, readings: Readings, lives: Lives, limits: Limits) -> None:
    """Days and hours far from a meter's own. The largest mistakes are already held on upload."""
    run_days = loads.hours.day_count
    annual_kwh = lives.on("annual_kwh", readings.points, day_number(loads.hours.end_day) - 1, np.nan)
    suspects = np.flatnonzero(_may_be_odd(readings, annual_kwh, run_days, limits))

    excess_kwh, shortfall_kwh = np.zeros((2, len(readings.points), run_days))
    for first in range(0, len(suspects), METERS_AT_ONCE):
        meters = suspects[first : first + METERS_AT_ONCE]
        days = _MeterDays.of(readings.looking_back(readings.points[meters]))
        usual_day_kwh = np.fmax(_usual(days.kwh), annual_kwh[meters] / DAYS_A_YEAR)
        usual_peak_kwh = np.fmax(_usual(days.peak_kwh), annual_kwh[meters] / HOURS_A_YEAR)
        excess_kwh[meters] = _excess_kwh(days, usual_day_kwh, usual_peak_kwh, limits)[:, -run_days:]
        shortfall_kwh[meters] = _shortfall_kwh(days.whole_kwh, run_days, limits.reading_low_times)
    _mark_odd_days(loads, "implausible-reading", readings, excess_kwh, limits)
    _mark_odd_days(loads, "implausibly-low-reading", readings, -shortfall_kwh, limits)


def _is_far_below_earlier_days(day_kwh: Floats, run_days: int, low_times: float) -> Flags:
    """[meter, day of the run]. A day at zero is an outage, and counts neither way."""
    earlier_kwh = day_kwh[:, :-run_days]
    run_kwh = day_kwh[:, -run_days:]
    lowest_kwh = earlier_kwh.min(axis=1, where=earlier_kwh > 0, initial=np.inf, keepdims=True)
    return (run_kwh > 0) & (run_kwh < lowest_kwh / low_times)


def _shortfall_kwh(day_kwh: Floats, run_days: int, low_times: float) -> Floats:
    """[meter, day of the run]: what a day far below the meter's lowest earlier day lacks of its mean.

    `day_kwh` ends with the run's days, and is NaN where a day has a gap.
    The lowest day is the measure, so that nobody is asked about a plant that stands still each Sunday.
    """
    earlier_kwh = day_kwh[:, :-run_days]
    run_kwh = day_kwh[:, -run_days:]
    was_used = earlier_kwh > 0
    used_days = was_used.sum(axis=1, keepdims=True)
    mean_kwh = earlier_kwh.sum(axis=1, where=was_used, keepdims=True) / np.maximum(used_days, 1)
    is_low = (used_days >= DAYS_A_WEEK) & _is_far_below_earlier_days(day_kwh, run_days, low_times)
    return np.where(is_low, mean_kwh - run_kwh, 0)


def _mark_odd_days(loads: Loads, code: str, readings: Readings, excess_kwh: Floats, limits: Limits) -> None:
    """`excess_kwh` is [meter, day of the run], and zero on an ordinary day."""
    first = day_number(loads.hours.first_day)
    meter, day = np.nonzero(excess_kwh)
    odd_days = pd.DataFrame(
        {"point": readings.points[meter], "day": first + day, "excess_kwh": excess_kwh[meter, day]}
    )
    suspects = odd_days.merge(loads.lines[loads.lines["basis"] == Basis.READINGS], on="point")
    suspects = suspects[(suspects["start"] <= suspects["day"]) & (suspects["day"] < suspects["end"])]
    _mark_material(loads, code, suspects.assign(start=suspects["day"], end=suspects["day"] + 1), limits)


def check_annual_energy(loads: Loads, lives: Lives, released_kwh: Floats, limits: Limits) -> None:
    """Annual energy that looks like another unit, where load rests on it.

    `released_kwh` is each point's annual energy in the last released run. A point without one is held
    against the median of its tariff group.
    """
    lines = main_lines(loads.lines)
    rests_on_it = lines["basis"].to_numpy() == Basis.ANNUAL_ENERGY
    if not rests_on_it.any():
        return
    points, start = arrays_of(lines, "point", "start")
    detail = lives.rows_on(points, start)
    annual_kwh = lives.take("annual_kwh", detail, np.nan)
    peers = pd.Series(np.where(annual_kwh > 0, annual_kwh, np.nan)).groupby(lives.take("tariff", detail, 0))
    median_kwh = peers.transform("median").where(peers.transform("count") >= LEAST_FOR_MEDIAN).to_numpy()

    before_kwh = released_kwh[points]
    usual_kwh = np.where(before_kwh > 0, before_kwh, median_kwh)
    has_fallen = (annual_kwh > 0) & (annual_kwh < before_kwh / limits.unit_times)
    has_risen = annual_kwh > usual_kwh * limits.unit_times
    is_odd = (has_fallen | has_risen) & rests_on_it
    odd = lines[is_odd]
    daily_kwh = line_kwh(odd) / (odd["end"] - odd["start"])
    excess_kwh = daily_kwh * (1 - usual_kwh[is_odd] / annual_kwh[is_odd])
    _mark_material(loads, "implausible-annual-energy", odd.assign(excess_kwh=excess_kwh), limits)


def check_system_load(hours: Hours, around: Hours, around_kwh: Floats, limits: Limits) -> Iterator[Finding]:
    """Hold each hour against the median of that hour on the 14 nearest days that have a system load."""
    by_clock = np.full((around.day_count, 24), np.nan)
    by_clock[around.day, around.hour] = around_kwh
    offset = (hours.first_day - around.first_day).days
    known_days = np.flatnonzero(~np.isnan(by_clock).all(axis=1))
    medians = np.full((hours.day_count, 24), np.nan)
    for day in range(hours.day_count):
        others = known_days[known_days != offset + day]
        nearest = others[np.argsort(np.abs(others - offset - day), kind="stable")[:SYSTEM_DAYS_AROUND]]
        if len(nearest) >= LEAST_FOR_MEDIAN:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                medians[day] = np.nanmedian(by_clock[nearest], axis=0)

    kwh = around_kwh[(around.day >= offset) & (around.day < offset + hours.day_count)]
    median_kwh = medians[hours.day, hours.hour]
    is_odd = (kwh > median_kwh * limits.system_times_above) | (kwh < median_kwh / limits.system_times_below)
    is_odd &= median_kwh > 0
    if is_odd.any():
        message = msg(
            "The system load at %(first)s is %(load)s kWh, but about %(usual)s kWh on the days around it. "
            "Such hours: %(count)s.",
            first=first_hour(hours, is_odd),
            load=round(kwh[is_odd][0]),
            usual=round(median_kwh[is_odd][0]),
            count=is_odd.sum(),
        )
        yield Finding("implausible-system-load", "error", message)
