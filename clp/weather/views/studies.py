from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.profiles.models import Build
from clp.series.builds import cycle_rows
from clp.series.charts import line, local_times
from clp.weather import operations
from clp.weather.forms import GroupMonthChoice
from clp.weather.models import TOTAL, Study
from clp.weather.queries import results
from clp.weather.queries.records import credit
from portal.accounts.access import STAFF, UserRequest, allow
from portal.calendar.calc import DAY_TYPE_LABELS, WORKING
from portal.charts import Chart, figure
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


def _scatter(study: Study, kw: np.ndarray, unit: str) -> Chart:
    hours = study.build.hours
    table = pd.DataFrame({"c": study.arrays["temperature c"], "kw": kw, "type": hours.day_type})
    days = table.groupby(hours.day).mean(skipna=False).dropna().sort_values("c")
    dots = [
        go.Scatter(
            x=own["c"].round(2).to_numpy(),
            y=own["kw"].to_numpy(),
            name=str(name),
            mode="markers",
            marker_size=5,
        )
        for number, name in enumerate(DAY_TYPE_LABELS.values())
        for own in [days[days["type"] == number]]
    ]
    drawn = figure(*dots, x_title="°C", y_title=unit, hovermode="closest", yaxis_rangemode="tozero")
    return Chart(_("Daily mean load and temperature"), drawn)


def _charts(study: Study, code: str, month: int) -> dict[str, Any]:
    arrays, hours, day = study.arrays_of(code), study.build.hours, np.arange(24)
    unit, named = "kW" if code == TOTAL else _("kW a customer"), {"month": MONTHS[month]}
    by_hour = [
        line(day, arrays["heating_kwh"], _("1 °C colder, in winter")),
        line(day, arrays["cooling_kwh"], _("1 °C warmer, in summer")),
    ]
    typical = [
        line(day, arrays[key][month - 1, WORKING], name)
        for key, name in (("typical_kwh", _("Measured")), ("normal_kwh", _("At normal weather")))
    ]
    at = hours.month == month
    x = local_times(hours.start_utc[at], hours.zone).to_numpy()
    tested = [
        line(x, arrays[key][at], name)
        for key, name in (("measured_kwh", _("Measured")), ("held_out_kwh", _("Predicted")))
    ]
    style: dict[str, Any] = {"y_title": unit, "yaxis_rangemode": "tozero"}
    return {
        "scatter": _scatter(study, arrays["measured_kwh"], unit),
        "by_hour": Chart(_("Change in load for one degree"), figure(*by_hour, x_title=_("Hour"), **style)),
        "typical": Chart(_("Working day in %(month)s") % named, figure(*typical, x_title=_("Hour"), **style)),
        "tested": Chart(
            _("Back-test in %(month)s") % named,
            figure(*tested, **style),
            _("Each week is predicted from a fit that did not see it, with the temperature that came."),
        ),
    }


@allow(*STAFF)
def study(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(results.studies(), pk=pk)
    codes = results.codes_for(request.user, found)
    form = GroupMonthChoice(found, codes, request.GET, month=found.build.hours.first_day.month)
    asked = checked_query(form)
    context = {
        "title": _("Temperature response of %(cycle)s") % {"cycle": found.build.cycle},
        "study": found,
        "form": form,
        "group": found.groups[asked["group"]],
        "rows": [found.groups[code] | {"label": found.label(code)} for code in codes],
        "credit": credit(),
    }
    return render(request, "weather/study.html", context | _charts(found, asked["group"], asked["month"]))
