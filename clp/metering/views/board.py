from datetime import timedelta

from django.http import HttpResponse
from django.shortcuts import render

from clp.metering import charts
from clp.metering.calc.spans import instant_of
from clp.metering.forms import DaysQuery, ReportForm, yesterday
from clp.metering.queries import board as queries
from clp.metering.queries.findings import tasks
from clp.metering.queries.readings import latest_revision
from clp.metering.queries.report import report_sheets
from clp.metering.views.findings import KINDS, FindingFilter, clear, findings
from clp.register.queries import with_codes
from portal.accounts.access import STAFF, UserRequest, allow
from portal.downloads import table_response
from portal.models import DemoStep
from portal.pages import chosen, paginate
from portal.tables.write import Sheet

__all__ = ["KINDS", "FindingFilter", "board", "clear", "findings", "report"]

HEAT_MAP_DAYS = 35


@allow(*STAFF)
def board(request: UserRequest) -> HttpResponse:
    day, shown = chosen(request, DaysQuery, day=yesterday())["day"], request.GET.get("show", "")
    found = queries.board(day)
    meters = found.meters[found.meters[shown]] if shown in found.LISTS else found.meters
    if file_format := request.GET.get("format"):
        rows = (
            (
                row.meter,
                row.share,
                instant_of(row.end_minute) if row.end_minute else None,
                row.silent,
                row.by_hand,
            )
            for row in with_codes(meters).itertuples()
        )
        columns = ["meter", "share_of_day", "last_reading_utc", "silent", "by_hand"]
        return table_response(
            file_format, f"completeness-{day}", [Sheet("meters", columns, rows, {"share_of_day": 3})]
        )
    page = paginate(request, range(len(meters)), 30)
    listed, first_day = with_codes(meters.iloc[list(page)]), day - timedelta(days=HEAT_MAP_DAYS - 1)
    shares = queries.shares_by_day(listed["point_id"].tolist(), first_day, HEAT_MAP_DAYS)
    context = {
        "board": found,
        "shown": shown,
        "page": page,
        "rows": [
            (row, instant_of(row.end_minute) if row.end_minute else None) for row in listed.itertuples()
        ],
        "chart": charts.completeness_chart(listed["meter"].tolist(), first_day, shares)
        if len(listed)
        else None,
        "finding_count": tasks().count(),
    }
    return render(request, "metering/board.html", context)


@allow(*STAFF)
def report(request: UserRequest) -> HttpResponse:
    form = ReportForm(
        request.GET or None, initial={"first_day": yesterday().replace(day=1), "last_day": yesterday()}
    )
    if not form.is_valid():
        return render(request, "metering/report.html", {"form": form})
    about = {**form.cleaned_data, "revision": latest_revision(), "synthetic": DemoStep.objects.exists()}
    stem = "validation-and-editing-{first_day}-{last_day}".format(**form.cleaned_data)
    return table_response("xlsx", stem, report_sheets(**form.cleaned_data), about)
