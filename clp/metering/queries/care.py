"""What the checks found in some meters' readings, and what staff did to them, counted for a report."""

from collections import Counter
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from clp.metering.models import Finding, Revision


class FindingCount(NamedTuple):
    """Findings of one kind. One is `corrected` if a later upload or edit has removed its cause."""

    code: str
    corrected: int
    checked: int
    still_open: int


def finding_counts(point_ids: Collection[int], start: datetime, end: datetime) -> list[FindingCount]:
    """The findings on these points in the period, by kind, the most frequent first."""
    wanted = set(point_ids)
    corrected: Counter[str] = Counter()
    checked: Counter[str] = Counter()
    still_open: Counter[str] = Counter()
    findings = Finding.objects.filter(start__lt=end, end__gt=start).order_by("code")
    for point_id, code, ended_by, cleared_at in findings.values_list(
        "point", "code", "ended_by", "cleared_at"
    ):
        if point_id not in wanted:
            continue
        if ended_by:
            corrected[code] += 1
        elif cleared_at:
            checked[code] += 1
        else:
            still_open[code] += 1
    return [
        FindingCount(code, corrected[code], checked[code], still_open[code])
        for code, _count in (corrected + checked + still_open).most_common()
    ]


def edits_of(point_ids: Collection[int], start: datetime, end: datetime, as_of: int) -> list[Revision]:
    """The changes by hand to these points in the period that stood at revision `as_of`, oldest first."""
    wanted = set(point_ids)
    by_hand = [Revision.Kind.EDIT, Revision.Kind.EXCLUSION]
    edits = Revision.objects.filter(kind__in=by_hand, pk__lte=as_of, start__lt=end, end__gt=start)
    standing = edits.exclude(withdrawal__pk__lte=as_of).select_related("point").order_by("pk")
    return [edit for edit in standing if edit.point_id in wanted]
