"""Forecasts, with an interval taken from the errors on weeks that the fit did not see."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.weather.calc.response import Response, fit
from clp.weather.calc.terms import Floats, Weather
from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import msg

LEVEL = 0.9
LEAST_DAYS = 56


@dataclass(frozen=True, eq=False)
class BackTest:
    """Odd weeks predicted from even ones and the reverse, with the temperature that really came."""

    predicted: Floats  # by hour; NaN where the other weeks hold no such typical day
    typical_error: float  # of typical days alone
    weather_error: float
    coverage: float  # the share of hours inside an interval that was sized on the other weeks' errors

    @property
    def reduction(self) -> float:
        return 1 - self.weather_error / self.typical_error if self.typical_error > 1e-9 else 0.0


@dataclass(frozen=True, eq=False)
class Model:
    response: Response
    back_test: BackTest
    margins: Floats  # 2 × 24: from the expected load to the interval's ends, as shares of its scale
    floor: float

    def forecast(self, hours: Hours, weather: Weather) -> tuple[Floats, Floats, Floats]:
        """Expected load, and the ends of its interval. The temperature is taken as certain."""
        return with_interval(self.response.predict(hours, weather), hours, self.margins, self.floor)


def relative_error(actual: Floats, predicted: Floats) -> float:
    """Σ|error| / Σ load, over the hours that have both."""
    both = np.isfinite(actual) & np.isfinite(predicted)
    total = actual[both].sum()
    return float(np.abs(actual - predicted)[both].sum() / total) if total > 0 else float("nan")


def with_interval(
    expected: Floats, hours: Hours, margins: Floats, floor: float
) -> tuple[Floats, Floats, Floats]:
    low, high = expected + margins[:, hours.hour] * (expected + floor)
    return expected, np.maximum(low, 0), high


def _floor(load: Floats) -> float:
    """Errors grow with the load, but street lights at noon, expected at zero, still have some."""
    return 0.1 * float(np.nanmean(load))


def _margins(
    load: Floats, predicted: Floats, hours: Hours, chosen: NDArray[np.bool_], level: float
) -> Floats:
    errors = (load - predicted) / (predicted + _floor(load))
    usable, ends = chosen & np.isfinite(errors), [(1 - level) / 2, (1 + level) / 2]
    by_hour = [errors[usable & (hours.hour == hour)] for hour in range(24)]
    low, high = np.transpose([np.quantile(e if len(e) else errors[usable], ends) for e in by_hour])
    return np.array([np.minimum(low, 0), np.maximum(high, 0)])


def back_test(load: Floats, hours: Hours, weather: Weather, level: float = LEVEL) -> BackTest:
    odd = (hours.day + hours.first_day.weekday()) // 7 % 2 == 1
    typical, predicted = np.full((2, len(hours)), np.nan)
    for held_out in (odd, ~odd):
        response = fit(np.where(held_out, np.nan, load), hours, weather)
        typical[held_out] = response.typical_on(hours)[held_out]
        predicted[held_out] = response.predict(hours, weather)[held_out]
    tested = np.isfinite(load) & np.isfinite(predicted)
    if min(tested[odd].sum(), tested[~odd].sum()) < LEAST_DAYS * 12 or not load[tested].sum() > 0:
        raise InputError(
            msg("A temperature response needs at least eight weeks of both load and temperature.")
        )
    inside = np.zeros(len(hours), dtype=bool)
    for held_out in (odd, ~odd):
        margins = _margins(load, predicted, hours, ~held_out, level)
        _, low, high = with_interval(predicted, hours, margins, _floor(load))
        inside |= held_out & (low - 1e-9 <= load) & (load <= high + 1e-9)
    errors = [relative_error(load[tested], guess[tested]) for guess in (typical, predicted)]
    return BackTest(predicted, errors[0], errors[1], float(inside[tested].mean()))


def fit_model(load: Floats, hours: Hours, weather: Weather, level: float = LEVEL) -> Model:
    test = back_test(load, hours, weather, level)
    margins = _margins(load, test.predicted, hours, weather.known, level)
    return Model(fit(load, hours, weather), test, margins, _floor(load))
