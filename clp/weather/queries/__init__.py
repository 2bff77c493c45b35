"""What other apps read.

climate = climate_of(hours)                 # None without temperature; then say so and go on as measured
kwh = calc.normalise(kwh, hours, climate.actual, climate.normal)
climate.actual.temperature_c, climate.normal.temperature_c, climate.findings, climate.as_of

forecast = forecasts_for(user).first()      # .first_day, .end_day, .start_utc, .scenario, .findings
for code, group in group_forecasts(forecast).items():
    group.expected_kwh * suppliers_annual_kwh[code] / group.annual_kwh      # mind `group.is_open`
"""

from clp.weather.queries.records import Climate, climate_of
from clp.weather.queries.results import GroupForecast, forecasts_for, group_forecasts

__all__ = ["Climate", "GroupForecast", "climate_of", "forecasts_for", "group_forecasts"]
