"""Keeping stored findings in step with the spells that the readings show."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from django.db.models import Q
from psycopg.types.json import Jsonb

from clp.metering.calc.checks import Flag
from clp.metering.calc.days import DAY_MINUTES
from clp.metering.calc.spans import instant_of
from clp.metering.calc.spells import STEADY_CODES
from clp.metering.calc.verdicts import Code
from clp.metering.models import Finding, Revision
from portal.bulk import fetch_rows

# A note covers the spell that staff saw. One revision that more than doubles it makes a new finding.
OUTGROWS_NOTE = 2
GROW = """
UPDATE metering_finding AS f SET message = new.message, start = new.start, "end" = new."end", kwh = new.kwh,
    revision_id = %s, last_upload_id = coalesce(%s, f.last_upload_id)
FROM unnest(%s::bigint[], %s::jsonb[], %s::timestamptz[], %s::timestamptz[], %s::float8[])
    AS new (id, message, start, "end", kwh)
WHERE f.id = new.id
"""


def _outgrows(finding: Finding, spell: Flag) -> bool:
    """Whether a spell has grown beyond its note. An empty home stays cleared, however long it is empty."""
    if not finding.cleared_at or spell.code in STEADY_CODES or spell.kwh is None or finding.kwh is None:
        return False
    return spell.kwh > OUTGROWS_NOTE * finding.kwh


@dataclass
class FindingChanges:
    """What one revision does to findings, gathered so that it takes three statements."""

    revision: Revision
    raised: list[Finding] = field(default_factory=list)
    grown: dict[int, Flag] = field(default_factory=dict)
    ended_ids: list[int] = field(default_factory=list)

    def replace(self, point_id: int, stored: Sequence[Finding], spells: Iterable[Flag]) -> None:
        """The spells take the place of the stored findings. One that overlaps a finding continues it."""
        # Where a spell joins two findings, the open one goes on.
        unmatched = sorted(stored, key=lambda finding: finding.cleared_at is not None)
        for spell in spells:
            same_kind = (finding for finding in unmatched if finding.code == spell.code)
            finding = next((each for each in same_kind if each.touches(spell.period)), None)
            if not finding or _outgrows(finding, spell):
                self.raised.append(self._new(point_id, spell))
                continue
            unmatched.remove(finding)
            if (finding.period, finding.kwh) != (spell.period, spell.kwh):
                self.grown[finding.pk] = spell
        self.ended_ids += [finding.pk for finding in unmatched]

    def _new(self, point_id: int, spell: Flag) -> Finding:
        return Finding(
            revision=self.revision,
            upload_id=self.revision.upload_id,
            last_upload_id=self.revision.upload_id,
            point_id=point_id,
            code=spell.code,
            message=spell.message,
            start=instant_of(spell.start_minute),
            end=instant_of(spell.end_minute),
            kwh=spell.kwh,
        )

    def save(self) -> None:
        Finding.objects.bulk_create(self.raised, batch_size=2000)
        Finding.objects.filter(pk__in=self.ended_ids).update(ended_by=self.revision)
        if spells := self.grown.values():
            columns = [
                list(self.grown),
                [Jsonb(spell.message.to_json()) for spell in spells],
                [instant_of(spell.start_minute) for spell in spells],
                [instant_of(spell.end_minute) for spell in spells],
                [spell.kwh for spell in spells],
            ]
            fetch_rows(GROW, [self.revision.pk, self.revision.upload_id, *columns])


def _joined(spells: Iterable[Flag]) -> list[Flag]:
    """Spells of one kind that are at most a day apart become one, in the words of the latest."""
    joined: list[Flag] = []
    for spell in sorted(spells, key=lambda spell: (spell.code, spell.start_minute)):
        last = joined[-1] if joined else None
        if last and last.code == spell.code and spell.start_minute <= last.end_minute + DAY_MINUTES:
            end_minute = max(last.end_minute, spell.end_minute)
            joined[-1] = Flag(spell.code, spell.message, last.start_minute, end_minute, spell.kwh)
        else:
            joined.append(spell)
    return joined


def note_file_findings(revision: Revision, flags: Sequence[tuple[int, Flag]]) -> None:
    """Record what only an upload's file shows, such as negative values, by point."""
    if not flags:
        return
    spells: dict[int, list[Flag]] = defaultdict(list)
    for point_id, spell in flags:
        spells[point_id].append(spell)
    nearby = Finding.objects.filter(
        point__in=list(spells),
        code__in={spell.code for _point_id, spell in flags},
        ended_by=None,
        start__lte=instant_of(max(spell.end_minute for _point_id, spell in flags) + DAY_MINUTES),
        end__gte=instant_of(min(spell.start_minute for _point_id, spell in flags) - DAY_MINUTES),
    )
    stored: dict[int, list[Finding]] = defaultdict(list)
    for finding in nearby:
        stored[finding.point_id].append(finding)

    changes = FindingChanges(revision)
    for point_id, new_spells in spells.items():
        known = [Flag(each.code, each.message, *each.period, each.kwh) for each in stored[point_id]]
        changes.replace(point_id, stored[point_id], _joined([*known, *new_spells]))
    changes.save()


def end_file_findings(withdrawal: Revision) -> None:
    """End the findings that only a withdrawn file showed. One that another upload showed too stays."""
    upload = withdrawal.withdraws.upload if withdrawal.withdraws else None
    if not upload:
        return
    of_upload = Finding.objects.filter(Q(upload=upload) | Q(last_upload=upload), ended_by=None)
    of_upload = of_upload.exclude(code__in=list(Code)).filter(
        upload__revision__withdrawal__isnull=False, last_upload__revision__withdrawal__isnull=False
    )
    of_upload.update(ended_by=withdrawal)
