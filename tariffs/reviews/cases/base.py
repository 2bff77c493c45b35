"""What the tariff procedures share: consultation, appeal, a timetable and a form for the draft."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import AnsweredComment, CaseKind, Link, NewFile
from portal.casework.models import Case, Entry, Version
from portal.casework.operations import open_case
from portal.casework.queries import may_edit, side_of
from portal.errors import InputError
from portal.pages import DateInput
from portal.text import Text, msg
from tariffs.revenue.calc.parts import ACTIVITIES, DSO, KOSTT_PARTS, SUPPLIER
from tariffs.revenue.queries import LICENSEES, activities_of, holders
from tariffs.reviews import operations, queries
from tariffs.reviews.forms import ProcedureForm
from tariffs.reviews.models import Comment

ANY_RULE = "Pricing Rules"
# The articles on revenue and charges, as the 2014 review quotes them.
OWN_RULES = dict.fromkeys(KOSTT_PARTS, "TSO/MO Pricing Rule, Art. 15, 17, 19 and 21") | {
    DSO: "DSO Pricing Rule, Art. 15"
}
# The review names no rule of their own for the mine and the stations.
GENERATION_RULE = "Electricity Pricing Rules of 2011"

CONSULTING = State("consulting", msg("In consultation"), Side.ERO, todo=msg("Decide after the consultation"))
APPEALED = State("appealed", msg("Appealed"), Side.ERO, tone="warn", todo=msg("Record the appeal's outcome"))
UPHELD = State("upheld", msg("Upheld on appeal"), tone="plain")

CONSULT = Transition(
    "consult",
    msg("Open a consultation"),
    msg("Consultation opened"),
    ("submitted",),
    "consulting",
    Side.ERO,
    needs_reasons=True,
    asks_papers=True,
    intro=msg("This publishes your provisional evaluation, its reasons and the papers that you tick."),
)
APPEAL = Transition(
    "appeal",
    msg("Record an appeal"),
    msg("Appealed"),
    ("approved", "rejected"),
    "appealed",
    Side.FILER,
    needs_reasons=True,
    intro=msg("The decision stays in force until the appeal is settled."),
)
UPHOLD = Transition(
    "uphold",
    msg("The decision stands"),
    msg("Upheld on appeal"),
    ("appealed",),
    "upheld",
    Side.ERO,
    decides=True,
)
UNDER_REVIEW = ("submitted", "consulting")
APPROVE = replace(flow.APPROVE, sources=(*UNDER_REVIEW, "appealed"))
RETURN = replace(flow.RETURN, sources=APPROVE.sources)
REJECT = replace(flow.REJECT, sources=UNDER_REVIEW)
WITHDRAW = replace(flow.WITHDRAW, sources=(*flow.WITHDRAW.sources, "consulting"))


class Consulted(CaseKind):
    """A case that ERO may put under consultation, whose decision is public and can be appealed.

    An appeal ends in a new decision beside the old one: upheld, approved anew, or returned for a new version.
    """

    states: Sequence[State] = (*flow.STATES, CONSULTING, APPEALED, UPHELD)
    transitions: Sequence[Transition] = (
        flow.SUBMIT,
        APPROVE,
        CONSULT,
        RETURN,
        REJECT,
        WITHDRAW,
        APPEAL,
        UPHOLD,
    )
    must_consult = False

    def papers(self, case: Case, entry: Entry) -> Iterable[NewFile]:
        """Made when the consultation opens, and published with it."""
        return []

    def public_link(self, case: Case) -> tuple[Text, str] | None:
        """A further button on the public page."""
        return None

    def offers(self, case: Case, transition: Transition) -> bool:
        if not self.must_consult or transition.name != APPROVE.name:
            return True
        # On appeal too: a rejection may have come before any consultation.
        return case.entries.filter(action=CONSULT.name, version=case.latest_version).exists()

    def form(self, case: Case, transition: Transition) -> dict[str, forms.Field]:
        if transition.name != CONSULT.name:
            return {}
        return {"closes_on": forms.DateField(label=_("Last day for comments"), widget=DateInput)}

    def on_step(self, case: Case, entry: Entry) -> None:
        today = operations.day_of(entry)
        if entry.action == CONSULT.name:
            operations.open_consultation(
                entry.user,
                case,
                date.fromisoformat(entry.data["closes_on"]),
                summary=entry.text,
                papers=self.papers(case, entry),
                link=self.public_link(case),
                today=today,
            )
        elif entry.action in (APPROVE.name, REJECT.name):
            operations.require_consultation_over(case, today)

    def public_comments(self, case: Case) -> Iterable[AnsweredComment]:
        published = Comment.objects.filter(consultation__case=case, state=Comment.State.PUBLISHED)
        return [
            AnsweredComment(comment.pk, comment.author, comment.text, comment.response)
            for comment in published
        ]

    def unanswered_comments(self, case: Case) -> list[Finding]:
        """A decision answers each public comment, so the gate says which have no answer yet."""
        comments = Comment.objects.filter(consultation__case=case, response="")
        if not (count := comments.count()):
            return []
        message = msg("Public comments that ERO has not answered: %(count)s.", count=count)
        return [Finding("comment-unanswered", "warning", message)]

    def checks_today(self, case: Case, version: Version) -> Iterable[Finding]:
        return [*super().checks_today(case, version), *self.unanswered_comments(case)]

    def entry_facts(self, entry: Entry) -> Sequence[tuple[Any, Any]]:
        closes_on = entry.data.get("closes_on")
        return [(_("Last day for comments"), date.fromisoformat(closes_on))] if closes_on else []

    def links(self, case: Case, user: User) -> Iterable[Link]:
        if consultation := queries.consultation_of(case):
            yield Link(_("Public page"), consultation.get_absolute_url())

    def publishes_papers(self, case: Case) -> bool:
        return case.pk in queries.consulted_case_ids()

    def publishes_decision(self, entry: Entry) -> bool:
        return entry.action != RETURN.name


class Procedure(Consulted):
    """About some `activities` in one tariff year. The draft holds `year`, `parts` and what its form adds."""

    filers: Collection[Role] = LICENSEES
    opened_by: Collection[Side] = tuple(Side)
    activities: Sequence[str] = ACTIVITIES
    # A key of PHASES, or empty where the deadlines do not run from the year's start.
    phase = ""
    one_activity = False
    asks_description = False
    form_class: type[ProcedureForm]
    edit_label: Any = _("Edit the proposal")

    def phase_of(self, parts: Sequence[str]) -> str:
        """The row of the timetable that gives this case its deadlines."""
        return self.phase

    def legal_basis(self, case: Case) -> str:
        """The activity's own rule, and by analogy the supplier's procedure where it has no other."""
        procedure = super().legal_basis(case)
        activities = [part for part in case.data["parts"] if part != SUPPLIER]
        if not activities:
            return "PES Pricing Rule" if procedure == ANY_RULE else procedure
        rules = list(dict.fromkeys(OWN_RULES.get(part, GENERATION_RULE) for part in activities))
        if procedure != ANY_RULE:
            rules.append(f"{procedure}, by analogy")
        return "; ".join(rules)

    def appeal_basis(self, case: Case) -> str:
        """The supplier's rule gives a right of appeal to the supplier alone."""
        return self.appeal_article if SUPPLIER in case.data["parts"] else ""

    def unknown_article(self, case: Case) -> list[Finding]:
        """A reminder at the gate that ERO must name the provision itself."""
        if GENERATION_RULE not in self.legal_basis(case):
            return []
        message = msg(
            "The site knows no article on generation. Enter the rule and article under “Legal basis”."
        )
        return [Finding("article-unknown", "warning", message)]

    def checks_today(self, case: Case, version: Version) -> Iterable[Finding]:
        return [*super().checks_today(case, version), *self.unknown_article(case)]

    def choices_for(self, user: User) -> list[str]:
        """The activities for which this user may start the procedure."""
        if side_of(user) not in self.opened_by:
            return []
        held = list(holders()) if user.role == Role.ERO else activities_of(user.organisation)
        return [activity for activity in self.activities if activity in held]

    @transaction.atomic
    def start(
        self,
        user: User,
        year: int,
        parts: Sequence[str],
        description: str = "",
        now: datetime | None = None,
        **data: Any,
    ) -> Case:
        """Open the case, or return the one that is already open."""
        if not parts or set(parts) - set(self.choices_for(user)):
            raise PermissionDenied
        if len({holders()[part] for part in parts}) > 1:
            raise InputError(msg("Choose the activities of one licensee."), field="parts")
        self.check_start(year, parts, now)
        phase = self.phase_of(parts)
        case = open_case(
            user,
            self.name,
            key=data.get("project", year),
            title=msg("%(procedure)s, tariff year %(year)s", procedure=self.label, year=year),
            due=queries.deadlines(phase, year).file_by if phase else None,
            organisation=holders()[parts[0]],
            data={"year": year, "parts": list(parts), **data},
            now=now,
        )
        if case.data["parts"] != list(parts):
            raise InputError(msg("Case %(case)s is still open for this year.", case=case.reference))
        if not case.revision:
            self.on_start(user, case, description, now)
        return case

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        """Refuse with an `InputError` if the procedure cannot be started now."""

    def on_start(self, user: User, case: Case, description: str, now: datetime | None) -> None:
        """Prepare a case that has just been opened."""
        pass

    def deadline(self, case: Case, today: date) -> date | None:
        phase = self.phase_of(case.data["parts"])
        if not phase or case.state not in UNDER_REVIEW:
            return None
        return queries.deadlines(phase, case.data["year"]).decide_by

    def links(self, case: Case, user: User) -> Iterable[Link]:
        if may_edit(user, case):
            yield Link(self.edit_label, reverse("reviews:proposal", args=[case.pk]))
        yield from super().links(case, user)
