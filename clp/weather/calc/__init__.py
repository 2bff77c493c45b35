"""How load follows temperature. `temperature_c` is a Series of °C indexed by UTC hour.

actual = weather_on(temperature_c, hours)
normal = normal_of(temperature_c, hours.zone)    # .years, .findings
at_normal = normalise(kwh, hours, actual, normal.on(hours))      # meters × hours, or one series
model = fit_model(load, hours, actual)                           # .response, .back_test
expected, low, high = model.forecast(later_hours, weather_on(forecast_c, later_hours))
"""

from clp.weather.calc.forecast import BackTest, Model, back_test, fit_model, relative_error
from clp.weather.calc.normal import Normal, normal_of
from clp.weather.calc.response import Response, fit, normalise
from clp.weather.calc.terms import TERMS, Weather, smoothed, weather_on

__all__ = [
    "TERMS",
    "BackTest",
    "Model",
    "Normal",
    "Response",
    "Weather",
    "back_test",
    "fit",
    "fit_model",
    "normal_of",
    "normalise",
    "relative_error",
    "smoothed",
    "weather_on",
]
