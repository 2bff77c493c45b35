from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from clp.profiles.models import Cycle
from clp.sampling import operations, queries
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT
from clp.sampling.reports import files, tables
from clp.sampling.reports.charts import precision_chart
from clp.sampling.reports.cycle import design_hours_note
from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.casework.flow import WITHDRAWN
from portal.casework.models import Case
from portal.casework.queries import cases_for
from portal.jobs.files import file_by_job
from portal.safeguards.queries import changes_under
from portal.text import msg


def _reports(request: UserRequest) -> dict[tuple[str, str], Case]:
    """The newest case of each kind and cycle that the user may see."""
    cases = (
        cases_for(request.user).filter(kind__in=[SAMPLE_REPORT, CYCLE_REPORT]).exclude(state=WITHDRAWN.name)
    )
    return {(case.kind, case.key): case for case in cases.reverse()}


@allow(*STAFF)
def cycles(request: UserRequest) -> HttpResponse:
    reports = _reports(request)
    rows = [
        (cycle, [reports.get((kind, str(cycle.pk))) for kind in (SAMPLE_REPORT, CYCLE_REPORT)])
        for cycle in Cycle.objects.all()
    ]
    return render(request, "sampling/cycles.html", {"rows": rows})


@allow(*STAFF)
def cycle(request: UserRequest, pk: int) -> HttpResponse:
    cycle, reports = get_object_or_404(Cycle, pk=pk), _reports(request)
    plans, in_force = list(queries.plans_for(request.user).filter(cycle=cycle)), queries.plan_in_force(cycle)
    outcome = queries.outcomes_for(request.user).filter(build__cycle=cycle).first()
    context = {
        "title": cycle.name,
        "cycle": cycle,
        "plans": plans,
        "in_force": in_force,
        "plan": in_force or next(iter(plans), None),
        "sample_case": reports.get((SAMPLE_REPORT, str(pk))),
        "sample_due": queries.sample_report_due(cycle.first_day),
        "build": cycle.builds.defer("member_rows").first(),
        "cycle_case": reports.get((CYCLE_REPORT, str(pk))),
        "cycle_due": queries.cycle_report_due(cycle),
        "outcome": outcome,
        "outcome_is_stale": bool(outcome and changes_under(outcome)),
        "publication": queries.publication_of(cycle),
    }
    return render(request, "sampling/cycle.html", context)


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
