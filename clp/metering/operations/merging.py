"""Merging a month's layers into one, so that a year of daily files is read as quickly as one file.

A merged month is derived. Until it is there, the readings are taken from their blocks.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from django.db.models import QuerySet

from clp.metering.calc.layers import joined, month_start
from clp.metering.calc.merging import merged_plainly
from clp.metering.calc.packing import pack
from clp.metering.calc.spans import Channel
from clp.metering.calc.unpacking import by_shape
from clp.metering.models import Month, Revision
from clp.metering.queries.readings import latest_revision, layers_of, spans_of
from portal.bulk import fetch_rows, integer_array
from portal.db import lock_until_commit
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

KIND = "metering.merge"
# More months than this are left to a job, so that the morning's import does not wait for them.
MOST_MERGED_AT_ONCE = 1000
MONTHS_A_PART = 4000
MONTHS_AN_ARRAY = 250
STORE_MERGED = """
UPDATE metering_month AS m SET merged = new.data
FROM unnest(%b::bigint[], %b::bytea[]) AS new (point_id, data)
WHERE m.point_id = new.point_id AND channel = %s AND month = %s
"""
FORGET_MERGED = """
UPDATE metering_month SET merged = NULL
WHERE point_id = ANY(%s::bigint[]) AND channel = %s AND month = %s AND merged IS NOT NULL
"""
# A point's id, a channel and a month.
MonthKey = tuple[int, int, int]


def _merge(point_ids: Sequence[int], channel: Channel, month: int, as_of: int) -> None:
    period = month_start(month), month_start(month + 1)
    for first in range(0, len(point_ids), MONTHS_AN_ARRAY):
        batch = list(point_ids[first : first + MONTHS_AN_ARRAY])
        layers = layers_of(batch, period, as_of, channel, from_layers=True)
        merged = merged_plainly(by_shape((layer[0], layer[-1]) for layer in layers), period)
        others = [point_id for point_id in batch if point_id not in merged]
        for point_id, spans in spans_of(others, *period, as_of, channel, from_layers=True, with_holds=False):
            merged[point_id] = pack(joined(spans))
        fetch_rows(STORE_MERGED, [list(merged), list(merged.values()), int(channel), month])


def merge_months(revision: Revision, keys: Iterable[MonthKey]) -> None:
    """Merge these months as the revision leaves them: now if they are few, and otherwise in a job."""
    points_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for point_id, channel, month in keys:
        points_of[channel, month].append(point_id)
    for (channel, month), point_ids in points_of.items():
        if len(point_ids) <= MOST_MERGED_AT_ONCE:
            _merge(point_ids, Channel(channel), month, revision.pk)
            continue
        fetch_rows(FORGET_MERGED, [integer_array(point_ids), channel, month])
        params = {"revision": revision.pk, "channel": channel, "month": month}
        if not Job.objects.filter(kind=KIND, status=Job.Status.QUEUED, params=params).exists():
            title = msg("Compacting the readings of %(month)s", month=str(np.datetime64(month, "M")))
            enqueue(KIND, title, None, **params)


def _due(job: Job) -> QuerySet[Month]:
    """The months that the job's revision left unmerged. A later revision may have touched them since."""
    months = Month.objects.filter(channel=job.params["channel"], month=job.params["month"], merged=None)
    return months.filter(layers__gt=1, revision__gte=job.params["revision"]).order_by("point_id")


def split(job: Job) -> list[dict[str, Any]]:
    """Ranges of points, which any workers can merge side by side."""
    point_ids = list(_due(job).values_list("point_id", flat=True))
    parts = [point_ids[first : first + MONTHS_A_PART] for first in range(0, len(point_ids), MONTHS_A_PART)]
    return [{"point_range": [part[0], part[-1]]} for part in parts]


def run_part(job: Job, part: dict[str, Any]) -> bytes:
    """Merge the months of one range of points."""
    # No revision can begin meanwhile, so what is stored here is not already out of date.
    lock_until_commit("readings", shared=True)
    first_id, last_id = part["point_range"]
    months = _due(job).filter(point__gte=first_id, point__lte=last_id).select_for_update(skip_locked=True)
    point_ids = list(months.values_list("point_id", flat=True))
    _merge(point_ids, Channel(job.params["channel"]), job.params["month"], latest_revision())
    return b""


def finish(job: Job, results: Iterable[bytes]) -> None:
    """The parts have stored all that there is."""
