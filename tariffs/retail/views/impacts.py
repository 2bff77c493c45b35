"""Impact, billing determinants and the solver."""

from datetime import date
from typing import Any

from django.core.exceptions import BadRequest
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.formats import get_format
from django.utils.translation import gettext as _

from portal.accounts.access import UserRequest, allow
from portal.charts import BarChart, Colour, Series
from portal.downloads import table_response
from portal.errors import InputError
from portal.pages import add_error, bound, form_page
from portal.tables.write import CONTENT_TYPES
from tariffs.consumers.calc.groups import group_label
from tariffs.retail.calc.revenue import priced, revenue_by_group
from tariffs.retail.forms.lists import ForecastForm, ImpactForm, SolverForm
from tariffs.retail.models import PriceList
from tariffs.retail.operations import impacts, lists
from tariffs.retail.queries.applications import allowed_revenue, may_see_revenue
from tariffs.retail.queries.lists import (
    EDITORS,
    change,
    determinants_of,
    impact_sheets,
    impacts_for,
    type_rows,
)
from tariffs.retail.shown import price_text, shown_bill
from tariffs.retail.views.lists import own_list


@allow(*EDITORS)
def start(request: UserRequest, pk: int) -> HttpResponse:
    found = own_list(request, pk)
    last = found.impacts.first()
    initial = (
        {name: last.inputs.get(name) for name in ("first_day", "supplier", "typed_only")} if last else {}
    )
    return form_page(
        request,
        bound(request, ImpactForm, user=request.user, price_list=found, initial=initial),
        lambda form: impacts.start_impact(request.user, found, **form.cleaned_data),
        title=_("Work out the impact"),
        intro=_(
            "Prices the type consumers, and every meter with a full year, under the old and the new tariffs."
        ),
        submit=_("Work out the impact"),
        back_url=found.get_absolute_url(),
    )


def _range_label(low_pct: float | None, high_pct: float | None) -> str:
    if low_pct is None and high_pct is None:
        return _("All")
    if low_pct is None:
        label = f"< {high_pct:+g}"
    elif high_pct is None:
        label = f"≥ {low_pct:+g}"
    else:
        label = f"{low_pct:+g} … {high_pct:+g}"
    return label.replace(".", get_format("DECIMAL_SEPARATOR"))


def _range_colour(low_pct: float | None, high_pct: float | None) -> str:
    """Falls are green, rises blue, and a bar that may hold both is grey."""
    if high_pct is not None and high_pct <= 0:
        return Colour.GREEN
    if low_pct is not None and low_pct >= 0:
        return Colour.BLUE
    return Colour.GREY


def _spread_chart(group: dict[str, Any]) -> BarChart:
    bars = group["spread"]["bars"]
    customers = Series(
        _("Customers, %"),
        [100 * share for _low, _high, share in bars],
        bar_colours=[_range_colour(low, high) for low, high, _share in bars],
    )
    return BarChart(
        group_label(group["group"]),
        [_range_label(low, high) for low, high, _share in bars],
        [customers],
        x_title=_("Change in the bill, %"),
        y_title=_("Customers, %"),
    )


def _types_chart(rows: list[dict[str, Any]]) -> BarChart | None:
    compared = [row for row in rows if row["change"] is not None]
    if not compared:
        return None
    return BarChart(
        _("Change for each type consumer"),
        [row["name"] for row in compared],
        [Series("%", [100 * row["change"] for row in compared])],
        horizontal=True,
        y_title="%",
    )


@allow(*EDITORS)
def impact(request: UserRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(impacts_for(request.user), pk=pk)
    if file_format := request.GET.get("format"):
        if file_format not in CONTENT_TYPES:
            raise BadRequest
        about = {name: found.inputs[name] for name in ("name", "starts", "first_day", "readings_as_of")}
        return table_response(file_format, f"impact-{pk}", impact_sheets(found), about)
    groups = [
        group | {"label": group_label(group["group"]), "change": change(group["old_eur"], group["new_eur"])}
        for group in found.groups
        if group["customers"]
    ]
    # A typed group has no old bill, so it stays out of the comparison, unless there are only such groups.
    compared = [group for group in groups if not group.get("is_typed")] or groups
    olds, new_eur = [group["old_eur"] for group in compared], sum(group["new_eur"] for group in compared)
    old_eur, types = None if None in olds else sum(olds), type_rows(found)
    spread = [group for group in groups if group["spread"]]
    counted = sum(group["customers"] for group in spread)
    context = {
        "title": _("Impact of “%(name)s”") % {"name": found.inputs["name"]},
        "impact": found,
        "is_own": found.price_list.organisation_id == request.user.organisation_id,
        "days": {name: date.fromisoformat(found.inputs[name]) for name in ("starts", "old_on", "first_day")},
        "total": {"old_eur": old_eur, "new_eur": new_eur, "change": change(old_eur, new_eur)},
        "shares": {
            side: sum(group["spread"][side] * group["customers"] for group in spread) / counted
            if counted
            else None
            for side in ("winners", "losers")
        },
        "groups": groups,
        "prosumer_groups": [group for group in groups if "prosumers" in group],
        "types": [row | {side: shown_bill(row[side]) for side in ("old", "new")} for row in types],
        "types_chart": _types_chart(types),
        "charts": [_spread_chart(group) for group in spread if len(group["spread"]["bars"]) > 1],
    }
    return render(request, "retail/impact.html", context)


@allow(*EDITORS)
def forecast(request: UserRequest, pk: int) -> HttpResponse:
    found = own_list(request, pk)
    form = ForecastForm(request.POST if request.method == "POST" else None, price_list=found)
    last = found.impacts.first()
    measured = last.determinants if last and last.is_current else {}
    rows = [
        (dated, group_label(dated.group), line, measured.get(dated.key(line)), form[f"quantity_{number}"])
        for number, (dated, line) in enumerate(form.lines)
    ]

    def save(form: ForecastForm) -> PriceList:
        if sales_gwh := form.cleaned_data["sales_gwh"]:
            return lists.scale_forecast(found, sales_gwh, form.cleaned_data["seen"], user=request.user)
        return lists.save_forecast(found, form.typed(), form.cleaned_data["seen"], user=request.user)

    return form_page(
        request,
        form,
        save,
        title=_("Billing determinants"),
        done=_("The forecast is saved."),
        template="retail/forecast.html",
        list=found,
        rows=rows,
    )


def _preview(found: PriceList, **asked: Any) -> dict[str, Any]:
    (factor, solved), quantities = lists.solution(found, **asked), determinants_of(found)
    pairs = zip(priced(found.tariffs, quantities), priced(solved, quantities), strict=True)
    return {
        "factor": factor,
        "revenue_eur": sum(revenue_by_group(solved, quantities).values()),
        "rows": [
            (
                group_label(dated.group),
                old.label,
                *(price_text(line.price_eur, line.unit) for line in (old, new)),
            )
            for (dated, old, _quantity), (_dated, new, _same) in pairs
            if old.price_eur != new.price_eur
        ],
    }


@allow(*EDITORS)
def solver(request: UserRequest, pk: int) -> HttpResponse:
    found = own_list(request, pk)
    allowed = allowed_revenue(found.starts) if may_see_revenue(request.user) else None
    initial = {"seen": found.revision, "target_eur": allowed and round(1000 * allowed.mar_keur)}
    form, preview = bound(request, SolverForm, tariffs=found.tariffs, initial=initial), None
    if form.is_valid():
        asked: dict[str, Any] = form.cleaned_data | {"target_eur": float(form.cleaned_data["target_eur"])}
        try:
            if "apply" in request.POST and (last := found.impacts.first()):
                with transaction.atomic():
                    lists.scale_prices(found, **asked, user=request.user)
                    return redirect(impacts.repeat_impact(request.user, last))
            del asked["seen"]
            preview = _preview(found, **asked)
        except InputError as error:
            add_error(form, error)
    context = {"title": _("Meet the allowed revenue"), "list": found, "form": form, "preview": preview}
    return render(request, "retail/solver.html", context)
