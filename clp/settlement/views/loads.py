"""Hourly loads and the system view."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from clp.register.queries import groups
from clp.settlement.calc.portfolio import Floats
from clp.settlement.models import Run
from clp.settlement.queries import access
from clp.settlement.queries.differences import supplier_differences
from clp.settlement.queries.disputes import DISPUTERS
from clp.settlement.queries.loads import Selection, suppliers_for, totals
from clp.settlement.queries.statements import has_statement
from clp.settlement.queries.supplier_statements import STATEMENT_READERS
from clp.settlement.queries.system import hour_starts
from clp.settlement.selecting import MOST_DAYS, LoadsQuery, loads_response, selection_of
from clp.settlement.views.charts import MOST_HOURS, part_labels, stacked
from clp.settlement.views.shared import by_agreement, link
from portal.accounts.access import UserRequest, allow
from portal.calendar.calc import add_months
from portal.charts import BaseChart

SYSTEM_DAYS = 3 * MOST_DAYS
RUNS_NAMED = 10


def _charts(selection: Selection) -> Iterator[BaseChart]:
    rows = selection.rows
    if not rows:
        return
    hours = hour_starts(selection.first_day, selection.end_day)
    if len(selection.by_supplier) > 1:
        layers = {supplier.name: selection.hourly(days) for supplier, days in selection.by_supplier.items()}
        yield stacked(_("Load by supplier"), hours, layers)
    parts = {label: selection.hourly(rows, name) for name, label in part_labels().items()}
    yield stacked(_("Metered, profiled and estimated load"), hours, parts)
    export_kwh = selection.hourly(rows, "export_kwh")
    if np.nansum(export_kwh):
        yield stacked(_("Export"), hours, {_("Export"): export_kwh})
    if revised := [row for row in rows if row.previous_kwh is not None]:
        layers = {_("Difference"): selection.hourly(revised, "difference_kwh")}
        yield stacked(_("Difference from the release before"), hours, layers)


def _supplier_rows(selection: Selection, chosen: dict[str, Any], run: Run | None) -> Iterator[dict[str, Any]]:
    for supplier, days in selection.by_supplier.items():
        yield {
            "supplier": supplier,
            "customers": days[-1].customers,
            "days": len(days),
            **totals(days),
            "url": link("settlement:loads", **chosen | {"supplier": supplier.code}),
            "statement_url": link("settlement:statement", run=run and run.pk, supplier=supplier.code),
        }


def summary(selection: Selection) -> dict[str, Any]:
    """What the loads page and a run's page both show."""
    chosen: dict[str, Any] = {
        "first_day": selection.first_day,
        "last_day": selection.last_day,
        "run": selection.run and selection.run.pk,
        "supplier": selection.supplier,
    }
    differences = supplier_differences(selection)
    only_run = selection.runs[0] if len(selection.runs) == 1 else None
    return {
        "selection": selection,
        "has_statements": only_run and selection.user.role in STATEMENT_READERS and has_statement(only_run),
        "differences": differences,
        "has_causes": any(None not in difference.cause_kwh for difference in differences),
        "has_prices": any(difference.eur for difference in differences),
        "cause_labels": [_("Switches"), _("Bills"), _("Readings"), _("Register"), _("Shapes")],
        "total": totals(selection.rows),
        "suppliers": list(_supplier_rows(selection, chosen, only_run)),
        "charts": list(_charts(selection)),
        "file_url": link("settlement:loads-file", **chosen),
        "api_url": link("api:supplier-loads", **chosen),
        "system_url": link("settlement:system", **chosen | {"supplier": ""}),
    }


@allow(*access.READERS)
@by_agreement
def loads(request: UserRequest) -> HttpResponse:
    selection = selection_of(request.user, LoadsQuery.read(request.GET))
    context = {
        "choices": suppliers_for(request.user),
        "superseded_runs": [run for run in selection.flagged_runs if run.is_superseded],
        "disputable_run": request.user.role in DISPUTERS and len(selection.runs) == 1 and selection.runs[0],
        "named_runs": selection.runs[-RUNS_NAMED:],
        "agreement": access.agreements_in_force().filter(organisation=request.user.organisation).first(),
    }
    return render(request, "settlement/loads.html", summary(selection) | context)


@allow(*access.READERS)
def loads_file(request: UserRequest) -> HttpResponse:
    return loads_response(request.user, request.GET, by_api=False, request=request)


def _shares(layers: dict[str, Floats], system_kwh: float | None) -> list[tuple[str, float, float]]:
    """Each layer's name, kWh and share of the system load, the largest first."""
    sums = sorted(((float(np.nansum(kwh)), name) for name, kwh in layers.items()), reverse=True)
    return [(name, kwh, kwh / (system_kwh or np.nan)) for kwh, name in sums]


@allow(*access.SEE_ALL)
@by_agreement
def system(request: UserRequest) -> HttpResponse:
    query = LoadsQuery.read(request.GET)
    query.pop("supplier", None)
    selection = selection_of(request.user, query, SYSTEM_DAYS)
    balance = selection.balance
    by_month = request.GET.get("by") == "month" or balance.hours > MOST_HOURS
    labels = {group.code: group.label for group in groups()} | {"": _("No profile")}
    by_group = {labels.get(code, code): kwh for code, kwh in selection.group_kwh().items()}
    by_supplier = {supplier.name: kwh for supplier, kwh in selection.supplier_kwh().items()}

    # Sums compare with system load only over the hours that have one.
    counts = np.isfinite(balance.hourly_system_kwh) | (not balance.covered_hours)
    against = (balance.hourly_residual_kwh, balance.hourly_system_kwh)
    charts = []
    tables = []
    for heading, title, layers in [
        (_("Group"), _("Groups and residual"), by_group),
        (_("Supplier"), _("Suppliers and residual"), by_supplier),
    ]:
        if not layers:
            continue
        compared = {name: np.where(counts, kwh, np.nan) for name, kwh in layers.items()}
        tables.append((heading, _shares(compared, balance.system_kwh)))
        if by_month:
            charts.append(stacked(title, balance.start_utc, compared, step="M", against=against))
        else:
            charts.append(stacked(title, balance.start_utc, layers, against=against))

    first_day = selection.first_day
    last_day = selection.last_day
    period = {"first_day": first_day, "last_day": last_day, "run": query.get("run")}
    year_start = add_months(last_day.replace(day=1), -11)
    context = {
        "selection": selection,
        "balance": balance,
        "by_month": by_month,
        "charts": charts,
        "tables": tables,
        "hour_url": link("settlement:system", last_day=last_day),
        "month_url": link("settlement:system", first_day=year_start, last_day=last_day, by="month"),
        "file_url": (last_day - first_day).days < MOST_DAYS
        and link("settlement:loads-file", table="balance", **period),
    }
    return render(request, "settlement/system.html", context)
