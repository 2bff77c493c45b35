"""The lists of uploads and their corrections, of findings, and of who has reported."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from django import forms
from django.db.models import BigIntegerField, Q, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _
from django_tables2 import A

from clp.metering.calc.doubts import QUESTIONS
from clp.metering.calc.spans import MICRO, instant_of
from clp.metering.calc.verdicts import Code
from clp.metering.forms import CHANNELS
from clp.metering.models import Finding, Upload
from clp.metering.operations import holds
from clp.metering.operations.edits import clear_findings
from clp.metering.operations.looks import log_list
from clp.metering.queries import board, findings
from clp.metering.uses import PointUse
from clp.register.lists import PointColumn, PointSearch
from clp.register.queries import with_codes
from portal.accounts.models import Role
from portal.jobs.models import Job
from portal.lists import columns, filters
from portal.lists.actions import ListAction
from portal.lists.columns import Badge, first_that_holds, with_badge, with_note
from portal.lists.records import RecordList
from portal.tables.write import Sheet
from portal.templatetags.portal import percent, status
from portal.text import msg


def _meter_url(point_id: int, moment: Any, **query: Any) -> str:
    """The meter's page, at the day of a moment."""
    return reverse("metering:meter", args=[point_id], query={"day": timezone.localdate(moment), **query})


# Uploads

UPLOAD_STATES = {
    "doubted": Badge(_("Waits for an answer"), "warn"),
    "failed": Badge(Job.Status.FAILED.label, "bad"),
    "refused": Badge(Job.Status.REFUSED.label, "warn"),
    "unconfirmed": Badge(_("Not confirmed")),
    "running": Badge(Job.Status.RUNNING.label, "busy"),
    "stored": Badge(_("Stored"), "good"),
    "repeated": Badge(_("Nothing new")),
    "withdrawn": Badge(_("Withdrawn")),
}


class UploadTable(columns.ListTable):
    file = columns.TextColumn(_("File"), accessor="name", linkify=True)
    created_at = columns.MomentColumn(_("When"))
    source = columns.ChoiceColumn(_("Source"), Upload.Source.choices)
    meter_count = columns.NumberColumn(_("Meters"))
    new_count = columns.NumberColumn(_("New readings"))
    corrected_count = columns.NumberColumn(_("Corrected"))
    state = columns.StateColumn(UPLOAD_STATES)

    def render_state(self, record: Upload) -> str:
        return status(*record.state)


class UploadFilters(filters.ListFilters):
    q = filters.SearchFilter("name")
    source = filters.ChoiceFilter(_("Source"), Upload.Source.choices)
    state = filters.StateFilter(UPLOAD_STATES)
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class UploadList(RecordList):
    name = "meter-uploads"
    title = msg("Uploads")
    table_class = UploadTable
    filters_class = UploadFilters
    sorted_by = "-created_at"

    def records(self) -> QuerySet:
        return board.uploads().annotate(
            meter_count=Cast(KT("counts__meters"), BigIntegerField()),
            new_count=Cast(KT("counts__new"), BigIntegerField()),
            corrected_count=Cast(KT("counts__changed"), BigIntegerField()),
            state_code=first_that_holds(
                unconfirmed=Q(job=None),
                doubted=Q(job__error__template__in=[question.template for question in QUESTIONS]),
                repeated=Q(repeats__isnull=False),
                withdrawn=Q(revision__withdrawal__isnull=False),
                stored=Q(revision__isnull=False),
                failed=Q(job__status=Job.Status.FAILED),
                refused=Q(job__status=Job.Status.REFUSED),
                otherwise="running",
            ),
        )


class CorrectionTable(columns.ListTable):
    meter = PointColumn(_("Meter"))
    channel = columns.ChoiceColumn(_("Channel"), CHANNELS)
    start = columns.MomentColumn(_("Start"), sort_by=["start_minute"])
    minutes = columns.NumberColumn(_("Minutes"))
    old_kwh = columns.FigureColumn(_("Old (kWh)"))
    new_kwh = columns.FigureColumn(_("New (kWh)"))

    def render_meter(self, record: dict[str, Any], value: str) -> str:
        return columns.link(value, _meter_url(record["point_id"], record["start"], days=1))


class CorrectionFilters(filters.ListFilters):
    q = PointSearch()


class CorrectionList(RecordList):
    """The stored readings that the upload `upload_id` changed, as far as its receipt lists them."""

    name = "corrections"
    title = msg("Corrections")
    table_class = CorrectionTable
    filters_class = CorrectionFilters
    is_personal = True

    def records(self) -> pd.DataFrame:
        stored = Upload.objects.values_list("corrections", flat=True).get(pk=self.scope["upload_id"])
        names = ["point_id", "channel", "start_minute", "minutes", "old_micro_kwh", "new_micro_kwh"]
        corrections = pd.DataFrame(stored, columns=names)
        # A negative old value marks an interval that had no reading.
        old_kwh = corrections["old_micro_kwh"].astype(float) / MICRO
        return corrections.assign(
            old_kwh=old_kwh.where(old_kwh >= 0), new_kwh=corrections["new_micro_kwh"] / MICRO
        )

    def rows_of(self, records: pd.DataFrame) -> list[dict[str, Any]]:
        rows = super().rows_of(with_codes(records))
        return [row | {"start": instant_of(row["start_minute"])} for row in rows]

    def log_look(self, rows: Collection[dict[str, Any]], url: str) -> None:
        log_list(self.user, (row["point_id"] for row in rows), url)

    def log_download(self) -> None:
        super().log_download()
        log_list(self.user, self.matching["point_id"])


# Findings

KINDS = {
    Code.HELD: msg("Held"),
    Code.IMPLAUSIBLE: msg("Implausible, still in use"),
    Code.HIGH: msg("High days"),
    Code.SPIKE: msg("Spike"),
    Code.STUCK: msg("Stuck"),
    Code.ZERO: msg("Days at zero"),
    "far-from-register": msg("Far from the register"),
    "error_code": msg("Error code"),
}
NEED_A_DECISION = [Code.HELD, Code.IMPLAUSIBLE]


class NoteForm(forms.Form):
    note = forms.CharField(label=_("What you found"), max_length=2000, widget=forms.Textarea({"rows": 3}))


# A finding grows while its spell lasts, so each action also watches its revision.
CLEAR = ListAction(
    name="clear",
    label=_("Clear with a note"),
    explanation=_("The readings stay in use. A note does not settle held or implausible readings."),
    roles=[Role.DSO],
    applies_to=lambda selection: selection.exclude(code__in=NEED_A_DECISION),
    perform=clear_findings,
    form_class=NoteForm,
    watched=["revision"],
)
HOLD = ListAction(
    name="hold",
    label=_("Hold the readings"),
    explanation=_(
        "Implausible readings that are still in use will count as missing, until you accept or correct them."
    ),
    roles=[Role.DSO],
    applies_to=lambda selection: selection.filter(code=Code.IMPLAUSIBLE),
    perform=lambda user, selection, note: holds.hold(user, selection, note),
    form_class=NoteForm,
    watched=["revision"],
)
ACCEPT = ListAction(
    name="accept",
    label=_("Accept as true"),
    explanation=_("Held or implausible readings will be used as they were sent."),
    roles=[Role.DSO],
    applies_to=lambda selection: selection.filter(code__in=NEED_A_DECISION),
    perform=lambda user, selection, note: holds.accept(user, selection, note),
    form_class=NoteForm,
    watched=["revision"],
)


class FindingTable(columns.ListTable):
    meter = columns.TextColumn(_("Meter"), accessor="point__code")
    start = columns.MomentColumn(_("Period"))
    end = columns.MomentColumn(visible=False)
    kind = columns.ChoiceColumn(_("Finding"), KINDS, accessor="code")
    finding = columns.TextColumn(accessor="message", visible=False)
    kwh = columns.NumberColumn(_("At stake (kWh)"))
    touches = columns.TextColumn(_("Touches"), accessor="uses", sort_by=["is_touching"])
    cleared_at = columns.MomentColumn(visible=False)
    cleared_by = columns.PersonColumn(visible=False)
    note = columns.TextColumn(visible=False)

    def __init__(self, records: Any, record_list: "FindingList") -> None:
        super().__init__(records, record_list)
        self.columns["touches"].column.orderable = not record_list.shows_cleared

    def render_meter(self, record: Finding, value: str) -> str:
        return columns.link(value, _meter_url(record.point_id, record.start))

    def render_start(self, record: Finding, column: columns.MomentColumn) -> str:
        return format_html("{} –<br>{}", column.render(record.start), column.render(record.end))

    def render_kind(self, record: Finding) -> str:
        if record.cleared_at:
            cleared_on = date_format(timezone.localdate(record.cleared_at))
            return with_note(record.message, f"{record.cleared_by}, {cleared_on}: {record.note}")
        if revision := record.ended_by:
            ended_on = date_format(timezone.localdate(revision.created_at))
            return with_note(record.message, f"{_('Ended by')}: {revision.get_kind_display()}, {ended_on}")
        return str(record.message)

    def render_touches(self, value: list[PointUse]) -> str:
        if not value:
            return format_html('<span class="note">{}</span>', _("No result"))
        return format_html_join("", '<div><a href="{}">{}</a></div>', ((use.url, use.label) for use in value))

    def value_touches(self, record: Any) -> str:
        return ", ".join(str(use.label) for use in record.uses)


class FindingFilters(filters.ListFilters):
    q = filters.SearchFilter("point__code", "note")
    code = filters.ChoiceFilter(_("Kind"))
    least_kwh = filters.LimitFilter(_("At least (kWh)"), "kwh", "gte")
    since = filters.SinceFilter("end")
    until = filters.UntilFilter("start")
    point = filters.LinkedIdFilter(_("Meter"))
    upload = filters.LinkedIdFilter(_("File"), method="added_to_by")

    def added_to_by(self, listed: QuerySet, _name: str, upload_id: int) -> QuerySet:
        return listed.filter(findings.added_to_by(get_object_or_404(Upload, pk=upload_id)))


class FindingList(RecordList):
    """The open findings, only those that make a task (`?tasks=true`), or the cleared (`?cleared=true`).

    Open ones that touch a result come first, and then those with the most energy at stake.
    """

    name = "findings"
    title = msg("Findings")
    table_class = FindingTable
    filters_class = FindingFilters
    actions = [CLEAR, HOLD, ACCEPT]
    is_personal = True

    def _is_asked(self, name: str) -> bool:
        return self.query.get(name, "").lower() not in ("", "false")

    @property
    def shows_cleared(self) -> bool:
        return self._is_asked("cleared")

    @property
    def shows_tasks(self) -> bool:
        return self._is_asked("tasks") and not self.shows_cleared

    @cached_property
    def findings_in_tab(self) -> QuerySet[Finding]:
        if self.shows_cleared:
            return Finding.objects.exclude(cleared_at=None, ended_by=None)
        return board.open_findings()

    @cached_property
    def codes(self) -> list[str]:
        return list(self.findings_in_tab.order_by("code").values_list("code", flat=True).distinct())

    @cached_property
    def uses(self) -> list[PointUse]:
        """All that the open findings touch."""
        return findings.uses_behind(board.open_findings())

    def records(self) -> QuerySet:
        listed = self.findings_in_tab.select_related("point", "cleared_by", "ended_by")
        if self.shows_cleared:
            return listed
        if self.shows_tasks:
            listed = findings.making_a_task(listed, self.uses)
        return findings.by_weight(listed, self.uses)

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        # The address may name a kind whose last finding has just been cleared.
        offered = filter(None, [*self.codes, self.query.get("code")])
        return {"code": {code: KINDS.get(code, code) for code in offered}}

    @property
    def offered_actions(self) -> list[ListAction]:
        is_offered = {
            CLEAR.name: True,
            HOLD.name: Code.IMPLAUSIBLE in self.codes,
            ACCEPT.name: any(code in self.codes for code in NEED_A_DECISION),
        }
        return [action for action in self.allowed_actions if is_offered[action.name]]

    @property
    def allowed_actions(self) -> list[ListAction]:
        return [] if self.shows_cleared else super().allowed_actions

    def rows_of(self, records: Any) -> list[Finding]:
        rows = list(records)
        if self.shows_cleared:
            # They pile up over the years, so only those that are shown are looked into.
            uses = findings.uses_behind(Finding.objects.filter(pk__in=[finding.pk for finding in rows]))
        else:
            uses = self.uses
        for finding in rows:
            finding.uses = [use for use in uses if use.covers(finding.point_id, finding.start, finding.end)]
        return rows

    def log_look(self, rows: Collection[Finding], url: str) -> None:
        log_list(self.user, (finding.point_id for finding in rows), url)

    def log_download(self) -> None:
        super().log_download()
        log_list(self.user, self.matching.order_by().values_list("point", flat=True))


# Who has reported

REPORTING = {
    "silent": Badge(_("Silent for days"), "bad"),
    "missing": Badge(_("Not reported"), "warn"),
    "partial": Badge(_("Part of the day"), "warn"),
    "complete": Badge(_("Whole day"), "good"),
    "by_hand": Badge(_("Read by hand")),
}


class CompletenessTable(columns.ListTable):
    meter = PointColumn(_("Meter"), linkify=("metering:meter", [A("point_id")]))
    share = columns.NumberColumn(_("Hours reported"))
    last_reading = columns.MomentColumn(
        _("Readings end"), sort_by=["end_minute"], default=_("Never reported")
    )
    state = columns.TextColumn(
        _("State"), sort_by=["complete", "partial", "by_hand", "end_minute"], empty_values=()
    )

    def render_share(self, value: float) -> str:
        return percent(value, 0)

    def render_state(self, record: dict[str, Any]) -> str:
        """The gravest of the meter's flags, and whether it is read by hand."""
        gravest_flag, *other_flags = [flag for flag in REPORTING if record[flag]]
        badge = status(*REPORTING[gravest_flag])
        if "by_hand" in other_flags:
            return with_badge(badge, *REPORTING["by_hand"])
        return badge


class CompletenessFilters(filters.ListFilters):
    q = PointSearch()
    show = filters.StateFilter(REPORTING, method="flagged")

    def flagged(self, meters: pd.DataFrame, _name: str, flag: str) -> pd.DataFrame:
        return meters[meters[flag]]


class CompletenessList(RecordList):
    """How much of the ISO date `day` each meter has reported, the least first."""

    name = "completeness"
    title = msg("Completeness")
    table_class = CompletenessTable
    filters_class = CompletenessFilters
    rows_a_page = 30
    is_personal = True

    @cached_property
    def board(self) -> board.Board:
        return board.board(date.fromisoformat(self.scope["day"]))

    def records(self) -> pd.DataFrame:
        return self.board.meters

    def rows_of(self, records: pd.DataFrame) -> list[dict[str, Any]]:
        rows = super().rows_of(with_codes(records))
        for row in rows:
            row["last_reading"] = instant_of(row["end_minute"]) if row["end_minute"] else None
        return rows

    def file_stem(self) -> str:
        return f"completeness-{self.scope['day']}"

    def sheet(self) -> Sheet:
        keys = ["meter", "share", "last_reading", "silent", "by_hand"]
        headings = ["meter", "share_of_day", "last_reading_utc", "silent", "by_hand"]
        rows = ([row[key] for key in keys] for row in self.all_rows())
        return Sheet("meters", headings, rows, {"share_of_day": 3})
