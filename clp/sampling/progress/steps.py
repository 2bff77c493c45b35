"""The next step of a cycle. A step is offered only if the operation behind it would accept it."""

from dataclasses import dataclass
from datetime import date

from django.urls import reverse
from django.utils.formats import date_format

from clp.profiles.models import Build, Publication
from clp.profiles.queries import draft_publication, stale_reasons
from clp.sampling import queries
from clp.sampling.progress.facts import CycleProgress
from portal.accounts.models import User
from portal.casework import flow
from portal.casework.contents import Contents
from portal.casework.models import Case
from portal.safeguards.queries import open_request_for, second_person_is_on, verdict_on
from portal.text import Text, msg


@dataclass(frozen=True)
class NextStep:
    """`why` is said beside the button. Without a `label` there is no button, and `why` says what is awaited.

    `is_task` puts it on the desk. Cases and requests to a colleague are there already.
    """

    why: Text
    label: Text | None = None
    url: str = ""
    post: bool = False
    is_task: bool = False
    due: date | None = None


FINISHED = NextStep(msg("This cycle is finished: its profiles are published."))


def next_step(progress: CycleProgress) -> NextStep:
    if not progress.is_for_dso:
        return _for_ero(progress)
    if progress.job and not progress.job.is_finished:
        return NextStep(progress.job.title)
    return _sample_step(progress) or _readings_step(progress) or _result_step(progress)


def _is_with_ero(case: Case | None) -> bool:
    return case is not None and case.state == flow.SUBMITTED.name


def _is_with_dso(case: Case | None) -> bool:
    return case is not None and case.current.editable


def _for_ero(progress: CycleProgress) -> NextStep:
    for case, label in (
        (progress.sample_case, msg("Review the sample report")),
        (progress.cycle_case, msg("Review the cycle report")),
    ):
        if case and _is_with_ero(case):
            return NextStep(
                msg("The DSO has filed it and waits for your decision."), label, case.get_absolute_url()
            )
    if progress.approved_build and not progress.unpublished(progress.approved_build):
        return FINISHED
    return NextStep(msg("The next step is the DSO's. You are told when it files a report."))


def _filing_step(progress: CycleProgress, case: Case, submit: Text) -> NextStep:
    """For a draft whose figures are current."""
    if case.state == flow.RETURNED.name:
        why = msg("ERO has returned the report. Read its reasons, correct the report and submit it again.")
        return NextStep(why, msg("Open the case"), case.get_absolute_url())
    if blocking := Contents.of_draft(case, progress.today).blocking:
        return NextStep(blocking[0].message, msg("Open the case"), case.get_absolute_url())
    why = msg("You see the automatic checks first. Then the report goes to ERO.")
    return NextStep(why, submit, reverse("casework:step", args=[case.pk, flow.SUBMIT.name]))


def _sample_step(progress: CycleProgress) -> NextStep | None:
    cycle = progress.cycle
    case = progress.sample_case
    planner_url = reverse("sampling:new-plan", args=[cycle.pk])
    if progress.approved_build:
        return None
    if case and _is_with_dso(case):
        if Contents.of_draft(case, progress.today).input_changes:
            why = msg("The cycle's customers were taken anew from the register after the draw.")
            return NextStep(why, msg("Draw the sample again"), planner_url)
        return _filing_step(progress, case, msg("Submit the sample report"))
    # Once a cycle has been measured, it is too late to choose its meters.
    is_measured = progress.has_ended and (progress.build or progress.has_readings)
    if case or is_measured or not progress.has_customers_to_sample:
        return None
    why = msg("Small customers have no interval meter, so a random sample of them is measured.")
    if progress.has_started:
        why = msg(
            "Small customers are measured by a random sample. If the meters were chosen outside this site, "
            "skip this and upload their files."
        )
    due = queries.sample_report_due(cycle.first_day)
    return NextStep(why, msg("Plan the sample"), planner_url, is_task=True, due=due)


def _upload_step(progress: CycleProgress, why: Text, *, is_task: bool) -> NextStep:
    url = reverse("profiles:upload", args=[progress.cycle.pk])
    return NextStep(why, msg("Upload meter files"), url, is_task=is_task)


def _build_step(progress: CycleProgress, why: Text, label: Text) -> NextStep:
    url = reverse("profiles:start-build", args=[progress.cycle.pk])
    return NextStep(why, label, url, post=True, is_task=True)


def _readings_step(progress: CycleProgress) -> NextStep | None:
    """Until the cycle has ended and has a build with profiles."""
    cycle = progress.cycle
    if not progress.has_started:
        return _before_the_start(progress)
    if not progress.has_ended and not progress.cycle_case and not progress.approved_build:
        why = msg(
            "The cycle runs until %(day)s. Upload the readings as they come in.",
            day=date_format(cycle.last_day),
        )
        return _upload_step(progress, why, is_task=not progress.build)
    build = progress.build
    if build and (build.profiles.exists() or progress.build_is_stale):
        return None
    if not build and progress.has_readings:
        return _build_step(progress, msg("The cycle has ended, and has readings."), msg("Build the profiles"))
    why = msg("The profiles are built as soon as the cycle's readings are imported.")
    return _upload_step(progress, why, is_task=True)


def _before_the_start(progress: CycleProgress) -> NextStep:
    first_day = progress.cycle.first_day
    plan = progress.plan_in_force or next(iter(progress.plans), None)
    if not plan:
        return NextStep(msg("The cycle starts on %(day)s.", day=date_format(first_day)))
    why = msg(
        "The cycle starts on %(day)s. The sample's meters must be fitted by then.", day=date_format(first_day)
    )
    return NextStep(why, msg("List the meters to fit"), reverse("sampling:meters", args=[plan.pk]))


def _result_step(progress: CycleProgress) -> NextStep:
    """From a build to its report and its publication."""
    build = progress.build
    approved = progress.approved_build
    case = progress.cycle_case
    assert build
    if approved and not progress.unpublished(approved):
        # If the inputs of a publication change, the safeguards make a task of that.
        if build == approved and not (case and case.is_open):
            return FINISHED
    elif approved and not stale_reasons(approved):
        why = msg("ERO has approved the cycle report, so all its profiles may go out.")
        return _publishing_step(progress, approved, why, msg("Publish the profiles"))
    if _is_with_ero(case):
        return NextStep(msg("ERO is reviewing the cycle report. You are told when it decides."))
    if progress.build_is_stale:
        return _stale_step(progress)
    return _early_publishing_step(progress, build) or _report_step(progress, build)


def _stale_step(progress: CycleProgress) -> NextStep:
    if not progress.has_readings:
        why = msg("The profiles are built as soon as the cycle's readings are imported.")
        return _upload_step(progress, why, is_task=True)
    why = msg("The inputs of the profiles have changed since they were built.")
    return _build_step(progress, why, msg("Build the profiles again"))


def _early_publishing_step(progress: CycleProgress, build: Build) -> NextStep | None:
    """For the profiles that need not wait for ERO (Art. 5)."""
    draft = draft_publication(build)
    if not draft.own or build.publications.exists() or _is_overtaken(progress):
        return None
    if not draft.waiting:
        why = msg("Look at the profiles, then publish them.")
        return _publishing_step(progress, build, why, msg("Publish the profiles"))
    if progress.publication:
        # The next version can wait for the approval and hold everything.
        return None
    why = msg(
        "The profiles of interval-metered customers may go out now. The others wait for ERO's approval "
        "of the cycle report."
    )
    return _publishing_step(progress, build, why, msg("Publish the interval-metered profiles"))


def _is_overtaken(progress: CycleProgress) -> bool:
    return Publication.objects.filter(build__cycle__first_day__gt=progress.cycle.first_day).exists()


def _has_colleague(user: User) -> bool:
    staff = User.objects.filter(role=user.role, organisation=user.organisation_id, is_active=True)
    return staff.exclude(pk=user.pk).exists()


def _publishing_step(progress: CycleProgress, build: Build, why: Text, label: Text) -> NextStep:
    url = reverse("profiles:publish", args=[build.pk])
    if _is_overtaken(progress):
        return NextStep(msg("A later cycle is already published, so these profiles need not go out."))
    if second_person_is_on():
        request = open_request_for(build)
        if request and request.user == progress.user:
            return NextStep(msg("You have checked this. It waits for a colleague to confirm it."))
        if request:
            why = msg("%(name)s has asked for a second person to confirm this.", name=str(request.user))
            return NextStep(why, msg("Check and confirm the publication"), url)
        if not _has_colleague(progress.user):
            return NextStep(
                msg("A publication needs two people. Ask the administrator to invite a colleague of yours.")
            )
    if verdict_on(build).errors:
        why = msg("The automatic checks stop the publication. Correct the readings, or give a reason.")
        return NextStep(why, msg("See what the checks found"), url, is_task=True)
    return NextStep(why, label, url, is_task=True)


def _report_step(progress: CycleProgress, build: Build) -> NextStep:
    cycle = progress.cycle
    case = progress.cycle_case
    outcome = progress.outcome
    due = None if case else queries.cycle_report_due(cycle)
    if _is_with_ero(progress.sample_case):
        return NextStep(msg("ERO is reviewing the sample report. You are told when it decides."))
    if not queries.has_system_load(build):
        why = msg("The cycle report sets the profiles against the energy that entered the grid in the cycle.")
        return NextStep(why, msg("Upload system load"), reverse("system:new-upload"), is_task=True, due=due)
    is_prepared = outcome and outcome.build_id == build.pk and outcome.analysis_id
    if (
        case
        and is_prepared
        and _is_with_dso(case)
        and not Contents.of_draft(case, progress.today).input_changes
    ):
        return _filing_step(progress, case, msg("Submit the cycle report"))
    why = msg("The site works out the precision, the shares of the peaks and any new groups.")
    label = msg("Prepare a corrected report") if progress.approved_build else msg("Prepare the cycle report")
    url = reverse("sampling:prepare", args=[cycle.pk])
    return NextStep(why, label, url, post=True, is_task=not _is_with_dso(case), due=due)
