"""Who has reported, and who has not (Art. 12.2)."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.core.cache import cache
from django.db.models import QuerySet
from numpy.typing import NDArray

from clp.metering.calc.spans import minute_of
from clp.metering.models import Finding, Reporting, Upload
from clp.metering.queries.readings import hourly_kwh, latest_revision
from clp.metering.uses import awaited_on
from clp.register.queries.search import overview
from portal.calendar.calc import KOSOVO_ZONE, local_midnight

SILENT_DAYS = 3
# A meter's memory is read with the monthly reading (Art. 4.1.2).
SILENT_DAYS_BY_HAND = 40
# A meter that the register does not list, such as one of a past sample, is no longer awaited after this.
AWAITED_DAYS = 90


def shares_by_day(point_ids: list[int], first_day: date, days: int) -> NDArray[np.float64]:
    """Points × local days: the share of the day's hours that are whole, before any filling."""
    midnights = [local_midnight(first_day + timedelta(days=n), KOSOVO_ZONE) for n in range(days + 1)]
    edges = np.array([(minute_of(midnight) - minute_of(midnights[0])) // 60 for midnight in midnights])
    is_whole = ~np.isnan(hourly_kwh(point_ids, midnights[0], midnights[-1], fill=False))
    return np.add.reduceat(is_whole, edges[:-1], axis=1, dtype=float) / np.diff(edges)


@dataclass(frozen=True)
class Board:
    """`meters` has `point_id`, `end_minute` (0 for never), `share` of the day, and a flag for each list."""

    day: date
    meters: pd.DataFrame

    LISTS = ("complete", "partial", "missing", "silent", "by_hand")

    @property
    def counts(self) -> dict[str, int]:
        return {name: int(self.meters[name].sum()) for name in self.LISTS}


def board(day: date) -> Board:
    start, end = (minute_of(local_midnight(day + timedelta(days=n), KOSOVO_ZONE)) for n in (0, 1))
    # Taken first, so that what is kept under it is no older than it.
    key = f"board-shares:{day}:{latest_revision()}"
    listed = np.union1d(overview(day).lists["metered"], np.fromiter(awaited_on(day), np.int64))
    reporting = pd.DataFrame(Reporting.objects.values_list(), columns=["point_id", "end_minute", "by_hand"])
    reporting = reporting.set_index("point_id")
    ids = np.union1d(
        listed, reporting.index[reporting["end_minute"] > end - AWAITED_DAYS * 1440].to_numpy(np.int64)
    )
    end_minute = reporting["end_minute"].reindex(ids, fill_value=0).to_numpy(np.int64)
    by_hand = reporting["by_hand"].reindex(ids, fill_value=False).to_numpy(bool)
    recent = reporting.index[reporting["end_minute"] > start].sort_values().tolist()
    shares: Any = cache.get_or_set(
        key, lambda: pd.Series(shares_by_day(recent, day, 1)[:, 0], recent, float), 86_400
    )
    share = shares.reindex(ids, fill_value=0).to_numpy()
    columns = {
        "point_id": ids,
        "end_minute": end_minute,
        "share": share,
        "complete": share == 1,
        "partial": (share > 0) & (share < 1),
        "missing": (share == 0) & ~by_hand,
        "silent": end_minute <= end - 1440 * np.where(by_hand, SILENT_DAYS_BY_HAND, SILENT_DAYS),
        "by_hand": by_hand,
    }
    return Board(
        day, pd.DataFrame(columns).sort_values(["share", "end_minute", "point_id"], ignore_index=True)
    )


def standing_findings() -> QuerySet[Finding]:
    """Those whose cause is still there, cleared or not."""
    return Finding.objects.filter(ended_by=None).select_related("point", "cleared_by")


def open_findings() -> QuerySet[Finding]:
    return standing_findings().filter(cleared_at=None)


def uploads() -> QuerySet[Upload]:
    related = ("job", "user", "revision__withdrawal")
    return Upload.objects.select_related(*related).defer("notes", "skipped", "corrections", "job__problems")
