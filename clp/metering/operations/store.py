"""Writing blocks, and keeping the derived tables in step."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.batches import PointBatch
from clp.metering.calc.days import Stack
from clp.metering.calc.layers import Period, by_month, month_start
from clp.metering.calc.packing import pack, pack_rows
from clp.metering.calc.spans import MISSING, Channel, Span
from clp.metering.models import Block, Revision
from clp.metering.operations import merging
from clp.metering.queries.readings import LAST_REPORTED
from portal.bulk import copy_rows, fetch_rows, integer_array, integers_of
from portal.db import lock_until_commit

# A month of daily files is merged once, when its last day comes, which leaves no dead copies behind.
MOST_LOOSE_LAYERS = 40
FEWEST_UPDATED = 200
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
ADD_ONE_LAYER = """
WITH touched AS (
    UPDATE metering_month SET revision_id = %(revision)s, layers = layers + 1
    WHERE point_id = ANY(%(points)s::bigint[]) AND channel = %(channel)s AND month = %(month)s
    RETURNING point_id, merged IS NOT NULL OR layers > %(most)s AS is_overdue
)
SELECT array_send(array_agg(point_id)), array_send(array_agg(point_id) FILTER (WHERE is_overdue)) FROM touched
"""
ADVANCE_REPORTING = """
WITH advanced AS (
    UPDATE metering_reporting SET end_minute = %(end)s, by_hand = %(by_hand)s
    WHERE point_id = ANY(%(points)s::bigint[]) AND end_minute <= %(end)s RETURNING point_id
)
SELECT array_send(array_agg(point_id)) FROM advanced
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
TOUCH_WITHDRAWN = """
UPDATE metering_month SET revision_id = %s WHERE (point_id, channel, month) IN (
    SELECT point_id, channel, month FROM metering_block WHERE revision_id = %s
) RETURNING point_id, channel, month, merged IS NOT NULL
"""
ADD_TOUCHES = """
INSERT INTO metering_touch (revision_id, is_whole, start_minute, end_minute, point_ids)
SELECT %s, %s, start_minute, end_minute, point_ids::bigint[]
FROM unnest(%s::int[], %s::int[], %b::text[]) AS new (start_minute, end_minute, point_ids)
"""
Integers = NDArray[np.int64]
Placed = tuple[int, Channel, Sequence[Span]]
# A block without its revision: the first six of BLOCK_TYPES.
Packed = tuple[int, int, int, int, int, bytes]


def begin_revision(kind: Revision.Kind, **details: Any) -> Revision:
    """Create the next revision. Writers wait for each other here, so revisions commit in their order."""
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
    """Store packed blocks, and bring the derived tables up to date.

    `replaces` is the revision at whose place the blocks lie. Those of no upload are always edits.
    """
    if not rows:
        return
    is_edit = is_edit or revision.upload is None
    origin = revision.pk, is_edit, replaces
    copy_rows(Block, BLOCK_TYPES, (row + origin for row in rows))

    point_ids, channels, months, _starts, ends = (
        np.fromiter(map(itemgetter(column), rows), np.int64, len(rows)) for column in range(5)
    )
    merging.merge_months(revision, _add_layers(revision, point_ids, channels, months, ends))
    if is_edit or replaces:
        recount_reporting(revision, set(point_ids.tolist()))
    elif revision.upload:
        _note_reporting(point_ids, ends, revision.upload.by_hand)


def _add_layers(
    revision: Revision, point_ids: Integers, channels: Integers, months: Integers, end_minutes: Integers
) -> list[merging.MonthKey]:
    """Count new blocks, given as arrays of [block], among their months' layers. Returns those to merge."""
    distinct_months, month_indexes = np.unique(months, return_inverse=True)
    month_ends = np.array([month_start(month + 1) for month in distinct_months.tolist()])
    ends_its_month = end_minutes >= month_ends[month_indexes]
    is_counted = np.zeros(len(point_ids), bool)
    due: list[merging.MonthKey] = []

    # In a daily file, each of many points has its row and gets one layer. An update is twice as quick then.
    for month in distinct_months[np.bincount(month_indexes) >= FEWEST_UPDATED].tolist():
        for channel in np.unique(channels).tolist():
            is_in_month = (months == month) & (channels == channel)
            updated_ids, overdue_ids = _add_one_layer(revision, point_ids[is_in_month], channel, month)
            is_updated = is_in_month & np.isin(point_ids, updated_ids)
            is_counted |= is_updated
            due_ids = np.union1d(overdue_ids, point_ids[is_updated & ends_its_month])
            due += [(point_id, channel, month) for point_id in due_ids.tolist()]

    keys = np.column_stack([point_ids, channels, months])
    ended = set(map(tuple, keys[~is_counted & ends_its_month].tolist()))
    params = [revision.pk, *map(integer_array, keys[~is_counted].T.tolist())]
    for point_id, channel, month, layers, is_merged in fetch_rows(TOUCH_MONTHS, params):
        key = point_id, channel, month
        if is_merged or layers > MOST_LOOSE_LAYERS or (layers > 1 and key in ended):
            due.append(key)
    return due


def _add_one_layer(revision: Revision, point_ids: Integers, channel: int, month: int) -> list[Integers]:
    """Update the month's rows of the points that are listed once.

    Returns the points that had a row, and those of them that are merged or have too many layers.
    """
    distinct_ids, entry_counts = np.unique(point_ids, return_counts=True)
    params = {
        "points": integer_array(distinct_ids[entry_counts == 1].tolist()),
        "revision": revision.pk,
        "channel": channel,
        "month": month,
        "most": MOST_LOOSE_LAYERS,
    }
    [sent_arrays] = fetch_rows(ADD_ONE_LAYER, params)
    return [integers_of(sent) for sent in sent_arrays]


def _note_reporting(point_ids: Integers, end_minutes: Integers, by_hand: bool) -> None:
    """Record where the points' readings now end, from the ends of their new blocks."""
    latest_end = int(end_minutes.max())
    # As with the months, an update first: in a daily file, most points end together and have their row.
    latest_ids = integer_array(point_ids[end_minutes == latest_end].tolist())
    [(sent,)] = fetch_rows(ADVANCE_REPORTING, {"points": latest_ids, "end": latest_end, "by_hand": by_hand})
    others = np.flatnonzero(~np.isin(point_ids, integers_of(sent)))
    others = others[end_minutes[others].argsort()]
    if last_ends := dict(zip(point_ids[others].tolist(), end_minutes[others].tolist(), strict=True)):
        fetch_rows(NOTE_REPORTING, [by_hand, integer_array(last_ends), integer_array(last_ends.values())])


def recount_reporting(revision: Revision, point_ids: Collection[int]) -> None:
    """Work out from their blocks where some points' readings end."""
    fetch_rows(RECOUNT_REPORTING, {"as_of": revision.pk, "points": integer_array(point_ids)})


def uncover(withdrawal: Revision) -> None:
    """Bring the derived tables up to date after `withdrawal` has been recorded."""
    touched = fetch_rows(TOUCH_WITHDRAWN, [withdrawal.pk, withdrawal.withdraws_id])
    merged = [(point_id, channel, month) for point_id, channel, month, is_merged in touched if is_merged]
    merging.merge_months(withdrawal, merged)
    recount_reporting(withdrawal, {point_id for point_id, *_month in touched})


# Names of 0.1.0
MonthKey = merging.MonthKey
