"""The readings as they stood at a revision."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from django.db.models import Max, QuerySet
from numpy.typing import NDArray

from clp.metering.calc.days import DAY_MINUTES
from clp.metering.calc.gaps import LONGEST_FILL_MINUTES, MARGIN_MINUTES, Quarters, by_hours
from clp.metering.calc.layers import Period, clip, held_back, month_of, overlay
from clp.metering.calc.packing import unpack
from clp.metering.calc.spans import Channel, Span, minute_of
from clp.metering.calc.unpacking import by_shape, stacks_in, with_overlaps
from clp.metering.models import Block, Month, Revision
from portal.bulk import fetch_rows, integer_array, integers_of

MONTHS_AT_ONCE = 2500
HOURS_AT_ONCE = 250_000
LONGEST_INTERVAL_MINUTES = 60
METER_DAYS_AT_ONCE = 20_000
# A month with more blocks than this takes longer to go through than to ask each point for one.
MOST_BLOCKS_SCANNED = 20_000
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
# Eight rows reach back two months on all four channels, which is as far as the latest end can lie.
LAST_REPORTED = f"""
SELECT end_minute, by_hand FROM (
    (SELECT last.* FROM (
        SELECT month, channel FROM metering_month WHERE point_id = r.point_id ORDER BY month DESC OFFSET 0
    ) AS m CROSS JOIN LATERAL (
        SELECT b.end_minute, coalesce(u.by_hand, false) AS by_hand, b.is_edit, b.revision_id
        FROM metering_block AS b JOIN metering_revision AS v ON v.id = b.revision_id
        LEFT JOIN metering_upload AS u ON u.id = v.upload_id
        WHERE (b.month, b.channel, b.point_id) = (m.month, m.channel, r.point_id) AND b.end_minute > 0
            AND {STANDING} AND (NOT b.is_edit OR v.kind = 'edit' AND v.factor IS NULL)
        ORDER BY b.end_minute DESC, b.is_edit, b.revision_id DESC LIMIT 1
    ) AS last ORDER BY m.month DESC LIMIT 8)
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
TOUCHES = """
SELECT t.revision_id, v.kind, t.start_minute, t.end_minute, t.is_whole, array_send(t.point_ids)
FROM metering_touch AS t JOIN metering_revision AS v ON v.id = t.revision_id
WHERE t.revision_id > %(as_of)s AND t.start_minute < %(end)s AND t.end_minute > %(start)s ORDER BY t.id
"""
CROWDED_MONTHS = """
SELECT m.month FROM unnest(%(months)s::int[]) AS m (month) CROSS JOIN LATERAL (
    SELECT FROM metering_block WHERE month = m.month AND channel = %(channel)s
    ORDER BY point_id OFFSET %(most_blocks)s LIMIT 1
) AS one_too_many
"""
POINTS_IN_MONTHS = """
SELECT DISTINCT b.point_id FROM unnest(%(months)s::int[]) AS m (month) CROSS JOIN LATERAL (
    SELECT DISTINCT point_id FROM metering_block WHERE month = m.month AND channel = %(channel)s
    ORDER BY point_id
) AS b
"""
WITH_READINGS = f"""
SELECT p.point_id FROM metering_reporting AS p CROSS JOIN LATERAL (
    SELECT FROM unnest(%(months)s::int[]) AS m (month) CROSS JOIN LATERAL (
        SELECT FROM metering_block AS b
        WHERE month = m.month AND channel = %(channel)s AND point_id = p.point_id
            AND end_minute > %(start)s AND start_minute < %(end)s AND {STANDING} LIMIT 1
    ) AS in_month LIMIT 1
) AS in_period
"""
AMONG_POINTS = "WHERE p.point_id = ANY(%(points)s::bigint[])"


# A row of LAYERS: point id, month, is an edit, place, block id and data. They sort from the bottom up.
Layer = tuple[int, int, bool, int, int, bytes]


def latest_revision() -> int:
    """The number of the latest revision, or 0 before the first upload."""
    return Revision.objects.aggregate(last=Max("pk"))["last"] or 0


def _period(start_minute: int, end_minute: int) -> dict[str, int]:
    """A period as the parameters of this module's queries."""
    months = {"first_month": month_of(start_minute), "last_month": month_of(end_minute - 1)}
    return {"start": int(start_minute), "end": int(end_minute), **months}


def layers_of(
    point_ids: Collection[int],
    period: Period,
    as_of: int,
    channel: Channel,
    *,
    with_edits: bool = True,
    from_layers: bool = False,
) -> list[Layer]:
    """The packed readings that can show in a period: a month that is merged, or else its standing blocks."""
    params: dict = _period(*period)
    # An interval just outside the period can cover one inside it.
    params["start"] -= LONGEST_INTERVAL_MINUTES
    params["end"] += LONGEST_INTERVAL_MINUTES
    params |= {
        "points": integer_array(sorted(set(point_ids))),
        "as_of": as_of,
        "channel": int(channel),
        "with_edits": with_edits,
        "use_merged": with_edits and not from_layers,
    }
    return fetch_rows(LAYERS, params)


def _holds_of(point_ids: Collection[int], period: Period, as_of: int) -> dict[int, list[Period]]:
    """The periods in which each point's active import is held."""
    params = {"points": integer_array(point_ids), "as_of": as_of, **_period(*period)}
    holds: dict[int, list[Period]] = defaultdict(list)
    for point_id, start_minute, end_minute in fetch_rows(HOLDS, params):
        holds[point_id].append((start_minute, end_minute))
    return holds


def _by_point(layers: Iterable[Layer]) -> dict[int, list[Layer]]:
    layers_by_point: dict[int, list[Layer]] = defaultdict(list)
    for layer in layers:
        layers_by_point[layer[0]].append(layer)
    return layers_by_point


def _shown(layers: list[Layer], period: Period, holds: Sequence[Period] | None) -> list[Span]:
    """What one point's layers show in a period, from above."""
    layers.sort()
    spans = unpack(b"".join(layer[-1] for layer in layers))
    if any(before.end_minute > after.start_minute for before, after in pairwise(spans)):
        spans = []
        for _month, of_month in groupby(layers, itemgetter(1)):
            spans += overlay(unpack(b"".join(layer[-1] for layer in of_month)))
    spans = clip(spans, *period)
    return held_back(spans, holds) if holds else spans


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
    if as_of is None:
        as_of = latest_revision()
    period = start_minute, end_minute
    month_count = month_of(end_minute - 1) - month_of(start_minute) + 1
    at_once = max(1, MONTHS_AT_ONCE // month_count)
    for first in range(0, len(point_ids), at_once):
        batch = [int(pk) for pk in point_ids[first : first + at_once]]
        layers = layers_of(batch, period, as_of, channel, with_edits=with_edits, from_layers=from_layers)
        layers_by_point = _by_point(layers)
        holds = {}
        if with_holds and with_edits and channel == Channel.ACTIVE_IMPORT:
            holds = _holds_of(batch, period, as_of)
        for point_id in batch:
            yield point_id, _shown(layers_by_point[point_id], period, holds.get(point_id))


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


def _quarters_of(point_ids: NDArray[np.int64], period: Period, as_of: int, channel: Channel) -> Quarters:
    """The readings of sorted, distinct points. Only those with a correction or a hold are read one by one."""
    start_minute, end_minute = period
    with_margins = start_minute - MARGIN_MINUTES, end_minute + MARGIN_MINUTES
    layers = layers_of(point_ids.tolist(), with_margins, as_of, channel)
    holds = {}
    if channel == Channel.ACTIVE_IMPORT:
        holds = _holds_of(point_ids.tolist(), with_margins, as_of)
    groups = by_shape(map(itemgetter(0, -1), layers))
    layered_ids = {*with_overlaps(groups).tolist(), *holds}

    quarters = Quarters(len(point_ids), start_minute, end_minute)
    is_plain = ~np.isin(point_ids, list(layered_ids))
    for stack in stacks_in(groups, quarters.start_minute, quarters.last_start_minute):
        stack = stack.take(is_plain[point_ids.searchsorted(stack.owners)])
        quarters.put(point_ids.searchsorted(stack.owners), stack.start_minute, stack.minutes, stack.micro_kwh)
    for point_id, its_layers in _by_point(layer for layer in layers if layer[0] in layered_ids).items():
        spans = _shown(its_layers, with_margins, holds.get(point_id))
        quarters.put_spans(int(point_ids.searchsorted(point_id)), spans)
    return quarters


def hourly_kwh(
    point_ids: Sequence[int] | NDArray,
    start: datetime,
    end: datetime,
    as_of: int | None = None,
    channel: Channel = Channel.ACTIVE_IMPORT,
    *,
    fill: bool = True,
) -> NDArray[np.float64]:
    """[point, hour]. Gaps of up to two hours are filled unless `fill` is false; the rest is NaN."""
    if as_of is None:
        as_of = latest_revision()
    period = minute_of(start), minute_of(end)
    hour_count = (period[1] - period[0]) // 60
    kwh = np.empty((len(point_ids), hour_count))
    at_once = min(max(HOURS_AT_ONCE // (hour_count + 1), 1), MONTHS_AT_ONCE)
    for first in range(0, len(point_ids), at_once):
        batch = np.array(point_ids[first : first + at_once], np.int64)
        distinct_ids, rows = np.unique(batch, return_inverse=True)
        quarters = _quarters_of(distinct_ids, period, as_of, channel)
        quarters.fill(LONGEST_FILL_MINUTES if fill else 0)
        kwh[first : first + at_once] = by_hours(quarters.period_kwh)[rows]
    return kwh


def points_with_readings(
    start: datetime,
    end: datetime,
    as_of: int | None = None,
    channel: Channel = Channel.ACTIVE_IMPORT,
    *,
    among: Collection[int] | None = None,
) -> list[int]:
    """Sorted ids of the points that have anything stored in the period: of all points, or `among` some."""
    if as_of is None:
        as_of = latest_revision()
    params: dict = {"as_of": as_of, "channel": int(channel), **_period(minute_of(start), minute_of(end))}
    months = range(params["first_month"], params["last_month"] + 1)

    def ids_by(query: str, in_months: Iterable[int], **more: object) -> set[int]:
        return {pk for (pk,) in fetch_rows(query, params | {"months": integer_array(in_months), **more})}

    point_ids = set()
    if among is None:
        # Asking every meter about every month is slow where most have nothing, as before a roll-out.
        crowded_months = ids_by(CROWDED_MONTHS, months, most_blocks=MOST_BLOCKS_SCANNED)
        if crowded_months:
            point_ids = ids_by(WITH_READINGS, sorted(crowded_months))
        among = ids_by(POINTS_IN_MONTHS, set(months) - crowded_months) - point_ids
    point_ids |= ids_by(WITH_READINGS + AMONG_POINTS, months, points=integer_array(among))
    return sorted(point_ids)


def blocks_of(point_ids: Collection[int]) -> QuerySet[Block]:
    """All blocks of some points. The index of blocks begins with month and channel, so these are named."""
    point_ids = [int(pk) for pk in point_ids]
    months = Month.objects.filter(point__in=point_ids).values_list("month", flat=True).distinct()
    return Block.objects.filter(month__in=list(months), channel__in=list(Channel), point__in=point_ids)


def blocks_in(
    point_ids: Collection[int] | None,
    start: datetime,
    end: datetime,
    channel: Channel = Channel.ACTIVE_IMPORT,
) -> QuerySet[Block]:
    """The blocks that reach into a period, withdrawn ones included. None means all points."""
    period = _period(minute_of(start), minute_of(end))
    blocks = Block.objects.filter(
        month__in=range(period["first_month"], period["last_month"] + 1),
        channel=channel,
        end_minute__gt=period["start"],
        start_minute__lt=period["end"],
    )
    if point_ids is None:
        return blocks
    return blocks.filter(point__in=[int(pk) for pk in point_ids])


class Touched(NamedTuple):
    """A `Touch`, with the kind of its revision and only the points that were asked for."""

    revision: int
    kind: str
    start_minute: int
    end_minute: int
    is_whole: bool
    point_ids: NDArray[np.int64]

    def overlaps(self, period: Period) -> bool:
        start_minute, end_minute = period
        return self.start_minute < end_minute and self.end_minute > start_minute

    def covers(self, period: Period) -> bool:
        start_minute, end_minute = period
        return self.start_minute <= start_minute and self.end_minute >= end_minute

    def only(self, point_ids: NDArray[np.int64]) -> "Touched":
        return self._replace(point_ids=self.point_ids[np.isin(self.point_ids, point_ids)])


def touches_since(
    as_of: int, point_ids: Collection[int] | None, start_minute: int, end_minute: int
) -> list[Touched]:
    """What the revisions after `as_of` changed within a period, oldest first. None means all points."""
    rows = fetch_rows(TOUCHES, {"as_of": as_of, "start": int(start_minute), "end": int(end_minute)})
    touches = [Touched._make([*details, integers_of(sent_ids)]) for *details, sent_ids in rows]
    if touches and point_ids is not None:
        wanted_ids = np.fromiter(point_ids, np.int64)
        touches = [touch.only(wanted_ids) for touch in touches]
    return [touch for touch in touches if len(touch.point_ids)]


def points_of(touches: Iterable[Touched]) -> NDArray[np.int64]:
    """The sorted ids of the points in any of the touches."""
    return np.unique(np.concatenate([np.zeros(0, np.int64), *(touch.point_ids for touch in touches)]))


def changed_since(as_of: int, point_ids: Collection[int] | None, start: datetime, end: datetime) -> bool:
    """Whether a later revision has changed these points' active import. None means all points."""
    return bool(touches_since(as_of, point_ids, minute_of(start), minute_of(end)))
