"""The system load's page, and its uploads."""

from typing import Any

import numpy as np
import pandas as pd
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from clp.series.calc import gaps
from clp.series.charts import local_times, thinned
from clp.series.forms import period_form, period_in, period_query
from clp.series.views import upload_receipt
from clp.system import operations
from clp.system.calc.load import SystemLoad, peak_quarters
from clp.system.files import load_template
from clp.system.forms import AsOfForm, LoadForm
from clp.system.lists import LoadUploadList
from clp.system.models import LoadUpload
from clp.system.queries.load import stored_span, system_load
from clp.system.upload_kinds import SYSTEM_LOAD_FILE
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.charts import LineChart, Series
from portal.downloads import table_response
from portal.lists.pages import list_page
from portal.pages import bound
from portal.query_strings import checked_query
from portal.uploads.pages import upload_form_page

GAPS_LISTED = 10
READERS = (*STAFF, Role.KOSTT)


def _chart(load: SystemLoad) -> LineChart:
    kwh = {
        _("System load"): load.kwh,
        _("Embedded generation"): load.hourly_kwh("generation"),
        _("Outflow"): load.hourly_kwh("outflow"),
    }
    table, is_daily = thinned(pd.DataFrame(kwh, load.start_utc) / 1000)
    lines = [Series(name, table[name].to_numpy()) for name in table]
    title = _("Daily mean load") if is_daily else _("Hourly load")
    return LineChart(title, table.index.to_numpy(), lines, x_title=_("Kosovo time"), y_title="MW")


def _figures(load: SystemLoad) -> dict[str, Any]:
    kwh = load.kwh
    quarter_kw = load.quarter_kw
    if np.isnan(kwh).all():
        return {}
    days = local_times(load.start_utc).normalize().asi8
    peaks = [
        (load.start_utc[0] + pd.Timedelta(minutes=15 * quarter), quarter_kw[quarter] / 1000)
        for quarter in peak_quarters(quarter_kw, days)
    ]
    peak_kw = np.nanmax(quarter_kw)
    return {
        "chart": _chart(load),
        "energy_mwh": np.nansum(kwh) / 1000,
        "peaks": peaks,
        "load_factor": np.nanmean(kwh) / peak_kw if peak_kw > 0 else None,
        "missing_hours": int(np.isnan(kwh).sum()),
        "gaps": [(load.start_utc[first], length) for first, length in gaps(kwh)[:GAPS_LISTED]],
    }


@allow(*READERS)
def load(request: UserRequest) -> HttpResponse:
    period = period_in(request.GET, stored_span())
    context = {
        "title": _("System load"),
        "form": period_form(*period),
        "api_url": reverse("api:system-load"),
    }
    period_load = system_load(*period, checked_query(AsOfForm(request.GET))["as_of"])
    context["query"] = f"{period_query(*period)}&as_of={period_load.as_of}"
    uploads = LoadUploadList(request.user, request.GET)
    return list_page(request, uploads, "system/load.html", context | _figures(period_load))


@allow(Role.DSO)
def new_upload(request: UserRequest) -> HttpResponse:
    return upload_form_page(
        request,
        bound(request, LoadForm),
        SYSTEM_LOAD_FILE,
        lambda form: operations.upload_load(request.user, **form.cleaned_data),
        title=_("Upload system load"),
        intro=_(
            "A row for each interval, with start, inflow_mwh, generation_mwh and outflow_mwh. Write 0 where "
            "nothing flowed. New values cover the stored ones; a blank cell leaves them."
        ),
        back_url=reverse("system:load"),
        template_url=reverse("system:template"),
    )


@allow(Role.DSO)
def template(request: UserRequest) -> HttpResponse:
    return table_response("xlsx", "system-load", [load_template()])


@allow(*READERS)
def upload(request: UserRequest, pk: int) -> HttpResponse:
    layer = get_object_or_404(LoadUpload.objects.listed(), pk=pk)
    return upload_receipt(
        request,
        layer,
        operations.withdraw_load,
        kind=SYSTEM_LOAD_FILE,
        section=_("System load"),
        back_url=reverse("system:load"),
        file_url=reverse("system:file", args=[pk]),
        chart_url=f"{reverse('system:load')}?{layer.period_query}",
    )


@allow(*READERS)
def file(request: UserRequest, pk: int) -> HttpResponseBase:
    return get_object_or_404(LoadUpload.objects.listed(), pk=pk).response()
