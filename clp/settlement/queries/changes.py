"""Whose bills or contracts differ from those that a run rested on."""

from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
from django.db.models import Max, Min

from clp.settlement.calc.portfolio import Ints, day_number
from clp.settlement.models import Batch, BillingPeriod, Contract
from clp.settlement.queries.inputs import Files, bills_touching, contracts_before, points_in

# So many points are not compared one by one. A file of that size changes something.
MANY_POINTS = 20_000


@lru_cache(maxsize=20_000)
def _days_of(kind: str, batch_id: int, sha256: str) -> tuple[date, date]:
    """The days that a file can touch. `sha256` tells it from another that has its id after a restore."""
    if kind == Batch.Kind.BILLS:
        periods = BillingPeriod.objects.filter(batch=batch_id)
        days = periods.aggregate(first=Min("first_day"), last=Max("last_day"))
        return days["first"] or date.max, days["last"] or date.min
    days = Contract.objects.filter(batch=batch_id).aggregate(first=Min("first_day"))
    return days["first"] or date.max, date.max


def _deciding_rows(kind: str, files: Files, first_day: date, end_day: date, point_ids: Ints) -> pd.DataFrame:
    """What the files say of these days, whichever of them says it."""
    if kind == Batch.Kind.BILLS:
        return bills_touching(first_day, end_day, point_ids, files).drop(columns="batch")
    start = day_number(first_day)
    contracts = contracts_before(end_day, point_ids, files).drop(columns="batch").sort_values("start")
    contracts["start"] = contracts["start"].clip(lower=start)
    contracts["end"] = contracts["end"].clip(start, day_number(end_day))
    return contracts.drop_duplicates(["point", "start"], keep="last")


def points_changed(kind: str, since: Files, first_day: date, end_day: date) -> Ints:
    """The points whose bills, or contracts, on these days differ from those in the files `since`."""
    now = Files.standing(kind)
    changed = []
    for pk, sha256 in Batch.objects.filter(kind=kind).exclude(loaded_at=None).values_list("pk", "sha256"):
        if since.holds(pk) != now.holds(pk):
            first, last = _days_of(kind, pk, sha256)
            if first < end_day and last >= first_day:
                changed.append(pk)
    if not changed:
        return np.zeros(0, np.int64)
    candidates = points_in(kind, changed, first_day, end_day)
    if len(candidates) >= MANY_POINTS:
        return candidates
    both = pd.concat([_deciding_rows(kind, files, first_day, end_day, candidates) for files in (since, now)])
    return both.drop_duplicates(keep=False)["point"].unique()
