"""The cycle report's account of its readings: what was usable, what was found, and what was changed."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clp.metering.lists import KINDS
from clp.metering.models import Revision
from clp.metering.queries.care import edits_of, finding_counts
from clp.sampling.models import Outcome
from portal.calendar.calc import parse_zone
from portal.reports.blocks import Heading, Paragraph, ReportBlock, Table
from portal.tables.write import Sheet
from portal.templatetags.portal import num, percent

DAY_STATES = ["complete", "filled", "dropped", "absent"]
MOST_EDITS_LISTED = 25


class ReadingsAccount:
    """Of the meters behind one report's profiles. Edits are as they stood when the profiles were built."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.cycle = outcome.build.cycle
        members = outcome.build.member_frame()
        # A prosumer's meter stands in two profiles, but its days are the same.
        self.members = members.drop_duplicates("point_id")
        point_ids = self.members["point_id"].tolist()
        self.findings = finding_counts(point_ids, self.cycle.start, self.cycle.end)
        self.edits = edits_of(point_ids, self.cycle.start, self.cycle.end, outcome.build.as_of)

    def sentence(self) -> str:
        usable = _("Of the meters' days, %(share)s were usable.") % {"share": _usable_share(self.members)}
        still_open = sum(count.still_open for count in self.findings)
        findings = _("No finding of the checks on the readings is open.")
        if still_open:
            findings = ngettext(
                "%(count)s finding of the checks on the readings is still open.",
                "%(count)s findings of the checks on the readings are still open.",
                still_open,
            ) % {"count": num(still_open)}
        edits = _("Staff changed no reading by hand.")
        if self.edits:
            edits = ngettext(
                "Staff made %(count)s change by hand.",
                "Staff made %(count)s changes by hand.",
                len(self.edits),
            ) % {"count": num(len(self.edits))}
        return f"{usable} {findings} {edits}"

    def blocks(self) -> Iterator[ReportBlock]:
        yield Heading(_("Readings, findings and edits"))
        yield Paragraph(self.sentence())
        if self.findings:
            yield self._findings_table()
        if self.edits:
            yield self._edits_table()
        yield self._days_table()

    def _findings_table(self) -> Table:
        rows = [
            [KINDS.get(count.code, _("Other")), count.corrected, count.checked, count.still_open]
            for count in self.findings
        ]
        columns = [_("Finding"), _("Corrected"), _("Checked and left"), _("Still open")]
        note = _("Held readings count as missing until staff accept them. All others are used as they are.")
        return Table(columns, rows, _("What the checks on the readings found"), decimals=0, note=note)

    def _days_of(self, edit: Revision) -> str:
        assert edit.start
        assert edit.end
        zone = parse_zone(self.cycle.zone)
        first_day = edit.start.astimezone(zone).date()
        last_day = (edit.end - timedelta(minutes=1)).astimezone(zone).date()
        return " – ".join(date_format(day) for day in sorted({first_day, last_day}))

    def _edits_table(self) -> Table:
        rows = [
            [str(edit.point), self._days_of(edit), edit.get_kind_display(), edit.reason]
            for edit in self.edits[:MOST_EDITS_LISTED]
        ]
        note = _("The spreadsheet lists them all.") if len(self.edits) > MOST_EDITS_LISTED else ""
        return Table(
            [_("Meter"), _("Period"), _("Change"), _("Reason")], rows, _("Changes by hand"), note=note
        )

    def _days_table(self) -> Table:
        groups = [
            (name, self.members[self.members["group"] == code]) for code, name in self.outcome.names.items()
        ]
        rows = [
            [name, len(members), *members[DAY_STATES].sum().tolist(), _usable_share(members)]
            for name, members in [*groups, (_("Total"), self.members)]
            if len(members)
        ]
        columns = [_("Group"), _("Meters"), _("Complete days"), _("Filled days"), _("Dropped days")]
        columns += [_("Days without readings"), _("Usable")]
        note = _("A gap of up to two hours is filled. A day with a longer gap is dropped (Art. 7).")
        return Table(
            columns, rows, _("The meters' days"), decimals=0, right=[6], total=True, note=note, whole_up_to=32
        )

    def edits_sheet(self) -> Sheet:
        rows = [
            [str(edit.point), edit.start, edit.end, edit.kind, edit.factor, edit.reason]
            for edit in self.edits
        ]
        return Sheet("edits", ["meter", "start", "end", "kind", "factor", "reason"], rows)


def _usable_share(members: pd.DataFrame) -> str:
    days = members[DAY_STATES].sum()
    return percent((days["complete"] + days["filled"]) / days.sum() if days.sum() else None)
