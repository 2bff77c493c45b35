"""From a set's readings to its model."""

from collections.abc import Sequence

import numpy as np

from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.numbers import number_text
from portal.text import msg
from tariffs.consumers.calc.distributions import describe, pooled_shares
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.model import PLACES, Channel, Model, places
from tariffs.consumers.calc.peaks import peak_table
from tariffs.consumers.calc.windows import ALWAYS, Window
from tariffs.consumers.calc.years import calendar_months, month_sums

REACH_DAYS = 15
# The hours of a working day, a Saturday and a Sunday.
DAY_CELLS = 3 * 24


def like_hours(mean_hourly: Floats, hours: Hours) -> Floats:
    """Smooth a year's load: the mean of the same hour on days of that type within 15 days.

    `mean_hourly` is [hour] and the result [date, day type, hour], both in kWh or kvarh.
    See docs/methods/retail.md, "The model".
    """
    cell = (places(hours) * 3 + hours.day_type) * 24 + hours.hour
    days_apart = np.abs(np.arange(PLACES)[:, None] - np.arange(PLACES))
    # The year is a ring: late December is near early January.
    near = (np.minimum(days_apart, PLACES - days_apart) <= REACH_DAYS).astype(float)
    sums = near @ np.bincount(cell, mean_hourly, PLACES * DAY_CELLS).reshape(PLACES, DAY_CELLS)
    counts = near @ np.bincount(cell, minlength=PLACES * DAY_CELLS).reshape(PLACES, DAY_CELLS)
    if not counts.all():
        raise InputError(msg("The holiday calendar leaves a month without one of the day types."))
    return np.asarray(sums / counts).reshape(PLACES, 3, 24)


def _hourly_groups(scaled_kwh: Floats, hours: Hours) -> list[Floats]:
    """For each month and day type, [hour, customer, day]. Days with a clock change are left out."""
    whole_day = (np.bincount(hours.day) == 24)[hours.day]
    group_hours = [
        whole_day & (hours.month == month) & (hours.day_type == day_type)
        for month in range(1, 13)
        for day_type in range(3)
    ]
    if not all(is_in_group.any() for is_in_group in group_hours):
        raise InputError(msg("The holiday calendar leaves a month without one of the day types."))
    return [
        scaled_kwh[:, is_in_group].reshape(len(scaled_kwh), -1, 24).transpose(2, 0, 1)
        for is_in_group in group_hours
    ]


def _share_per_kwh(groups: list[Floats]) -> Floats:
    """The slope of each cell's share of a month on the month's energy, weighted by that energy.

    A cell is one hour of one day type. The result is [month, day type, hour].
    """
    cell_kwh = np.stack([group.sum(axis=2) for group in groups]).reshape(12, DAY_CELLS, -1)
    month_kwh = cell_kwh.sum(axis=1)
    weighted_mean_kwh = (month_kwh**2).sum(axis=1) / np.maximum(month_kwh.sum(axis=1), 1e-30)
    spread = month_kwh - weighted_mean_kwh[:, None]
    variance = np.maximum((month_kwh * spread**2).sum(axis=1), 1e-9)
    return np.asarray(np.einsum("mkc,mc->mk", cell_kwh, spread) / variance[:, None]).reshape(12, 3, 24)


def check_set(annual_kwh: Floats, least_customers: int, largest_share: float) -> None:
    """Refuse a set whose model could give a customer away (Art. 14). `largest_share` is a fraction."""
    if len(annual_kwh) < max(least_customers, 2):
        raise InputError(
            msg(
                "The set is too small: it has %(count)s customers, and a model needs at least %(least)s.",
                count=len(annual_kwh),
                least=max(least_customers, 2),
            )
        )
    if not (annual_kwh > 0).all():
        raise InputError(msg("Every meter in the set needs a full year of readings with some energy."))
    if annual_kwh.max() > largest_share * annual_kwh.sum():
        raise InputError(
            msg(
                "One customer has over %(limit)s%% of the set's energy.",
                limit=number_text(100 * largest_share),
            )
        )


def build_model(
    hours: Hours,
    measured_kwh: Floats,
    type_kwh: float,
    *,
    normal_kwh: Floats | None = None,
    kvarh: Floats | None = None,
    windows: Sequence[Window] = (),
    least_customers: int = 5,
    largest_share: float = 0.6,
) -> Model:
    """Build the model of a type consumer who uses `type_kwh` a year, from the readings of its set.

    Readings are [customer, hour] over twelve whole months, without gaps.
    See docs/methods/retail.md, "The model".

    `normal_kwh` is the load in normal weather. A row of `kvarh` is NaN where that is not metered; with too
    few rows left, the model has no reactive part.
    """
    normal = measured_kwh if normal_kwh is None else normal_kwh
    annual_kwh = normal.sum(axis=1)
    check_set(annual_kwh, least_customers, largest_share)
    months = calendar_months(hours)
    if len(months) != 12 or hours.day_count < 365:
        raise InputError(msg("A model needs twelve whole months of readings."))
    # Windows that hold the same whole hours share one peak table.
    distinct = {window.whole_hours().tobytes(): window for window in [*windows, ALWAYS]}
    peak_windows = [ALWAYS, *(window for window in distinct.values() if window != ALWAYS)]

    def channel(measured: Floats, scaled: Floats, energy: Floats) -> Channel:
        return Channel(
            like_hours(scaled.mean(axis=0), hours),
            describe([month_sums(scaled, hours).T[..., None]], least_customers),
            tuple(
                peak_table(measured, hours, energy, type_kwh, window, least_customers)
                for window in peak_windows
            ),
        )

    to_type_energy = (type_kwh / annual_kwh)[:, None]
    scaled_kwh = normal * to_type_energy
    groups = _hourly_groups(scaled_kwh, hours)

    reactive = None
    kvarh_per_kwh = None
    if kvarh is not None:
        is_metered = ~np.isnan(kvarh).any(axis=1)
        if is_metered.sum() >= max(least_customers, 2):
            reactive = channel(
                measured=kvarh[is_metered],
                scaled=(kvarh * to_type_energy)[is_metered],
                energy=annual_kwh[is_metered],
            )
            monthly_kwh = month_sums(measured_kwh[is_metered], hours)
            ratios = month_sums(kvarh[is_metered], hours) / monthly_kwh.clip(1e-3)
            kvarh_per_kwh = describe([ratios.T[..., None]], least_customers)

    # The hour of the year in which each peak falls, as [1, customer, peak].
    yearly_peaks = measured_kwh.argmax(axis=1)[None, :, None]
    peaks_by_month = [month.start + measured_kwh[:, month].argmax(axis=1) for month in months]
    monthly_peaks = np.stack(peaks_by_month, axis=1)[None]
    yearly_peak_hours = pooled_shares(hours.hour[yearly_peaks], 24, least_customers)
    monthly_peak_hours = pooled_shares(hours.hour[monthly_peaks], 24, least_customers)
    return Model(
        active=channel(measured_kwh, scaled_kwh, annual_kwh),
        hourly=describe(groups, least_customers).reshaped(12, 3, 24),
        share_per_kwh=_share_per_kwh(groups),
        peak_hours=np.concatenate([yearly_peak_hours, monthly_peak_hours]),
        peak_months=pooled_shares(hours.month[yearly_peaks] - 1, 12, least_customers)[0],
        reactive=reactive,
        kvarh_per_kwh=kvarh_per_kwh,
    )
