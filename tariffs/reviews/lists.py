"""The lists of tariff cases, approved figures, consultations and their comments."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role
from portal.casework.kinds import all_kinds
from portal.casework.lists import CaseList
from portal.casework.models import Case
from portal.known_names import unit_name
from portal.lists import columns, filters
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.templatetags.portal import num
from portal.text import msg
from tariffs.reviews import queries
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.models import ApprovedFigure, Comment


class ReviewList(CaseList):
    name = "tariff-cases"

    def cases(self) -> QuerySet[Case]:
        procedures = [name for name, kind in all_kinds().items() if isinstance(kind, Procedure)]
        return super().cases().filter(kind__in=procedures)


class FigureTable(columns.ListTable):
    figure = columns.ChoiceColumn(_("Figure"), accessor="name")
    activity = columns.ChoiceColumn(_("Activity"), accessor="part")
    value = columns.NumberColumn(_("Value"))
    unit = columns.TextColumn(_("Unit"), orderable=False, attrs={"td": {"class": "note nowrap"}})
    valid_from = columns.DayColumn(_("Valid from"))
    decision = columns.TextColumn(_("Decision"), sort_by=["decision"], attrs={"td": {"class": "nowrap"}})

    def render_value(self, record: ApprovedFigure) -> str:
        return num(record.value, record.decimals)

    def render_unit(self, value: str) -> str:
        return unit_name(value)

    def value_decision(self, record: ApprovedFigure) -> str:
        instrument = getattr(record.decision, "instrument", None)
        return (instrument and instrument.number) or record.decision.case.reference

    def render_decision(self, record: ApprovedFigure) -> str:
        return columns.link(self.value_decision(record), record.decision.pdf_url)


class FigureFilters(filters.ListFilters):
    figure = filters.ChoiceFilter(_("Figure"), field_name="name")
    activity = filters.ChoiceFilter(_("Activity"), field_name="part")
    since = filters.SinceFilter("valid_from")
    until = filters.UntilFilter("valid_from")


class FigureList(RecordList):
    """Every revenue and charge that ERO has approved, which is public."""

    name = "approved-figures"
    title = msg("History")
    table_class = FigureTable
    filters_class = FigureFilters
    sorted_by = "-valid_from"
    rows_a_page = 25

    def records(self) -> QuerySet:
        return queries.approved_figures().order_by("-decision_id", "pk")

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        one_of_each = ApprovedFigure.objects.order_by("part", "name").distinct("part", "name")
        return {
            "figure": {figure.name: figure.label for figure in one_of_each},
            "activity": {figure.part: figure.activity for figure in one_of_each},
        }


CONSULTATION_STATES = {
    "open": Badge(_("Open for comments"), "good"),
    "papers": Badge(_("Papers published"), "busy"),
    "closed": Badge(_("Closed")),
}


class ConsultationTable(columns.ListTable):
    subject = columns.MessageColumn(_("Subject"), accessor="case__title", linkify=True)
    organisation = columns.TextColumn(_("Organisation"), accessor="case__organisation__name")
    state = columns.StateColumn(CONSULTATION_STATES)
    closes_on = columns.DayColumn(_("Last day for comments"))


class ConsultationFilters(filters.ListFilters):
    q = filters.SearchFilter("case__organisation__name", "summary", messages=["case__title"])
    state = filters.StateFilter(CONSULTATION_STATES)


class ConsultationList(RecordList):
    name = "consultations"
    title = msg("Consultations")
    table_class = ConsultationTable
    filters_class = ConsultationFilters

    def records(self) -> QuerySet:
        today = timezone.localdate()
        state_code = first_that_holds(
            open=Q(opens_on__lte=today, closes_on__gte=today) & ~Q(case__waits_for=""),
            papers=Q(opens_on=None),
            otherwise="closed",
        )
        return queries.consultations().annotate(state_code=state_code)


class CommentTable(columns.ListTable):
    """A consultation's comments. The author's email is left out, since it is never published."""

    sent_at = columns.MomentColumn(_("When"))
    author = columns.TextColumn(_("Name or organisation"))
    state = columns.ChoiceColumn(_("State"), Comment.State.choices)
    comment = columns.TextColumn(accessor="text", visible=False)
    response = columns.TextColumn(visible=False)


class CommentFilters(filters.ListFilters):
    q = filters.SearchFilter("author", "text", "response")
    state = filters.ChoiceFilter(_("State"), Comment.State.choices)


class CommentList(RecordList):
    """The comments in the consultation `consultation_id`. Only ERO sees those that are not published."""

    name = "comments"
    title = msg("Comments")
    table_class = CommentTable
    filters_class = CommentFilters

    @property
    def is_for_ero(self) -> bool:
        return getattr(self.user, "role", None) == Role.ERO

    def records(self) -> QuerySet:
        comments = Comment.objects.filter(consultation=self.scope["consultation_id"])
        if self.is_for_ero:
            return comments
        return comments.filter(state=Comment.State.PUBLISHED)

    def left_out(self) -> Collection[str]:
        return [] if self.is_for_ero else ["state"]

    def log_download(self) -> None:
        if self.is_for_ero:
            self.record_download()
