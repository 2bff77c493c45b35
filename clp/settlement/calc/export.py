"""Energy that customers feed in. It is its own series, and is never netted against their load."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.settlement.calc.gaps import Readings, from_like_days
from clp.settlement.calc.lines import daily_sums
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import ADJUSTMENT, Flags, Floats, Ints, arrays_of, day_number
from clp.settlement.calc.read_bills import hourly_details
from clp.settlement.calc.shapes import Pauses, Shapes
from portal.calendar.calc import Hours

# The middle of Kosovo.
LATITUDE_DEG = 42.6
LONGITUDE_DEG = 20.9
# Puts the sun's height on the scale of metered export, for hours in which no prosumer's meter reported.
KWH_PER_KW_AT_ZENITH = 0.5
# Lets the sun decide where the metered prosumers exported nothing during a whole bill.
SUN_AS_TIE_BREAKER = 1e-9


def sun_height(hours: Hours) -> Floats:
    """The sine of the sun's elevation in the middle of each hour, and 0 at night.

    Declination follows Cooper's formula, and the equation of time its usual three-term approximation.
    """
    day_of_year = hours.start_utc.day_of_year.to_numpy()
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day_of_year) / 365)
    season = 2 * np.pi * (day_of_year - 81) / 364
    equation_minutes = 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
    solar_hour = hours.start_utc.hour.to_numpy() + 0.5 + LONGITUDE_DEG / 15 + equation_minutes / 60
    hour_angle = np.radians(15 * (solar_hour - 12))
    latitude = np.radians(LATITUDE_DEG)
    by_season = np.sin(latitude) * np.sin(declination)
    by_hour = np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.maximum(by_season + by_hour, 0)


def _one_shape(hours: Hours, weights: Floats) -> Shapes:
    return Shapes(hours, ["export"], weights[None], np.zeros(len(hours), bool))


def _weight_of(periods: pd.DataFrame, shape: Shapes, pauses: Pauses | None = None) -> Floats:
    """The weight of a single shape from each row's `start` to its `end`."""
    rows = np.zeros(len(periods), np.int64)
    return shape.sums(rows, periods["start"].to_numpy(), periods["end"].to_numpy(), pauses).sum(axis=0)


def export_per_sun(
    bills: pd.DataFrame, chosen: Flags, lives: Lives, hours: Hours, least_days: int
) -> pd.Series:
    """By point: Σ export / Σ height of the sun, over the chosen bills. `hours` hold all their days.

    Bills count from the first that states export, or that starts with panels in the register. One of
    those that states none counts as zero. A point with fewer than `least_days` of them is left out.
    """
    prosumers = np.union1d(lives.points_with_panels, bills["point"][bills["export_kwh"].notna()])
    if not len(prosumers):
        return pd.Series(dtype=float)
    bills = bills[chosen & bills["point"].isin(prosumers)].sort_values("start")
    has_panels = lives.on("pv_kw", bills["point"].to_numpy(), bills["start"].to_numpy(), np.nan) > 0
    bills = bills[(bills["export_kwh"].notna() | has_panels).groupby(bills["point"]).cummax()]

    pauses, _is_never_connected = lives.pauses_in(*arrays_of(bills, "point", "start", "end"))
    sun = _weight_of(bills, _one_shape(hours, sun_height(hours)), pauses)
    billed = bills.assign(sun=sun, days=bills["end"] - bills["start"])
    totals = billed.groupby("point")[["export_kwh", "sun", "days"]].sum()
    return (totals["export_kwh"] / totals["sun"])[totals["days"] >= least_days]


def export_per_kw(exports: Readings, lives: Lives, hours: Hours) -> Floats:
    """[hour]: the metered prosumers' export for each kW of theirs, or else by the sun's height."""
    sun = sun_height(hours) * KWH_PER_KW_AT_ZENITH
    pv_kw = hourly_details(lives, "pv_kw", exports.points, hours, np.nan)
    has_panels = (pv_kw > 0).any(axis=1)
    kwh = exports.over(exports.points[has_panels], hours).kwh
    counts = ~np.isnan(kwh) & (pv_kw[has_panels] > 0)
    reporting_kw = np.where(counts, pv_kw[has_panels], 0).sum(axis=0)
    metered = np.where(counts, kwh, 0).sum(axis=0) / np.where(reporting_kw > 0, reporting_kw, np.nan)
    return np.where(np.isnan(metered), sun, metered + SUN_AS_TIE_BREAKER * sun)


def _billed_rates(bills: pd.DataFrame, shape: Shapes, exports: Readings, lives: Lives) -> Floats:
    """What each bill holds beyond its readings of export, for each unit of the shape."""
    points, start, end = arrays_of(bills, "point", "start", "end")
    pauses, _is_never_connected = lives.pauses_in(points, start, end)
    weight = _weight_of(bills, shape, pauses)
    kwh = bills["export_kwh"].to_numpy().copy()
    is_read = bills["point"].isin(exports.points) & (bills["kind"] < ADJUSTMENT)
    for (first, last), alike in bills.reset_index(drop=True)[is_read.to_numpy()].groupby(["start", "end"]):
        hours = shape.within(first, last)
        read_kwh = exports.over(alike["point"].to_numpy(), hours).kwh
        is_gap = np.isnan(read_kwh) & hourly_details(lives, "connected", alike["point"].to_numpy(), hours)
        weight[alike.index] = is_gap @ shape.weights[0, shape.hours_of(first, last)]
        kwh[alike.index] = np.maximum(kwh[alike.index] - np.nansum(read_kwh, axis=1), 0)
    return kwh / np.where(weight > 0, weight, np.inf)


def _expected_rates(lines: pd.DataFrame, shape: Shapes) -> Floats:
    """The export of lines without a bill, for each unit of the shape. See "Expected energy" in the method."""
    sun = _weight_of(lines, _one_shape(shape.hours, sun_height(shape.hours)))
    from_bills = lines["export_per_sun"] * sun / _weight_of(lines, shape)
    # The shape is export for each kW, so the panels' power is itself a rate.
    return from_bills.fillna(lines["pv_kw"]).to_numpy()


@dataclass(frozen=True, eq=False)
class Export:
    """The energy that a run's customers feed in."""

    supplier_kwh: Floats  # [supplier, hour]
    generator_kwh: Floats  # [hour]: the part that comes from points with export only
    line_kwh: Floats
    is_estimated: Flags  # [line]


def spread_export(
    lines: pd.DataFrame,
    bills: pd.DataFrame,
    exports: Readings,
    lives: Lives,
    shapes: Shapes,
    hours: Hours,
    supplier_count: int,
) -> Export:
    """Each line's export: its readings, then its bill, then its like days or what is expected of it.

    `lines` have `bill` (a position in `bills`, or −1), `is_added`, `is_connected`, `is_metered`,
    `is_generator` and `expects_export`, which rests on `export_per_sun` or else on `pv_kw`.
    """
    first = day_number(hours.first_day)
    end = day_number(hours.end_day)
    exporting = bills[bills["export_kwh"].notna()]
    span = shapes.within(
        exporting["start"].to_numpy().min(initial=first), exporting["end"].to_numpy().max(initial=end)
    )
    is_expected = lines["expects_export"].to_numpy()
    per_kw = np.zeros(len(span))
    if len(exporting) or is_expected.any():
        per_kw = export_per_kw(exports, lives, span)
    shape = _one_shape(span, per_kw)
    weights = per_kw[shape.hours_of(first, end)]

    # The extra item is that of lines without a bill.
    bill_rate = np.full(len(bills) + 1, np.nan)
    bill_rate[exporting.index] = _billed_rates(exporting, shape, exports, lives)
    rate = bill_rate[lines["bill"].to_numpy()]
    rate[is_expected] = _expected_rates(lines[is_expected], shape)
    meter: Ints = np.where(lines["is_added"], -1, exports.rows_of(lines["point"].to_numpy()))
    # Each supplier has a bucket for its prosumers, and one for its generators.
    buckets = lines["supplier"].to_numpy() * 2 + lines["is_generator"].to_numpy()
    starts = lines["start"].to_numpy()
    ends = lines["end"].to_numpy()

    billed = np.flatnonzero(~np.isnan(rate) & (meter < 0))
    daily_rate = daily_sums(
        buckets[billed], 2 * supplier_count, starts[billed], ends[billed], rate[billed], hours
    )
    kwh = daily_rate[:, hours.day] * weights
    line_kwh = np.zeros(len(lines))
    line_kwh[billed] = rate[billed] * _weight_of(lines.iloc[billed], shape)

    read_kwh = exports.kwh[:, -len(hours) :]
    like_days_kwh = from_like_days(exports, len(hours))
    is_connected = lines["is_connected"].to_numpy()
    is_estimated = is_expected & lines["is_metered"].to_numpy()
    for line in np.flatnonzero(meter >= 0):
        columns = slice(*np.searchsorted(hours.day, [starts[line] - first, ends[line] - first]))
        is_gap = np.isnan(read_kwh[meter[line], columns])
        estimate = like_days_kwh[meter[line], columns]
        if not np.isnan(rate[line]):
            estimate = rate[line] * weights[columns]
        exported = np.where(is_gap, estimate * is_connected[line], read_kwh[meter[line], columns])
        exported = np.nan_to_num(exported)
        kwh[buckets[line], columns] += exported
        line_kwh[line] = exported.sum()
        is_estimated[line] = is_gap.any() and is_connected[line]
    by_kind = kwh.reshape(supplier_count, 2, -1)
    return Export(by_kind.sum(axis=1), by_kind[:, 1].sum(axis=0), line_kwh, is_estimated)
