"""A supplier's statement of a run, and the public shapes behind all statements."""

from typing import Any

import pandas as pd
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from clp.register.queries import groups
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.portfolio import day_of
from clp.settlement.lists import StatementLineList
from clp.settlement.queries.supplier_statements import (
    FLAT,
    STATEMENT_READERS,
    Statement,
    released_shapes,
    suppliers_in,
)
from clp.settlement.selecting import (
    DAY,
    ShapesQuery,
    StatementQuery,
    shapes_period,
    shapes_response,
    statement_of,
    statement_response,
)
from clp.settlement.views.shared import by_agreement, link
from portal.accounts.access import UserRequest, allow
from portal.charts import LineChart, Series
from portal.lists.pages import list_page

SWITCHES_SHOWN = 10


def _group_labels() -> dict[str, str]:
    return {group.code: group.label for group in groups()} | {FLAT: _("No profile")}


def _totals_by_basis(statement: Statement) -> list[dict[str, Any]]:
    totals = statement.lines.groupby("basis").agg(
        points=("point", "nunique"), kwh=("kwh", "sum"), export_kwh=("export_kwh", "sum")
    )
    return [{"basis": Basis(basis).label, **row} for basis, row in totals.to_dict("index").items()]


@allow(*STATEMENT_READERS)
@by_agreement
def statement(request: UserRequest) -> HttpResponse:
    shown = statement_of(request.user, StatementQuery.read(request.GET))
    switches = shown.switches.head(SWITCHES_SHOWN)
    chosen = {"run": shown.run.pk, "supplier": shown.supplier.code}
    context = {
        "statement": shown,
        "run": shown.run,
        "choices": suppliers_in(request.user, shown.run),
        "totals": _totals_by_basis(shown),
        "total_kwh": shown.lines["kwh"].sum(),
        "point_count": shown.lines["point"].nunique(),
        "gained": int(shown.switches["is_gain"].sum()),
        "lost": int((~shown.switches["is_gain"]).sum()),
        "switches": list(
            zip(
                shown.meters_of(switches["point"]),
                map(day_of, switches["day"]),
                switches["is_gain"],
                strict=True,
            )
        ),
        "loads_url": link("settlement:loads", **chosen),
        "file_url": link("settlement:statement-file", **chosen),
        "api_url": link("api:supplier-statement", **chosen),
    }
    lines = StatementLineList(request.user, request.GET, statement=shown)
    return list_page(request, lines, "settlement/statement.html", context)


@allow(*STATEMENT_READERS)
def statement_file(request: UserRequest) -> HttpResponse:
    return statement_response(request.user, request.GET, by_api=False)


def shapes(request: HttpRequest) -> HttpResponse:
    first_day, last_day = shapes_period(ShapesQuery.read(request.GET))
    sheet = released_shapes(first_day, last_day + DAY)
    rows = pd.DataFrame(list(sheet.rows), columns=list(sheet.columns))
    labels = _group_labels()
    codes = [code for code in labels if code != FLAT and (rows["group"] == code).any()]
    period = {"first_day": first_day, "last_day": last_day}
    context: dict[str, Any] = {"period": period, "choices": [(code, labels[code]) for code in codes]}
    if codes:
        chosen = request.GET["group"] if request.GET.get("group") in codes else codes[0]
        own = rows[rows["group"] == chosen]
        chart = LineChart(
            labels[chosen],
            pd.to_datetime(own["start_local"].str[:16]).to_numpy(),
            [Series(_("Weight"), own["weight"].round(4).to_numpy())],
            x_title=_("Hour, Kosovo time"),
            y_title=_("Weight"),
            note=_("The mean hour of the published profile weighs 1."),
        )
        context |= {
            "chosen": chosen,
            "chart": chart,
            "file_url": link("settlement:shapes-file", **period),
            "api_url": link("api:settlement-shapes", **period),
        }
    return render(request, "settlement/shapes.html", context)


def shapes_file(request: HttpRequest) -> HttpResponse:
    return shapes_response(request.GET)
