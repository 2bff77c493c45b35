"""The validation and editing report (Art. 12.5)."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np

from clp.metering.calc.gaps import MARGIN_MINUTES, fill_gaps
from clp.metering.calc.layers import QUARTER, Intervals, clip
from clp.metering.calc.spans import MICRO, Quality, minute_of
from clp.metering.models import Finding, Revision
from clp.metering.queries import board
from clp.metering.queries.readings import latest_revision, points_with_readings, spans_of
from clp.register.queries import point_codes
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.tables.write import Sheet

METER_COLUMNS = (
    "meter hours measured_hours estimated_hours edited_hours excluded_hours filled_hours missing_hours "
    "kwh filled_kwh"
)


def _meters(start: datetime, end: datetime, as_of: int) -> Iterator[tuple]:
    """Excluded hours, held ones among them, are also counted as filled or missing."""
    first, last = minute_of(start), minute_of(end)
    codes = point_codes(points_with_readings(start, end, as_of)).sort_values()
    for point_id, spans in spans_of(
        codes.index.to_numpy(), first - MARGIN_MINUTES, last + MARGIN_MINUTES, as_of
    ):
        given, filled = Intervals.of(clip(spans, first, last)), fill_gaps(spans, first, last)
        # The findings say which of the excluded hours are held.
        hours = np.bincount(np.minimum(given.quality, Quality.EXCLUDED), given.minutes, Quality.HELD) / 60
        gaps = len(filled.filled) * QUARTER / 60, len(filled.missing) * QUARTER / 60
        energy = np.maximum(given.micro_kwh, 0).sum() / MICRO, filled.kwh[filled.filled].sum()
        yield codes[point_id], (last - first) / 60, *hours, *gaps, *energy


def _withdrawal(revision: Revision | None) -> tuple:
    found = getattr(revision, "withdrawal", None)
    return (found.created_at, found.reason) if found else (None, None)


def report_sheets(first_day: date, last_day: date) -> list[Sheet]:
    start, end = (local_midnight(day, KOSOVO_ZONE) for day in (first_day, last_day + timedelta(days=1)))
    in_period = {"start__lt": end, "end__gt": start}
    findings = (
        (
            f.point.code,
            f.start,
            f.end,
            f.code,
            f.message,
            f.cleared_at,
            f.cleared_by,
            f.note,
            f.kwh,
            f.ended_by and f.ended_by.created_at,
        )
        for f in Finding.objects.filter(**in_period)
        .select_related("point", "cleared_by", "ended_by")
        .iterator()
    )
    edits = (
        (r.point, r.start, r.end, r.kind, r.reason, r.user, r.created_at, *_withdrawal(r))
        for r in Revision.objects.filter(**in_period).select_related("point", "user", "withdrawal")
    )
    stored = board.uploads().filter(
        counts__start_minute__lt=minute_of(end), counts__end_minute__gt=minute_of(start)
    )
    uploads = (
        (
            u.name,
            u.created_at,
            u.user,
            u.source,
            u.by_hand,
            *(u.counts[key] for key in ("meters", "new", "same", "changed")),
            *_withdrawal(u.revision),
        )
        for u in stored
    )
    withdrawn = ["withdrawn_at", "withdrawal_reason"]
    return [
        Sheet(
            "meters",
            METER_COLUMNS.split(),
            _meters(start, end, latest_revision()),
            {"kwh": 6, "filled_kwh": 6},
        ),
        Sheet(
            "findings",
            [
                "meter",
                "start_utc",
                "end_utc",
                "code",
                "finding",
                "cleared_at",
                "cleared_by",
                "note",
                "kwh_at_stake",
                "ended_at",
            ],
            findings,
        ),
        Sheet("edits", ["meter", "start_utc", "end_utc", "kind", "reason", "user", "at", *withdrawn], edits),
        Sheet(
            "uploads",
            ["file", "at", "user", "source", "by_hand", "meters", "new", "same", "corrected", *withdrawn],
            uploads,
        ),
    ]
