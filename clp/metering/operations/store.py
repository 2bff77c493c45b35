"""Writing blocks, and keeping the derived tables in step."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from clp.metering.calc.days import Stack, stacked
from clp.metering.calc.layers import Period, by_month, joined, month_start
from clp.metering.calc.packing import pack, pack_rows
from clp.metering.calc.spans import MISSING, Channel, Span
from clp.metering.models import Block, Revision, Touch
from clp.metering.queries.readings import LAST_REPORTED, spans_of
from portal.bulk import copy_rows, fetch_rows, integer_array
from portal.db import lock_until_commit

# A month of daily files is merged once, when its last day comes, which leaves no dead copies behind.
MOST_LOOSE_LAYERS = 40
FEWEST_STACKED = 8
LONGEST_STACKED = 1000
BLOCK_TYPES = {
    "point_id": "int8",
    "channel": "int2",
    "month": "int2",
    "start_minute": "int4",
    "end_minute": "int4",
    "data": "bytea",
    "revision_id": "int8",
    "is_edit": "bool",
    "replaces_id": "int8",
}
TOUCH_MONTHS = """
INSERT INTO metering_month AS m (point_id, channel, month, revision_id, layers)
SELECT point_id, channel, month, %s, count(*)
FROM unnest(%s::bigint[], %s::smallint[], %s::smallint[]) AS new (point_id, channel, month)
GROUP BY 1, 2, 3 ORDER BY 1, 2, 3
ON CONFLICT (point_id, channel, month)
DO UPDATE SET revision_id = excluded.revision_id, layers = m.layers + excluded.layers
RETURNING point_id, channel, month, layers, merged IS NOT NULL AS is_merged
"""
# On most days no month is due, and nothing comes back.
MONTHS_TO_MERGE = f"""
WITH touched AS ({TOUCH_MONTHS})
SELECT * FROM touched WHERE is_merged OR layers > %s OR layers > 1 AND month = ANY(%s::smallint[])
"""
NOTE_REPORTING = """
INSERT INTO metering_reporting AS r (point_id, end_minute, by_hand)
SELECT point_id, end_minute, %s FROM unnest(%s::bigint[], %s::int[]) AS new (point_id, end_minute)
ON CONFLICT (point_id) DO UPDATE SET end_minute = excluded.end_minute, by_hand = excluded.by_hand
WHERE excluded.end_minute >= r.end_minute
"""
RECOUNT_REPORTING = f"""
INSERT INTO metering_reporting (point_id, end_minute, by_hand)
SELECT r.point_id, counted.* FROM unnest(%(points)s::bigint[]) AS r (point_id)
CROSS JOIN LATERAL ({LAST_REPORTED}) AS counted
ON CONFLICT (point_id) DO UPDATE SET end_minute = excluded.end_minute, by_hand = excluded.by_hand
"""
Placed = tuple[int, Channel, Sequence[Span]]
MonthKey = tuple[int, int, int]
# A block without its revision: the first six of BLOCK_TYPES.
Packed = tuple[int, int, int, int, int, bytes]


def begin_revision(kind: Revision.Kind, **details: Any) -> Revision:
    """Writers wait for each other here, so revisions commit in the order of their numbers."""
    lock_until_commit("readings")
    return Revision.objects.create(kind=kind, **details)


def _packed_alone(point_id: int, channel: Channel, spans: Sequence[Span]) -> list[Packed]:
    return [
        (point_id, int(channel), month, cut[0].start_minute, cut[-1].end_minute, pack(cut))
        for month, cut in by_month(spans)
    ]


def _packed_stack(stack: Stack, readings: Sequence[Placed]) -> dict[int, list[Packed]]:
    """The blocks of the stack's meters, by their position, apart from those with a gap at a block's end."""
    positions = np.arange(stack.micro_kwh.shape[1])
    pattern = Span(stack.start_minute, stack.minutes, positions)
    months = [(month, cut) for month, [cut] in by_month([pattern])]
    edges = [position for _month, cut in months for position in cut.micro_kwh[[0, -1]]]
    is_whole = (stack.micro_kwh[:, edges] != MISSING).all(axis=1)
    blocks: dict[int, list[Packed]] = {owner: [] for owner in stack.owners[is_whole].tolist()}
    for month, cut in months if blocks else []:
        micro_kwh = stack.micro_kwh[is_whole, cut.micro_kwh[0] : cut.micro_kwh[-1] + 1]
        period = month, cut.start_minute, cut.end_minute
        for owner, data in zip(blocks, pack_rows(cut.start_minute, cut.minutes, micro_kwh), strict=True):
            point_id, channel, _spans = readings[owner]
            blocks[owner].append((point_id, int(channel), *period, data))
    return blocks


def packed(readings: Iterable[Placed]) -> list[Packed]:
    """A block for each meter, channel and month. Many short spans of one shape are packed as one array."""
    readings = list(readings)
    short = [
        spans
        if len(spans) == 1 and spans[0].quality is None and 0 < len(spans[0].micro_kwh) <= LONGEST_STACKED
        else ()
        for _point_id, _channel, spans in readings
    ]
    blocks: dict[int, list[Packed]] = {}
    for stack in stacked(short):
        if len(stack.owners) >= FEWEST_STACKED:
            blocks |= _packed_stack(stack, readings)
    return [
        row
        for position, meter in enumerate(readings)
        for row in blocks.get(position) or _packed_alone(*meter)
    ]


def empty_block(point_id: int, channel: Channel, month: int) -> Packed:
    """What replaces a month's block when nothing is left of it."""
    return point_id, int(channel), month, 0, 0, b""


def note_touches(revision: Revision, changes: Iterable[tuple[int, Period]]) -> None:
    """Record the periods in which a revision changed each point's active import."""
    points_of: dict[Period, list[int]] = defaultdict(list)
    for point_id, period in changes:
        points_of[period].append(point_id)
    types = {"revision_id": "int8", "start_minute": "int4", "end_minute": "int4", "point_ids": "int8[]"}
    if points_of:
        copy_rows(
            Touch, types, ((revision.pk, *period, point_ids) for period, point_ids in points_of.items())
        )


def add_blocks(revision: Revision, readings: Iterable[Placed]) -> None:
    """Store readings as they are, all of which count as changed. Judging them is the caller's part."""
    rows = packed(readings)
    add_packed(revision, rows)
    changes = (
        (point_id, (start_minute, end_minute))
        for point_id, channel, _month, start_minute, end_minute, _data in rows
        if channel == Channel.ACTIVE_IMPORT
    )
    note_touches(revision, changes)


def add_packed(
    revision: Revision, rows: list[Packed], replaces: int | None = None, is_edit: bool = False
) -> None:
    """`replaces` is the revision at whose place the blocks lie. Those of no upload are always edits."""
    if not rows:
        return
    is_edit = is_edit or revision.upload is None
    origin = revision.pk, is_edit, replaces
    copy_rows(Block, BLOCK_TYPES, (row + origin for row in rows))
    keys = [integer_array(map(itemgetter(column), rows)) for column in range(3)]
    ended = {row[:3] for row in rows if row[4] >= month_start(row[2] + 1)}
    ended_months = integer_array({month for _point_id, _channel, month in ended})
    touched = fetch_rows(MONTHS_TO_MERGE, [revision.pk, *keys, MOST_LOOSE_LAYERS, ended_months])
    _merge(
        revision,
        [
            (point_id, channel, month)
            for point_id, channel, month, layers, is_merged in touched
            if is_merged or layers > MOST_LOOSE_LAYERS or (layers > 1 and (point_id, channel, month) in ended)
        ],
    )
    if is_edit or replaces:
        recount_reporting(revision, {row[0] for row in rows})
    elif revision.upload:
        ends = {row[0]: row[4] for row in sorted(rows, key=itemgetter(4))}
        fetch_rows(
            NOTE_REPORTING, [revision.upload.by_hand, integer_array(ends), integer_array(ends.values())]
        )


def recount_reporting(revision: Revision, point_ids: Collection[int]) -> None:
    fetch_rows(RECOUNT_REPORTING, {"as_of": revision.pk, "points": list(point_ids)})


def uncover(withdrawal: Revision) -> None:
    """Bring the derived tables up to date after `withdrawal` has been recorded."""
    touched = fetch_rows(
        """UPDATE metering_month SET revision_id = %s WHERE (point_id, channel, month) IN (
            SELECT point_id, channel, month FROM metering_block WHERE revision_id = %s
        ) RETURNING point_id, channel, month, merged IS NOT NULL""",
        [withdrawal.pk, withdrawal.withdraws_id],
    )
    _merge(withdrawal, [row[:3] for row in touched if row[3]])
    recount_reporting(withdrawal, {row[0] for row in touched})


def _merge(revision: Revision, keys: Iterable[MonthKey]) -> None:
    points_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for point_id, channel, month in keys:
        points_of[channel, month].append(point_id)
    for (channel, month), points in points_of.items():
        period = month_start(month), month_start(month + 1)
        layered = spans_of(points, *period, revision.pk, Channel(channel), from_layers=True, with_holds=False)
        fetch_rows(
            """UPDATE metering_month AS m SET merged = new.data
            FROM unnest(%b::bigint[], %b::bytea[]) AS new (point_id, data)
            WHERE m.point_id = new.point_id AND channel = %s AND month = %s""",
            [points, [pack(joined(spans)) for _point_id, spans in layered], channel, month],
        )
