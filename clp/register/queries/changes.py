"""What has really changed in the register since one of its versions."""

import hashlib
from collections.abc import Collection, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
from django.core.cache import cache
from numpy.typing import NDArray

from clp.register.calc.history import differing_points
from clp.register.models import RegisterVersion
from clp.register.queries.state import MANY_POINTS, history, latest_version, void_versions
from portal.bulk import fetch_frame

KEPT_S = 86_400


def _points_with_other_rows(since: int, now: int, end_day: date) -> NDArray[np.int64]:
    """The points that have gained or lost a row which begins before `end_day`."""
    withdrawn_since = sorted(set(void_versions(now)) - set(void_versions(since)))
    query = (
        "SELECT DISTINCT point_id FROM register_details WHERE valid_from < %s "
        "AND (version_id BETWEEN %s AND %s OR version_id = ANY(%s::bigint[]))"
    )
    points = fetch_frame(query, [end_day, since + 1, now, withdrawn_since], {"point_id": pa.int64()})
    return points["point_id"].to_numpy()


def _altered_anywhere(
    since: int, now: int, first_day: date, end_day: date, columns: Sequence[str]
) -> NDArray[np.int64]:
    candidates = _points_with_other_rows(since, now, end_day)
    if not len(candidates):
        return candidates
    only = candidates.tolist() if len(candidates) < MANY_POINTS else None
    return differing_points(history(since, only, columns), history(now, only, columns), first_day, end_day)


def points_altered(
    since: int,
    first_day: date,
    end_day: date,
    columns: Sequence[str],
    point_ids: Collection[int] | None = None,
) -> NDArray[np.int64]:
    """The points of which the register now says something else than version `since` did, on these days.

    A point that has entered or left the register counts. One that was changed and changed back does not.
    """
    now = latest_version()
    if now <= since:
        return np.zeros(0, np.int64)

    # Every page of a draft asks, and after a national import the answer takes seconds.
    # The time tells apart versions that share a number, as they may after a restore.
    made_at = RegisterVersion.objects.get(pk=now).created_at
    question = f"{since} {now} {made_at} {first_day} {end_day} {list(columns)}"
    key = f"register:altered:{hashlib.sha256(question.encode()).hexdigest()}"
    altered = cache.get(key)
    if altered is None:
        altered = _altered_anywhere(since, now, first_day, end_day, columns)
        cache.set(key, altered, KEPT_S)
    if point_ids is None:
        return altered
    return altered[np.isin(altered, list(point_ids))]
