"""Findings on readings, and the results that they touch."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import BooleanField, ExpressionWrapper, F, Max, Min, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from clp.metering.calc.spans import instant_of
from clp.metering.calc.verdicts import Code
from clp.metering.models import Finding, Revision, Upload
from clp.metering.parameters import LEAST_TASK_ENERGY
from clp.metering.queries.board import open_findings
from clp.metering.uses import PointUse, uses_of
from portal.parameters.queries import value_on
from portal.safeguards.review import Concern
from portal.text import msg

LARGEST_FIRST = (F("kwh").desc(nulls_last=True), "-start", "pk")


def uses_behind(findings: QuerySet[Finding]) -> list[PointUse]:
    """Everything that any of the findings may touch."""
    period = findings.aggregate(start=Min("start"), end=Max("end"))
    if not period["start"]:
        return []
    point_ids = set(findings.order_by().values_list("point", flat=True))
    return uses_of(point_ids, period["start"], period["end"])


def _touching(uses: Collection[PointUse]) -> Q:
    condition = Q(pk=0)
    for use in uses:
        condition |= Q(point__in=use.point_ids, start__lt=use.end, end__gt=use.start)
    return condition


def by_weight(findings: QuerySet[Finding], uses: Collection[PointUse]) -> QuerySet[Finding]:
    """Those that touch something first, and then by the energy at stake."""
    is_touching = ExpressionWrapper(_touching(uses), BooleanField())
    return findings.annotate(is_touching=is_touching).order_by("-is_touching", *LARGEST_FIRST)


def making_a_task(findings: QuerySet[Finding], uses: Collection[PointUse]) -> QuerySet[Finding]:
    """Those that touch something, unless the energy at stake is known to be small."""
    least_kwh = value_on(LEAST_TASK_ENERGY, timezone.localdate())
    return findings.filter(_touching(uses), Q(kwh__gte=least_kwh) | Q(kwh=None))


def tasks() -> QuerySet[Finding]:
    """The open findings that staff should look into."""
    return making_a_task(open_findings(), uses_behind(open_findings()))


def added_to_by(upload: Upload) -> Q:
    """The findings that an upload raised or made grow."""
    if not upload.counts:
        return Q(upload=upload)
    start = instant_of(upload.counts["start_minute"])
    end = instant_of(upload.counts["end_minute"])
    in_between = Q(upload__lt=upload.pk, last_upload__gt=upload.pk, start__lt=end, end__gt=start)
    return Q(upload=upload) | Q(last_upload=upload) | in_between


def awaits_first_check() -> bool:
    """Whether readings stored by a release that judged no days have not been checked since."""
    unjudged = Upload.objects.filter(counts__has_key="new").exclude(counts__has_key="held_days")
    return unjudged.exists() and not Revision.objects.filter(kind=Revision.Kind.CHECK).exists()


def _within(point_ids: Collection[int] | None, start: datetime, end: datetime) -> QuerySet[Finding]:
    findings = open_findings().filter(start__lt=end, end__gt=start).order_by(*LARGEST_FIRST)
    if point_ids is None:
        return findings
    # There are far fewer points with a finding than in a national run.
    with_findings = set(findings.order_by().values_list("point", flat=True))
    return findings.filter(point__in=[int(pk) for pk in with_findings.intersection(point_ids)])


def _concern(finding: Finding) -> Concern:
    day = timezone.localdate(finding.start)
    text = msg("%(meter)s, %(day)s: %(finding)s", meter=finding.point.code, day=day, finding=finding.message)
    return Concern(text, reverse("metering:meter", args=[finding.point_id], query={"day": day}), finding.kwh)


def findings_touching(point_ids: Collection[int] | None, start: datetime, end: datetime) -> list[Concern]:
    """The open findings on readings that are in use, largest first. None means all points."""
    return [_concern(finding) for finding in _within(point_ids, start, end).exclude(code=Code.HELD)]


def held_within(point_ids: Collection[int] | None, start: datetime, end: datetime) -> list[Concern]:
    """The readings that count as missing until staff decide, largest first. None means all points."""
    return [_concern(finding) for finding in _within(point_ids, start, end).filter(code=Code.HELD)]
