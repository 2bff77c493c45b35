"""Checks for mistakes that a run would otherwise carry to a supplier.

A bill, a reading or an annual energy that is odd for its own point stops a run only if it is material:
if, with the others of its kind, it moves a supplier's day by more than a few per cent.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from clp.settlement.calc.balance import first_hour
from clp.settlement.calc.gaps import Readings
from clp.settlement.calc.limits import Limits
from clp.settlement.calc.lines import ADDED, Basis, daily_sums, line_kwh
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import ADJUSTMENT, NONE, Floats, Ints, day_number
from clp.settlement.calc.shapes import NO_WEIGHT, Shapes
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
# A point's first bill, or its readings after an estimate, may well be half or twice what was assumed.
NEW_SOURCE_TIMES = 2
# Customers with electric heating follow the weather about twice as strongly as the whole system.
WEATHER_SENSITIVITY = 2


def _mark_material(loads: Loads, code: str, suspects: pd.DataFrame, limits: Limits) -> None:
    """`suspects` have `point`, `supplier`, `start`, `end` and `excess_kwh` a day, which may be negative."""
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
    """A bill that readings have replaced moves nothing, and is no error."""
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
    return np.where(
        other_days > 0, ordered[np.arange(len(by_day)), np.minimum(position, by_day.shape[1] - 1)], np.nan
    )


def check_readings(loads: Loads, readings: Readings, lives: Lives, limits: Limits) -> None:
    """Days and hours far from a meter's own. The largest mistakes are already held on upload."""
    hours = loads.hours
    first = day_number(hours.first_day)
    day_starts = [day.start for day in day_columns(readings.hours)]
    kwh = np.nan_to_num(readings.kwh)
    day_kwh = np.add.reduceat(kwh, day_starts, axis=1)
    peak_kwh = np.maximum.reduceat(kwh, day_starts, axis=1)
    annual_kwh = lives.on("annual_kwh", readings.points, first + hours.day_count - 1, np.nan)
    usual_day_kwh = np.fmax(_usual(day_kwh), annual_kwh / DAYS_A_YEAR)[:, None]
    usual_peak_kwh = np.fmax(_usual(peak_kwh), annual_kwh / HOURS_A_YEAR)[:, None]

    excess_kwh = np.maximum(
        np.where(day_kwh > limits.reading_day_times * usual_day_kwh, day_kwh - usual_day_kwh, 0),
        np.where(peak_kwh > limits.reading_hour_times * usual_peak_kwh, peak_kwh - usual_peak_kwh, 0),
    )[:, -hours.day_count :]
    _mark_odd_days(loads, "implausible-reading", readings, excess_kwh, limits)

    whole_day_kwh = np.add.reduceat(readings.kwh, day_starts, axis=1)
    shortfall_kwh = _shortfall_kwh(whole_day_kwh, hours.day_count, limits.reading_low_times)
    _mark_odd_days(loads, "implausibly-low-reading", readings, -shortfall_kwh, limits)


def _shortfall_kwh(day_kwh: Floats, run_days: int, low_times: float) -> Floats:
    """[meter, day of the run]: what a day far below the meter's lowest earlier day lacks of its mean.

    `day_kwh` ends with the run's days, and is NaN where a day has a gap. A day at zero is an outage.
    The lowest day is the measure, so that nobody is asked about a plant that stands still each Sunday.
    """
    earlier_kwh = day_kwh[:, :-run_days]
    run_kwh = day_kwh[:, -run_days:]
    was_used = earlier_kwh > 0
    used_days = was_used.sum(axis=1, keepdims=True)
    lowest_kwh = earlier_kwh.min(axis=1, where=was_used, initial=np.inf, keepdims=True)
    mean_kwh = earlier_kwh.sum(axis=1, where=was_used, keepdims=True) / np.maximum(used_days, 1)
    is_low = (used_days >= DAYS_A_WEEK) & (run_kwh > 0) & (run_kwh < lowest_kwh / low_times)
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
    own = loads.lines[~loads.lines["basis"].isin(ADDED)]
    detail = lives.rows_on(own["point"].to_numpy(), own["start"].to_numpy())
    annual_kwh = lives.take("annual_kwh", detail, np.nan)
    peers = pd.Series(np.where(annual_kwh > 0, annual_kwh, np.nan)).groupby(lives.take("tariff", detail, 0))
    median_kwh = peers.transform("median").where(peers.transform("count") >= LEAST_FOR_MEDIAN).to_numpy()

    before_kwh = released_kwh[own["point"].to_numpy()]
    usual_kwh = np.where(before_kwh > 0, before_kwh, median_kwh)
    has_fallen = (annual_kwh > 0) & (annual_kwh < before_kwh / limits.unit_times)
    is_odd = (has_fallen | (annual_kwh > usual_kwh * limits.unit_times)) & (
        own["basis"] == Basis.ANNUAL_ENERGY
    )
    odd = own[is_odd]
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
    if (is_odd := is_odd & (median_kwh > 0)).any():
        message = msg(
            "The system load at %(first)s is %(load)s kWh, but about %(usual)s kWh on the days around it. "
            "Such hours: %(count)s.",
            first=first_hour(hours, is_odd),
            load=round(kwh[is_odd][0]),
            usual=round(median_kwh[is_odd][0]),
            count=is_odd.sum(),
        )
        yield Finding("implausible-system-load", "error", message)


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


def _explained_range(lines: pd.DataFrame, precedent: Precedent, shapes: Shapes, point_count: int) -> Floats:
    """[low or high, line]: the kWh if only calendar and weather had changed. NaN for a new point."""
    before = precedent.lines[~precedent.lines["basis"].isin(ADDED)]
    points = before["point"].to_numpy()
    days = np.bincount(points, before["end"] - before["start"], point_count)
    daily_kwh = np.bincount(points, line_kwh(before), point_count) / np.where(days > 0, days, np.nan)

    # A bit for each basis, and one for estimates, tells whether a point's energy now has another source.
    def sources(rows: pd.DataFrame) -> Ints:
        bits = np.where(
            rows["estimated_kwh"] > line_kwh(rows) / 2, 1 << len(Basis), 1 << rows["basis"].to_numpy(np.int64)
        )
        mask = np.zeros(point_count, np.int64)
        np.bitwise_or.at(mask, rows["point"].to_numpy(), bits)
        return mask

    point, shape, start, end = (lines[name].to_numpy() for name in ("point", "shape", "start", "end"))
    slack = np.where(sources(before)[point] == sources(lines)[point], 1, NEW_SOURCE_TIMES)
    earlier_weight = _daily_weight(
        shapes, shape, day_number(precedent.first_day), day_number(precedent.end_day)
    )
    by_shape = _daily_weight(shapes, shape, start, end) / earlier_weight
    by_weather = precedent.system_ratio**WEATHER_SENSITIVITY
    low = np.minimum(by_shape, min(by_weather, 1)) / slack
    high = np.maximum(by_shape, max(by_weather, 1)) * slack
    return daily_kwh[point] * (end - start) * np.array([low, high])


def check_change(
    loads: Loads, precedents: Iterable[Precedent], shapes: Shapes, suppliers: Sequence[str], limits: Limits
) -> Iterator[Finding]:
    """Hold each supplier's energy against what the same points took in earlier runs.

    Comparing the same points explains switches, connections and disconnections. A change is an error only
    if it is large against every one of the `precedents`.
    """
    lines = loads.lines[~loads.lines["basis"].isin(ADDED)]
    supplier = lines["supplier"].to_numpy()
    point_count = loads.concerns.point_count
    kwh = line_kwh(lines)
    share = limits.large_change_pct / 100
    least_kwh = limits.least_daily_kwh * loads.hours.day_count
    total_kwh = np.bincount(supplier, kwh, len(suppliers))

    nearest_kwh = []
    for precedent in precedents:
        explained = _explained_range(lines, precedent, shapes, point_count)
        low_kwh, high_kwh = (
            np.bincount(supplier, np.where(np.isnan(bound), kwh, bound), len(suppliers))
            for bound in explained
        )
        nearest_kwh.append(np.clip(total_kwh, low_kwh, high_kwh))
    if not nearest_kwh:
        return

    best = np.abs(np.array(nearest_kwh) - total_kwh).argmin(axis=0)
    for position, name in enumerate(suppliers):
        explained_kwh = nearest_kwh[best[position]][position]
        if abs(total_kwh[position] - explained_kwh) > max(share * explained_kwh, least_kwh):
            message = msg(
                "The load of %(supplier)s is %(load)s kWh. "
                "Earlier runs, switches and the weather explain %(usual)s kWh.",
                supplier=name,
                load=round(total_kwh[position]),
                usual=round(explained_kwh),
            )
            yield Finding("large-change", "error", message)
