from datetime import timedelta

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.metering import charts
from clp.metering.calc.spans import instant_of
from clp.metering.forms import Period, ReportForm, yesterday
from clp.metering.operations.edits import clear_findings
from clp.metering.queries import board as queries
from clp.metering.queries.readings import latest_revision
from clp.metering.queries.report import report_sheets
from clp.register.queries import with_codes
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import table_response
from portal.errors import InputError
from portal.models import DemoStep
from portal.pages import chosen, paginate
from portal.tables.write import Sheet
from portal.text import msg

HEAT_MAP_DAYS = 35
KINDS = {
    "spike": msg("Spike"),
    "stuck": msg("Stuck"),
    "zero-days": msg("Days at zero"),
    "far-from-register": msg("Far from the register"),
}


@allow(*STAFF)
def board(request: UserRequest) -> HttpResponse:
    day, shown = chosen(request, Period, day=yesterday())["day"], request.GET.get("show", "")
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
        "finding_count": queries.open_findings().count(),
    }
    return render(request, "metering/board.html", context)


class FindingFilter(forms.Form):
    upload = forms.IntegerField(required=False)
    code = forms.CharField(required=False)
    cleared = forms.BooleanField(required=False)


@allow(*STAFF)
def findings(request: UserRequest) -> HttpResponse:
    choice = chosen(request, FindingFilter)
    listed = queries.standing_findings().filter(cleared_at__isnull=not choice["cleared"])
    codes = listed.order_by("code").values_list("code", flat=True).distinct()
    listed = listed.filter(**{name: choice[name] for name in ("upload", "code") if choice[name]})
    return render(
        request,
        "metering/findings.html",
        {
            "page": paginate(request, listed),
            "choice": choice,
            "kinds": {code: KINDS.get(code, code) for code in codes},
        },
    )


@allow(Role.DSO)
@require_POST
def clear(request: UserRequest) -> HttpResponse:
    ticked = [int(pk) for pk in request.POST.getlist("finding") if pk.isdecimal() and len(pk) < 18]
    note = request.POST.get("note", "").replace("\x00", "").strip()[:2000]
    if not ticked or not note:
        raise InputError(msg("Tick the findings to clear, and say what you found."))
    count = clear_findings(request.user, queries.open_findings().filter(pk__in=ticked), note)
    messages.success(request, _("Findings cleared: %(count)s.") % {"count": count})
    return redirect("metering:findings")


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
