"""The weather's page, its uploads, its districts and the download from Open-Meteo."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from clp.series.calc import hour_starts
from clp.series.charts import thinned
from clp.series.forms import period_form, period_in, period_query
from clp.series.views import upload_receipt
from clp.weather import open_meteo, operations
from clp.weather.files import COLUMNS
from clp.weather.forms import DistrictChoice, DistrictForm, DownloadForm, WeatherForm
from clp.weather.lists import WeatherUploadList
from clp.weather.models import District, WeatherUpload
from clp.weather.operations.downloads import start_download
from clp.weather.queries.overview import district_rows, district_series, failed_downloads
from clp.weather.queries.records import credit, layers
from clp.weather.upload_kinds import WEATHER_FILE
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.charts import Colour, LineChart, Series
from portal.downloads import table_response
from portal.lists.pages import list_page
from portal.pages import bound, form_page
from portal.query_strings import checked_query
from portal.tables.read import template as template_of
from portal.uploads.pages import upload_form_page


def _figures(district: District, first_day: date, end_day: date) -> dict[str, Any]:
    series, normal = district_series(district, hour_starts(first_day, end_day))
    if series[["measured", "forecast"]].isna().all(axis=None):
        return {}
    table, is_daily = thinned(series)
    times = pd.DatetimeIndex(table.index).to_numpy()
    lines = [
        Series(_("Measured"), table["measured"].to_numpy()),
        Series(pgettext("weather", "Normal"), table["normal"].to_numpy(), colour=Colour.GREY, dotted=True),
        Series(_("Forecast"), table["forecast"].to_numpy(), colour=Colour.ORANGE),
    ]
    with_values = [line for line in lines if np.isfinite(line.y).any()]
    title = _("Daily mean temperature") if is_daily else _("Hourly temperature")
    return {
        "chart": LineChart(
            title, times, with_values, x_title=_("Kosovo time"), y_title="°C", from_zero=False
        ),
        "mean_c": series["measured"].mean(),
        "departure_c": (series["measured"] - series["normal"]).mean(),
        "missing_hours": int(series["measured"].isna().sum()),
        "normal_years": normal.years,
        "findings": normal.findings,
    }


@allow(*STAFF)
def weather(request: UserRequest) -> HttpResponse:
    rows = district_rows(timezone.now())
    # The page opens on the district with the longest record.
    oldest_first = sorted(rows, key=lambda row: row.first or timezone.now())
    stored = [row.district for row in oldest_first if row.last]
    district = checked_query(DistrictChoice(request.GET))["district"] or next(iter(stored), None)
    period = period_in(request.GET, layers().filter(district=district).span())
    context = {
        "title": _("Weather"),
        "districts": rows,
        "district": district,
        "district_form": DistrictChoice(initial={"district": district}),
        "form": period_form(*period),
        "can_download": bool(open_meteo.address()),
        "failed": failed_downloads(timezone.now()),
        "credit": credit(),
        "api_url": reverse("api:weather"),
        "query": f"district={district.pk}&{period_query(*period)}" if district else "",
    }
    if district:
        context |= _figures(district, *period)
    return list_page(request, WeatherUploadList(request.user, request.GET), "weather/weather.html", context)


@allow(Role.DSO)
def new_upload(request: UserRequest) -> HttpResponse:
    def save(form: WeatherForm) -> Any:
        uploads = operations.upload_weather(request.user, **form.cleaned_data)
        return uploads[0] if len(uploads) == 1 else reverse("weather:weather")

    return upload_form_page(
        request,
        bound(request, WeatherForm, initial=request.GET.dict()),
        WEATHER_FILE,
        save,
        title=_("Upload weather"),
        intro=_(
            "A row for each hour, with time and temperature_c. Open-Meteo's CSV export is read as it is."
        ),
        template="weather/upload.html",
        districts=District.objects.all(),
        back_url=reverse("weather:weather"),
        template_url=reverse("weather:template"),
    )


@allow(Role.DSO)
def template(request: UserRequest) -> HttpResponse:
    return table_response("xlsx", "weather", [template_of(COLUMNS)])


@allow(*STAFF)
def upload(request: UserRequest, pk: int) -> HttpResponse:
    layer = get_object_or_404(WeatherUpload.objects.listed(), pk=pk)
    return upload_receipt(
        request,
        layer,
        operations.withdraw_weather,
        kind=WEATHER_FILE,
        section=_("Weather"),
        back_url=reverse("weather:weather"),
        file_url=reverse("weather:file", args=[pk]),
        chart_url=f"{layer.district.get_absolute_url()}&{layer.period_query}",
    )


@allow(*STAFF)
def file(request: UserRequest, pk: int) -> HttpResponseBase:
    return get_object_or_404(WeatherUpload.objects.listed(), pk=pk).response()


@allow(Role.DSO)
def district(request: UserRequest, pk: int | None = None) -> HttpResponse:
    stored = None if pk is None else get_object_or_404(District, pk=pk)
    return form_page(
        request,
        bound(request, DistrictForm, instance=stored),
        lambda form: operations.save_district(request.user, form.instance),
        title=stored.name if stored else _("Add a district"),
        intro=_("The daily download covers each district that has coordinates."),
        back_url=reverse("weather:weather"),
    )


@allow(Role.DSO)
def download(request: UserRequest) -> HttpResponse:
    today = timezone.localdate()
    initial = {"first_day": date(today.year - 30, 1, 1), "last_day": today - timedelta(days=1)}
    return form_page(
        request,
        bound(request, DownloadForm, initial=initial),
        lambda form: start_download(request.user, today=today, **form.cleaned_data),
        title=_("Download from Open-Meteo"),
        intro=_("Only hours without a value are filled. Thirty years give a sound normal."),
        submit=_("Download"),
        back_url=reverse("weather:weather"),
    )
