"""The lists of runs, disputes, files of inputs and agreements, and the logs of who took what."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from django.db.models import CharField, Exists, FloatField, OuterRef, Q, QuerySet
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast, Coalesce
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clp.register.lists import PointColumn, PointSearch
from clp.register.queries import groups, with_codes
from clp.settlement import models
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.portfolio import day_of
from clp.settlement.models import Agreement, Batch, Dispute, PointRead, Run
from clp.settlement.operations.access import end_agreement
from clp.settlement.queries import access
from clp.settlement.queries.disputes import disputes_for
from clp.settlement.queries.timetable import awaiting_release
from portal.accounts.access import STAFF
from portal.accounts.models import Organisation, Role, User
from portal.jobs.models import Job
from portal.lists import columns, filters
from portal.lists.actions import ListAction
from portal.lists.columns import Badge, first_that_holds, with_badge, with_note
from portal.lists.records import RecordList
from portal.templatetags.portal import status
from portal.text import msg

# Runs

RUN_STATES = {
    "waiting": Badge(_("Not released"), "warn"),
    "released": Badge(_("Released"), "good"),
    "superseded": Badge(_("Superseded")),
}
COLLECTION_STATES = {
    "uncollected": Badge(_("Not collected")),
    "collected": Badge(_("Collected"), "good"),
}
SEVERITIES = {
    "error": Badge(_("Error"), "bad"),
    "warning": Badge(_("Warning"), "warn"),
    "none": Badge(_("None")),
}


def _result_kwh(name: str) -> Cast:
    return Cast(KeyTextTransform(name, "calculation__outcome__results"), FloatField())


def _has_finding(severity: str) -> Q:
    return Q(calculation__outcome__findings__contains=[{"severity": severity}])


class RunTable(columns.ListTable):
    run = columns.TextColumn(_("Run"), accessor="title", sort_by=["first_day", "last_day", "pk"])
    kind = columns.ChoiceColumn(labels=Run.Kind.choices, visible=False)
    first_day = columns.DayColumn(visible=False)
    last_day = columns.DayColumn(visible=False)
    state = columns.StateColumn(RUN_STATES)
    collected = columns.StateColumn(COLLECTION_STATES, "collection_code")
    inputs_changed = columns.YesNoColumn(accessor="is_superseded", visible=False)
    released_at = columns.MomentColumn(_("Released"), accessor="release__at")
    suppliers_kwh = columns.NumberColumn(_("Suppliers (kWh)"))
    residual_kwh = columns.NumberColumn(_("Residual (kWh)"))
    findings = columns.StateColumn(SEVERITIES, "severity", heading=_("Findings"))
    note = columns.TextColumn(_("Note"), accessor="release__note", empty_values=())
    released_with_errors = columns.YesNoColumn(accessor="has_passed_errors", visible=False)

    def render_run(self, record: Run) -> str:
        is_staff = self.record_list.user.role in STAFF
        url = record.get_absolute_url() if is_staff else record.loads_url
        return columns.link(record.title, url)

    def render_state(self, record: Any, column: columns.StateColumn) -> str:
        if record.is_superseded:
            return with_badge(column.render(record), _("Inputs changed since"), "warn")
        return column.render(record)

    render_collected = render_state

    def render_findings(self, record: Any, column: columns.StateColumn) -> str:
        return columns.MISSING if record.severity == "none" else column.render(record)

    def render_note(self, record: Any, value: str) -> str:
        if record.has_passed_errors:
            return format_html("{} {}", status(_("Released with errors"), "bad"), value)
        return value


class RunFilters(filters.ListFilters):
    q = filters.SearchFilter("first_day", "release__note", example=_("Such as 2025-03"))
    kind = filters.ChoiceFilter(_("Kind"), Run.Kind.choices)
    state = filters.StateFilter(RUN_STATES)
    collected = filters.StateFilter(COLLECTION_STATES, "collection_code")
    since = filters.SinceFilter("last_day")
    until = filters.UntilFilter("first_day")


class RunList(RecordList):
    """Staff see the whole system's totals. A recipient sees only whether it has collected its part."""

    name = "runs"
    title = msg("Runs")
    table_class = RunTable
    filters_class = RunFilters

    def records(self) -> QuerySet:
        runs = access.with_marks(access.runs_for(self.user).defer("concerns").order_by("-pk"))
        if self.user.role not in STAFF:
            taken = models.Collection.objects.filter(run=OuterRef("pk"), organisation=self.user.organisation)
            return runs.annotate(
                collection_code=first_that_holds(collected=Q(Exists(taken)), otherwise="uncollected")
            )
        return runs.annotate(
            state_code=first_that_holds(
                released=Q(release__isnull=False),
                waiting=Q(Exists(awaiting_release().filter(pk=OuterRef("pk")))),
                otherwise="superseded",
            ),
            suppliers_kwh=_result_kwh("suppliers_kwh"),
            residual_kwh=_result_kwh("residual_kwh"),
            severity=first_that_holds(
                error=_has_finding("error"), warning=_has_finding("warning"), otherwise="none"
            ),
        )

    def left_out(self) -> Collection[str]:
        if self.user.role in STAFF:
            return ["collected", "note"]
        return ["state", "suppliers_kwh", "residual_kwh", "findings"]


# Disputes

DISPUTE_STATES = {
    "overdue": Badge(_("The answer is overdue"), "bad"),
    "waiting": Badge(_("Waits for the DSO's answer"), "busy"),
    "referred": Badge(_("Referred to ERO"), "busy"),
    "refused": Badge(_("Refused by the DSO"), "bad"),
    "accepted": Badge(_("Accepted by the DSO"), "good"),
}


class DisputeTable(columns.ListTable):
    dispute = columns.TextColumn(_("Dispute"), accessor="title", sort_by=["pk"], linkify=True)
    organisation = columns.TextColumn(_("Organisation"), accessor="organisation__name")
    supplier = columns.TextColumn(accessor="supplier__name", visible=False)
    claim = columns.TextColumn(visible=False)
    claimed_kwh = columns.NumberColumn(_("Change claimed (kWh)"))
    raised_at = columns.MomentColumn(visible=False)
    answer_due = columns.DayColumn(_("Answer due"))
    state = columns.StateColumn(DISPUTE_STATES)
    answer = columns.TextColumn(visible=False)

    def render_state(self, record: Dispute) -> str:
        """Once it is referred, the dispute shows the state of ERO's case."""
        return status(*record.state)

    def value_state(self, record: Dispute) -> str:
        label, _tone = record.state
        return str(label)


class DisputeFilters(filters.ListFilters):
    q = filters.SearchFilter("organisation__name", "supplier__name", "claim", "answer", "run__first_day")
    state = filters.StateFilter(DISPUTE_STATES)


class DisputeList(RecordList):
    name = "disputes"
    title = msg("Disputes")
    table_class = DisputeTable
    filters_class = DisputeFilters
    is_personal = True

    def records(self) -> QuerySet:
        state_code = first_that_holds(
            referred=Q(case__isnull=False) & ~Q(case__state="withdrawn"),
            accepted=Q(is_accepted=True),
            refused=Q(is_accepted=False),
            overdue=Q(answer_due__lt=timezone.localdate()),
            otherwise="waiting",
        )
        return disputes_for(self.user).annotate(state_code=state_code)


# Files of bills, contracts, memberships and prices

BATCH_STATES = {
    "failed": Badge(Job.Status.FAILED.label, "bad"),
    "refused": Badge(Job.Status.REFUSED.label, "warn"),
    "running": Badge(Job.Status.RUNNING.label, "busy"),
    "loaded": Badge(_("Loaded"), "good"),
    "withdrawn": Badge(_("Withdrawn")),
}


class BatchTable(columns.ListTable):
    file = columns.TextColumn(_("File"), accessor="name", linkify=True)
    kind = columns.ChoiceColumn(_("Kind"), Batch.Kind.choices)
    row_count = columns.NumberColumn(_("Rows"))
    created_at = columns.MomentColumn(_("When"))
    state = columns.StateColumn(BATCH_STATES)


class BatchFilters(filters.ListFilters):
    q = filters.SearchFilter("name")
    kind = filters.ChoiceFilter(_("Kind"), Batch.Kind.choices)
    state = filters.StateFilter(BATCH_STATES)
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class BatchList(RecordList):
    name = "settlement-files"
    title = msg("Bills and contracts")
    table_class = BatchTable
    filters_class = BatchFilters
    rows_a_page = 20

    def records(self) -> QuerySet:
        state_code = first_that_holds(
            withdrawn=Q(withdrawn_at__isnull=False),
            loaded=Q(loaded_at__isnull=False),
            failed=Q(job__status=Job.Status.FAILED),
            refused=Q(job__status=Job.Status.REFUSED),
            otherwise="running",
        )
        return Batch.objects.defer("notes").annotate(state_code=state_code)


# Agreements

AGREEMENT_STATES = {
    "in_force": Badge(_("In force"), "good"),
    "not_in_force": Badge(_("Not in force")),
    "ended": Badge(_("Ended")),
}


def _end_all(user: User, agreements: QuerySet[Agreement]) -> None:
    for agreement in agreements.select_related("organisation", "customer"):
        end_agreement(user, agreement)


END_AGREEMENTS = ListAction(
    name="end",
    label=_("End now"),
    explanation=_("The parties lose their access at once. An ended agreement cannot be opened again."),
    roles=[Role.DSO],
    applies_to=lambda agreements: agreements.filter(ended_at=None),
    perform=_end_all,
)


class AgreementTable(columns.ListTable):
    party = columns.TextColumn(_("Party"))
    meter = columns.TextColumn(accessor="point__code", visible=False)
    reference = columns.TextColumn(pgettext_lazy("of an agreement", "Reference"))
    first_day = columns.DayColumn(_("First day"))
    last_day = columns.DayColumn(_("Last day"))
    state = columns.StateColumn(AGREEMENT_STATES)
    ended_at = columns.MomentColumn(visible=False)

    def render_party(self, record: Agreement, value: str) -> str:
        return with_note(value, record.point)

    def render_state(self, record: Agreement, column: columns.StateColumn) -> str:
        ended_on = record.ended_at and date_format(timezone.localdate(record.ended_at))
        return with_note(column.render(record), ended_on)


class AgreementFilters(filters.ListFilters):
    q = filters.SearchFilter("party", "point__code", "reference")
    state = filters.StateFilter(AGREEMENT_STATES)


class AgreementList(RecordList):
    name = "agreements"
    title = msg("Data agreements")
    table_class = AgreementTable
    filters_class = AgreementFilters
    actions = [END_AGREEMENTS]
    is_personal = True

    def records(self) -> QuerySet:
        today = timezone.localdate()
        return Agreement.objects.select_related("point").annotate(
            party=Coalesce("organisation__name", "customer__email", output_field=CharField()),
            state_code=first_that_holds(
                ended=Q(ended_at__isnull=False),
                in_force=Q(first_day__lte=today, last_day__gte=today),
                otherwise="not_in_force",
            ),
        )


# Who took what


class UseTable(columns.ListTable):
    """Serves both logs: of the reads of a point, and of the collections of a run."""

    at = columns.MomentColumn(_("When"), sort_by=["pk"])
    meter = columns.TextColumn(_("Metering point"), accessor="point__code")
    organisation = columns.TextColumn(_("Organisation"), accessor="organisation__name")
    user = columns.TextColumn(_("User"), accessor="user__email")
    first_day = columns.DayColumn(_("Days"))
    last_day = columns.DayColumn(visible=False)
    how = columns.TextColumn(_("How"), sort_by=["by_api", "file_format"], empty_values=())

    def render_first_day(self, record: Any) -> str:
        return columns.days(record.first_day, record.last_day)

    def value_how(self, record: Any) -> str:
        medium = record.file_format.upper() or str(_("Page"))
        return f"API, {medium}" if record.by_api else medium

    render_how = value_how


class PointReadFilters(filters.ListFilters):
    q = filters.SearchFilter("point__code", "user__email")
    since = filters.SinceFilter("at")
    until = filters.UntilFilter("at")


class PointReadList(RecordList):
    name = "reads"
    title = msg("Reads of customers' data")
    table_class = UseTable
    filters_class = PointReadFilters
    sorted_by = "-at"
    is_personal = True

    def records(self) -> QuerySet:
        return PointRead.objects.select_related("user", "point")

    def left_out(self) -> Collection[str]:
        return ["organisation"]


class CollectionFilters(filters.ListFilters):
    q = filters.SearchFilter("organisation__name", "user__email")
    organisation = filters.ChoiceFilter(_("Organisation"), field_name="organisation__code")


class CollectionList(RecordList):
    """Who has collected the results of the run `run_id`, and how."""

    name = "collections"
    title = msg("Collections")
    table_class = UseTable
    filters_class = CollectionFilters
    sorted_by = "-at"
    rows_a_page = 20
    is_personal = True

    def records(self) -> QuerySet:
        return models.Collection.objects.filter(run=self.scope["run_id"]).select_related(
            "user", "organisation"
        )

    def left_out(self) -> Collection[str]:
        return ["meter"]

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        collectors = Organisation.objects.filter(pk__in=self.records().values("organisation"))
        return {"organisation": dict(collectors.values_list("code", "name"))}


# A supplier's statement


class StatementLineTable(columns.ListTable):
    meter = PointColumn(_("Metering point"))
    days = columns.TextColumn(
        _("Days"), accessor="start", sort_by=["start", "end"], attrs={"td": {"class": "nowrap"}}
    )
    group = columns.ChoiceColumn(_("Group"), accessor="shape", keeps_order=True)
    source = columns.ChoiceColumn(
        _("Source"), {basis.value: basis.label for basis in Basis}, accessor="basis"
    )
    kwh = columns.NumberColumn("kWh", decimals=1)
    export_kwh = columns.NumberColumn(_("Exported energy (kWh)"), decimals=1)

    def render_days(self, record: dict[str, Any]) -> str:
        return columns.days(day_of(record["start"]), day_of(record["end"] - 1))


class StatementLineFilters(filters.ListFilters):
    q = PointSearch(with_serials=False)
    source = filters.ChoiceFilter(
        _("Source"), {basis.name.lower(): basis.label for basis in Basis}, method="resting_on"
    )

    def resting_on(self, lines: pd.DataFrame, _name: str, basis: str) -> pd.DataFrame:
        return lines[lines["basis"] == Basis[basis.upper()]]


class StatementLineList(RecordList):
    """The lines of a `statement`, whose page has the files and logs who collects them."""

    name = "statement-lines"
    title = msg("Statement")
    table_class = StatementLineTable
    filters_class = StatementLineFilters
    rows_a_page = 25
    has_files = False

    def records(self) -> pd.DataFrame:
        lines = self.scope["statement"].lines
        return lines[["start", "end", "shape", "basis", "export_kwh"]].assign(
            point_id=lines["point"], kwh=lines["kwh"].mask(lines["basis"] == Basis.NOTHING)
        )

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        labels = {group.code: group.label for group in groups()}
        shapes = [labels.get(code, code) for code in self.scope["statement"].shapes.groups]
        # The last shape is flat.
        return {"group": dict(enumerate([*shapes, _("No profile")]))}

    def rows_of(self, records: pd.DataFrame) -> list[dict[str, Any]]:
        return super().rows_of(with_codes(records))
