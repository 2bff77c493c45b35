"""Findings on readings, as the gate shows them beside a result."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from clp.metering.models import Finding
from clp.metering.queries.board import open_findings
from portal.safeguards.review import Concern
from portal.text import msg

HELD = "held"


def _within(point_ids: Collection[int] | None, start: datetime, end: datetime) -> QuerySet[Finding]:
    findings = open_findings().filter(start__lt=end, end__gt=start)
    if point_ids is None:
        return findings
    return findings.filter(point__in=[int(pk) for pk in point_ids])


def _concern(finding: Finding) -> Concern:
    day = timezone.localdate(finding.start)
    text = msg("%(meter)s, %(day)s: %(finding)s", meter=finding.point.code, day=day, finding=finding.message)
    return Concern(text, reverse("metering:meter", args=[finding.point_id], query={"day": day}))


def findings_touching(point_ids: Collection[int] | None, start: datetime, end: datetime) -> list[Concern]:
    """The open findings on readings that are in use, largest first. None means all points."""
    return [_concern(finding) for finding in _within(point_ids, start, end).exclude(code=HELD)]


def held_within(point_ids: Collection[int] | None, start: datetime, end: datetime) -> list[Concern]:
    """The readings that count as missing until staff decide, largest first. None means all points."""
    return [_concern(finding) for finding in _within(point_ids, start, end).filter(code=HELD)]
