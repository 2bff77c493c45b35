"""Forecasts, with an interval taken from the errors on weeks that the fit did not see."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.weather.calc.response import Response, fit
from clp.weather.calc.terms import Floats, Weather
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import msg

# The share of hours that the interval should hold.
LEVEL = 0.9
LEAST_DAYS = 56
FLOOR_SHARE = 0.1
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class BackTest:
    """Odd weeks predicted from even ones and the reverse, with the temperature that really came."""

    predicted: Floats  # by hour; NaN where the other weeks hold no such typical day
    typical_error: float  # of typical days alone
    weather_error: float
    coverage: float  # the share of hours inside an interval that was sized on the other weeks' errors

    @property
    def reduction(self) -> float:
        """The share of the typical days' error that knowing the temperature removes."""
        if self.typical_error > ROUNDING:
            return 1 - self.weather_error / self.typical_error
        return 0.0


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted response, with the interval around what it predicts."""

    response: Response
    back_test: BackTest
    margins: Floats  # [low or high, hour of the day]: shares of expected load + floor
    floor: float

    def forecast(self, hours: Hours, weather: Weather) -> tuple[Floats, Floats, Floats]:
        """The expected load and its interval's ends, each [hour]. The temperature is taken as certain."""
        return with_interval(self.response.predict(hours, weather), hours, self.margins, self.floor)


def relative_error(actual: Floats, predicted: Floats) -> float:
    """How far a prediction is off: Σ|error| / Σ load, over the hours that have both. NaN without load."""
    both = np.isfinite(actual) & np.isfinite(predicted)
    total = actual[both].sum()
    return float(np.abs(actual - predicted)[both].sum() / total) if total > 0 else float("nan")


def with_interval(
    expected: Floats, hours: Hours, margins: Floats, floor: float
) -> tuple[Floats, Floats, Floats]:
    """The expected load with its interval's low and high end, each [hour] and in the load's unit.

    end = expected + margin of that hour of the day × (expected + floor), and never below zero.
    """
    low, high = expected + margins[:, hours.hour] * (expected + floor)
    return expected, np.maximum(low, 0), high


def _floor(load: Floats) -> float:
    """Errors grow with the load, but street lights at noon, expected at zero, still have some."""
    return FLOOR_SHARE * float(np.nanmean(load))


def _margins(
    load: Floats, predicted: Floats, hours: Hours, chosen: NDArray[np.bool_], level: float
) -> Floats:
    """The quantiles of the chosen hours' errors, as [low or high, hour of the day]."""
    errors = (load - predicted) / (predicted + _floor(load))
    is_usable = chosen & np.isfinite(errors)
    quantiles = [(1 - level) / 2, (1 + level) / 2]
    by_hour = []
    for hour in range(24):
        sample = errors[is_usable & (hours.hour == hour)]
        if not len(sample):
            sample = errors[is_usable]
        by_hour.append(np.quantile(sample, quantiles))
    low, high = np.transpose(by_hour)
    # The interval always holds the expected load itself.
    return np.array([np.minimum(low, 0), np.maximum(high, 0)])


def back_test(load: Floats, hours: Hours, weather: Weather, level: float = LEVEL) -> BackTest:
    """Predict each week of `load` [hour] from a fit that did not see it.

    See docs/methods/weather.md, "Back-test and interval".
    """
    is_odd_week = (hours.day + hours.first_day.weekday()) // 7 % 2 == 1
    halves = (is_odd_week, ~is_odd_week)
    typical = np.full(len(hours), np.nan)
    predicted = np.full(len(hours), np.nan)
    for held_out in halves:
        response = fit(np.where(held_out, np.nan, load), hours, weather)
        typical[held_out] = response.typical_on(hours)[held_out]
        predicted[held_out] = response.predict(hours, weather)[held_out]

    is_tested = np.isfinite(load) & np.isfinite(predicted)
    hours_in_smaller_half = min(is_tested[half].sum() for half in halves)
    if hours_in_smaller_half < LEAST_DAYS * 24 / 2 or not load[is_tested].sum() > 0:
        raise InputError(
            msg("A temperature response needs at least eight weeks of both load and temperature.")
        )

    is_inside = np.zeros(len(hours), dtype=bool)
    for held_out in halves:
        margins = _margins(load, predicted, hours, ~held_out, level)
        _expected, low, high = with_interval(predicted, hours, margins, _floor(load))
        is_inside |= held_out & (low - ROUNDING <= load) & (load <= high + ROUNDING)
    return BackTest(
        predicted,
        typical_error=relative_error(load[is_tested], typical[is_tested]),
        weather_error=relative_error(load[is_tested], predicted[is_tested]),
        coverage=float(is_inside[is_tested].mean()),
    )


def fit_model(load: Floats, hours: Hours, weather: Weather, level: float = LEVEL) -> Model:
    """Fit `load` [hour] to the weather, and size its interval on the errors of the back-test (Art. 13)."""
    test = back_test(load, hours, weather, level)
    margins = _margins(load, test.predicted, hours, weather.known, level)
    return Model(fit(load, hours, weather), test, margins, _floor(load))
