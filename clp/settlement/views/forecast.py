"""A supplier's forecast."""

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from clp.settlement.operations.forecasts import start
from clp.settlement.queries import access
from clp.settlement.queries.forecasts import SupplierForecast, supplier_forecasts, takes_long
from clp.settlement.queries.used import weather_choices
from clp.settlement.selecting import ForecastQuery, forecast_of, forecast_response
from clp.settlement.views.charts import local_times
from clp.settlement.views.shared import by_agreement, link
from clp.weather.models import Forecast
from clp.weather.queries import forecasts_for
from portal.accounts.access import UserRequest, allow
from portal.charts import LineChart, Series
from portal.jobs.models import Job
from portal.jobs.waiting import wait_in_request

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
    chosen = forecast_of(request.user, query)
    context: dict = {"forecast": chosen, "forecasts": forecasts_for(request.user)[:FORECASTS_OFFERED]}
    if chosen and takes_long(chosen):
        job = wait_in_request(request, start(request.user, chosen), person_waits_s=0)
        if job.status != Job.Status.DONE:
            return redirect(job)

    if chosen and (parts := supplier_forecasts(request.user, chosen)):
        charted = next((part for part in parts if part.supplier.code == query.get("supplier")), parts[0])
        context |= {
            "parts": parts,
            "follows_weather": any(weather_choices(chosen.first_day, chosen.end_day).values()),
            "choices": [part.supplier for part in parts],
            "chosen": charted.supplier.code,
            "chart": _chart(chosen, charted),
            "file_url": link("settlement:forecast-file", forecast=chosen.pk),
            "api_url": link("api:supplier-forecast", forecast=chosen.pk),
        }
    return render(request, "settlement/forecast.html", context)


@allow(*access.READERS)
def forecast_file(request: UserRequest) -> HttpResponse:
    return forecast_response(request.user, request.GET, request)
