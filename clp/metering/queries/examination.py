"""Stored readings held against each meter's own history. Nothing is written here."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from django.db.models import Q
from django.utils import timezone

from clp.metering.calc import spells
from clp.metering.calc.days import DAY_MINUTES, LocalDays, day_totals, local_days, stacked
from clp.metering.calc.doubts import HISTORY_DAYS, Witness, question_about
from clp.metering.calc.layers import Period, clip, overlay
from clp.metering.calc.screening import above_register, at_zero, screen
from clp.metering.calc.spans import Channel, Span, instant_of
from clp.metering.calc.thresholds import DatedThresholds
from clp.metering.calc.verdicts import LOOK_BACK_DAYS, Code, DayVerdict, judge_days
from clp.metering.models import AcceptedDay, Finding, Hold
from clp.metering.queries.readings import alike_periods, blocks_of, spans_in
from clp.metering.queries.thresholds import dated_thresholds
from clp.register.calc.history import state_on
from clp.register.queries import history
from portal.bulk import fetch_rows
from portal.calendar.calc import KOSOVO_ZONE
from portal.calendar.queries import holidays_of
from portal.errors import InputError

# The sum keeps the planner from walking the index of revisions through all points.
LAST_ZONES = """
SELECT p.id, u.options ->> 'zone' FROM unnest(%s::bigint[]) AS p (id)
LEFT JOIN LATERAL (
    SELECT last.revision_id FROM (
        SELECT month FROM metering_month WHERE point_id = p.id AND channel = 0 ORDER BY month DESC OFFSET 0
    ) AS m CROSS JOIN LATERAL (
        SELECT revision_id FROM metering_block
        WHERE month = m.month AND channel = 0 AND point_id = p.id AND NOT is_edit
        ORDER BY revision_id + 0 DESC LIMIT 1
    ) AS last ORDER BY m.month DESC LIMIT 1
) AS b ON true
LEFT JOIN metering_revision AS v ON v.id = b.revision_id
LEFT JOIN metering_upload AS u ON u.id = v.upload_id
"""


def by_zone(point_ids: Collection[int]) -> dict[str, list[int]]:
    """The points by the clock of their days, which is that of their latest uploaded readings."""
    points: dict[str, list[int]] = defaultdict(list)
    for point_id, zone in fetch_rows(LAST_ZONES, [list(point_ids)]):
        points[zone or KOSOVO_ZONE].append(point_id)
    return points


def annual_kwh_of(point_ids: Collection[int]) -> dict[int, float]:
    """As the register has it today, and NaN where it has none."""
    rows = history(point_ids=point_ids, columns=["annual_kwh"])
    state = state_on(rows, timezone.localdate(), "point_id", with_later=True)
    known = zip(state["point_id"].tolist(), state["annual_kwh"].tolist(), strict=True)
    return dict.fromkeys(point_ids, np.nan) | dict(known)


def was_never_judged(point_id: int, day: Period) -> bool:
    """Whether all that stands on a day was uploaded before days were judged, and none of it ever held."""
    start_minute, end_minute = day
    on_that_day = {"point": point_id, "start_minute__lt": end_minute, "end_minute__gt": start_minute}
    standing = blocks_of([point_id]).filter(
        channel=Channel.ACTIVE_IMPORT, revision__withdrawal=None, **on_that_day
    )
    judged = standing.filter(
        Q(is_edit=True, replaces=None) | Q(revision__upload__counts__has_key="held_days")
    )
    return not judged.exists() and not Hold.objects.filter(**on_that_day).exists()


@dataclass
class Examination:
    """One meter within a window of whole days, as if nothing were held.

    `findings` are its standing ones that the window overlaps or touches.
    """

    point_id: int
    annual_kwh: float
    window: LocalDays
    findings: list[Finding]
    verdicts: list[DayVerdict] = field(default_factory=list)
    steady_periods: dict[Code, list[Period]] = field(default_factory=dict)
    is_suspect: bool = False


def _standing_findings(windows: Mapping[int, Period]) -> dict[int, list[Finding]]:
    since = instant_of(min(start for start, _end in windows.values()) - (LOOK_BACK_DAYS + 2) * DAY_MINUTES)
    standing = Finding.objects.filter(
        point__in=list(windows), code__in=list(Code), ended_by=None, end__gt=since
    )
    findings: dict[int, list[Finding]] = defaultdict(list)
    for finding in standing.order_by("pk"):
        findings[finding.point_id].append(finding)
    return findings


def _window(period: Period, findings: Sequence[Finding], zone: str) -> LocalDays:
    """The period's days and one on each side, widened so that it cuts no spell of high days."""
    days = local_days(*period, zone)
    start, end = local_days(days.start_minute - 1, days.end_minute + 1, zone).whole
    for finding in findings:
        first, last = finding.period
        if finding.code not in spells.STEADY_CODES and first < end and last > start:
            start = min(start, first)
            end = max(end, last)
    return local_days(start, end, zone)


def _look_at(
    cases: Sequence[Examination], readings: Sequence[list[Span]], zone: str, thresholds: DatedThresholds
) -> list[Examination]:
    """Note the steady spells of cases with one window. Returns the cases that need their history.

    `readings` has each one's spans, which reach past the window.
    """
    window = cases[0].window
    stacks = stacked(readings)
    annual_kwh = np.array([case.annual_kwh for case in cases])
    is_suspect = screen(stacks, annual_kwh, window, thresholds)
    totals = day_totals(stacks, len(cases), window)
    is_zero = at_zero(totals, window)
    for row in np.flatnonzero(is_suspect).tolist():
        spans = readings[row]
        cases[row].is_suspect = True
        cases[row].steady_periods[Code.ZERO] = spells.periods_of_days(is_zero[row], window)
        if any(span.micro_kwh.max() > 0 for span in spans):
            read_days = local_days(spans[0].start_minute, spans[-1].end_minute, zone)
            cases[row].steady_periods[Code.STUCK] = spells.stuck_periods(spans, read_days, thresholds)
    is_high = above_register(totals, annual_kwh, window, thresholds).any(axis=1)
    return list(compress(cases, np.asarray(is_high)))


def examine(
    periods: Mapping[int, Period], zone: str, as_of: int, unstored: Mapping[int, Sequence[Span]] | None = None
) -> list[Examination]:
    """Judge each point's days around its period. `unstored` readings count as if they lay on top."""
    if not periods:
        return []
    thresholds = dated_thresholds()
    annual_kwh = annual_kwh_of(periods)
    findings = _standing_findings(periods)
    cases = {}
    for point_id, period in periods.items():
        window = _window(period, findings[point_id], zone)
        near = [each for each in findings[point_id] if each.touches(window.whole)]
        cases[point_id] = Examination(point_id, annual_kwh[point_id], window, near)

    def readings(wanted: Mapping[int, Period]) -> Iterator[tuple[Examination, list[Span]]]:
        for point_id, spans in spans_in(wanted, as_of, with_holds=False):
            if unstored:
                spans = overlay([*spans, *clip(unstored[point_id], *wanted[point_id])])
            yield cases[point_id], spans

    by_window: dict[Period, list[Examination]] = defaultdict(list)
    for case in cases.values():
        by_window[case.window.whole].append(case)
    histories: dict[int, Period] = {}
    for (start_minute, end_minute), alike in by_window.items():
        # A run of one value may begin or end outside the window.
        with_margins = start_minute - DAY_MINUTES, end_minute + DAY_MINUTES
        history = local_days(start_minute - (LOOK_BACK_DAYS + 1) * DAY_MINUTES, end_minute, zone).whole
        for point_ids, period in alike_periods({case.point_id: with_margins for case in alike}):
            batch, spans_by_case = zip(*readings(dict.fromkeys(point_ids, period)), strict=True)
            histories |= {case.point_id: history for case in _look_at(batch, spans_by_case, zone, thresholds)}

    accepted: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for day in AcceptedDay.objects.filter(point__in=list(histories), revision__withdrawal=None):
        accepted[day.point_id].add((day.start_minute, day.micro_kwh))
    for case, spans in readings(histories):
        verdicts = judge_days(
            spans,
            local_days(*histories[case.point_id], zone),
            case.annual_kwh,
            thresholds,
            from_minute=case.window.start_minute,
            refused_earlier=[each.period for each in findings[case.point_id] if each.needs_decision],
            accepted=accepted[case.point_id],
        )
        case.verdicts = list(verdicts)
    return list(cases.values())


def question_for(
    given: Mapping[int, Sequence[Span]], annual_kwh: Mapping[int, float], zone: str, as_of: int
) -> InputError | None:
    """What to ask about an upload's unit or clock, going by the first weeks of some of its meters."""
    if not given:
        return None
    starts = {point_id: spans[0].start_minute for point_id, spans in given.items()}
    weeks = HISTORY_DAYS * DAY_MINUTES
    witnesses = [
        Witness(clip(given[pk], starts[pk], starts[pk] + weeks), stored, annual_kwh.get(pk, np.nan))
        for pk, stored in spans_in({pk: (start - weeks, start) for pk, start in starts.items()}, as_of)
    ]
    thresholds = dated_thresholds().on(timezone.localdate(instant_of(max(starts.values()))))
    return question_about(witnesses, zone, thresholds, holidays_of().days)
