"""Writing blocks, and keeping the derived tables in step."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

from clp.metering.calc.layers import by_month, joined, month_start
from clp.metering.calc.packing import pack
from clp.metering.calc.spans import Channel, Span
from clp.metering.models import Block, Revision
from clp.metering.queries.readings import NOT_WITHDRAWN, spans_of
from portal.bulk import copy_rows, fetch_rows
from portal.db import lock_until_commit

# A month of daily files is merged once, when its last day comes, which leaves no dead copies behind.
MOST_LOOSE_LAYERS = 40
BLOCK_TYPES = {
    "point_id": "int8",
    "channel": "int2",
    "month": "int2",
    "start_minute": "int4",
    "end_minute": "int4",
    "data": "bytea",
    "revision_id": "int8",
    "is_edit": "bool",
}
TOUCH_MONTHS = """
INSERT INTO metering_month AS m (point_id, channel, month, revision_id, layers)
SELECT point_id, channel, month, %s, count(*)
FROM unnest(%b::bigint[], %b::smallint[], %b::smallint[]) AS new (point_id, channel, month) GROUP BY 1, 2, 3
ON CONFLICT (point_id, channel, month)
DO UPDATE SET revision_id = excluded.revision_id, layers = m.layers + excluded.layers
RETURNING point_id, channel, month, layers, merged IS NOT NULL
"""
NOTE_REPORTING = """
INSERT INTO metering_reporting AS r (point_id, end_minute, by_hand)
SELECT point_id, end_minute, %s FROM unnest(%s::bigint[], %s::int[]) AS new (point_id, end_minute)
ON CONFLICT (point_id) DO UPDATE SET end_minute = excluded.end_minute, by_hand = excluded.by_hand
WHERE excluded.end_minute >= r.end_minute
"""
RECOUNT_REPORTING = f"""
UPDATE metering_reporting AS r SET (end_minute, by_hand) = (
    SELECT b.end_minute, u.by_hand FROM metering_block AS b
    JOIN metering_revision AS v ON v.id = b.revision_id JOIN metering_upload AS u ON u.id = v.upload_id
    WHERE b.point_id = r.point_id AND {NOT_WITHDRAWN}
    UNION ALL SELECT 0, false ORDER BY 1 DESC LIMIT 1
) WHERE point_id = ANY(%(points)s::bigint[])
"""
MonthKey = tuple[int, int, int]
# A block without its revision: the first six of BLOCK_TYPES.
Packed = tuple[int, int, int, int, int, bytes]


def begin_revision(kind: Revision.Kind, **details: Any) -> Revision:
    """Writers wait for each other here, so revisions commit in the order of their numbers."""
    lock_until_commit("readings")
    return Revision.objects.create(kind=kind, **details)


def packed(readings: Iterable[tuple[int, Channel, Sequence[Span]]]) -> list[Packed]:
    return [
        (point_id, int(channel), month, cut[0].start_minute, cut[-1].end_minute, pack(cut))
        for point_id, channel, spans in readings
        for month, cut in by_month(spans)
    ]


def add_blocks(revision: Revision, readings: Iterable[tuple[int, Channel, Sequence[Span]]]) -> None:
    add_packed(revision, packed(readings))


def add_packed(revision: Revision, rows: list[Packed]) -> None:
    if not rows:
        return
    origin = revision.pk, revision.upload is None
    copy_rows(Block, BLOCK_TYPES, (row + origin for row in rows))
    points, channels, months = ([row[column] for row in rows] for column in range(3))
    ended = {row[:3] for row in rows if row[4] >= month_start(row[2] + 1)}
    touched = fetch_rows(TOUCH_MONTHS, [revision.pk, points, channels, months])
    _merge(
        revision,
        [
            (point_id, channel, month)
            for point_id, channel, month, layers, is_merged in touched
            if is_merged or layers > MOST_LOOSE_LAYERS or (layers > 1 and (point_id, channel, month) in ended)
        ],
    )
    if revision.upload:
        ends = {row[0]: row[4] for row in sorted(rows, key=itemgetter(4))}
        fetch_rows(NOTE_REPORTING, [revision.upload.by_hand, list(ends), list(ends.values())])


def uncover(withdrawal: Revision) -> None:
    """Bring the derived tables up to date after `withdrawal` has been recorded."""
    touched = fetch_rows(
        """UPDATE metering_month SET revision_id = %s WHERE (point_id, channel, month) IN (
            SELECT point_id, channel, month FROM metering_block WHERE revision_id = %s
        ) RETURNING point_id, channel, month, merged IS NOT NULL""",
        [withdrawal.pk, withdrawal.withdraws_id],
    )
    _merge(withdrawal, [row[:3] for row in touched if row[3]])
    fetch_rows(RECOUNT_REPORTING, {"as_of": withdrawal.pk, "points": list({row[0] for row in touched})})


def _merge(revision: Revision, keys: Iterable[MonthKey]) -> None:
    points_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for point_id, channel, month in keys:
        points_of[channel, month].append(point_id)
    for (channel, month), points in points_of.items():
        period = month_start(month), month_start(month + 1)
        layered = spans_of(points, *period, revision.pk, Channel(channel), from_layers=True)
        fetch_rows(
            """UPDATE metering_month AS m SET merged = new.data
            FROM unnest(%b::bigint[], %b::bytea[]) AS new (point_id, data)
            WHERE m.point_id = new.point_id AND channel = %s AND month = %s""",
            [points, [pack(joined(spans)) for _point_id, spans in layered], channel, month],
        )
