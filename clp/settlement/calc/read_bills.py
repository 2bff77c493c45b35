"""Bills of points that have readings. The readings go first, and the bill fills the hours without them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.settlement.calc.gaps import LOOK_BACK_DAYS, Readings, from_like_days
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import ADJUSTMENT, Flags, Floats, Ints, day_number
from clp.settlement.calc.shapes import Shapes
from portal.calendar.calc import Hours


class Filling(NamedTuple):
    """How a bill fills its hours without readings: by `like_days_kwh`, and where that is NaN by `rate`."""

    like_days_kwh: Floats  # [hour of the bill]
    rate: Floats  # [register]
    added_kwh: float
    unexplained_kwh: float  # the bill less its readings and less what was added


def hourly_details(lives: Lives, column: str, points: Ints, hours: Hours, missing: object = False) -> Floats:
    """[point, hour]: a column of the register on each hour's day."""
    days = day_number(hours.first_day) + np.arange(hours.day_count)
    values = lives.on(column, np.repeat(points, len(days)), np.tile(days, len(points)), missing)
    return values.reshape(len(points), len(days))[:, hours.day]


def with_adjustments_folded_in(bills: pd.DataFrame, read_points: Ints) -> pd.DataFrame:
    """An adjustment of a read point's bill changes that bill, so that the readings still go first."""
    of_read_points = bills[bills["point"].isin(read_points)].reset_index()
    mains = of_read_points[of_read_points["kind"] < ADJUSTMENT].sort_values("kind", kind="stable")
    key = ["point", "delivered_start", "end"]
    adjustments = of_read_points[of_read_points["kind"] == ADJUSTMENT]
    pairs = adjustments.merge(mains.drop_duplicates(key)[[*key, "index"]], on=key, suffixes=("", "_main"))
    if pairs.empty:
        return bills
    bills = bills.copy()
    for pair in pairs.itertuples():
        main = pair.index_main
        bills.loc[main, "kwh"] += pair.kwh
        bills.loc[main, "night_kwh"] += pair.night_kwh
        bills.loc[main, "is_implausible"] |= pair.is_implausible
        if not np.isnan(pair.export_kwh):
            bills.loc[main, "export_kwh"] = np.nansum([bills.loc[main, "export_kwh"], pair.export_kwh])
    return bills.drop(pairs["index"]).reset_index(drop=True)


def _fill(
    billed_kwh: Floats,
    read_kwh: Floats,
    like_days_kwh: Floats,
    is_gap: Flags,
    rate: Floats,
    weights: Floats,
    register: Ints,
) -> Filling:
    """`billed_kwh` is the bill's total and night part. The gaps keep the proportions of their estimates."""
    total_kwh, night_kwh = billed_kwh
    rest_kwh = total_kwh - np.nansum(read_kwh)

    def gap_kwh() -> Floats:
        estimate = np.where(np.isnan(like_days_kwh), rate[register] * weights, like_days_kwh)
        return np.bincount(register, estimate * is_gap, 2).astype(float)

    if gap_kwh().sum() <= 0:
        like_days_kwh = np.full(len(is_gap), np.nan)
        rate = np.ones(2)
    estimated_kwh = gap_kwh()
    if estimated_kwh.sum() <= 0 or rest_kwh <= 0:
        return Filling(like_days_kwh * 0, np.zeros(2), 0, rest_kwh)

    register_rest_kwh = [total_kwh - night_kwh, night_kwh] - np.bincount(register, np.nan_to_num(read_kwh), 2)
    if (register_rest_kwh >= 0).all() and (estimated_kwh > 0).all():
        scale = register_rest_kwh / estimated_kwh
    else:
        scale = np.full(2, rest_kwh / estimated_kwh.sum())
    return Filling(like_days_kwh * scale[register], rate * scale, rest_kwh, 0)


def fillings(
    bills: pd.DataFrame, rows: Ints, rates: Floats, readings: Readings, lives: Lives, shapes: Shapes
) -> Iterator[tuple[int, Filling]]:
    """The filling of each bill that has readings on its days, by its position. `rates` is [register, bill].

    A filling rests on the bill's own days and the four weeks before, whatever the run's days are. So two
    runs that share a bill add up to it.
    """
    read_bills = bills[bills["point"].isin(readings.points) & (bills["kind"] < ADJUSTMENT)]
    for (start, end), alike in read_bills.groupby(["start", "end"]):
        points = alike["point"].to_numpy()
        hours = shapes.within(start, end)
        columns = shapes.hours_of(start, end)
        register = shapes.is_night[columns].astype(int)
        window = readings.over(points, shapes.within(start - LOOK_BACK_DAYS, end))

        is_metered = hourly_details(lives, "metered", points, hours).astype(bool)
        is_connected = hourly_details(lives, "connected", points, hours).astype(bool)
        is_connected[~is_connected.any(axis=1)] = True
        read_kwh = np.where(is_metered, window.kwh[:, -len(hours) :], np.nan)
        like_days_kwh = np.where(is_metered, from_like_days(window, len(hours)), np.nan)
        is_gap = np.isnan(read_kwh) & is_connected
        billed_kwh = alike[["kwh", "night_kwh"]].to_numpy()
        for meter, bill in enumerate(alike.index):
            weights = shapes.weights[rows[bill], columns]
            series = (read_kwh[meter], like_days_kwh[meter], is_gap[meter])
            yield bill, _fill(billed_kwh[meter], *series, rates[:, bill], weights, register)
