"""The lists of a drawn sample: its meters, and the changes to it."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from django.db.models import FloatField, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.template.defaultfilters import yesno
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from clp.sampling import queries
from clp.sampling.models import ROLES, Pick, Plan, Replacement
from clp.sampling.reports import sheets
from portal.accounts.models import Role
from portal.lists import columns, filters
from portal.lists.columns import Badge, first_that_holds, with_note
from portal.lists.records import RecordList
from portal.tables.write import Sheet
from portal.text import msg

PICK_STATES = {
    "sample": Badge(ROLES["sample"], "good"),
    "reserve": Badge(ROLES["reserve"]),
    "replaced": Badge(ROLES["replaced"], "warn"),
}


class ListOfPlan(RecordList):
    """A list that is part of the plan `plan_id`."""

    is_personal = True

    @cached_property
    def plan(self) -> Plan:
        return Plan.objects.get(pk=self.scope["plan_id"])

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        return {"group": self.plan.names}


class PickTable(columns.ListTable):
    meter = columns.TextColumn(_("Meter"), accessor="point", sort_by=["point__code"], linkify=True)
    group = columns.ChoiceColumn(_("Group"), keeps_order=True)
    stratum = columns.NumberColumn(_("Stratum"))
    district = columns.TextColumn(_("District"))
    annual_kwh = columns.NumberColumn(_("Annual energy (kWh)"))
    weight = columns.NumberColumn(_("Weight"), decimals=1)
    state = columns.StateColumn(PICK_STATES, attrs={"td": {"class": "nowrap"}})
    replace = columns.ButtonsColumn()

    def render_state(self, record: Pick, column: columns.StateColumn) -> str:
        """A reserve also shows its turn."""
        if record.role == "reserve":
            return format_html("{} {}", column.render(record), record.rank)
        return column.render(record)

    def render_replace(self, record: Pick) -> str:
        if record.role != "sample":
            return ""
        return columns.link(_("Replace"), reverse("sampling:replace", args=[record.pk]))


class PickFilters(filters.ListFilters):
    q = filters.SearchFilter("point__code", label=_("Meter"))
    group = filters.ChoiceFilter(_("Group"))
    role = filters.StateFilter(PICK_STATES)


class PickList(ListOfPlan):
    """Its file is the list for the fitters."""

    name = "sample-meters"
    title = msg("List for the fitters")
    table_class = PickTable
    filters_class = PickFilters

    def records(self) -> QuerySet:
        return queries.picks_of(self.plan).annotate(
            district=KT("details__district"),
            annual_kwh=Cast(KT("details__annual_kwh"), FloatField()),
            state_code=first_that_holds(**queries.BY_ROLE, otherwise="sample"),
        )

    def left_out(self) -> Collection[str]:
        return [] if self.may_replace else ["replace"]

    @cached_property
    def may_replace(self) -> bool:
        return self.user.role == Role.DSO and queries.takes_replacements(self.plan)

    def file_stem(self) -> str:
        return f"meters-{self.plan.cycle.first_day.year}-draw-{self.plan.number}"

    def sheet(self) -> Sheet:
        return sheets.meters(self.all_rows())

    def about_file(self) -> Mapping[str, Any]:
        return sheets.about_plan(self.plan)


class ReplacementTable(columns.ListTable):
    date = columns.DayColumn(_("Date"), accessor="created_at")
    group = columns.ChoiceColumn(_("Group"), accessor="old__group", keeps_order=True)
    meter = columns.TextColumn(_("Meter"), accessor="old__point__code")
    replaced_by = columns.TextColumn(
        _("Replaced by"), accessor="new__point__code", default=_("No reserve left")
    )
    reason = columns.ChoiceColumn(_("Reason"), Replacement.Reason.choices)
    note = columns.TextColumn(visible=False)
    keeps_readings = columns.YesNoColumn(_("Readings kept"))
    from_day = columns.DayColumn(visible=False)

    def render_reason(self, record: Replacement) -> str:
        return with_note(record.get_reason_display(), record.note)

    def render_keeps_readings(self, record: Replacement) -> str:
        if record.keeps_readings and record.from_day:
            return str(msg("Before %(day)s", day=record.from_day))
        return str(yesno(record.keeps_readings))


class ReplacementFilters(filters.ListFilters):
    q = filters.SearchFilter("old__point__code", "new__point__code", "note")
    group = filters.ChoiceFilter(_("Group"), field_name="old__group")
    reason = filters.ChoiceFilter(_("Reason"), Replacement.Reason.choices)


class ReplacementList(ListOfPlan):
    name = "sample-changes"
    title = msg("Changes to the sample")
    table_class = ReplacementTable
    filters_class = ReplacementFilters

    def records(self) -> QuerySet:
        return queries.replacements_of(self.plan)
