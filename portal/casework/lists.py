"""The lists of cases, and of the duties that have been met."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from django.db.models import CharField, F, IntegerField, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat, ExtractYear, Greatest, Length, LPad
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from portal.casework import obligations
from portal.casework.flow import Side
from portal.casework.kinds import all_kinds
from portal.casework.models import Case
from portal.casework.queries import cases_for, side_of
from portal.known_names import cited
from portal.lists import columns, filters
from portal.lists.columns import Badge, first_that_holds, with_badge, with_note
from portal.lists.records import RecordList
from portal.templatetags.portal import status
from portal.text import msg

TURNS = {
    "you": Badge(_("Your turn"), "warn"),
    "other": Badge(_("With the other side")),
    "nobody": Badge(_("Closed")),
}


def _reference() -> Concat:
    """`Case.reference` as the database works it out, so that it can be searched for."""
    number = Cast("pk", CharField())
    padded = LPad(number, Greatest(Length(number), 4), Value("0"))
    return Concat(Cast(Cast(ExtractYear("opened_at"), IntegerField()), CharField()), Value("-"), padded)


class CaseTable(columns.ListTable):
    case = columns.MessageColumn(_("Case"), accessor="title")
    reference = columns.TextColumn(visible=False)
    organisation = columns.TextColumn(_("Organisation"), accessor="organisation__name")
    state = columns.ChoiceColumn(_("State"), accessor="kind_and_state")
    turn = columns.StateColumn(TURNS, "turn", heading=_("Whose turn"))
    due = columns.DayColumn(_("Due"))
    changed_on = columns.DayColumn(_("Last step"), accessor="changed_at")

    def render_case(self, record: Case) -> str:
        return with_note(columns.link(record.title, record.get_absolute_url()), record.reference)

    def render_state(self, record: Case) -> str:
        return status(record.current.label, record.current.tone)

    def render_turn(self, record: Any, column: columns.StateColumn) -> Any:
        """Only the reader's own turn stands out."""
        if record.turn == "you":
            return column.render(record)
        return TURNS[record.turn].label

    def render_due(self, record: Case, value: Any) -> str:
        if record.is_overdue:
            return with_badge(date_format(value), _("Overdue"), "bad")
        return date_format(value)


class CaseFilters(filters.ListFilters):
    q = filters.SearchFilter("reference_text", "organisation__name", messages=["title"])
    kind = filters.ChoiceFilter(_("Kind"))
    turn = filters.ChoiceFilter(_("Whose turn"), {code: badge.label for code, badge in TURNS.items()})


class CaseList(RecordList):
    """What waits for the reader comes first, by its deadline. Then come the other open cases."""

    name = "cases"
    title = msg("Cases")
    table_class = CaseTable
    filters_class = CaseFilters

    def cases(self) -> QuerySet[Case]:
        return cases_for(self.user)

    def records(self) -> QuerySet:
        cases = self.cases().annotate(
            turn=first_that_holds(
                you=Q(waits_for=side_of(self.user)), nobody=Q(waits_for=""), otherwise="other"
            ),
            kind_and_state=Concat("kind", Value(" "), "state"),
            reference_text=_reference(),
        )
        # Backwards, the turns are "you", "other" and "nobody".
        return cases.order_by("-turn", F("due").asc(nulls_last=True), "-changed_at", "-pk")

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        kinds = all_kinds()
        present = list(self.cases().order_by("kind").values_list("kind", "state").distinct())
        # A link may name a kind of which there is no case yet.
        offered = [*(kind for kind, _state in present), self.query.get("kind")]
        return {
            "kind": {name: kinds[name].label for name in offered if name in kinds},
            "state": {f"{kind} {state}": kinds[kind].state(state).label for kind, state in present},
        }


MET_STATES = {code: Badge(*obligations.STATES[code]) for code in ("late", "done")}


class MetDutyTable(columns.ListTable):
    duty = columns.TextColumn(_("Duty"))
    article = columns.TextColumn(visible=False)
    state = columns.StateColumn(MET_STATES)
    due = columns.DayColumn(_("Due"))
    done_on = columns.DayColumn(_("Done"))
    who = columns.TextColumn(_("Who"))

    def render_duty(self, record: dict[str, Any], value: str) -> str:
        title = columns.link(value, record["url"]) if record["url"] else value
        return with_note(title, " · ".join(filter(None, [record["article"], record["detail"]])))


class MetDutyFilters(filters.ListFilters):
    q = filters.SearchFilter("duty", "article", "who")
    state = filters.StateFilter(MET_STATES)


class MetDutyList(RecordList):
    name = "duties-done"
    title = msg("Done")
    table_class = MetDutyTable
    filters_class = MetDutyFilters
    rows_a_page = 25

    @cached_property
    def duties(self) -> list[obligations.Duty]:
        """All of the user's, met or not. They take many queries, so the page shares them."""
        return list(obligations.duties_for(self.user, timezone.localdate()))

    def url_of(self, duty: obligations.Duty) -> str:
        """The link to a duty. It is empty where another's duty leads to a page that only they can open."""
        is_shared = duty.case is not None and not duty.case.private_to
        if is_shared or duty.is_held_by(self.user):
            return duty.url
        return ""

    def records(self) -> pd.DataFrame:
        today = timezone.localdate()
        rows = [
            {
                "duty": str(duty.title),
                "url": self.url_of(duty),
                "article": cited(duty.article),
                "detail": str(duty.detail),
                "state_code": duty.state_on(today),
                "due": duty.due,
                "done_on": duty.done_on,
                "who": duty.holder,
            }
            for duty in self.duties
            if duty.state_on(today) in MET_STATES
        ]
        names = ["duty", "url", "article", "detail", "state_code", "due", "done_on", "who"]
        return pd.DataFrame(rows, columns=names)

    def left_out(self) -> Collection[str]:
        return [] if side_of(self.user) == Side.ERO else ["who"]
