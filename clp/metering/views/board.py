"""The completeness page and the validation and editing report."""

from datetime import date, timedelta

from django.http import HttpResponse
from django.shortcuts import render

from clp.metering import charts
from clp.metering.forms import DaysQuery, ReportForm, yesterday
from clp.metering.lists import KINDS, CompletenessList
from clp.metering.queries import board as queries
from clp.metering.queries.findings import tasks
from clp.metering.queries.readings import latest_revision
from clp.metering.queries.report import report_sheets
from clp.metering.views.findings import FindingFilter, clear, findings
from portal.accounts.access import STAFF, UserRequest, allow
from portal.downloads import File, table_file
from portal.jobs.files import file_by_job
from portal.lists.pages import file_or_action, list_context
from portal.models import DemoStep
from portal.pages import chosen
from portal.text import msg

__all__ = ["KINDS", "FindingFilter", "board", "clear", "findings", "report"]

HEAT_MAP_DAYS = 35


@allow(*STAFF)
def board(request: UserRequest) -> HttpResponse:
    day = chosen(request, DaysQuery, day=yesterday())["day"]
    meters = CompletenessList(request.user, request.GET, day=day.isoformat())
    if file := file_or_action(request, meters):
        return file

    context = list_context(request, meters)
    context["board"] = meters.board
    context["finding_count"] = tasks().count()
    if rows := context["page"].object_list:
        first_day = day - timedelta(days=HEAT_MAP_DAYS - 1)
        shares = queries.shares_by_day([row["point_id"] for row in rows], first_day, HEAT_MAP_DAYS)
        context["chart"] = charts.completeness_chart([row["meter"] for row in rows], first_day, shares)
    return render(request, "metering/board.html", context)


@allow(*STAFF)
def report(request: UserRequest) -> HttpResponse:
    """The form for the validation and editing report, and then its workbook."""
    month_so_far = {"first_day": yesterday().replace(day=1), "last_day": yesterday()}
    form = ReportForm(request.GET or None, initial=month_so_far)
    if not form.is_valid():
        return render(request, "metering/report.html", {"form": form})
    return file_by_job(
        request,
        msg("Validation and editing report"),
        report_file,
        first_day=form.cleaned_data["first_day"].isoformat(),
        last_day=form.cleaned_data["last_day"].isoformat(),
    )


def report_file(first_day: str, last_day: str) -> File:
    period = {"first_day": date.fromisoformat(first_day), "last_day": date.fromisoformat(last_day)}
    about = {**period, "revision": latest_revision(), "synthetic": DemoStep.objects.exists()}
    return table_file(
        "xlsx", f"validation-and-editing-{first_day}-{last_day}", report_sheets(**period), about
    )
