from clp.weather.operations.forecasts import make_forecast
from clp.weather.operations.records import save_district, upload_weather, withdraw_weather
from clp.weather.operations.studies import start_study

__all__ = ["make_forecast", "save_district", "start_study", "upload_weather", "withdraw_weather"]
