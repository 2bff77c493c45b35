from clp.weather.models.records import District, WeatherUpload
from clp.weather.models.results import TOTAL, Forecast, Study

__all__ = ["TOTAL", "District", "Forecast", "Study", "WeatherUpload"]
