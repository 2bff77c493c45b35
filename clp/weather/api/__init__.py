from django.urls import path

from clp.weather.api import records

urlpatterns = [
    path("weather/", records.WeatherView.as_view(), name="weather"),
    path("weather/uploads/", records.WeatherUploadsView.as_view(), name="weather-uploads"),
]
