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
    price_list = own_list(request, pk)
    last = price_list.impacts.first()
    initial = {}
    if last:
        initial = {name: last.inputs.get(name) for name in ("first_day", "supplier", "typed_only")}
    return form_page(
        request,
        bound(request, ImpactForm, user=request.user, price_list=price_list, initial=initial),
        lambda form: impacts.start_impact(request.user, price_list, **form.cleaned_data),
        title=_("Work out the impact"),
        intro=_(
            "Prices the type consumers, and every meter with a full year, under the old and the new tariffs."
        ),
        submit=_("Work out the impact"),
        back_url=price_list.get_absolute_url(),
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


def _revenue_total(groups: list[dict[str, Any]]) -> dict[str, float | None]:
    # A typed group has no old bill, so it stays out of the comparison, unless there are only such groups.
    compared = [group for group in groups if not group.get("is_typed")] or groups
    old_revenues_eur = [group["old_eur"] for group in compared]
    old_eur = None if None in old_revenues_eur else sum(old_revenues_eur)
    new_eur = sum(group["new_eur"] for group in compared)
    return {"old_eur": old_eur, "new_eur": new_eur, "change": change(old_eur, new_eur)}


def _share_of_customers(groups: list[dict[str, Any]], side: str) -> float | None:
    """The share of "winners" or of "losers", over the groups that have a spread."""
    customers = sum(group["customers"] for group in groups)
    if not customers:
        return None
    return sum(group["spread"][side] * group["customers"] for group in groups) / customers


@allow(*EDITORS)
def impact(request: UserRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(impacts_for(request.user), pk=pk)
    if file_format := request.GET.get("format"):
        if file_format not in CONTENT_TYPES:
            raise BadRequest
        about = {name: stored.inputs[name] for name in ("name", "starts", "first_day", "readings_as_of")}
        return table_response(file_format, f"impact-{pk}", impact_sheets(stored), about)
    groups = [
        group | {"label": group_label(group["group"]), "change": change(group["old_eur"], group["new_eur"])}
        for group in stored.groups
        if group["customers"]
    ]
    with_spread = [group for group in groups if group["spread"]]
    types = type_rows(stored)
    context = {
        "title": _("Impact of “%(name)s”") % {"name": stored.inputs["name"]},
        "impact": stored,
        "is_own": stored.price_list.organisation_id == request.user.organisation_id,
        "days": {name: date.fromisoformat(stored.inputs[name]) for name in ("starts", "old_on", "first_day")},
        "total": _revenue_total(groups),
        "shares": {side: _share_of_customers(with_spread, side) for side in ("winners", "losers")},
        "groups": groups,
        "prosumer_groups": [group for group in groups if "prosumers" in group],
        "types": [row | {side: shown_bill(row[side]) for side in ("old", "new")} for row in types],
        "types_chart": _types_chart(types),
        "charts": [_spread_chart(group) for group in with_spread if len(group["spread"]["bars"]) > 1],
    }
    return render(request, "retail/impact.html", context)


@allow(*EDITORS)
def forecast(request: UserRequest, pk: int) -> HttpResponse:
    price_list = own_list(request, pk)
    form = ForecastForm(request.POST if request.method == "POST" else None, price_list=price_list)
    last = price_list.impacts.first()
    measured = last.determinants if last and last.is_current else {}
    rows = [
        (dated, group_label(dated.group), line, measured.get(dated.key(line)), form[f"quantity_{number}"])
        for number, (dated, line) in enumerate(form.lines)
    ]

    def save(form: ForecastForm) -> PriceList:
        if sales_gwh := form.cleaned_data["sales_gwh"]:
            return lists.scale_forecast(price_list, sales_gwh, form.cleaned_data["seen"], user=request.user)
        return lists.save_forecast(price_list, form.typed(), form.cleaned_data["seen"], user=request.user)

    return form_page(
        request,
        form,
        save,
        title=_("Billing determinants"),
        done=_("The forecast is saved."),
        template="retail/forecast.html",
        list=price_list,
        rows=rows,
    )


def _preview(price_list: PriceList, **asked: Any) -> dict[str, Any]:
    factor, solved = lists.solution(price_list, **asked)
    quantities = determinants_of(price_list)
    pairs = zip(priced(price_list.tariffs, quantities), priced(solved, quantities), strict=True)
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
    price_list = own_list(request, pk)
    allowed = allowed_revenue(price_list.starts) if may_see_revenue(request.user) else None
    initial = {"seen": price_list.revision, "target_eur": allowed and round(1000 * allowed.mar_keur)}
    form = bound(request, SolverForm, tariffs=price_list.tariffs, initial=initial)
    preview = None
    if form.is_valid():
        asked: dict[str, Any] = form.cleaned_data | {"target_eur": float(form.cleaned_data["target_eur"])}
        try:
            if "apply" in request.POST and (last := price_list.impacts.first()):
                with transaction.atomic():
                    lists.scale_prices(price_list, **asked, user=request.user)
                    return redirect(impacts.repeat_impact(request.user, last))
            del asked["seen"]
            preview = _preview(price_list, **asked)
        except InputError as error:
            add_error(form, error)
    context = {"title": _("Meet the allowed revenue"), "list": price_list, "form": form, "preview": preview}
    return render(request, "retail/solver.html", context)
