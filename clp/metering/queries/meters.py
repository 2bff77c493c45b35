"""One meter's readings as received, as corrected and as filled."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
from django.db.models import Exists, OuterRef, QuerySet

from clp.metering.calc.gaps import MARGIN_MINUTES, Filled, fill_gaps
from clp.metering.calc.layers import QUARTER, Intervals, clip
from clp.metering.calc.spans import Channel, Quality, Span, minute_of
from clp.metering.models import AcceptedDay, Block, Month, Revision
from clp.metering.queries.readings import blocks_of, latest_revision, spans_of
from portal.tables.write import Sheet

COLUMNS = ["start_utc", "minutes", "raw_kwh", "kwh", "status"]


@dataclass(frozen=True)
class MeterPeriod:
    """One meter's intervals in a period.

    `rows` has COLUMNS. `kwh` is what calculations use, and NaN where nothing could be filled in.
    """

    rows: pd.DataFrame
    minutes: int

    def sheet(self) -> Sheet:
        return Sheet(
            "readings", COLUMNS, self.rows[COLUMNS].itertuples(index=False), {"raw_kwh": 6, "kwh": 6}
        )


def _statuses(spans: list[Span], filled: Filled) -> np.ndarray:
    """[quarter]: the word for where each value in use comes from."""
    quarters_an_hour = 60 // QUARTER
    # With an hour to spare, since the last interval may reach past the period.
    status = np.full(len(filled.kwh) + quarters_an_hour, "measured", object)
    status[filled.missing] = "missing"
    given = Intervals.of(spans)
    for quality in (Quality.ESTIMATED, Quality.EDITED, Quality.EXCLUDED, Quality.HELD):
        marked = given.take(given.quality == quality)
        first_quarters = (marked.start_minute - filled.start_minute) // QUARTER
        for offset in range(quarters_an_hour):
            status[first_quarters[offset * QUARTER < marked.minutes] + offset] = quality.name.lower()
    is_held = status == "held"
    status[filled.filled] = "filled"
    status[is_held] = "held"
    return status[:-quarters_an_hour]


def meter_period(point_id: int, start: datetime, end: datetime, channel: Channel) -> MeterPeriod:
    """One meter's readings as received and as used, at the shortest interval that it has in the period."""
    as_of = latest_revision()
    period = minute_of(start), minute_of(end)
    with_margins = minute_of(start) - MARGIN_MINUTES, minute_of(end) + MARGIN_MINUTES
    [(_point_id, raw)] = spans_of([point_id], *with_margins, as_of, channel, with_edits=False)
    [(_point_id, in_use)] = spans_of([point_id], *with_margins, as_of, channel)
    minutes = min((span.minutes for span in raw + in_use if span.micro_kwh.max() >= 0), default=60)
    quarters_a_row = minutes // QUARTER
    unfilled = fill_gaps(raw, *period, longest_minutes=0)
    filled = fill_gaps(in_use, *period)
    columns = {
        "start_utc": pd.date_range(start, end, freq=f"{minutes}min", inclusive="left"),
        "minutes": minutes,
        "raw_kwh": unfilled.kwh.reshape(-1, quarters_a_row).sum(axis=1),
        "kwh": filled.kwh.reshape(-1, quarters_a_row).sum(axis=1),
        "status": _statuses(clip(in_use, *period), filled)[::quarters_a_row],
    }
    return MeterPeriod(pd.DataFrame(columns), minutes)


def channels_of(point_id: int) -> list[Channel]:
    """The channels on which anything was ever stored for a point."""
    return sorted(map(Channel, set(Month.objects.filter(point=point_id).values_list("channel", flat=True))))


def revisions_of(point_id: int, start: datetime, end: datetime) -> QuerySet[Revision]:
    """The uploads, edits and acceptances behind a period, withdrawn ones included."""
    blocks = blocks_of([point_id]).filter(end_minute__gt=minute_of(start), start_minute__lt=minute_of(end))
    accepted = AcceptedDay.objects.filter(
        point=point_id, start_minute__range=(minute_of(start), minute_of(end) - 1)
    )
    revision_ids = blocks.values("revision").union(accepted.values("revision"))
    revisions = Revision.objects.filter(pk__in=revision_ids, withdraws=None)
    is_restated = Exists(Block.objects.filter(replaces=OuterRef("pk"), point=point_id))
    return revisions.annotate(is_restated=is_restated).select_related("user", "upload", "withdrawal")
