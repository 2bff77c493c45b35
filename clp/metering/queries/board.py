"""Who has reported, and who has not (Art. 12.2)."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.core.cache import cache
from django.db.models import QuerySet
from numpy.typing import NDArray

from clp.metering.calc.days import DAY_MINUTES
from clp.metering.calc.layers import Period
from clp.metering.calc.spans import minute_of
from clp.metering.models import Finding, Upload
from clp.metering.queries.readings import hourly_kwh, latest_revision, points_of, touches_since
from clp.metering.uses import awaited_on
from clp.register.queries.search import overview
from portal.bulk import fetch_integers
from portal.calendar.calc import KOSOVO_ZONE, local_midnight

SILENT_DAYS = 3
# A meter's memory is read with the monthly reading (Art. 4.1.2).
SILENT_DAYS_BY_HAND = 40
# A meter that the register does not list, such as one of a past sample, is no longer awaited after this.
AWAITED_DAYS = 90
REPORTING = "SELECT point_id, end_minute, by_hand::int FROM metering_reporting"
KEPT_S = 86_400


def shares_by_day(point_ids: list[int], first_day: date, days: int) -> NDArray[np.float64]:
    """[point, local day]: the share of the day's hours that are whole, before any filling."""
    midnights = [local_midnight(first_day + timedelta(days=n), KOSOVO_ZONE) for n in range(days + 1)]
    first_hours = np.array([(minute_of(midnight) - minute_of(midnights[0])) // 60 for midnight in midnights])
    is_whole = ~np.isnan(hourly_kwh(point_ids, midnights[0], midnights[-1], fill=False))
    return np.add.reduceat(is_whole, first_hours[:-1], axis=1, dtype=float) / np.diff(first_hours)


def _period_of(day: date) -> Period:
    start = local_midnight(day, KOSOVO_ZONE)
    end = local_midnight(day + timedelta(days=1), KOSOVO_ZONE)
    return minute_of(start), minute_of(end)


def _shares_on(day: date) -> pd.Series:
    """The share of the day that each point has reported, by point id. Those left out have none.

    Most points got their whole day from one file and were not changed since. Only the others are read.
    """
    period = _period_of(day)
    touches = touches_since(0, None, *period)
    whole_ids = points_of(touch for touch in touches if touch.is_whole and touch.covers(period))
    other_ids = points_of(touch for touch in touches if not (touch.is_whole and touch.covers(period)))
    shares = pd.Series(1.0, np.union1d(whole_ids, other_ids))
    shares.loc[other_ids] = shares_by_day(other_ids.tolist(), day, 1)[:, 0]
    return shares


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
    """Every meter that should have reported a day, with how much of it has come. The worst are first."""
    _start_minute, day_end_minute = _period_of(day)
    # The key is taken first, so that what is kept under it is no older than it.
    key = f"board-shares:{day}:{latest_revision()}"
    shares: Any = cache.get_or_set(key, lambda: _shares_on(day), KEPT_S)

    reported_ids, end_minutes, by_hand = fetch_integers(REPORTING, None, 3)
    reporting = pd.DataFrame({"end_minute": end_minutes, "by_hand": by_hand == 1}, reported_ids)
    awaited_ids = [
        overview(day).lists["metered"],
        np.fromiter(awaited_on(day), np.int64),
        reported_ids[end_minutes > day_end_minute - AWAITED_DAYS * DAY_MINUTES],
    ]
    point_ids = pd.Index(pd.unique(np.concatenate(awaited_ids).astype(np.int64)))
    end_minute = reporting["end_minute"].reindex(point_ids, fill_value=0).to_numpy(np.int64)
    is_by_hand = reporting["by_hand"].reindex(point_ids, fill_value=False).to_numpy(bool)
    share = shares.reindex(point_ids, fill_value=0).to_numpy()
    silent_days = np.where(is_by_hand, SILENT_DAYS_BY_HAND, SILENT_DAYS)
    meters = pd.DataFrame(
        {
            "point_id": point_ids,
            "end_minute": end_minute,
            "share": share,
            "complete": share == 1,
            "partial": (share > 0) & (share < 1),
            "missing": (share == 0) & ~is_by_hand,
            "silent": end_minute <= day_end_minute - silent_days * DAY_MINUTES,
            "by_hand": is_by_hand,
        }
    )
    return Board(day, meters.sort_values(["share", "end_minute", "point_id"], ignore_index=True))


def standing_findings() -> QuerySet[Finding]:
    """Those whose cause is still there, cleared or not."""
    return Finding.objects.filter(ended_by=None).select_related("point", "cleared_by")


def open_findings() -> QuerySet[Finding]:
    """Those that stand and that staff have not cleared."""
    return standing_findings().filter(cleared_at=None)


def uploads() -> QuerySet[Upload]:
    """All uploads, without the long fields that a list does not show."""
    related = ("job", "user", "revision__withdrawal")
    return Upload.objects.select_related(*related).defer("notes", "skipped", "corrections", "job__problems")
