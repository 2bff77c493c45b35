"""The readings as they stood at a revision."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np
from django.db.models import Max, QuerySet
from numpy.typing import NDArray

from clp.metering.calc.gaps import LONGEST_FILL_MINUTES, MARGIN_MINUTES, fill_gaps
from clp.metering.calc.layers import clip, month_of, overlay
from clp.metering.calc.packing import unpack
from clp.metering.calc.spans import Channel, Span, minute_of
from clp.metering.models import Block, Revision
from portal.bulk import fetch_rows

MONTHS_AT_ONCE = 2500
LONGEST_INTERVAL_MINUTES = 60
NOT_WITHDRAWN = """b.revision_id <= %(as_of)s AND b.revision_id NOT IN (
    SELECT withdraws_id FROM metering_revision WHERE withdraws_id IS NOT NULL AND id <= %(as_of)s)"""
# OFFSET 0 holds the planner to the indexes, also right after a large import, when it has no statistics.
LAYERS = f"""
SELECT p.id, m.month, b.is_edit, b.revision_id, b.id, coalesce(m.merged, b.data)
FROM unnest(%(points)s::bigint[]) AS p (id)
CROSS JOIN LATERAL (
    SELECT month, CASE WHEN revision_id <= %(as_of)s AND %(use_merged)s THEN merged END AS merged
    FROM metering_month
    WHERE point_id = p.id AND channel = %(channel)s
        AND month BETWEEN %(first_month)s AND %(last_month)s OFFSET 0
) AS m
LEFT JOIN LATERAL (
    SELECT is_edit, revision_id, id, data FROM metering_block AS b
    WHERE m.merged IS NULL AND point_id = p.id AND channel = %(channel)s AND month = m.month
        AND end_minute > %(start)s AND start_minute < %(end)s AND (%(with_edits)s OR NOT is_edit)
        AND {NOT_WITHDRAWN} OFFSET 0
) AS b ON true
WHERE m.merged IS NOT NULL OR b.id IS NOT NULL
"""


def latest_revision() -> int:
    """0 before the first upload."""
    return Revision.objects.aggregate(last=Max("pk"))["last"] or 0


def _period(start_minute: int, end_minute: int) -> dict[str, int]:
    months = {"first_month": month_of(start_minute), "last_month": month_of(end_minute - 1)}
    return {"start": int(start_minute), "end": int(end_minute), **months}


def spans_of(
    point_ids: Sequence[int] | NDArray,
    start_minute: int,
    end_minute: int,
    as_of: int | None = None,
    channel: Channel = Channel.ACTIVE_IMPORT,
    *,
    with_edits: bool = True,
    from_layers: bool = False,
) -> Iterator[tuple[int, list[Span]]]:
    """Each point, in the order given, with the intervals that start in the period.

    `from_layers` passes over the merged months, which are derived, and reads what was first stored.
    """
    as_of = latest_revision() if as_of is None else as_of
    # An interval just outside the period can cover one inside it.
    period = _period(start_minute, end_minute)
    period["start"] -= LONGEST_INTERVAL_MINUTES
    period["end"] += LONGEST_INTERVAL_MINUTES
    params = {"as_of": as_of, "channel": int(channel), "with_edits": with_edits, **period}
    params["use_merged"] = with_edits and not from_layers
    at_once = max(1, MONTHS_AT_ONCE // (period["last_month"] - period["first_month"] + 1))
    for first in range(0, len(point_ids), at_once):
        batch = [int(pk) for pk in point_ids[first : first + at_once]]
        layers: dict[int, list] = defaultdict(list)
        for row in fetch_rows(LAYERS, {"points": list({*batch}), **params}):
            layers[row[0]].append(row)
        for point_id in batch:
            yield point_id, clip(_shown(layers[point_id]), start_minute, end_minute)


def _shown(layers: list) -> list[Span]:
    """Rows of LAYERS, whose columns sort them by month and then from the bottom up."""
    layers.sort()
    spans = unpack(b"".join(row[-1] for row in layers))
    if all(before.end_minute <= after.start_minute for before, after in pairwise(spans)):
        return spans
    months = groupby(layers, itemgetter(1))
    return [span for _month, rows in months for span in overlay(unpack(b"".join(row[-1] for row in rows)))]


def hourly_kwh(
    point_ids: Sequence[int] | NDArray,
    start: datetime,
    end: datetime,
    as_of: int | None = None,
    channel: Channel = Channel.ACTIVE_IMPORT,
    *,
    fill: bool = True,
) -> NDArray[np.float64]:
    """Points × hours. Gaps of up to two hours are filled unless `fill` is false; the rest is NaN."""
    first, last = minute_of(start), minute_of(end)
    kwh = np.empty((len(point_ids), (last - first) // 60))
    stored = spans_of(point_ids, first - MARGIN_MINUTES, last + MARGIN_MINUTES, as_of, channel)
    for row, (_point_id, spans) in enumerate(stored):
        kwh[row] = fill_gaps(spans, first, last, LONGEST_FILL_MINUTES if fill else 0).hourly_kwh()
    return kwh


def points_with_readings(
    start: datetime, end: datetime, as_of: int | None = None, channel: Channel = Channel.ACTIVE_IMPORT
) -> list[int]:
    """Sorted ids of the points that have anything stored in the period."""
    query = f"""
    SELECT p.point_id FROM metering_reporting AS p CROSS JOIN LATERAL (
        SELECT FROM metering_block AS b
        WHERE point_id = p.point_id AND channel = %(channel)s
            AND month BETWEEN %(first_month)s AND %(last_month)s
            AND end_minute > %(start)s AND start_minute < %(end)s AND {NOT_WITHDRAWN} LIMIT 1
    ) AS found ORDER BY 1"""
    as_of = latest_revision() if as_of is None else as_of
    params = {"as_of": as_of, "channel": int(channel), **_period(minute_of(start), minute_of(end))}
    return [point_id for (point_id,) in fetch_rows(query, params)]


def blocks_in(point_ids: Collection[int] | None, start: datetime, end: datetime) -> QuerySet[Block]:
    period = _period(minute_of(start), minute_of(end))
    blocks = Block.objects.filter(
        channel=Channel.ACTIVE_IMPORT,
        month__range=(period["first_month"], period["last_month"]),
        end_minute__gt=period["start"],
        start_minute__lt=period["end"],
    )
    return blocks if point_ids is None else blocks.filter(point__in=[int(pk) for pk in point_ids])


def changed_since(as_of: int, point_ids: Collection[int] | None, start: datetime, end: datetime) -> bool:
    """Whether a later revision has added to, corrected or withdrawn these readings. None means all points."""
    later = list(Revision.objects.filter(pk__gt=as_of).values_list("pk", "withdraws", "upload__counts"))
    touched = [
        withdrawn or pk
        for pk, withdrawn, counts in later
        if not counts
        or counts.get("new")
        or counts.get("changed")  # an upload may only repeat what is stored
    ]
    return bool(touched) and blocks_in(point_ids, start, end).filter(revision__in=touched).exists()
