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


def like_hours(mean_hourly: Floats, hours: Hours) -> Floats:
    """[date, day type, hour]: the mean of the same hour on days of that type within 15 days."""
    cell = (places(hours) * 3 + hours.day_type) * 24 + hours.hour
    gap = np.abs(np.arange(PLACES)[:, None] - np.arange(PLACES))
    near = (np.minimum(gap, PLACES - gap) <= REACH_DAYS).astype(float)
    sums = near @ np.bincount(cell, mean_hourly, PLACES * 72).reshape(PLACES, 72)
    counts = near @ np.bincount(cell, minlength=PLACES * 72).reshape(PLACES, 72)
    if not counts.all():
        raise InputError(msg("The holiday calendar leaves a month without one of the day types."))
    return np.asarray(sums / counts).reshape(PLACES, 3, 24)


def _hourly_groups(scaled: Floats, hours: Hours) -> list[Floats]:
    """For each month and day type, [hour, customer, day]. Days with a clock change are left out."""
    whole_day = (np.bincount(hours.day) == 24)[hours.day]
    chosen = [whole_day & (hours.month == m) & (hours.day_type == d) for m in range(1, 13) for d in range(3)]
    if not all(days.any() for days in chosen):
        raise InputError(msg("The holiday calendar leaves a month without one of the day types."))
    return [scaled[:, days].reshape(len(scaled), -1, 24).transpose(2, 0, 1) for days in chosen]


def _share_per_kwh(groups: list[Floats]) -> Floats:
    """The slope of each cell's share of a month on the month's energy, weighted by that energy."""
    cells = np.stack([group.sum(axis=2) for group in groups]).reshape(12, 72, -1)
    energy = cells.sum(axis=1)
    spread = energy - (energy**2).sum(axis=1, keepdims=True) / np.maximum(energy.sum(axis=1), 1e-30)[:, None]
    variance = np.maximum((energy * spread**2).sum(axis=1), 1e-9)
    return np.asarray(np.einsum("mkc,mc->mk", cells, spread) / variance[:, None]).reshape(12, 3, 24)


def check_set(annual_kwh: Floats, least_customers: int, largest_share: float) -> None:
    """Refuse a set whose model could give a customer away (Art. 14)."""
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
    """Build the model of a type consumer of `type_kwh` a year. See docs/methods/retail.md, "The model".

    Readings are [customer, hour] over twelve whole months, without gaps.
    `normal_kwh` is the load in normal weather. A row of `kvarh` is NaN where that is not metered; with too
    few rows left, the model has no reactive part.
    """
    normal = measured_kwh if normal_kwh is None else normal_kwh
    annual_kwh = normal.sum(axis=1)
    check_set(annual_kwh, least_customers, largest_share)
    months = calendar_months(hours)
    if len(months) != 12 or hours.day_count < 365:
        raise InputError(msg("A model needs twelve whole months of readings."))
    distinct = {window.whole_hours().tobytes(): window for window in [*windows, ALWAYS]}
    peak_windows = [ALWAYS, *(window for window in distinct.values() if window != ALWAYS)]

    def channel(measured: Floats, scaled: Floats, energy: Floats) -> Channel:
        return Channel(
            like_hours(scaled.mean(axis=0), hours),
            describe([month_sums(scaled, hours).T[..., None]], least_customers),
            tuple(peak_table(measured, hours, energy, type_kwh, w, least_customers) for w in peak_windows),
        )

    factor = (type_kwh / annual_kwh)[:, None]
    scaled = normal * factor
    groups = _hourly_groups(scaled, hours)
    reactive = ratio = None
    if kvarh is not None and (metered := ~np.isnan(kvarh).any(axis=1)).sum() >= max(least_customers, 2):
        reactive = channel(kvarh[metered], (kvarh * factor)[metered], annual_kwh[metered])
        ratios = month_sums(kvarh[metered], hours) / month_sums(measured_kwh[metered], hours).clip(1e-3)
        ratio = describe([ratios.T[..., None]], least_customers)
    # The hours in which the peaks fall, as [one sample, customer, peak].
    yearly = measured_kwh.argmax(axis=1)[None, :, None]
    monthly = np.stack([part.start + measured_kwh[:, part].argmax(axis=1) for part in months], axis=1)[None]
    return Model(
        channel(measured_kwh, scaled, annual_kwh),
        describe(groups, least_customers).reshaped(12, 3, 24),
        _share_per_kwh(groups),
        np.concatenate(
            [pooled_shares(hours.hour[peaks], 24, least_customers) for peaks in (yearly, monthly)]
        ),
        pooled_shares(hours.month[yearly] - 1, 12, least_customers)[0],
        reactive,
        ratio,
    )
