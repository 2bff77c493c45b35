"""A model's pages. They are public once ERO has approved it."""

from datetime import date
from typing import Any

import numpy as np
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.errors import InputError
from portal.pages import ReasonForm, bound, form_page
from portal.safeguards.pages import gate_page
from tariffs.consumers import operations
from tariffs.consumers.calc.distributions import Distributions
from tariffs.consumers.calc.fitting import FAMILIES
from tariffs.consumers.calc.model import Model
from tariffs.consumers.calc.peaks import RANKS, PeakTable
from tariffs.consumers.files import model_response
from tariffs.consumers.forms import ApprovalForm, ModelSelection, describe_window
from tariffs.consumers.queries import model_of, year_from
from tariffs.consumers.queries.types import models_for
from tariffs.consumers.views import charts

TABS = {
    "profile": (gettext_lazy("Profile"), ["year", "month"]),
    "hourly": (gettext_lazy("Hourly energy"), ["month", "day", "hour"]),
    "monthly": (gettext_lazy("Monthly energy"), ["month"]),
    "peaks": (gettext_lazy("Peaks"), ["span", "table", "rank"]),
}
RANKS_SHOWN = (1, 2, 3, 4, 5, 10, 20, 50, 100)


def _tables(model: Model) -> list[tuple[str, PeakTable]]:
    channels = {"kW": model.active, "kvar": model.reactive}
    return [(unit, table) for unit, channel in channels.items() if channel for table in channel.peaks]


def _fit(title: str, found: Distributions, unit: str) -> dict[str, Any]:
    rows = [(name, found.error[n], n == found.best) for n, name in enumerate(FAMILIES.values())]
    return {"fit": charts.fit_chart(title, found, unit), "fits": rows, "found": found, "unit": unit}


def _peaks(model: Model, chosen: dict[str, Any]) -> dict[str, Any]:
    (unit, table), span = _tables(model)[chosen["table"]], chosen["span"]
    if not (count := int(table.ranks[span])):
        return {}
    rank = min(chosen["rank"], count)
    hours = year_from(date(chosen["year"], 1, 1))
    channel = model.reactive if unit == "kvar" and model.reactive else model.active
    inside = np.flatnonzero(table.window.holds(hours) & ((hours.month == span) | (span == 0)))
    timing = hours.start_local[inside[np.argsort(-channel.profile(hours)[inside], kind="stable")[:RANKS]]]
    correlation = table.correlation[span, 0]
    ranks = [
        (
            n,
            table.kw[span, n - 1],
            correlation[n - 1] if n <= len(correlation) else None,
            timing[n - 1].to_pydatetime(),
        )
        for n in RANKS_SHOWN
        if n <= min(count, len(timing))
    ]
    fit = _fit(_("Peak of rank %(rank)s") % {"rank": rank}, table.kw[span, rank - 1], unit)
    return fit | {"ranks": ranks, "charts": charts.timing_charts(model, span == 0)}


def _tab(tab: str, model: Model, chosen: dict[str, Any]) -> dict[str, Any]:
    month = chosen["month"]
    if tab == "hourly":
        return _fit(_("Energy in this hour"), model.hourly[month - 1, chosen["day"], chosen["hour"]], "kWh")
    if tab == "monthly":
        fit = _fit(_("Energy in this month"), model.active.monthly[month - 1], "kWh")
        return fit | {"charts": [charts.monthly_chart(model)]}
    if tab == "peaks":
        return _peaks(model, chosen)
    return {"charts": charts.profile_charts(model, year_from(date(chosen["year"], 1, 1)), month)}


def model(request: HttpRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(models_for(request.user), pk=pk)
    found = model_of(stored)
    tab = request.GET.get("tab", "profile")
    form = ModelSelection(request.GET, [f"{unit}: {describe_window(t.window)}" for unit, t in _tables(found)])
    if tab not in TABS:
        raise BadRequest
    context: dict[str, Any] = {}
    try:
        if form.is_valid() and (file_format := request.GET.get("format")):
            return model_response(request, stored, form.cleaned_data["year"], None, file_format)
        context = _tab(tab, found, form.cleaned_data) if form.is_valid() else {}
    except InputError as error:
        form.add_error(None, str(error.message))
    context |= {
        "title": stored,
        "model": stored,
        "peak_kw": found.active.peaks[0].kw.mean[0, 0],
        "is_staff": getattr(request.user, "role", None) in STAFF,
        "form": form,
        "filters": [form[name] for name in TABS[tab][1]],
        "tab": tab,
        "tabs": [(name, label) for name, (label, _fields) in TABS.items()],
    }
    return render(request, "consumers/model.html", context, status=400 if form.errors else 200)


@allow(Role.ERO)
def approve(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(models_for(request.user), pk=pk)
    if hasattr(stored, "approval"):
        return redirect(stored)
    return gate_page(
        request,
        stored,
        bound(request, ApprovalForm),
        lambda form: operations.approve(request.user, stored, form.cleaned_data["reason"]),
        title=_("Approve version %(version)s of “%(name)s”") % {"version": stored.version, "name": stored},
        intro=_("It becomes public, and is used in price statistics and impact from now on."),
        submit=_("Approve"),
        done=_("The model is approved."),
        back_url=stored.get_absolute_url(),
    )


@allow(Role.ERO)
def exception(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(models_for(request.user), pk=pk)
    return form_page(
        request,
        bound(request, ReasonForm),
        lambda form: operations.grant_exception(request.user, stored, form.cleaned_data["reason"]),
        title=_("Allow %(group)s to be shown") % {"group": stored},
        intro=_("Once it is approved, the public sees this model with your reason beside it."),
        done=_("The exception is recorded."),
        back_url=stored.get_absolute_url(),
    )
