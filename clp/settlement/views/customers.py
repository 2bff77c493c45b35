"""A final customer's own load, which the DSO can open too. Each read is logged."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from clp.register.queries import groups
from clp.settlement.queries.access import own_points
from clp.settlement.queries.looks import looks_at
from clp.settlement.queries.point_runs import lines_used
from clp.settlement.selecting import DAY, PointQuery, point_load_of, point_response
from clp.settlement.views.charts import part_labels, stacked
from clp.settlement.views.shared import link, no_agreement
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.errors import InputError

READS_SHOWN = 20


@allow(Role.CUSTOMER, Role.DSO)
def point(request: UserRequest) -> HttpResponse:
    user = request.user
    query = PointQuery.read(request.GET)
    agreements = list(own_points(user))
    points = list(dict.fromkeys(agreement.point for agreement in agreements))
    context: dict[str, Any] = {"query": query, "choices": points}
    if user.role == Role.CUSTOMER and not agreements:
        return no_agreement(request)
    if not (agreements or query.get("meter")):
        return render(request, "settlement/point.html", context)
    try:
        load = point_load_of(user, query)
    except (Http404, InputError) as error:
        status = 404 if isinstance(error, Http404) else 400
        return render(request, "settlement/point.html", context | {"problem": error}, status=status)
    hours = load.hours
    chosen = {"meter": load.point.code, "first_day": hours.first_day, "last_day": hours.end_day - DAY}
    layers = {label: load.kwh[name] for name, label in part_labels().items() if load.totals[name]}
    moved_in = min((held.first_day for held in agreements if held.point == load.point), default=None)
    context |= {
        "query": chosen,
        "load": load,
        "group": next((group.label for group in groups() if group.code == load.group), ""),
        "chart": stacked(_("Consumption"), hours.start_utc, layers or {_("Total"): load.kwh["total_kwh"]}),
        "reads": looks_at(load.point, user, moved_in, READS_SHOWN),
        "file_url": link("settlement:point-file", **chosen),
        "api_url": link("api:consumption", **chosen),
    }
    if user.role == Role.DSO:
        context["lines_used"] = list(lines_used(load.point, hours.first_day, hours.end_day - DAY))
    return render(request, "settlement/point.html", context)


@allow(Role.CUSTOMER, Role.DSO)
def point_file(request: UserRequest) -> HttpResponse:
    return point_response(request.user, request.GET, by_api=False)
