from django.urls import path

from clp.weather.views import forecasts, records, studies

app_name = "weather"
urlpatterns = [
    path("weather/", records.weather, name="weather"),
    path("weather/new/", records.new_upload, name="new-upload"),
    path("weather/template/", records.template, name="template"),
    path("weather/download/", records.download, name="download"),
    path("weather/uploads/<int:pk>/", records.upload, name="upload"),
    path("weather/uploads/<int:pk>/file/", records.file, name="file"),
    path("weather/districts/new/", records.district, name="new-district"),
    path("weather/districts/<int:pk>/", records.district, name="district"),
    path("temperature-responses/", studies.studies, name="studies"),
    path("temperature-responses/new/<int:build_id>/", studies.fit, name="fit"),
    path("temperature-responses/<int:pk>/", studies.study, name="study"),
    path("forecasts/", forecasts.forecasts, name="forecasts"),
    path("forecasts/new/", forecasts.new_forecast, name="new-forecast"),
    path("forecasts/<int:pk>/", forecasts.forecast, name="forecast"),
]
