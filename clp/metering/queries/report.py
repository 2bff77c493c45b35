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
FINDING_COLUMNS = "meter start_utc end_utc code finding cleared_at cleared_by note kwh_at_stake ended_at"
EDIT_COLUMNS = "meter start_utc end_utc kind reason user at withdrawn_at withdrawal_reason"
UPLOAD_COLUMNS = "file at user source by_hand meters new same corrected withdrawn_at withdrawal_reason"


def _meter_rows(start: datetime, end: datetime, as_of: int) -> Iterator[tuple]:
    """Each meter's hours by their origin. Excluded hours are also counted as filled or missing."""
    start_minute = minute_of(start)
    end_minute = minute_of(end)
    codes = point_codes(points_with_readings(start, end, as_of)).sort_values()
    with_margins = start_minute - MARGIN_MINUTES, end_minute + MARGIN_MINUTES
    for point_id, spans in spans_of(codes.index.to_numpy(), *with_margins, as_of):
        given = Intervals.of(clip(spans, start_minute, end_minute))
        filled = fill_gaps(spans, start_minute, end_minute)
        # Held hours count as excluded. The findings say which they are.
        quality = np.minimum(given.quality, Quality.EXCLUDED)
        hours_by_quality = np.bincount(quality, given.minutes, minlength=Quality.EXCLUDED + 1) / 60
        yield (
            codes[point_id],
            (end_minute - start_minute) / 60,
            *hours_by_quality,
            len(filled.filled) * QUARTER / 60,
            len(filled.missing) * QUARTER / 60,
            np.maximum(given.micro_kwh, 0).sum() / MICRO,
            filled.kwh[filled.filled].sum(),
        )


def _finding_rows(start: datetime, end: datetime) -> Iterator[tuple]:
    findings = Finding.objects.filter(start__lt=end, end__gt=start)
    for finding in findings.select_related("point", "cleared_by", "ended_by").iterator():
        yield (
            finding.point.code,
            finding.start,
            finding.end,
            finding.code,
            finding.message,
            finding.cleared_at,
            finding.cleared_by,
            finding.note,
            finding.kwh,
            finding.ended_by and finding.ended_by.created_at,
        )


def _withdrawal_cells(revision: Revision | None) -> tuple:
    """When and why a revision was withdrawn, or two empty cells."""
    withdrawal = getattr(revision, "withdrawal", None)
    if not withdrawal:
        return None, None
    return withdrawal.created_at, withdrawal.reason


def _edit_rows(start: datetime, end: datetime) -> Iterator[tuple]:
    edits = Revision.objects.filter(start__lt=end, end__gt=start)
    for edit in edits.select_related("point", "user", "withdrawal"):
        what = edit.point, edit.start, edit.end, edit.kind, edit.reason
        yield *what, edit.user, edit.created_at, *_withdrawal_cells(edit)


def _upload_rows(start: datetime, end: datetime) -> Iterator[tuple]:
    in_period = {"counts__start_minute__lt": minute_of(end), "counts__end_minute__gt": minute_of(start)}
    for upload in board.uploads().filter(**in_period):
        arrival = upload.name, upload.created_at, upload.user, upload.source, upload.by_hand
        counts = [upload.counts[key] for key in ("meters", "new", "same", "changed")]
        yield *arrival, *counts, *_withdrawal_cells(upload.revision)


def report_sheets(first_day: date, last_day: date) -> list[Sheet]:
    """The report's four sheets for some of Kosovo's days. Their rows are made as they are written."""
    start = local_midnight(first_day, KOSOVO_ZONE)
    end = local_midnight(last_day + timedelta(days=1), KOSOVO_ZONE)
    meter_rows = _meter_rows(start, end, latest_revision())
    return [
        Sheet("meters", METER_COLUMNS.split(), meter_rows, {"kwh": 6, "filled_kwh": 6}),
        Sheet("findings", FINDING_COLUMNS.split(), _finding_rows(start, end)),
        Sheet("edits", EDIT_COLUMNS.split(), _edit_rows(start, end)),
        Sheet("uploads", UPLOAD_COLUMNS.split(), _upload_rows(start, end)),
    ]
