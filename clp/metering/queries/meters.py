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
    """`rows` has COLUMNS. `kwh` is what calculations use, and NaN where nothing could be filled in."""

    rows: pd.DataFrame
    minutes: int

    def sheet(self) -> Sheet:
        return Sheet(
            "readings", COLUMNS, self.rows[COLUMNS].itertuples(index=False), {"raw_kwh": 6, "kwh": 6}
        )


def _marks(spans: list[Span], filled: Filled) -> np.ndarray:
    """Each quarter's status."""
    status = np.full(len(filled.kwh) + 4, "measured", object)
    status[filled.missing] = "missing"
    given = Intervals.of(spans)
    for quality in (Quality.ESTIMATED, Quality.EDITED, Quality.EXCLUDED, Quality.HELD):
        own = given.quality == quality
        for offset in range(4):
            at = (given.start_minute[own] - filled.start_minute) // QUARTER + offset
            status[at[offset * QUARTER < given.minutes[own]]] = quality.name.lower()
    is_held = status == "held"
    status[filled.filled] = "filled"
    status[is_held] = "held"
    return status[:-4]


def meter_period(point_id: int, start: datetime, end: datetime, channel: Channel) -> MeterPeriod:
    """At the shortest interval that the meter has in the period."""
    first, last, as_of = minute_of(start), minute_of(end), latest_revision()
    wide = first - MARGIN_MINUTES, last + MARGIN_MINUTES
    [(_point, raw)] = spans_of([point_id], *wide, as_of, channel, with_edits=False)
    [(_point, spans)] = spans_of([point_id], *wide, as_of, channel)
    minutes = min((span.minutes for span in raw + spans if span.micro_kwh.max() >= 0), default=60)
    step, filled = minutes // QUARTER, fill_gaps(spans, first, last)
    columns = {
        "start_utc": pd.date_range(start, end, freq=f"{minutes}min", inclusive="left"),
        "minutes": minutes,
        "raw_kwh": fill_gaps(raw, first, last, 0).kwh.reshape(-1, step).sum(axis=1),
        "kwh": filled.kwh.reshape(-1, step).sum(axis=1),
        "status": _marks(clip(spans, first, last), filled)[::step],
    }
    return MeterPeriod(pd.DataFrame(columns), minutes)


def channels_of(point_id: int) -> list[Channel]:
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
