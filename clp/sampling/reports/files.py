"""Both reports as files. They name metering points or rest on few customers, so none is public."""

from django.utils import timezone

from clp.sampling import queries
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT, Outcome, Plan
from clp.sampling.reports import sheets
from clp.sampling.reports.cycle import cycle_report, cycle_sheets
from clp.sampling.reports.drawn import with_kept_charts
from clp.sampling.reports.sample import sample_report
from portal.casework.contents import Contents
from portal.casework.kinds import NewFile
from portal.casework.models import Version
from portal.casework.queries import find_case
from portal.downloads import File
from portal.reports.pdf import render_pdf
from portal.tables.write import to_xlsx

FORMATS = ("pdf", "xlsx")


def _file(stem: str, year: int, version: Version | None, file_format: str, content: bytes) -> NewFile:
    edition = f"v{version.number}" if version and version.pk else "draft"
    return NewFile(f"{stem}-{year}-{edition}.{file_format}", content, confidential=True)


def sample_file(plan: Plan, file_format: str, version: Version | None = None) -> NewFile:
    if file_format == "pdf":
        content = render_pdf(sample_report(plan, version))
    else:
        content = to_xlsx(sheets.of_plan(plan), sheets.about_plan(plan))
    return _file("sample-report", plan.cycle.first_day.year, version, file_format, content)


def cycle_file(outcome: Outcome, file_format: str, version: Version | None = None) -> NewFile:
    build = outcome.build
    if file_format == "pdf":
        content = render_pdf(with_kept_charts(cycle_report(outcome, version)))
    else:
        about = {"cycle": build.cycle.name, "build": build.pk, "zone": build.cycle.zone}
        content = to_xlsx(cycle_sheets(outcome), about | {"code_version": build.code_version})
    return _file("cycle-report", build.cycle.first_day.year, version, file_format, content)


def _as_filed(kind: str, cycle_id: int, key: str, pk: int) -> Version | None:
    """The version that the draft with this plan or outcome would become, or else the last that held it."""
    case = find_case(kind, cycle_id)
    if case and case.current.editable and case.data.get(key) == pk:
        return Contents.of_draft(case, timezone.localdate()).as_next_version(timezone.now())
    return Version.objects.filter(case__kind=kind, **{f"snapshot__{key}": pk}).order_by("pk").last()


def sample_preview(plan_id: int, file_format: str) -> File:
    plan = queries.all_plans().get(pk=plan_id)
    paper = sample_file(plan, file_format, _as_filed(SAMPLE_REPORT, plan.cycle_id, "plan", plan_id))
    return File(paper.name, paper.content)


def cycle_preview(outcome_id: int, file_format: str) -> File:
    outcome = queries.all_outcomes().get(pk=outcome_id)
    paper = cycle_file(
        outcome, file_format, _as_filed(CYCLE_REPORT, outcome.build.cycle_id, "outcome", outcome_id)
    )
    return File(paper.name, paper.content)
