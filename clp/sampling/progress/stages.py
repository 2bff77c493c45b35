"""The five stages of a cycle, each with its state and its pages."""

from dataclasses import dataclass, field
from datetime import date

from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format

from clp.profiles.queries.builds import CycleState
from clp.sampling import queries
from clp.sampling.progress.facts import CycleProgress
from portal.accounts.queries import deadline_counts
from portal.casework import flow
from portal.casework.kinds import Link
from portal.casework.models import Case
from portal.text import Text, msg


@dataclass
class Stage:
    """`tone` colours the `state`, as for any status. `due` is the deadline while the stage is not done."""

    title: Text
    state: Text
    tone: str = "plain"
    detail: Text | str = ""
    due: date | None = None
    links: list[Link] = field(default_factory=list)

    @property
    def is_done(self) -> bool:
        return self.tone == "good"


def stages_of(progress: CycleProgress) -> list[Stage]:
    sample_due = queries.sample_report_due(progress.cycle.first_day)
    return [
        _sample(progress),
        _report(msg("Sample report"), progress.sample_case, sample_due),
        _profiles(progress),
        _cycle_report(progress),
        _publication(progress),
    ]


def _sample(progress: CycleProgress) -> Stage:
    stage = Stage(msg("Sample"), msg("Not drawn"))
    plan = progress.plan_in_force or next(iter(progress.plans), None)
    if plan:
        stage.state = msg("In force") if progress.plan_in_force else msg("Drawn")
        stage.tone = "good"
        stage.detail = msg(
            "%(meters)s meters for %(customers)s customers", meters=plan.meters, customers=plan.population
        )
        stage.links.append(Link(msg("See the plan"), plan.get_absolute_url()))
        stage.links.append(Link(msg("Meters"), reverse("sampling:meters", args=[plan.pk])))
    is_under_review = progress.sample_case and progress.sample_case.state == flow.SUBMITTED.name
    if progress.is_for_dso and not is_under_review:
        label = msg("Change the plan") if plan else msg("Plan the sample")
        stage.links.append(Link(label, reverse("sampling:new-plan", args=[progress.cycle.pk])))
    return stage


def _report(title: Text, case: Case | None, due: date) -> Stage:
    if not case:
        return Stage(title, msg("Not filed"), due=due if deadline_counts(due) else None)
    return Stage(
        title,
        case.current.label,
        case.current.tone,
        detail=case.reference,
        due=case.due,
        links=[Link(msg("Open the case"), case.get_absolute_url())],
    )


def _profiles(progress: CycleProgress) -> Stage:
    stage = Stage(msg("Readings and profiles"), msg("Not built"))
    cycle = progress.cycle
    if build := progress.build:
        stage.state = msg("Stale") if progress.awaits_new_build else msg("Built")
        stage.tone = "warn" if progress.awaits_new_build else "good"
        stage.detail = msg("Built on %(day)s", day=date_format(timezone.localdate(build.created_at)))
        stage.links.append(Link(msg("See the profiles"), build.get_absolute_url()))
    if progress.is_for_dso:
        stage.links.append(Link(msg("Upload meter files"), reverse("profiles:upload", args=[cycle.pk])))
        if build or progress.has_readings:
            build_url = reverse("profiles:start-build", args=[cycle.pk])
            stage.links.append(Link(msg("Build the profiles"), build_url, post=True))
    return stage


def _cycle_report(progress: CycleProgress) -> Stage:
    case = progress.cycle_case
    stage = _report(msg("Cycle report"), case, queries.cycle_report_due(progress.cycle))
    is_open = case is not None and case.is_open
    if progress.outcome:
        stage.links.append(Link(msg("Precision by group"), progress.outcome.get_absolute_url()))
    if progress.is_for_dso and progress.build and not progress.awaits_new_build and not is_open:
        label = msg("Prepare a corrected report") if case else msg("Prepare the cycle report")
        stage.links.append(Link(label, reverse("sampling:prepare", args=[progress.cycle.pk]), post=True))
    return stage


def _publication(progress: CycleProgress) -> Stage:
    publication = progress.publication
    if not publication:
        return Stage(msg("Publication"), msg("Not published"))
    stage = Stage(msg("Publication"), progress.state.label, progress.state.tone)
    if progress.state == CycleState.PARTLY_PUBLISHED:
        stage.detail = msg("So far only the profiles of interval-metered customers")
    version = msg("Version %(number)s", number=publication.number)
    stage.links.append(Link(version, publication.get_absolute_url()))
    return stage
