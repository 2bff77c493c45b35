"""The tables that only speed up reading, held against the blocks from which they are derived."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from struct import error as StructError

import numpy as np
from django.db import transaction
from zstandard import ZstdError

from clp.metering.calc.layers import Intervals, month_start
from clp.metering.calc.packing import unpack
from clp.metering.calc.spans import Channel, Span
from clp.metering.models import Month
from clp.metering.queries.readings import LAST_REPORTED, MONTHS_AT_ONCE, latest_revision, spans_of
from clp.register.queries import point_codes
from portal.bulk import fetch_rows
from portal.db import lock_until_commit
from portal.text import Text, msg

FAULTS_LISTED = 100
WRONG_MONTH_ROWS = """
SELECT point_id, month FROM metering_month AS m FULL JOIN (
    SELECT b.point_id, b.channel, b.month,
        count(*) AS layers, max(coalesce(w.id, b.revision_id)) AS revision_id
    FROM metering_block AS b LEFT JOIN metering_revision AS w ON w.withdraws_id = b.revision_id
    GROUP BY 1, 2, 3
) AS counted USING (point_id, channel, month)
WHERE (m.layers, m.revision_id) IS DISTINCT FROM (counted.layers, counted.revision_id) ORDER BY 1, 2
"""
WRONG_REPORTING = f"""
SELECT point_id FROM (
    SELECT point_id FROM metering_month UNION SELECT point_id FROM metering_reporting
) AS r
LEFT JOIN metering_reporting AS stored USING (point_id)
CROSS JOIN LATERAL ({LAST_REPORTED}) AS counted (end_minute, by_hand)
WHERE (stored.end_minute, stored.by_hand) IS DISTINCT FROM (counted.end_minute, counted.by_hand) ORDER BY 1
"""
UNLISTED_HOLDS = """
SELECT DISTINCT point_id FROM metering_hold AS h
WHERE NOT EXISTS (SELECT FROM metering_holdend WHERE hold_id = h.id) AND NOT EXISTS (
    SELECT FROM metering_finding AS f
    WHERE f.point_id = h.point_id AND code = 'held' AND ended_by_id IS NULL AND cleared_at IS NULL
        AND f.start <= to_timestamp(h.start_minute * 60.0) AND f.end >= to_timestamp(h.end_minute * 60.0)
) ORDER BY 1
"""


def _is_same(merged: bytes, layered: list[Span]) -> bool:
    try:
        stored = Intervals.of(unpack(merged))
    except (ValueError, IndexError, StructError, ZstdError):
        return False
    return all(map(np.array_equal, vars(stored).values(), vars(Intervals.of(layered)).values()))


def _wrongly_merged(as_of: int) -> Iterator[tuple[int, int]]:
    """The point and month of each merged row that its blocks do not give."""
    merged_rows = Month.objects.filter(merged__isnull=False)
    points: dict[tuple[int, int], list[int]] = defaultdict(list)
    for point_id, channel, month in merged_rows.values_list("point_id", "channel", "month").iterator():
        points[channel, month].append(point_id)

    for (channel, month), point_ids in sorted(points.items()):
        period = month_start(month), month_start(month + 1)
        for first in range(0, len(point_ids), MONTHS_AT_ONCE):
            batch = point_ids[first : first + MONTHS_AT_ONCE]
            rows = merged_rows.filter(point__in=batch, channel=channel, month=month)
            merged = dict(rows.values_list("point_id", "merged"))
            layered = spans_of(batch, *period, as_of, Channel(channel), from_layers=True, with_holds=False)
            yield from ((pk, month) for pk, spans in layered if not _is_same(bytes(merged[pk] or b""), spans))


def _faults() -> Iterator[Text]:
    def code_of(point_id: int) -> str:
        return point_codes([point_id]).get(point_id, str(point_id))

    as_of = latest_revision()
    for months in (fetch_rows(WRONG_MONTH_ROWS), _wrongly_merged(as_of)):
        for point_id, month in months:
            yield msg(
                "The readings of %(meter)s for %(month)s are not read as they were stored.",
                meter=code_of(point_id),
                month=str(np.datetime64(month, "M")),
            )
    for (point_id,) in fetch_rows(WRONG_REPORTING, {"as_of": as_of}):
        yield msg("The record of where the readings of %(meter)s end is wrong.", meter=code_of(point_id))
    for (point_id,) in fetch_rows(UNLISTED_HOLDS):
        yield msg("Readings of %(meter)s are held without a finding that says so.", meter=code_of(point_id))


@transaction.atomic
def derived_faults() -> list[Text]:
    """Nothing, if results are read from what was stored. Imports wait meanwhile."""
    lock_until_commit("readings", shared=True)
    return list(islice(_faults(), FAULTS_LISTED))
