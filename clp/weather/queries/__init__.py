"""What other apps read.

climate = climate_of(hours)                 # None without temperature; then say so and go on as measured
kwh = calc.normalise(kwh, hours, climate.actual, climate.normal)
climate.actual.temperature_c, climate.normal.temperature_c, climate.findings, climate.as_of
"""

from clp.weather.queries.records import Climate, climate_of

__all__ = ["Climate", "climate_of"]
