from clp.weather.operations.records import save_district, upload_weather, withdraw_weather

__all__ = ["save_district", "upload_weather", "withdraw_weather"]
