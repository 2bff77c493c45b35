"""The pages of the temperature response."""

from typing import Any

import numpy as np
import pandas as pd
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.profiles.models import Build
from clp.profiles.queries.cycle_results import cycle_rows
from clp.series.charts import local_times
from clp.weather import operations
from clp.weather.forms import GroupMonthChoice
from clp.weather.models import TOTAL, Study
from clp.weather.queries import results
from clp.weather.queries.records import credit
from portal.accounts.access import STAFF, UserRequest, allow
from portal.calendar.calc import DAY_TYPE_LABELS, WORKING
from portal.charts import LineChart, Series
from portal.query_strings import checked_query


@allow(*STAFF)
def studies(request: UserRequest) -> HttpResponse:
    context = {
        "title": _("Temperature response"),
        "intro": _("How each group's load follows the temperature, and its profile at normal weather."),
        "rows": cycle_rows(results.studies()),
        "start_url": "weather:fit",
    }
    return render(request, "series/cycles.html", context)


@allow(*STAFF)
@require_POST
def fit(request: UserRequest, build_id: int) -> HttpResponse:
    return redirect(operations.start_study(request.user, get_object_or_404(Build, pk=build_id)))


def _scatter(study: Study, kw: np.ndarray, unit: str) -> LineChart:
    hours = study.build.hours
    table = pd.DataFrame({"c": study.arrays["temperature c"], "kw": kw, "type": hours.day_type})
    days = table.groupby(hours.day).mean(skipna=False).dropna().sort_values("c")
    dots = []
    for day_type, name in enumerate(DAY_TYPE_LABELS.values()):
        of_type = days[days["type"] == day_type]
        dots.append(Series(name, of_type["kw"].to_numpy(), x=of_type["c"].round(2).to_numpy(), width=0))
    title = _("Daily mean load and temperature")
    return LineChart(title, days["c"].to_numpy(), dots, x_title="°C", y_title=unit)


def _charts(study: Study, code: str, month: int) -> dict[str, Any]:
    arrays = study.arrays_of(code)
    hours = study.build.hours
    hours_of_day = np.arange(24)
    unit = "kW" if code == TOTAL else _("kW a customer")
    month_name = {"month": MONTHS[month]}
    by_hour = [
        Series(_("1 °C colder, in winter"), arrays["heating_kwh"]),
        Series(_("1 °C warmer, in summer"), arrays["cooling_kwh"]),
    ]
    typical = [
        Series(name, arrays[key][month - 1, WORKING])
        for key, name in (("typical_kwh", _("Measured")), ("normal_kwh", _("At normal weather")))
    ]
    in_month = hours.month == month
    times = local_times(hours.start_utc[in_month], hours.zone).to_numpy()
    tested = [
        Series(name, arrays[key][in_month])
        for key, name in (("measured_kwh", _("Measured")), ("held_out_kwh", _("Predicted")))
    ]
    style: dict[str, Any] = {"x_title": _("Hour"), "y_title": unit}
    return {
        "scatter": _scatter(study, arrays["measured_kwh"], unit),
        "by_hour": LineChart(_("Change in load for one degree"), hours_of_day, by_hour, **style),
        "typical": LineChart(_("Working day in %(month)s") % month_name, hours_of_day, typical, **style),
        "tested": LineChart(
            _("Back-test in %(month)s") % month_name,
            times,
            tested,
            y_title=unit,
            note=_("Each week is predicted from a fit that did not see it, with the temperature that came."),
        ),
    }


@allow(*STAFF)
def study(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(results.studies(), pk=pk)
    codes = results.codes_for(request.user, stored)
    form = GroupMonthChoice(stored, codes, request.GET, month=stored.build.hours.first_day.month)
    asked = checked_query(form)
    context = {
        "title": _("Temperature response of %(cycle)s") % {"cycle": stored.build.cycle},
        "study": stored,
        "form": form,
        "group": stored.groups[asked["group"]],
        "rows": [stored.groups[code] | {"label": stored.label(code)} for code in codes],
        "credit": credit(),
    }
    return render(request, "weather/study.html", context | _charts(stored, asked["group"], asked["month"]))
