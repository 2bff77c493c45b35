"""What later revisions have done to the readings that a result was made from."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from django.core.cache import cache
from numpy.typing import NDArray

from clp.metering.calc.gaps import MARGIN_MINUTES
from clp.metering.calc.layers import Period, month_of
from clp.metering.calc.spans import instant_of, minute_of
from clp.metering.models import Revision
from clp.metering.queries.readings import HOLDS, STANDING, Touched, hourly_kwh, points_of, touches_since
from portal.bulk import fetch_rows, integer_array

HOURS_AT_ONCE = 2_000_000
KEPT_S = 30 * 86_400
# A block starts and ends with a reading. So a point has no gap at an edge if all its blocks there stop at it.
READ_UP_TO_EDGE = f"""
SELECT p.id FROM unnest(%(points)s::bigint[]) AS p (id) CROSS JOIN LATERAL (
    SELECT bool_and(NOT is_edit AND %(edge)s IN (start_minute, end_minute)) AS is_read
    FROM metering_block AS b
    WHERE point_id = p.id AND channel = 0 AND month = %(month)s
        AND end_minute > %(start)s AND start_minute < %(end)s AND {STANDING}
) AS edge WHERE is_read
"""
PointIds = NDArray[np.int64]


class Change(NamedTuple):
    """All that the revisions of one kind have touched within a period."""

    kind: Revision.Kind
    meter_count: int
    start_minute: int
    end_minute: int


def _with_gap_at(edge_minute: int, hour: Period, point_ids: PointIds, as_of: int) -> PointIds:
    """Those of the points that may lack the reading at one end of an hour."""
    if not len(point_ids):
        return point_ids
    start, end = hour
    params = {"points": integer_array(point_ids.tolist()), "start": start, "end": end, "as_of": as_of}
    read = fetch_rows(READ_UP_TO_EDGE, params | {"edge": edge_minute, "month": month_of(start)})
    held = fetch_rows(HOLDS, params)
    return np.setdiff1d(point_ids, list({row[0] for row in read} - {row[0] for row in held}))


def _differing(point_ids: PointIds, period: Period, then: int, now: int) -> PointIds:
    """The points whose hours are not the same as of two revisions."""
    start, end = map(instant_of, period)
    at_once = max(HOURS_AT_ONCE * 60 // (period[1] - period[0]), 1)
    differing = [point_ids[:0]]
    for first in range(0, len(point_ids), at_once):
        batch = point_ids[first : first + at_once]
        old_kwh = hourly_kwh(batch, start, end, then)
        new_kwh = hourly_kwh(batch, start, end, now)
        is_same = (old_kwh == new_kwh) | (np.isnan(old_kwh) & np.isnan(new_kwh))
        differing.append(batch[~is_same.all(axis=1)])
    return np.concatenate(differing)


def _really_changed(doubts: Sequence[Touched], period: Period, as_of: int) -> PointIds:
    """The points among some touches whose hours in the period differ now, by looking at those hours."""
    start, end = period
    before = points_of(touch for touch in doubts if touch.end_minute <= start)
    after = points_of(touch for touch in doubts if touch.start_minute >= end)
    candidates = [
        points_of(touch for touch in doubts if touch.overlaps(period)),
        _with_gap_at(start, (start, start + 60), before, as_of),
        _with_gap_at(end, (end - 60, end), after, as_of),
    ]
    # Whole hours of the period, as far as a touch can reach by filling a gap.
    first = max(min(touch.start_minute for touch in doubts) - MARGIN_MINUTES - 60, start)
    last = min(max(touch.end_minute for touch in doubts) + MARGIN_MINUTES + 60, end)
    hours = first - (first - start) % 60, last + (start - last) % 60
    return _differing(np.unique(np.concatenate(candidates)), hours, as_of, doubts[-1].revision)


def _remembered(doubts: Sequence[Touched], period: Period, as_of: int) -> PointIds:
    """`_really_changed`, from the cache if it can be. It compares two past revisions, so its answer keeps."""
    latest = Revision.objects.get(pk=doubts[-1].revision)
    question = f"{period} {as_of} {latest.pk} {latest.created_at}".encode() + points_of(doubts).tobytes()
    key = f"readings-changed:{hashlib.sha256(question).hexdigest()}"
    return np.asarray(cache.get_or_set(key, lambda: _really_changed(doubts, period, as_of), KEPT_S))


def _summed_up(kind: str, touches: Sequence[Touched], period: Period) -> Change:
    start, end = period
    first = min(touch.start_minute for touch in touches)
    last = max(touch.end_minute for touch in touches)
    meter_count = len(points_of(touches))
    return Change(
        Revision.Kind(kind), meter_count, min(max(first, start), end - 1), max(min(last, end), start + 1)
    )


def changes_since(
    as_of: int, point_ids: Collection[int] | None, start: datetime, end: datetime
) -> list[Change]:
    """How the active import in use differs from that as of a revision. None means all points.

    A reading just outside the period counts if it changes how a gap at the period's edge is filled.
    """
    period = minute_of(start), minute_of(end)
    touches = touches_since(as_of, point_ids, period[0] - MARGIN_MINUTES, period[1] + MARGIN_MINUTES)
    inside = points_of(touch for touch in touches if touch.overlaps(period))
    # A withdrawal may have put back what was there, and tomorrow's file seldom alters today's last hour.
    withdrawn = points_of(touch for touch in touches if touch.kind == Revision.Kind.WITHDRAWAL)
    changed = np.setdiff1d(inside, withdrawn)
    doubtful = np.setdiff1d(points_of(touches), changed)
    if doubts := [doubt for touch in touches if len((doubt := touch.only(doubtful)).point_ids)]:
        changed = np.union1d(changed, _remembered(doubts, period, as_of))

    changed_from_outside = np.setdiff1d(changed, inside)
    by_kind = defaultdict(list)
    for touch in touches:
        counted = touch.only(changed if touch.overlaps(period) else changed_from_outside)
        if len(counted.point_ids):
            by_kind[touch.kind].append(counted)
    return [_summed_up(kind, of_kind, period) for kind, of_kind in by_kind.items()]
