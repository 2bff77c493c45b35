"""The pages and the PDF of a system analysis."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from clp.profiles.models import Build
from clp.profiles.queries.cycle_results import cycle_rows
from clp.series.parts import page_parts
from clp.system import operations, report
from clp.system.forms import WeekForm
from clp.system.models import Analysis
from clp.system.queries import analysis as queries
from clp.system.report.impact import week_of
from portal.accounts.access import STAFF, UserRequest, allow
from portal.downloads import File
from portal.jobs.files import file_by_job
from portal.query_strings import checked_query
from portal.reports.blocks import Findings, Heading, Report, ReportBlock
from portal.reports.pdf import pdf_file
from portal.text import msg


@allow(*STAFF)
def analyses(request: UserRequest) -> HttpResponse:
    context = {
        "title": _("System analysis"),
        "intro": _(
            "A cycle's groups against the system load, their shares of its peaks, and proposed new groups."
        ),
        "rows": cycle_rows(queries.analyses()),
        "start_url": "system:analyse",
    }
    return render(request, "series/cycles.html", context)


@allow(*STAFF)
@require_POST
def analyse(request: UserRequest, build_id: int) -> HttpResponse:
    return redirect(operations.start_analysis(request.user, get_object_or_404(Build, pk=build_id)))


def _title(analysis: Analysis) -> str:
    return _("System analysis of %(cycle)s") % {"cycle": analysis.build.cycle}


def _page(
    request: UserRequest, analysis: Analysis, table: str, blocks: list[ReportBlock], **more: Any
) -> HttpResponse:
    context = {
        "title": _title(analysis),
        "analysis": analysis,
        "table": table,
        "parts": page_parts(blocks),
    }
    return render(request, "system/analysis.html", context | more)


@allow(*STAFF)
def impact(request: UserRequest, pk: int) -> HttpResponse:
    analysis = get_object_or_404(queries.analyses(), pk=pk)
    day = week_of(analysis, checked_query(WeekForm(request.GET))["day"])
    blocks = report.impact_blocks(analysis, day)
    return _page(request, analysis, "system-hours", blocks, form=WeekForm(initial={"day": day}))


@allow(*STAFF)
def peaks(request: UserRequest, pk: int) -> HttpResponse:
    analysis = get_object_or_404(queries.analyses(), pk=pk)
    return _page(request, analysis, "peak-shares", report.peak_blocks(analysis))


@allow(*STAFF)
def proposals(request: UserRequest, pk: int) -> HttpResponse:
    analysis = get_object_or_404(queries.analyses(), pk=pk)
    return _page(request, analysis, "proposals", report.proposal_blocks(analysis))


@allow(*STAFF)
def pdf(request: UserRequest, pk: int) -> HttpResponse:
    get_object_or_404(queries.analyses(), pk=pk)
    return file_by_job(request, msg("System analysis"), analysis_file, analysis_id=pk)


def analysis_file(analysis_id: int) -> File:
    analysis = queries.analyses().get(pk=analysis_id)
    record = analysis.calculation
    facts = [
        (_("Build"), str(analysis.build_id)),
        (_("Calculated"), record.created_at),
        (_("Code version"), record.code_version),
    ]
    blocks = [*report.report_blocks(analysis), Heading(_("Findings")), Findings(analysis.findings)]
    return pdf_file(Report(_title(analysis), blocks, facts=facts), f"system-analysis-{analysis_id}")
