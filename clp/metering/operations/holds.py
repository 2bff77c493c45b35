"""Staff's decisions on implausible readings."""

from collections import defaultdict
from collections.abc import Sequence

from django.db import transaction
from django.db.models import Max, Min, QuerySet
from django.urls import reverse
from django.utils import timezone

from clp.metering import events
from clp.metering.calc.layers import Period
from clp.metering.calc.spans import Channel
from clp.metering.calc.verdicts import Code
from clp.metering.models import AcceptedDay, Finding, Reporting, Revision
from clp.metering.operations import store
from clp.metering.operations.judging import METERS_AT_ONCE, judge
from clp.metering.queries.examination import by_zone, examine
from clp.metering.queries.readings import blocks_of
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

CHECK_KIND = "metering.check"


def _undecided(findings: QuerySet[Finding], codes: Sequence[Code]) -> list[Finding]:
    lock_until_commit("readings")
    return list(findings.filter(code__in=codes, ended_by=None).order_by("start"))


def _periods(findings: Sequence[Finding]) -> dict[int, list[Period]]:
    periods = defaultdict(list)
    for finding in findings:
        periods[finding.point_id].append(finding.period)
    return periods


def _begin(kind: Revision.Kind, user: User, findings: Sequence[Finding], reason: str) -> Revision:
    """A revision that settles the findings."""
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    point_ids = {finding.point_id for finding in findings}
    revision = store.begin_revision(
        kind,
        user=user,
        reason=reason,
        point_id=point_ids.pop() if len(point_ids) == 1 else None,
        start=min(finding.start for finding in findings),
        end=max(finding.end for finding in findings),
    )
    settled = Finding.objects.filter(pk__in=[finding.pk for finding in findings])
    settled.update(cleared_by=user, cleared_at=timezone.now(), note=reason)
    return revision


@transaction.atomic
def accept(user: User, findings: QuerySet[Finding], reason: str) -> int:
    """Take held or implausible readings as true. Returns how many findings it settles."""
    chosen = _undecided(findings, [Code.HELD, Code.IMPLAUSIBLE])
    if not chosen:
        raise InputError(msg("None of these findings is about held or implausible readings that still wait."))
    revision = _begin(Revision.Kind.ACCEPTANCE, user, chosen, reason)
    periods = _periods(chosen)
    for zone, point_ids in by_zone(periods).items():
        extents = {pk: (periods[pk][0][0], periods[pk][-1][1]) for pk in point_ids}
        days = (
            AcceptedDay(
                revision=revision,
                point_id=case.point_id,
                start_minute=day.day[0],
                micro_kwh=day.day_micro_kwh,
            )
            for case in examine(extents, zone, revision.pk)
            for day in case.verdicts
            if day.touches(periods[case.point_id])
        )
        AcceptedDay.objects.bulk_create(days, batch_size=5000)
    judge(revision, periods, may_hold=False)
    record(user, events.ACCEPTED, url=revision.get_absolute_url(), count=len(chosen), reason=reason)
    return len(chosen)


@transaction.atomic
def hold(user: User, findings: QuerySet[Finding], reason: str) -> int:
    """Hold the stored readings that the findings offer for it. Returns how many findings that settles."""
    chosen = _undecided(findings, [Code.IMPLAUSIBLE])
    if not chosen:
        raise InputError(msg("None of these findings is about implausible readings that are still in use."))
    revision = _begin(Revision.Kind.HOLD, user, chosen, reason)
    judge(revision, _periods(chosen))
    record(user, events.HELD, url=revision.get_absolute_url(), count=len(chosen), reason=reason)
    return len(chosen)


@transaction.atomic
def start_check(user: User) -> Job:
    """Queue a check of all stored readings, unless one is on its way."""
    lock_until_commit(CHECK_KIND)
    unfinished = Job.objects.filter(kind=CHECK_KIND, status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
    return unfinished.first() or enqueue(CHECK_KIND, msg("Checking the stored readings"), user)


def run_check(job: Job) -> str:
    """Judge every stored day by today's register and thresholds. It holds nothing, and only offers to."""
    revision = store.begin_revision(Revision.Kind.CHECK, user=job.user)
    point_ids = list(Reporting.objects.order_by("pk").values_list("pk", flat=True))
    for first in range(0, len(point_ids), METERS_AT_ONCE):
        job.report(first / len(point_ids), job.title)
        blocks = blocks_of(point_ids[first : first + METERS_AT_ONCE]).filter(
            channel=Channel.ACTIVE_IMPORT,
            end_minute__gt=0,
        )
        extents = blocks.values_list("point").annotate(Min("start_minute"), Max("end_minute"))
        judge(revision, {pk: [(start, end)] for pk, start, end in extents}, may_hold=False)
    record(job.user, events.CHECKED, url=revision.get_absolute_url(), count=len(point_ids))
    return reverse("metering:findings")
