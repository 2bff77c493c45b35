"""Writing blocks, and keeping the derived tables in step."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np

from clp.metering.calc.batches import PointBatch
from clp.metering.calc.days import Stack
from clp.metering.calc.layers import Period, by_month, month_start
from clp.metering.calc.packing import pack, pack_rows
from clp.metering.calc.spans import MISSING, Channel, Span
from clp.metering.models import Block, Revision
from clp.metering.operations import merging
from clp.metering.queries.readings import LAST_REPORTED
from portal.bulk import copy_rows, fetch_rows, integer_array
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
ADD_TOUCHES = """
INSERT INTO metering_touch (revision_id, is_whole, start_minute, end_minute, point_ids)
SELECT %s, %s, start_minute, end_minute, point_ids::bigint[]
FROM unnest(%s::int[], %s::int[], %b::text[]) AS new (start_minute, end_minute, point_ids)
"""
Placed = tuple[int, Channel, Sequence[Span]]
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


def _packed_stack(stack: Stack, channel: Channel) -> list[Packed]:
    """The blocks of a stack whose owners are point ids."""
    positions = np.arange(stack.micro_kwh.shape[1])
    months = list(by_month([Span(stack.start_minute, stack.minutes, positions)]))
    edges = [position for _month, [cut] in months for position in cut.micro_kwh[[0, -1]]]
    # A block starts and ends with a reading, so one with a gap at an edge has a period of its own.
    has_edges = (stack.micro_kwh[:, edges] != MISSING).all(axis=1)
    blocks = []
    for row in np.flatnonzero(~has_edges).tolist():
        blocks += _packed_alone(int(stack.owners[row]), channel, [stack.span(row)])
    if not has_edges.any():
        return blocks

    stack = stack.take(has_edges)
    for month, [cut] in months:
        micro_kwh = stack.micro_kwh[:, cut.micro_kwh[0] : cut.micro_kwh[-1] + 1]
        shared = map(repeat, (int(channel), month, cut.start_minute, cut.end_minute))
        data = pack_rows(cut.start_minute, cut.minutes, micro_kwh)
        blocks += zip(stack.owners.tolist(), *shared, data, strict=False)
    return blocks


def packed(readings: Iterable[Placed]) -> list[Packed]:
    """A block for each meter, channel and month."""
    return [block for meter in readings for block in _packed_alone(*meter)]


def packed_batch(batch: PointBatch) -> list[Packed]:
    """The same blocks as `packed` gives, by point, with the arithmetic done for a stack at a time."""
    blocks = packed(batch.others)
    for channel, stack in batch.stacks:
        blocks += _packed_stack(stack, channel)
    # The indexes take rows quickest in their own order.
    blocks.sort(key=itemgetter(0))
    return blocks


def empty_block(point_id: int, channel: Channel, month: int) -> Packed:
    """What replaces a month's block when nothing is left of it."""
    return point_id, int(channel), month, 0, 0, b""


def add_touches(
    revision: Revision, points_of: Mapping[Period, Sequence[int]], is_whole: bool = False
) -> None:
    """Record the points whose active import a revision changed in each period."""
    if periods := [period for period, point_ids in points_of.items() if point_ids]:
        starts, ends = zip(*periods, strict=True)
        point_ids = [integer_array(points_of[period]) for period in periods]
        fetch_rows(
            ADD_TOUCHES, [revision.pk, is_whole, integer_array(starts), integer_array(ends), point_ids]
        )


def note_touches(revision: Revision, changes: Iterable[tuple[int, Period]]) -> None:
    """As `add_touches`, from pairs of a point and a period."""
    points_of: dict[Period, list[int]] = defaultdict(list)
    for point_id, period in changes:
        points_of[period].append(point_id)
    add_touches(revision, points_of)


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
    merging.merge_months(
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
    merging.merge_months(withdrawal, [row[:3] for row in touched if row[3]])
    recount_reporting(withdrawal, {row[0] for row in touched})


# Names of 0.1.0
MonthKey = merging.MonthKey
