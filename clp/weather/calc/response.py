"""Load regressed, hour by hour, on the weather's departure from that of its typical day.

load = typical[month, day type, hour] + Σ slope[hour, term] × (term − its mean on that typical day)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.weather.calc.terms import TERMS, Floats, Weather
from portal.calendar.calc import Hours

# Twelve months of three day types.
DAYS = 36
# Keeps a term that hardly varies, such as cooling in a cool summer, from getting a wild slope. In °C².
RIDGE = 20.0
NEIGHBOUR_WEIGHT = 0.25
METERS_AT_ONCE = 256
MOST_CORRECTION = 2.0


@dataclass(frozen=True, eq=False)
class Response:
    """How a load follows the weather. If several meters were fitted, each array begins with [meter]."""

    typical: Floats  # [typical day, hour]; NaN for a typical day without data
    typical_terms: Floats  # [typical day, hour, term], in °C
    slopes: Floats  # [hour, term], in the load's unit per °C

    def typical_on(self, hours: Hours) -> Floats:
        """The load of some hours by their typical days alone, as [hour]."""
        return self.typical[..., typical_day(hours), hours.hour]

    def predict(self, hours: Hours, weather: Weather) -> Floats:
        """The load of some hours in a given weather, as [hour]. It is never below zero."""
        base = self.typical - (self.typical_terms * self.slopes[..., None, :, :]).sum(-1)
        load = base[..., typical_day(hours), hours.hour]
        for term in range(len(TERMS)):
            load += self.slopes[..., hours.hour, term] * weather.terms[:, term]
        return np.maximum(load, 0)


def typical_day(hours: Hours) -> NDArray[np.int64]:
    """Each hour's typical day, from 0 to 35."""
    return (hours.month - 1) * 3 + hours.day_type


def fit(load: Floats, hours: Hours, weather: Weather) -> Response:
    """Fit the module's equation by ridge regression, to `load` as [hour] or to each of [meter, hour].

    Hours without load or weather are left out. See docs/methods/weather.md, "Response".
    """
    loads = np.atleast_2d(load)
    meter_count = len(loads)
    term_count = len(TERMS)
    typical_days = typical_day(hours)
    has_weather = weather.known

    typical = np.empty((meter_count, DAYS, 24))
    typical_terms = np.empty((meter_count, DAYS, 24, term_count))
    # The two sides of the normal equations, XᵀX and Xᵀy, with each typical day's mean taken off.
    squares = np.empty((meter_count, 24, term_count, term_count))
    products = np.empty((meter_count, 24, term_count))
    for hour in range(24):
        positions = np.flatnonzero((hours.hour == hour) & has_weather)
        terms = weather.terms[positions]  # [day, term]
        is_of_typical_day = np.eye(DAYS)[typical_days[positions]]  # [day, typical day]
        is_known = np.isfinite(loads[:, positions]).astype(float)  # [meter, day]
        values = np.where(is_known, loads[:, positions], 0.0)

        # Meters have their gaps on different days, so each has its own sums and means.
        day_counts = is_known @ is_of_typical_day
        term_sums = (is_known @ _outer(is_of_typical_day, terms)).reshape(meter_count, DAYS, term_count)
        load_means = values @ is_of_typical_day / np.maximum(day_counts, 1)
        term_means = term_sums / np.maximum(day_counts, 1)[..., None]
        raw_squares = (is_known @ _outer(terms, terms)).reshape(meter_count, term_count, term_count)

        squares[:, hour] = raw_squares - term_sums.mT @ term_means
        products[:, hour] = values @ terms - (term_sums * load_means[..., None]).sum(1)
        typical[:, :, hour] = np.where(day_counts, load_means, np.nan)
        typical_terms[:, :, hour] = term_means

    solved = np.linalg.solve(_pooled(squares) + RIDGE * np.eye(term_count), _pooled(products)[..., None])
    slopes = solved[..., 0].astype(np.float64)
    if load.ndim == 1:
        return Response(typical[0], typical_terms[0], slopes[0])
    return Response(typical, typical_terms, slopes)


def _outer(left: Floats, right: Floats) -> Floats:
    """Each row's products of every column of `left` with every column of `right`."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])


def _pooled(by_hour: Floats) -> Floats:
    """Each hour with a part of its two neighbours, so that the slopes change smoothly over the day."""
    return by_hour + NEIGHBOUR_WEIGHT * (np.roll(by_hour, 1, axis=1) + np.roll(by_hour, -1, axis=1))


def normalise(kwh: Floats, hours: Hours, actual: Weather, normal: Weather) -> Floats:
    """What each meter would have used in normal weather, by its own response.

    `kwh` and the result are [meter, hour] or [hour].
    Each hour is scaled by the fitted load in normal over that in actual weather, within ½ to 2, so zeros
    stay zero and gaps stay gaps. An hour without weather stays as it was measured.
    """
    normal_kwh = np.array(kwh, dtype=float, ndmin=2)
    for start in range(0, len(normal_kwh), METERS_AT_ONCE):
        batch_kwh = normal_kwh[start : start + METERS_AT_ONCE]
        response = fit(batch_kwh, hours, actual)
        with np.errstate(invalid="ignore", divide="ignore"):
            factor = response.predict(hours, normal) / response.predict(hours, actual)
        batch_kwh *= np.where(np.isnan(factor), 1, factor.clip(1 / MOST_CORRECTION, MOST_CORRECTION))
    return normal_kwh.reshape(kwh.shape)
