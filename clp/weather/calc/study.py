"""All that one group's measured year says about the weather."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.weather.calc.forecast import Model, fit_model, with_interval
from clp.weather.calc.response import DAYS, Response, typical_day
from clp.weather.calc.terms import Floats, Weather, weather_on
from portal.calendar.calc import Hours

WINTER, SUMMER = [12, 1, 2], [6, 7, 8]


@dataclass(frozen=True, eq=False)
class Conditions:
    """A cycle's weather: as it came, as is normal, and a degree colder and warmer than it came."""

    hours: Hours
    actual: Weather
    normal: Weather
    colder: Weather
    warmer: Weather

    @classmethod
    def of(cls, hours: Hours, actual: Weather, normal: Weather) -> "Conditions":
        series = pd.Series(actual.temperature_c, hours.start_utc)
        return cls(hours, actual, normal, weather_on(series - 1, hours), weather_on(series + 1, hours))


def model_arrays(model: Model) -> dict[str, Floats]:
    return vars(model.response) | {"margins": model.margins, "floor": np.array([model.floor])}


def forecast_from(arrays: dict[str, Floats], hours: Hours, weather: Weather) -> Floats:
    """3 × hours, from `model_arrays`: expected, low and high."""
    expected = Response(arrays["typical"], arrays["typical_terms"], arrays["slopes"]).predict(hours, weather)
    return np.array(with_interval(expected, hours, arrays["margins"], arrays["floor"][0]))


def _change_by_hour(
    response: Response, when: Conditions, other: Weather, months: list[int]
) -> tuple[Floats, float]:
    """The mean change in each hour of the day, and its share of the load, over those months."""
    before, after = (response.predict(when.hours, weather) for weather in (when.actual, other))
    at = np.isin(when.hours.month, months) & np.isfinite(after - before)
    hour = when.hours.hour[at]
    with np.errstate(invalid="ignore", divide="ignore"):
        by_hour = np.bincount(hour, (after - before)[at], 24) / np.bincount(hour, minlength=24)
        return by_hour, float(after[at].sum() / before[at].sum() - 1)


def study_group(
    measured_kwh: Floats, typical_kwh: Floats, when: Conditions
) -> tuple[dict[str, float], dict[str, Floats]]:
    """Figures and arrays, from the mean customer's hours and typical days (12 × 3 × 24)."""
    hours = when.hours
    model = fit_model(measured_kwh, hours, when.actual)
    response, test = model.response, model.back_test
    cells = typical_day(hours) * 24 + hours.hour
    at_normal = (
        pd.Series(response.predict(hours, when.normal)).groupby(cells).mean().reindex(range(DAYS * 24))
    )
    shift = (at_normal.to_numpy() - response.typical.ravel()).reshape(typical_kwh.shape)
    normal_kwh = np.maximum(typical_kwh + shift, 0)
    years = np.array([typical_kwh.ravel()[cells], normal_kwh.ravel()[cells]])
    measured_year, normal_year = years[:, np.isfinite(years).all(0)].sum(1)
    heating_kwh, heating_share = _change_by_hour(response, when, when.colder, WINTER)
    cooling_kwh, cooling_share = _change_by_hour(response, when, when.warmer, SUMMER)
    figures = {
        "winter_share_per_c": heating_share,
        "summer_share_per_c": cooling_share,
        "normal_share": normal_year / measured_year - 1 if measured_year > 0 else np.nan,
        "typical_error": test.typical_error,
        "weather_error": test.weather_error,
        "error_reduction": test.reduction,
        "interval_coverage": test.coverage,
    }
    return figures, model_arrays(model) | {
        "measured_kwh": measured_kwh,
        "held_out_kwh": test.predicted,
        "typical_kwh": typical_kwh,
        "normal_kwh": normal_kwh,
        "heating_kwh": heating_kwh,
        "cooling_kwh": cooling_kwh,
    }
