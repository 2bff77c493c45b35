"""The list of load forecasts, the form for a new one, and one forecast's page."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clp.series.charts import local_times, thinned
from clp.weather import operations
from clp.weather.forms import ForecastForm, GroupChoice
from clp.weather.lists import ForecastList
from clp.weather.models import Forecast
from clp.weather.queries.records import credit, layers
from clp.weather.queries.results import FORECAST_READERS, codes_for, forecasts_for, studies
from portal.accounts.access import STAFF, UserRequest, allow
from portal.charts import Colour, LineChart, Series
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from portal.query_strings import checked_query
from portal.templatetags.portal import percent


@allow(*FORECAST_READERS)
def forecasts(request: UserRequest) -> HttpResponse:
    context = {
        "title": _("Load forecasts"),
        "is_staff": request.user.role in STAFF,
        "has_study": studies().exists(),
    }
    return list_page(request, ForecastList(request.user, request.GET), "weather/forecasts.html", context)


@allow(*STAFF)
def new_forecast(request: UserRequest) -> HttpResponse:
    tomorrow = timezone.localdate() + timedelta(days=1)
    initial = {"first_day": tomorrow, "last_day": tomorrow + timedelta(days=6), "weather": "normal"}
    if span := layers(forecast=True).span():
        _start, end = span
        last_whole_day = timezone.localdate(end) - timedelta(days=1)
        if last_whole_day >= tomorrow:
            initial |= {"last_day": last_whole_day, "weather": "forecast"}
    return form_page(
        request,
        bound(request, ForecastForm, initial=initial),
        lambda form: operations.make_forecast(request.user, **form.cleaned_data),
        title=_("New forecast"),
        intro=_("Once the cycle's profiles are published, KOSTT, suppliers and BRPs can see it too."),
        submit=_("Calculate"),
        back_url=reverse("weather:forecasts"),
    )


def _charts(forecast: Forecast, code: str) -> dict[str, LineChart]:
    table = pd.DataFrame(forecast.arrays[code].T, forecast.start_utc, ["kw", "low", "high"])
    table, is_daily = thinned(
        table.assign(c=forecast.arrays["temperature c"]), forecast.study.build.hours.zone
    )
    times = table.index.to_numpy()
    kw, low, high, celsius = table.to_numpy().T
    return {
        "chart": LineChart(
            _("Daily mean load") if is_daily else _("Hourly load"),
            times,
            [Series(_("Forecast"), kw, low, high)],
            y_title="kW",
            note=_(
                "In the back-test the band held %(share)s of the hours. It takes the temperature as certain."
            )
            % {"share": percent(forecast.study.groups[code]["interval_coverage"], 0)},
        ),
        "temperature": LineChart(
            _("Daily mean temperature") if is_daily else _("Hourly temperature"),
            times,
            [Series("°C", celsius, colour=Colour.ORANGE)],
            y_title="°C",
            from_zero=False,
            height_px=260,
        ),
    }


def _row(forecast: Forecast, code: str) -> dict[str, Any]:
    kwh = forecast.arrays[code][0]
    times = local_times(forecast.start_utc, forecast.study.build.hours.zone)
    peak_at = None if np.isnan(kwh).any() else times[kwh.argmax()].to_pydatetime()
    figures = {"energy_mwh": kwh.sum() / 1000, "peak_kw": kwh.max(), "peak_at": peak_at}
    return forecast.study.groups[code] | figures | {"label": forecast.study.label(code)}


@allow(*FORECAST_READERS)
def forecast(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(forecasts_for(request.user), pk=pk)
    codes = codes_for(request.user, stored.study)
    form = GroupChoice(stored.study, codes, request.GET)
    code = checked_query(form)["group"]
    days = {"first": date_format(stored.first_day), "last": date_format(stored.last_day)}
    context = {
        "title": _("Forecast for %(first)s to %(last)s") % days,
        "forecast": stored,
        "form": form,
        "rows": [_row(stored, code) for code in codes],
        "is_staff": request.user.role in STAFF,
        "credit": credit(),
    }
    if code:
        context |= _charts(stored, code)
    return render(request, "weather/forecast.html", context)
