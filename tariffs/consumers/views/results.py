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
from tariffs.consumers.calc.peaks import RANKS, YEAR, PeakTable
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


def _fit(title: str, distribution: Distributions, unit: str) -> dict[str, Any]:
    rows = [
        (name, distribution.error[family], family == distribution.best)
        for family, name in enumerate(FAMILIES.values())
    ]
    return {
        "fit": charts.fit_chart(title, distribution, unit),
        "fits": rows,
        "found": distribution,
        "unit": unit,
    }


def _peaks(model: Model, chosen: dict[str, Any]) -> dict[str, Any]:
    unit, table = _tables(model)[chosen["table"]]
    span = chosen["span"]
    rank_count = int(table.ranks[span])
    if not rank_count:
        return {}
    channel = model.active
    if unit == "kvar" and model.reactive:
        channel = model.reactive

    # The model keeps no customer's timing, so each rank is dated by the mean profile's hour of that rank.
    hours = year_from(date(chosen["year"], 1, 1))
    is_in_span = (hours.month == span) | (span == YEAR)
    window_hours = np.flatnonzero(table.window.holds(hours) & is_in_span)
    highest_first = np.argsort(-channel.profile(hours)[window_hours], kind="stable")
    timing = hours.start_local[window_hours[highest_first[:RANKS]]]

    correlations = table.correlation[span, 0]
    ranks = []
    for index in (rank - 1 for rank in RANKS_SHOWN if rank <= min(rank_count, len(timing))):
        correlation = correlations[index] if index < len(correlations) else None
        ranks.append((index + 1, table.kw[span, index], correlation, timing[index].to_pydatetime()))
    rank = min(chosen["rank"], rank_count)
    fit = _fit(_("Peak of rank %(rank)s") % {"rank": rank}, table.kw[span, rank - 1], unit)
    return fit | {"ranks": ranks, "charts": charts.timing_charts(model, span == YEAR)}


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
    type_model = model_of(stored)
    tab = request.GET.get("tab", "profile")
    table_labels = [f"{unit}: {describe_window(table.window)}" for unit, table in _tables(type_model)]
    form = ModelSelection(request.GET, table_labels)
    if tab not in TABS:
        raise BadRequest
    context: dict[str, Any] = {}
    try:
        if form.is_valid():
            if file_format := request.GET.get("format"):
                return model_response(request, stored, form.cleaned_data["year"], None, file_format)
            context = _tab(tab, type_model, form.cleaned_data)
    except InputError as error:
        form.add_error(None, str(error.message))
    _label, filter_names = TABS[tab]
    context |= {
        "title": stored,
        "model": stored,
        "peak_kw": type_model.active.peaks[0].kw.mean[YEAR, 0],
        "is_staff": getattr(request.user, "role", None) in STAFF,
        "form": form,
        "filters": [form[name] for name in filter_names],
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
