from clp.weather.models.records import District, WeatherUpload

__all__ = ["District", "WeatherUpload"]
