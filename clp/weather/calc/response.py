"""Load regressed, hour by hour, on the weather's departure from that of its typical day.

load = typical[month, day type, hour] + Σ slope[hour, term] × (term − its mean on that typical day)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.weather.calc.terms import TERMS, Floats, Weather
from portal.calendar.calc import Hours

DAYS = 36
# Keeps a term that hardly varies, such as cooling in a cool summer, from getting a wild slope. In °C².
RIDGE = 20.0
NEIGHBOUR_WEIGHT = 0.25
METERS_AT_ONCE = 256
MOST_CORRECTION = 2.0


@dataclass(frozen=True, eq=False)
class Response:
    """Leading axes, if any, are those of the load that was fitted. NaN for a typical day without data."""

    typical: Floats  # 36 typical days × 24
    typical_terms: Floats  # 36 × 24 × TERMS
    slopes: Floats  # 24 × TERMS, in the load's unit per °C

    def typical_on(self, hours: Hours) -> Floats:
        return self.typical[..., typical_day(hours), hours.hour]

    def predict(self, hours: Hours, weather: Weather) -> Floats:
        base = self.typical - (self.typical_terms * self.slopes[..., None, :, :]).sum(-1)
        load = base[..., typical_day(hours), hours.hour]
        for term in range(len(TERMS)):
            load += self.slopes[..., hours.hour, term] * weather.terms[:, term]
        return np.maximum(load, 0)


def typical_day(hours: Hours) -> NDArray[np.int64]:
    return (hours.month - 1) * 3 + hours.day_type


def fit(load: Floats, hours: Hours, weather: Weather) -> Response:
    """Fit one series, or meters × hours at once. Hours without load or weather are left out."""
    series, size = np.atleast_2d(load), len(TERMS)
    count, days, has_weather = len(series), typical_day(hours), weather.known
    typical, means = np.empty((count, DAYS, 24)), np.empty((count, DAYS, 24, size))
    squares, products = np.empty((count, 24, size, size)), np.empty((count, 24, size))
    for hour in range(24):
        at = np.flatnonzero((hours.hour == hour) & has_weather)
        terms, in_day = weather.terms[at], np.eye(DAYS)[days[at]]
        known = np.isfinite(series[:, at]).astype(float)
        values = np.where(known, series[:, at], 0.0)
        seen = known @ in_day
        term_sums = (known @ _outer(in_day, terms)).reshape(count, DAYS, size)
        load_means, term_means = (
            values @ in_day / np.maximum(seen, 1),
            term_sums / np.maximum(seen, 1)[..., None],
        )
        squares[:, hour] = (known @ _outer(terms, terms)).reshape(
            count, size, size
        ) - term_sums.mT @ term_means
        products[:, hour] = values @ terms - (term_sums * load_means[..., None]).sum(1)
        typical[:, :, hour], means[:, :, hour] = np.where(seen, load_means, np.nan), term_means
    solved = np.linalg.solve(_pooled(squares) + RIDGE * np.eye(size), _pooled(products)[..., None])
    slopes = solved[..., 0].astype(np.float64)
    return Response(typical, means, slopes) if load.ndim > 1 else Response(typical[0], means[0], slopes[0])


def _outer(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])


def _pooled(by_hour: Floats) -> Floats:
    return by_hour + NEIGHBOUR_WEIGHT * (np.roll(by_hour, 1, axis=1) + np.roll(by_hour, -1, axis=1))


def normalise(kwh: Floats, hours: Hours, actual: Weather, normal: Weather) -> Floats:
    """What each meter would have used in normal weather, by its own response.

    Each hour is scaled by the fitted load in normal over that in actual weather, within ½ to 2, so zeros
    stay zero and gaps stay gaps. An hour without weather stays as it was measured.
    """
    result = np.array(kwh, dtype=float, ndmin=2)
    for start in range(0, len(result), METERS_AT_ONCE):
        chunk = result[start : start + METERS_AT_ONCE]
        response = fit(chunk, hours, actual)
        with np.errstate(invalid="ignore", divide="ignore"):
            factor = response.predict(hours, normal) / response.predict(hours, actual)
        chunk *= np.where(np.isnan(factor), 1, factor.clip(1 / MOST_CORRECTION, MOST_CORRECTION))
    return result.reshape(kwh.shape)
