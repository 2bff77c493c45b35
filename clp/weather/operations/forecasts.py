"""Making load forecasts from a temperature response and some weather (Art. 13)."""

from datetime import date, timedelta
from typing import Literal

import numpy as np
import pandas as pd
from django.db import transaction
from pydantic import Field

from clp.series.calc import Floats
from clp.series.models import packed
from clp.weather import events
from clp.weather.calc import Weather, normal_of, weather_on
from clp.weather.calc.districts import weighted_temperature
from clp.weather.calc.study import forecast_from
from clp.weather.calc.terms import WARM_UP_DAYS
from clp.weather.models import TOTAL, District, Forecast, Study, WeatherUpload
from clp.weather.queries.records import NORMAL_YEARS, layers, temperatures
from portal.accounts.models import User
from portal.audit.operations import record
from portal.calculations.calc import Inputs, Result
from portal.calculations.operations import store
from portal.calendar.calc import Hours, hours_between
from portal.calendar.queries import holidays_of
from portal.errors import InputError
from portal.text import msg

KIND = "weather.forecast"
MOST_DAYS = 366
# Weather may pass the cycle's coldest or hottest hour by this much without a warning.
BEYOND_MEASURED_C = 2


class ForecastInputs(Inputs):
    study: int
    weather_as_of: int
    first_day: date = Field(ge=date(1990, 1, 1))
    last_day: date = Field(le=date(2100, 1, 1))
    weather: Literal["forecast", "normal", "year"]
    year: int | None = Field(None, ge=1940, le=2100)
    shift_c: float = Field(ge=-20, le=20)


@transaction.atomic
def make_forecast(
    user: User | None,
    study: Study,
    first_day: date,
    last_day: date,
    weather: str = "forecast",
    year: int | None = None,
    shift_c: float | None = None,
) -> Forecast:
    """Forecast each group's hourly load, and store it.

    `weather` is "forecast" (the uploaded one), "normal", or "year" (that of `year` again).
    `shift_c` makes it warmer.
    """
    asked = {"first_day": first_day, "last_day": last_day, "weather": weather, "shift_c": shift_c or 0}
    sources = {"study": study.pk, "weather_as_of": WeatherUpload.objects.last_id()}
    inputs = ForecastInputs.parse(asked | sources | {"year": year if weather == "year" else None})
    if not 0 <= (last_day - first_day).days < MOST_DAYS:
        raise InputError(
            msg("Choose a period that ends after it starts, of at most a year."), field="last_day"
        )
    if weather == "year" and not year:
        raise InputError(msg("Name the year whose weather to use."), field="year")

    result = Result()
    holidays = holidays_of(study.build.cycle.calendar)
    hours = hours_between(first_day, last_day + timedelta(days=1), study.build.hours.zone, holidays)
    coming = _weather(study, inputs, hours, result)
    kwh = _groups_kwh(study, hours, coming)
    if any(np.isnan(values).any() for values in kwh.values()):
        result.find(
            "hours-empty", "warning", msg("Hours are left empty where the cycle measured no such day.")
        )
    if _is_beyond_measured(coming.temperature_c, study.arrays["temperature c"]):
        message = msg("This weather is colder or hotter than any in the cycle, so the error may be larger.")
        result.find("beyond-measured", "warning", message)
    forecast = Forecast.objects.create(
        study=study,
        first_day=first_day,
        end_day=hours.end_day,
        calculation=store(user, KIND, inputs, result),
        figures={},
        packed=packed(**kwh, **{"temperature c": coming.temperature_c}),
    )
    record(user, events.FORECAST_MADE, url=forecast.get_absolute_url(), first_day=first_day)
    return forecast


def _groups_kwh(study: Study, hours: Hours, weather: Weather) -> dict[str, Floats]:
    """The kWh of all customers, by group, as [expected or low or high, hour]."""
    kwh = {}
    for code, group in study.groups.items():
        kwh[code] = group["factor"] * forecast_from(study.arrays_of(code), hours, weather)
    if TOTAL in kwh:
        # The total's own fit sizes its interval, which is then moved to lie around the sum of the groups.
        summed_kwh = sum(values[0] for code, values in kwh.items() if code != TOTAL)
        kwh[TOTAL] = np.maximum(kwh[TOTAL] - kwh[TOTAL][0] + summed_kwh, 0)
    return kwh


def _is_beyond_measured(coming_c: Floats, measured_c: Floats) -> bool:
    is_colder = coming_c.min() < np.nanmin(measured_c) - BEYOND_MEASURED_C
    is_hotter = coming_c.max() > np.nanmax(measured_c) + BEYOND_MEASURED_C
    return bool(is_colder or is_hotter)


def expected_today(forecast: Forecast) -> dict[str, Floats]:
    """Each group's hours by the same study, on the temperatures that are stored now."""
    study = forecast.study
    inputs = ForecastInputs.parse(forecast.inputs | {"weather_as_of": WeatherUpload.objects.last_id()})
    holidays = holidays_of(study.build.cycle.calendar)
    hours = hours_between(forecast.first_day, forecast.end_day, study.build.hours.zone, holidays)
    coming = _weather(study, inputs, hours, Result())
    return {
        code: group["factor"] * forecast_from(study.arrays_of(code), hours, coming)[0]
        for code, group in study.groups.items()
        if code != TOTAL
    }


def _temperature(study: Study, inputs: ForecastInputs, hours: Hours) -> pd.Series:
    """All that is measured in the study's districts and, if asked for, their forecast where nothing is."""
    weights = study.figures["weights"]
    as_of = inputs.weather_as_of
    stored_span = layers(as_of).filter(district__in=list(weights)).span()
    start, end = stored_span or (hours.start_utc[0], hours.start_utc[0])
    if inputs.weather != "year":
        start = max(start, end - timedelta(days=365.25 * NORMAL_YEARS))
    table = temperatures(start, end, as_of, list(weights))
    if inputs.weather == "forecast":
        period = hours.start_utc[0] - timedelta(days=WARM_UP_DAYS), hours.start_utc[-1] + timedelta(days=1)
        table = table.combine_first(temperatures(*period, as_of, list(weights), forecast=True))
    return weighted_temperature(table, weights) + inputs.shift_c


def _weather(study: Study, inputs: ForecastInputs, hours: Hours, result: Result) -> Weather:
    temperature_c = _temperature(study, inputs, hours)
    if inputs.weather == "normal":
        normal = normal_of(temperature_c, hours.zone)
        result.findings += normal.findings
        weather = normal.on(hours)
    else:
        if inputs.year:
            # The past year's temperatures are moved forward onto the days of the forecast.
            first_day = pd.Timestamp(hours.first_day)
            temperature_c.index += first_day - (first_day + pd.DateOffset(year=inputs.year))
        weather = weather_on(temperature_c, hours)
    if not weather.known.all():
        names = District.objects.filter(pk__in=list(study.figures["weights"])).values_list("name", flat=True)
        message = msg(
            "There is no temperature for %(day)s. Upload it for one of %(districts)s, or choose other days.",
            day=hours.first_day + timedelta(days=int(hours.day[~weather.known][0])),
            districts=", ".join(names),
        )
        raise InputError(message, field="weather")
    return weather
