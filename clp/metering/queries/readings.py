"""The readings as they stood at a revision."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from django.db.models import Max, QuerySet
from numpy.typing import NDArray

from clp.metering.calc.days import DAY_MINUTES
from clp.metering.calc.gaps import LONGEST_FILL_MINUTES, MARGIN_MINUTES, fill_gaps
from clp.metering.calc.layers import Period, clip, held_back, month_of, overlay
from clp.metering.calc.packing import unpack
from clp.metering.calc.spans import Channel, Span, minute_of
from clp.metering.models import Block, Revision, Touch
from portal.bulk import fetch_rows, integer_array

MONTHS_AT_ONCE = 2500
LONGEST_INTERVAL_MINUTES = 60
METER_DAYS_AT_ONCE = 20_000
WITHDRAWN = "SELECT withdraws_id FROM metering_revision WHERE withdraws_id IS NOT NULL AND id <= %(as_of)s"
NOT_WITHDRAWN = f"b.revision_id <= %(as_of)s AND b.revision_id NOT IN ({WITHDRAWN})"
# Whether the block `b` counts: its revision is not withdrawn, and no later one has taken its place.
STANDING = f"""{NOT_WITHDRAWN} AND NOT EXISTS (
    SELECT FROM metering_block AS later
    WHERE later.replaces_id = coalesce(b.replaces_id, b.revision_id)
        AND (later.point_id, later.channel, later.month) = (b.point_id, b.channel, b.month)
        AND later.revision_id > b.revision_id AND later.revision_id <= %(as_of)s
        AND later.revision_id NOT IN ({WITHDRAWN}) OFFSET 0)"""
# Where the uploaded or typed readings of the point `r.point_id` end, and whether they were read by hand.
LAST_REPORTED = f"""
SELECT end_minute, by_hand FROM (
    SELECT b.end_minute, coalesce(u.by_hand, false) AS by_hand, b.is_edit, b.revision_id
    FROM metering_block AS b
    JOIN metering_revision AS v ON v.id = b.revision_id LEFT JOIN metering_upload AS u ON u.id = v.upload_id
    WHERE b.point_id = r.point_id AND b.end_minute > 0 AND {STANDING}
        AND (NOT b.is_edit OR v.kind = 'edit' AND v.factor IS NULL)
    UNION ALL SELECT 0, false, false, 0
) AS reported ORDER BY end_minute DESC, is_edit, revision_id DESC LIMIT 1
"""
HOLDS = """
SELECT point_id, start_minute, end_minute FROM metering_hold AS h
WHERE point_id = ANY(%(points)s::bigint[]) AND end_minute > %(start)s AND start_minute < %(end)s
    AND revision_id <= %(as_of)s
    AND NOT EXISTS (SELECT FROM metering_holdend WHERE hold_id = h.id AND revision_id <= %(as_of)s)
"""
# OFFSET 0 holds the planner to the indexes, also right after a large import, when it has no statistics.
LAYERS = f"""
SELECT p.id, m.month, b.is_edit, b.place, b.id, coalesce(m.merged, b.data)
FROM unnest(%(points)s::bigint[]) AS p (id)
CROSS JOIN LATERAL (
    SELECT month, CASE WHEN revision_id <= %(as_of)s AND %(use_merged)s THEN merged END AS merged
    FROM metering_month
    WHERE point_id = p.id AND channel = %(channel)s
        AND month BETWEEN %(first_month)s AND %(last_month)s OFFSET 0
) AS m
LEFT JOIN LATERAL (
    SELECT is_edit, coalesce(replaces_id, revision_id) AS place, id, data FROM metering_block AS b
    WHERE m.merged IS NULL AND point_id = p.id AND channel = %(channel)s AND month = m.month
        AND end_minute > %(start)s AND start_minute < %(end)s AND (%(with_edits)s OR NOT is_edit)
        AND {STANDING} OFFSET 0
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
    with_holds: bool = True,
) -> Iterator[tuple[int, list[Span]]]:
    """Each point, in the order given, with the intervals that start in the period.

    `from_layers` passes over the merged months, which are derived, and reads what was first stored.
    Held readings are missing, unless `with_holds` is false or the readings are asked for without edits.
    """
    as_of = latest_revision() if as_of is None else as_of
    # An interval just outside the period can cover one inside it.
    period = _period(start_minute, end_minute)
    period["start"] -= LONGEST_INTERVAL_MINUTES
    period["end"] += LONGEST_INTERVAL_MINUTES
    params: dict = {"as_of": as_of, "channel": int(channel), "with_edits": with_edits, **period}
    params["use_merged"] = with_edits and not from_layers
    at_once = max(1, MONTHS_AT_ONCE // (period["last_month"] - period["first_month"] + 1))
    for first in range(0, len(point_ids), at_once):
        batch = [int(pk) for pk in point_ids[first : first + at_once]]
        layers: dict[int, list] = defaultdict(list)
        params["points"] = integer_array({*batch})
        for row in fetch_rows(LAYERS, params):
            layers[row[0]].append(row)
        holds: dict[int, list[Period]] = defaultdict(list)
        if with_holds and with_edits and channel == Channel.ACTIVE_IMPORT:
            for point_id, hold_start, hold_end in fetch_rows(HOLDS, params):
                holds[point_id].append((hold_start, hold_end))

        for point_id in batch:
            spans = clip(_shown(layers[point_id]), start_minute, end_minute)
            yield point_id, held_back(spans, holds[point_id]) if point_id in holds else spans


def alike_periods(periods: Mapping[int, Period]) -> Iterator[tuple[list[int], Period]]:
    """Points in batches that fit in memory, each with a period that covers those of its points closely."""
    fortnight_minutes = 14 * DAY_MINUTES
    groups: dict[tuple[int, int], list[int]] = defaultdict(list)
    for point_id, (start, end) in periods.items():
        groups[start // fortnight_minutes, end // fortnight_minutes].append(point_id)
    for point_ids in groups.values():
        start = min(periods[point_id][0] for point_id in point_ids)
        end = max(periods[point_id][1] for point_id in point_ids)
        at_once = max(METER_DAYS_AT_ONCE // ((end - start) // DAY_MINUTES + 1), 1)
        for first in range(0, len(point_ids), at_once):
            yield point_ids[first : first + at_once], (start, end)


def spans_in(
    periods: Mapping[int, Period], as_of: int, channel: Channel = Channel.ACTIVE_IMPORT, **options: bool
) -> Iterator[tuple[int, list[Span]]]:
    """As `spans_of`, with a period for each point, and in no fixed order."""
    for point_ids, period in alike_periods(periods):
        for point_id, spans in spans_of(point_ids, *period, as_of, channel, **options):
            yield point_id, clip(spans, *periods[point_id])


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
            AND end_minute > %(start)s AND start_minute < %(end)s AND {STANDING} LIMIT 1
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


class Touched(NamedTuple):
    """A `Touch`, with the kind of its revision and only the points that were asked for."""

    revision: int
    kind: str
    start_minute: int
    end_minute: int
    point_ids: NDArray[np.int64]

    def overlaps(self, period: Period) -> bool:
        start_minute, end_minute = period
        return self.start_minute < end_minute and self.end_minute > start_minute

    def only(self, point_ids: NDArray[np.int64]) -> "Touched":
        return self._replace(point_ids=self.point_ids[np.isin(self.point_ids, point_ids)])


def touches_since(
    as_of: int, point_ids: Collection[int] | None, start_minute: int, end_minute: int
) -> list[Touched]:
    """What the revisions after `as_of` changed within a period, oldest first. None means all points."""
    touches = Touch.objects.filter(
        revision__gt=as_of, start_minute__lt=end_minute, end_minute__gt=start_minute
    )
    rows = touches.order_by("pk").values_list(
        "revision", "revision__kind", "start_minute", "end_minute", "point_ids"
    )
    touched = [Touched(pk, kind, start, end, np.array(ids, np.int64)) for pk, kind, start, end, ids in rows]
    if touched and point_ids is not None:
        wanted = np.fromiter(point_ids, np.int64)
        touched = [each.only(wanted) for each in touched]
    return [each for each in touched if len(each.point_ids)]


def changed_since(as_of: int, point_ids: Collection[int] | None, start: datetime, end: datetime) -> bool:
    """Whether a later revision has changed these points' active import. None means all points."""
    return bool(touches_since(as_of, point_ids, minute_of(start), minute_of(end)))
