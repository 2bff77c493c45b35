"""All that one group's measured year says about the weather."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.weather.calc.forecast import Model, fit_model, with_interval
from clp.weather.calc.response import DAYS, Response, typical_day
from clp.weather.calc.terms import Floats, Weather, weather_on
from portal.calendar.calc import Hours

WINTER = [12, 1, 2]
SUMMER = [6, 7, 8]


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
    """What a study stores of a model, to forecast from later."""
    return vars(model.response) | {"margins": model.margins, "floor": np.array([model.floor])}


def forecast_from(arrays: dict[str, Floats], hours: Hours, weather: Weather) -> Floats:
    """A forecast from stored `model_arrays`, as [expected or low or high, hour] in the fitted load's unit."""
    expected = Response(arrays["typical"], arrays["typical_terms"], arrays["slopes"]).predict(hours, weather)
    return np.array(with_interval(expected, hours, arrays["margins"], arrays["floor"][0]))


def _change_by_hour(
    response: Response, when: Conditions, other: Weather, months: list[int]
) -> tuple[Floats, float]:
    """What other weather does in some months: the mean kWh by hour of the day, and the share of the load."""
    before_kwh = response.predict(when.hours, when.actual)
    after_kwh = response.predict(when.hours, other)
    change_kwh = after_kwh - before_kwh
    counted = np.isin(when.hours.month, months) & np.isfinite(change_kwh)
    hour = when.hours.hour[counted]
    with np.errstate(invalid="ignore", divide="ignore"):
        by_hour_kwh = np.bincount(hour, change_kwh[counted], 24) / np.bincount(hour, minlength=24)
        return by_hour_kwh, float(after_kwh[counted].sum() / before_kwh[counted].sum() - 1)


def study_group(
    measured_kwh: Floats, typical_kwh: Floats, when: Conditions
) -> tuple[dict[str, float], dict[str, Floats]]:
    """One group's temperature response: the figures and arrays that a study stores (Art. 13).

    Both inputs are the mean customer's: `measured_kwh` is [hour], `typical_kwh` [month, day type, hour].
    """
    hours = when.hours
    model = fit_model(measured_kwh, hours, when.actual)
    response = model.response
    test = model.back_test

    # The published typical days are moved by what the fit says normal weather would have changed.
    cell_of_hour = typical_day(hours) * 24 + hours.hour
    predicted_kwh = pd.Series(response.predict(hours, when.normal))
    at_normal_kwh = predicted_kwh.groupby(cell_of_hour).mean().reindex(range(DAYS * 24)).to_numpy()
    shift_kwh = (at_normal_kwh - response.typical.ravel()).reshape(typical_kwh.shape)
    normal_kwh = np.maximum(typical_kwh + shift_kwh, 0)

    years_kwh = np.array([typical_kwh.ravel()[cell_of_hour], normal_kwh.ravel()[cell_of_hour]])
    measured_year_kwh, normal_year_kwh = years_kwh[:, np.isfinite(years_kwh).all(0)].sum(1)
    heating_kwh, heating_share = _change_by_hour(response, when, when.colder, WINTER)
    cooling_kwh, cooling_share = _change_by_hour(response, when, when.warmer, SUMMER)
    figures = {
        "winter_share_per_c": heating_share,
        "summer_share_per_c": cooling_share,
        "normal_share": normal_year_kwh / measured_year_kwh - 1 if measured_year_kwh > 0 else np.nan,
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
