"""A month's statements of network charges."""

from datetime import date
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from rest_framework import serializers

from clp.settlement.formats import EARLIEST, LATEST
from clp.settlement.selecting import Query, require_agreement
from clp.settlement.views.shared import by_agreement, link
from portal.accounts.access import UserRequest, allow
from portal.accounts.models import User
from portal.calendar.calc import add_months
from portal.downloads import table_response
from portal.tables.write import CONTENT_TYPES
from tariffs.reviews.network_charges import CHARGE_READERS, monthly_charges

MONTHS_OFFERED = 24


class MonthQuery(Query):
    month = serializers.DateField(
        required=False, input_formats=["%Y-%m"], help_text="As 2025-10. By default, last month."
    )
    format = serializers.ChoiceField(list(CONTENT_TYPES), default="json")


def _last_month() -> date:
    return add_months(timezone.localdate().replace(day=1), -1)


def _chosen_month(query: dict[str, Any]) -> date:
    return min(max(query.get("month") or _last_month(), EARLIEST), LATEST.replace(day=1))


def charges_response(user: User, parameters: Any) -> HttpResponse:
    query = MonthQuery.read(parameters)
    require_agreement(user)
    month = _chosen_month(query)
    charges = monthly_charges(user, month)
    about = {"month": f"{month:%Y-%m}", "days_without_loads": charges.missing_days, "eur": charges.eur}
    return table_response(query["format"], f"network-charges-{month:%Y-%m}", [charges.sheet()], about)


@allow(*CHARGE_READERS)
@by_agreement
def statements(request: UserRequest) -> HttpResponse:
    month = _chosen_month(MonthQuery.read(request.GET))
    offered = {month, *(add_months(_last_month(), -back) for back in range(MONTHS_OFFERED))}
    context = {
        "month": month,
        "months": sorted(offered, reverse=True),
        "charges": monthly_charges(request.user, month),
        "file_url": link("reviews:charge-statements-file", month=f"{month:%Y-%m}"),
        "api_url": link("api:charge-statements", month=f"{month:%Y-%m}"),
    }
    return render(request, "reviews/charge_statements.html", context)


@allow(*CHARGE_READERS)
def statements_file(request: UserRequest) -> HttpResponse:
    return charges_response(request.user, request.GET)
