"""What later revisions have done to the readings that a result was made from."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from django.db.models import Count, Max, Min

from clp.metering.calc.spans import minute_of
from clp.metering.models import Revision
from clp.metering.queries.readings import blocks_in


class Change(NamedTuple):
    """All that the revisions of one kind have touched within a period."""

    kind: Revision.Kind
    meter_count: int
    start_minute: int
    end_minute: int


def changes_since(
    as_of: int, point_ids: Collection[int] | None, start: datetime, end: datetime
) -> list[Change]:
    """How the active import of these points differs from that as of a revision. None means all points."""
    later = Revision.objects.filter(pk__gt=as_of).order_by("pk")
    revision_ids: dict[str, list[int]] = defaultdict(list)
    for pk, kind, withdrawn_id, counts in later.values_list("pk", "kind", "withdraws", "upload__counts"):
        only_repeats = counts and not counts.get("new") and not counts.get("changed")
        if not only_repeats:
            revision_ids[kind].append(withdrawn_id or pk)

    changes = []
    for kind, ids in revision_ids.items():
        blocks = blocks_in(point_ids, start, end).filter(revision__in=ids)
        extent = blocks.aggregate(
            meters=Count("point", distinct=True), start=Min("start_minute"), end=Max("end_minute")
        )
        if extent["meters"]:
            start_minute = max(extent["start"], minute_of(start))
            end_minute = min(extent["end"], minute_of(end))
            changes.append(Change(Revision.Kind(kind), extent["meters"], start_minute, end_minute))
    return changes
