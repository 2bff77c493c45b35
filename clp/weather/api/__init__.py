from django.urls import path

from clp.weather.api import records, results

urlpatterns = [
    path("weather/", records.WeatherView.as_view(), name="weather"),
    path("weather/uploads/", records.WeatherUploadsView.as_view(), name="weather-uploads"),
    path("temperature-responses/", results.StudiesView.as_view(), name="temperature-responses"),
    path("temperature-responses/<int:pk>/", results.StudyView.as_view(), name="temperature-response"),
    path("forecasts/", results.ForecastsView.as_view(), name="forecasts"),
    path("forecasts/new/", results.NewForecastView.as_view(), name="new-forecast"),
    path("forecasts/<int:pk>/", results.ForecastView.as_view(), name="forecast"),
]
