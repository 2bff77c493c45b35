from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from clp.settlement.queries import access
from clp.settlement.queries.forecasts import SupplierForecast, supplier_forecasts
from clp.settlement.queries.used import weather_choices
from clp.settlement.selecting import ForecastQuery, forecast_of, forecast_response
from clp.settlement.views.charts import local_times
from clp.settlement.views.shared import by_agreement, link
from clp.weather.models import Forecast
from clp.weather.queries import forecasts_for
from portal.accounts.access import UserRequest, allow
from portal.charts import LineChart, Series

FORECASTS_OFFERED = 20


def _chart(forecast: Forecast, part: SupplierForecast) -> LineChart:
    expected, low, high, _flat = part.kwh.round(1)
    return LineChart(
        part.supplier.name,
        local_times(forecast.start_utc),
        [Series(_("Expected"), expected, low, high)],
        x_title=_("Hour, Kosovo time"),
        y_title="kWh",
        note=_("The shade is the 90% interval, if this weather comes."),
    )


@allow(*access.READERS)
@by_agreement
def forecast(request: UserRequest) -> HttpResponse:
    query = ForecastQuery.read(request.GET)
    found = forecast_of(request.user, query)
    parts = supplier_forecasts(request.user, found) if found else []
    context: dict = {"forecast": found, "forecasts": forecasts_for(request.user)[:FORECASTS_OFFERED]}
    if found and parts:
        shown = next((part for part in parts if part.supplier.code == query.get("supplier")), parts[0])
        context |= {
            "parts": parts,
            "follows_weather": any(weather_choices(found.first_day, found.end_day).values()),
            "choices": [part.supplier for part in parts],
            "chosen": shown.supplier.code,
            "chart": _chart(found, shown),
            "file_url": link("settlement:forecast-file", forecast=found.pk),
            "api_url": link("api:supplier-forecast", forecast=found.pk),
        }
    return render(request, "settlement/forecast.html", context)


@allow(*access.READERS)
def forecast_file(request: UserRequest) -> HttpResponse:
    return forecast_response(request.user, request.GET)
