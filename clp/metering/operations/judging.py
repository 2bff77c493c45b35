"""After each revision: hold what is implausible, release what no longer is, and keep the findings current."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from clp.metering.calc import spells
from clp.metering.calc.checks import Flag
from clp.metering.calc.days import DAY_MINUTES, Stack, local_days, stacked
from clp.metering.calc.layers import Period
from clp.metering.calc.screening import screen
from clp.metering.calc.spans import instant_of
from clp.metering.calc.thresholds import DatedThresholds
from clp.metering.calc.verdicts import Code, DayVerdict
from clp.metering.models import Finding, Hold, HoldEnd, Revision, Watch
from clp.metering.operations import store
from clp.metering.operations.findings import FindingChanges
from clp.metering.queries.examination import Examination, annual_kwh_of, by_zone, examine, was_never_judged
from clp.metering.queries.readings import alike_periods, spans_of
from clp.metering.queries.thresholds import dated_thresholds
from clp.metering.uses import uses_of

METERS_AT_ONCE = 2000
Periods = Mapping[int, Sequence[Period]]


def suspects_among(
    point_ids: Sequence[int],
    stacks: Sequence[Stack],
    annual_kwh: Mapping[int, float],
    zone: str,
    thresholds: DatedThresholds,
) -> set[int]:
    """The points whose readings need a closer look. The stacks hold all that they have on their days."""
    if not stacks:
        return set()
    start_minute = min(stack.start_minute for stack in stacks)
    end_minute = max(stack.end_minute for stack in stacks)
    registered_kwh = np.array([annual_kwh.get(point_id, np.nan) for point_id in point_ids], float)
    is_suspect = screen(stacks, registered_kwh, local_days(start_minute, end_minute, zone), thresholds)
    return set(np.array(point_ids)[is_suspect].tolist())


def _stored_suspects(extents: Mapping[int, Period], zone: str, as_of: int) -> Iterator[int]:
    for point_ids, period in alike_periods(extents):
        days = local_days(*period, zone)
        stored = spans_of(point_ids, *days.whole, as_of, with_holds=False)
        if stacks := stacked([spans for _point_id, spans in stored]):
            yield from suspects_among(point_ids, stacks, annual_kwh_of(point_ids), zone, dated_thresholds())


def _with_findings(extents: Mapping[int, Period]) -> set[int]:
    """The points with a spell that a change in their period may end or cut."""
    start = instant_of(min(start for start, _end in extents.values()) - DAY_MINUTES)
    end = instant_of(max(end for _start, end in extents.values()) + DAY_MINUTES)
    findings = Finding.objects.filter(code__in=list(Code), ended_by=None, start__lt=end, end__gt=start)
    return set(findings.values_list("point", flat=True)).intersection(extents)


@dataclass
class _Judgement:
    """The work of one revision on points that share a clock."""

    revision: Revision
    changed: Periods
    watched_until: Mapping[int, int]
    may_hold: bool
    held_days: int = 0

    def _is_unused(self, point_id: int, day: DayVerdict) -> bool:
        start, end = map(instant_of, day.day)
        return not any(use.has_used(point_id, start, end) for use in uses_of([point_id], start, end))

    def _holds(self, case: Examination, day: DayVerdict, holds: Sequence[Hold]) -> bool:
        """Whether an implausible day is held, and not only offered for holding."""
        changed = self.changed[case.point_id]
        if day.touches([hold.period for hold in holds]):
            return True
        if not self.may_hold:
            return False
        if day.touches(changed):
            return not (self.revision.withdraws_id and was_never_judged(case.point_id, day.day))
        # Earlier days have come late and overturn its verdict. In order of time, it would have been held.
        first_change_minute, _end = changed[0]
        day_start_minute, _end = day.day
        was_judged = first_change_minute < day_start_minute < self.watched_until.get(case.point_id, 0)
        is_offered = day.touches([each.period for each in case.findings if each.code == Code.IMPLAUSIBLE])
        return was_judged and not is_offered and self._is_unused(case.point_id, day)

    def _spells(self, case: Examination) -> Iterator[Flag]:
        yield from spells.high_spells(case.verdicts)
        for code in spells.STEADY_CODES:
            known = [finding.period for finding in case.findings if finding.code == code]
            for period in spells.continued(case.steady_periods.get(code, []), known, case.window.whole):
                yield spells.steady_spell(code, period, case.annual_kwh)

    def record(self, cases: Sequence[Examination]) -> None:
        """Store what follows from the cases: holds that begin or end, findings, and watches."""
        in_force: dict[int, list[Hold]] = defaultdict(list)
        for hold in Hold.objects.filter(point__in=[case.point_id for case in cases], end=None):
            in_force[hold.point_id].append(hold)

        findings = FindingChanges(self.revision)
        begun: list[Hold] = []
        ended: list[Hold] = []
        for case in cases:
            start_minute, end_minute = case.window.whole
            holds = [
                hold for hold in in_force[case.point_id] if start_minute <= hold.start_minute < end_minute
            ]
            for index, day in enumerate(case.verdicts):
                if day.code == Code.HELD and not self._holds(case, day, holds):
                    case.verdicts[index] = replace(day, code=Code.IMPLAUSIBLE)
            held = [day for day in case.verdicts if day.code == Code.HELD]
            periods = {period for day in held for period in day.periods}
            ended += [hold for hold in holds if hold.period not in periods]
            begun += [
                Hold(revision=self.revision, point_id=case.point_id, start_minute=start, end_minute=end)
                for start, end in sorted(periods - {hold.period for hold in holds})
            ]
            self.held_days += sum(day.touches(self.changed[case.point_id]) for day in held)
            # A spell of high days that only borders on the window was not judged again.
            judged = [
                finding
                for finding in case.findings
                if finding.code in spells.STEADY_CODES or finding.overlaps(case.window.whole)
            ]
            findings.replace(case.point_id, judged, self._spells(case))

        findings.save()
        Hold.objects.bulk_create(begun, batch_size=5000)
        HoldEnd.objects.bulk_create([HoldEnd(hold=hold, revision=self.revision) for hold in ended], 5000)
        store.note_touches(self.revision, ((hold.point_id, hold.period) for hold in [*begun, *ended]))
        watches = [
            Watch(point_id=case.point_id, until_minute=case.window.end_minute)
            for case in cases
            if case.is_suspect
        ]
        Watch.objects.bulk_create(
            watches, update_conflicts=True, unique_fields=["point"], update_fields=["until_minute"]
        )


def judge(
    revision: Revision,
    changed: Periods,
    zone: str | None = None,
    *,
    screened: Collection[int] = (),
    may_hold: bool = True,
) -> int:
    """Judge the days on which a revision changed each point's readings, and those that depend on them.

    `changed` gives each point's periods in order. `screened` points are known to look ordinary in theirs.
    Only a changed day is held; others are offered for holding. Returns how many changed days are held.
    """
    if not changed:
        return 0
    if zone is None:
        return sum(
            judge(revision, {pk: changed[pk] for pk in point_ids}, their_zone, may_hold=may_hold)
            for their_zone, point_ids in by_zone(changed).items()
        )

    extents = {point_id: (periods[0][0], periods[-1][1]) for point_id, periods in changed.items()}
    watches = Watch.objects.filter(until_minute__gt=min(start for start, _end in extents.values()))
    watched_until = {
        point_id: until_minute
        for point_id, until_minute in watches.values_list("point", "until_minute")
        if point_id in extents and until_minute > extents[point_id][0]
    }
    suspects = _with_findings(extents).union(watched_until)
    unknown = {pk: extent for pk, extent in extents.items() if pk not in suspects and pk not in screened}
    suspects.update(_stored_suspects(unknown, zone, revision.pk))

    judgement = _Judgement(revision, changed, watched_until, may_hold)
    waiting = iter(sorted(suspects))
    while batch := list(islice(waiting, METERS_AT_ONCE)):
        # The examination adds a day on each side, so the day before the watch's end is enough.
        periods = {
            pk: (extents[pk][0], max(extents[pk][1], watched_until.get(pk, 0) - DAY_MINUTES - 60))
            for pk in batch
        }
        judgement.record(examine(periods, zone, revision.pk))
    return judgement.held_days
