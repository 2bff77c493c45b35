from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from clp.profiles.models import Cycle
from clp.profiles.views import cycles as cycle_pages
from clp.sampling import operations, queries
from clp.sampling.reports import files, tables
from clp.sampling.reports.charts import precision_chart
from clp.sampling.reports.cycle import design_hours_note
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.jobs.files import file_by_job
from portal.text import msg


@allow(Role.DSO)
@require_POST
def prepare(request: UserRequest, pk: int) -> HttpResponse:
    return redirect(operations.start_cycle_report(request.user, get_object_or_404(Cycle, pk=pk)))


@allow(*STAFF)
def precision(request: UserRequest, pk: int) -> HttpResponse:
    outcome = get_object_or_404(queries.outcomes_for(request.user), pk=pk)
    table = tables.precision(outcome)
    context = {"title": table.caption, "outcome": outcome, "cycle": outcome.build.cycle, "table": table}
    context |= {"chart": precision_chart(outcome), "hours": design_hours_note(outcome)}
    return render(request, "sampling/precision.html", context)


@allow(Role.DSO)
def draft_report(request: UserRequest, pk: int, file_format: str) -> HttpResponse:
    outcome = get_object_or_404(queries.outcomes_for(request.user), pk=pk)
    if file_format not in files.FORMATS:
        raise Http404
    title = msg("Cycle report")
    return file_by_job(request, title, files.cycle_preview, outcome_id=outcome.pk, file_format=file_format)


# Names of 0.1.0
cycles = cycle_pages.cycles
cycle = cycle_pages.cycle
