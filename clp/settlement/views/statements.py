"""A supplier's statement of a run, and the public shapes behind all statements."""

from datetime import date
from typing import Any

import pandas as pd
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from clp.register.queries import groups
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


def _first_switches(statement: Statement) -> list[tuple[str, date, bool]]:
    switches = statement.switches.head(SWITCHES_SHOWN)
    meters = statement.meters_of(switches["point"])
    return list(zip(meters, map(day_of, switches["day"]), switches["is_gain"], strict=True))


@allow(*STATEMENT_READERS)
@by_agreement
def statement(request: UserRequest) -> HttpResponse:
    statement = statement_of(request.user, StatementQuery.read(request.GET))
    chosen = {"run": statement.run.pk, "supplier": statement.supplier.code}
    is_gain = statement.switches["is_gain"]
    context = {
        "statement": statement,
        "run": statement.run,
        "choices": suppliers_in(request.user, statement.run),
        "totals": statement.totals_by_basis(),
        "total_kwh": statement.lines["kwh"].sum(),
        "point_count": statement.point_count,
        "gained": int(is_gain.sum()),
        "lost": int((~is_gain).sum()),
        "switches": _first_switches(statement),
        "loads_url": link("settlement:loads", **chosen),
        "file_url": link("settlement:statement-file", **chosen),
        "api_url": link("api:supplier-statement", **chosen),
    }
    lines = StatementLineList(request.user, request.GET, statement=statement)
    return list_page(request, lines, "settlement/statement.html", context)


@allow(*STATEMENT_READERS)
def statement_file(request: UserRequest) -> HttpResponse:
    return statement_response(request.user, request.GET, by_api=False, request=request)


def shapes(request: HttpRequest) -> HttpResponse:
    first_day, last_day = shapes_period(ShapesQuery.read(request.GET))
    sheet = released_shapes(first_day, last_day + DAY)
    rows = pd.DataFrame(list(sheet.rows), columns=list(sheet.columns))
    labels = _group_labels()
    codes = [code for code in labels if code != FLAT and (rows["group"] == code).any()]
    period = {"first_day": first_day, "last_day": last_day}
    context: dict[str, Any] = {"period": period, "choices": [(code, labels[code]) for code in codes]}
    if codes:
        chosen = request.GET.get("group", "")
        if chosen not in codes:
            chosen = codes[0]
        hours = rows[rows["group"] == chosen]
        chart = LineChart(
            labels[chosen],
            pd.to_datetime(hours["start_local"].str[:16]).to_numpy(),
            [Series(_("Weight"), hours["weight"].round(4).to_numpy())],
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
    return shapes_response(request.GET, request)
