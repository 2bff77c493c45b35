"""What later revisions have done to the readings that a result was made from."""

import hashlib
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.core.cache import cache
from numpy.typing import NDArray

from clp.metering.calc.gaps import MARGIN_MINUTES
from clp.metering.calc.spans import instant_of, minute_of
from clp.metering.models import Revision
from clp.metering.queries.readings import hourly_kwh, touches_since

HOURS_AT_ONCE = 2_000_000
KEPT_S = 30 * 86_400


class Change(NamedTuple):
    """All that the revisions of one kind have touched within a period."""

    kind: Revision.Kind
    meter_count: int
    start_minute: int
    end_minute: int


def _differing(point_ids: NDArray, start: datetime, end: datetime, then: int, now: int) -> NDArray:
    """The points whose hours are not the same as of two revisions. Both are past, so the answer keeps."""

    def compared() -> NDArray:
        at_once = max(HOURS_AT_ONCE // ((end - start) // timedelta(hours=1)), 1)
        differing = []
        for first in range(0, len(point_ids), at_once):
            batch = point_ids[first : first + at_once]
            old_kwh = hourly_kwh(batch, start, end, then)
            new_kwh = hourly_kwh(batch, start, end, now)
            is_same = (old_kwh == new_kwh) | (np.isnan(old_kwh) & np.isnan(new_kwh))
            differing.append(batch[~is_same.all(axis=1)])
        return np.concatenate(differing)

    made_at = Revision.objects.get(pk=now).created_at
    digest = hashlib.sha256(f"{start} {end} {then} {now} {made_at}".encode() + point_ids.tobytes())
    return np.asarray(cache.get_or_set(f"readings-differing:{digest.hexdigest()}", compared, KEPT_S))


def changes_since(
    as_of: int, point_ids: Collection[int] | None, start: datetime, end: datetime
) -> list[Change]:
    """How the active import in use differs from that as of a revision. None means all points.

    A reading just outside the period counts if it changes how a gap at the period's edge is filled.
    """
    start_minute = minute_of(start)
    end_minute = minute_of(end)
    touches = touches_since(as_of, point_ids, start_minute - MARGIN_MINUTES, end_minute + MARGIN_MINUTES)
    if not touches:
        return []

    # A withdrawal may have put back what was there, and tomorrow's file seldom alters today's last hour.
    nobody = np.zeros(0, np.int64)
    inside = [nobody]
    withdrawn = [nobody]
    for touch in touches:
        if touch.start_minute < end_minute and touch.end_minute > start_minute:
            inside.append(touch.point_ids)
        if touch.kind == Revision.Kind.WITHDRAWAL:
            withdrawn.append(touch.point_ids)
    changed = np.setdiff1d(np.concatenate(inside), np.concatenate(withdrawn))
    doubtful = np.setdiff1d(np.concatenate([touch.point_ids for touch in touches]), changed)
    if len(doubtful):
        doubts = [touch for touch in touches if np.isin(touch.point_ids, doubtful).any()]
        first = max(min(touch.start_minute for touch in doubts) - MARGIN_MINUTES - 60, start_minute)
        last = min(max(touch.end_minute for touch in doubts) + MARGIN_MINUTES + 60, end_minute)
        first -= (first - start_minute) % 60
        last += (start_minute - last) % 60
        latest = max(touch.revision for touch in doubts)
        changed = np.union1d(
            changed, _differing(doubtful, instant_of(first), instant_of(last), as_of, latest)
        )

    changed_from_outside = np.setdiff1d(changed, np.concatenate(inside))
    by_kind = defaultdict(list)
    for touch in touches:
        is_inside = touch.start_minute < end_minute and touch.end_minute > start_minute
        if len(own_ids := np.intersect1d(touch.point_ids, changed if is_inside else changed_from_outside)):
            by_kind[touch.kind].append(touch._replace(point_ids=own_ids))
    return [
        Change(
            Revision.Kind(kind),
            len(np.unique(np.concatenate([touch.point_ids for touch in own]))),
            min(max(min(touch.start_minute for touch in own), start_minute), end_minute - 1),
            max(min(max(touch.end_minute for touch in own), end_minute), start_minute + 1),
        )
        for kind, own in by_kind.items()
    ]
