"""Kinds of case. An app declares its own in `cases.py`, overriding only what it needs:

    @register
    class SampleReport(CaseKind):
        name, label, article = "sample-report", msg("Sample report"), "Art. 16.1"
        panel = "sampling/_report.html"

        def snapshot(self, case):
            return summary_of(Plan.objects.get(pk=case.key))

        def facts(self, snapshot):
            return [(_("Meters"), snapshot["meters"])]

        def files(self, case, version):
            yield NewFile("sample-report.pdf", render_pdf(...))

        def on_step(self, case, entry):
            if entry.action == "approve":
                start_cycle(entry.user, entry.version.snapshot)

The app's own page then calls `operations.open_case(user, "sample-report", key=plan.pk, due=...)` and
redirects to the case, whose pages do the rest. In a demo or a test, `operations.act(user, case, "submit")`
takes a step.

For other steps, extend or replace `states` and `transitions` (see `flow`); `dataclasses.replace` adapts a
default one. A case starts in the first state. For one that ERO opens, set `opened_by`.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from django import forms
from django.urls import reverse

from portal.accounts.models import Organisation, Role, User
from portal.calculations.calc import Finding
from portal.calendar.queries import holidays_of
from portal.casework import flow, registry
from portal.casework.flow import Side, State, Transition
from portal.casework.models import Case, Entry, Version
from portal.errors import InputError
from portal.reports.blocks import Facts, Heading, ReportBlock, is_number
from portal.safeguards.kinds import Recalculation
from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.safeguards.sources import Reliance
from portal.text import Text, msg

Snapshot = dict[str, Any]


@dataclass(frozen=True)
class NewFile:
    """Both sides can read a confidential file, but it is never published."""

    name: str
    content: bytes
    confidential: bool = False


@dataclass(frozen=True)
class Link:
    """A button on the case page. With `post` it sends a POST."""

    label: Any
    url: str
    post: bool = False


@dataclass(frozen=True)
class AnsweredComment:
    """A comment from the public, with ERO's answer."""

    number: int
    author: str
    text: str
    answer: str


class CaseKind:
    name: str
    label: Text
    article: Text | str = ""
    # The provisions that a decision cites, where they are more than the `article` of the filing.
    decided_under = ""
    # The provision that gives a right of appeal, if the rule has one.
    appeal_article = ""
    # Its decision repeats one made outside the site, whose number several cases may share.
    records_earlier_decision = False
    summary: Text | str = ""
    filers: Collection[Role] = (Role.DSO,)
    opened_by: Collection[Side] = (Side.FILER,)
    states: Sequence[State] = flow.STATES
    transitions: Sequence[Transition] = flow.TRANSITIONS
    # A template for the case and check pages, in place of the list of `facts`.
    # It gets `case`, `snapshot`, `version` (None for a draft), `may_edit` and `panel_context`.
    panel = ""
    # Whether a finding of the severity "error" stops a submission.
    errors_block = True
    # Whether filers start one from the list of cases (`casework:start`), with no page of the app's.
    starts_from_list = False

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        """The title and filing deadline, where `open_case` is given none. May refuse with `InputError`."""
        return self.label, None

    def snapshot(self, case: Case) -> Snapshot:
        """The draft as JSON, which a submission freezes. By default what `save_draft` stored."""
        return case.data

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        """Distinct labels with their values, for pages, the decision, and what changed between versions."""
        return []

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        """Run on the draft and frozen with each version. The finding `late-filing` is added for you."""
        return []

    def checks_on(self, case: Case, snapshot: Snapshot, day: date) -> Iterable[Finding]:
        """Further checks of the draft, which depend on the day of filing."""
        return []

    def rests_on(self, case: Case, snapshot: Snapshot) -> Iterable[Reliance]:
        """The versions of the inputs behind the snapshot. A draft under which they change cannot be filed."""
        return []

    def recalculation(self, case: Case) -> Recalculation | None:
        """How the filer brings a stale draft up to date."""
        return None

    def recalculate(self, user: User, case: Case) -> str:
        """Bring the draft up to date, for a kind whose `recalculation` is `recalculation_here`.

        Returns the address of the page on which the filer goes on.
        """
        raise InputError(msg("This draft has nothing to calculate again."))

    def approves(self, transition: Transition) -> bool:
        """Whether the step puts the filed figures in force, and so goes through the gate."""
        return transition.name == flow.APPROVE.name

    def snapshot_today(self, case: Case, version: Version) -> Snapshot | None:
        """The filed version as it would be on today's inputs, or None if the kind has no such thing.

        An approval that takes the new figures keeps it, and `on_step` finds it in `entry.snapshot`.
        """
        return None

    def checks_today(self, case: Case, version: Version) -> Iterable[Finding]:
        """The checks of a frozen version, run again on today's data for whoever approves it."""
        return self.checks(case, self.snapshot_today(case, version) or version.snapshot)

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        """What the approver sees at the gate, such as the figures in force beside those filed."""
        return Overview()

    def new_figures(self, case: Case, version: Version) -> Comparison | None:
        """The filed figures beside those that today's inputs give, if an approval can take the new ones.

        By default they are the numbers among the `facts` of `snapshot_today`. A kind that works them out
        otherwise must honour `entry.takes_new_figures` in `on_step`.
        """
        today = self.snapshot_today(case, version)
        if today is None or any(finding.severity == "error" for finding in self.checks(case, today)):
            return None
        filed = self._numbers_in(version.snapshot)
        now = self._numbers_in(today)
        movements = [Movement(label, filed.get(label), now.get(label)) for label in now | filed]
        return Comparison(msg("As filed, and on today's inputs"), "", movements, decimals=2)

    def _numbers_in(self, snapshot: Snapshot) -> dict[str, float]:
        return {str(label): float(value) for label, value in self.facts(snapshot) if is_number(value)}

    def is_in_force(self, case: Case) -> bool:
        """Whether an approval of this case still counts, so that its inputs are watched."""
        return False

    def difference(self, case: Case, version: Version) -> Difference:
        """How far the approved figures are from what today's inputs give. Needed with `is_in_force`."""
        raise NotImplementedError

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        """Generated in the submission's transaction, and frozen with the version."""
        return []

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        return {}

    def links(self, case: Case, user: User) -> Iterable[Link]:
        """Buttons that lead to the app's own pages, such as the draft's form."""
        return []

    def way_back(self, case: Case) -> Link | None:
        """The page of the larger work that the case belongs to, where the user goes on after a step."""
        return None

    def offers(self, case: Case, transition: Transition) -> bool:
        """A further condition on a step that the table allows."""
        return True

    def form(self, case: Case, transition: Transition) -> dict[str, forms.Field]:
        """Further fields of a step's form. Their values become `entry.data`, and files are attached."""
        return {}

    def on_step(self, case: Case, entry: Entry) -> None:
        """Act on a step, in its transaction and under the case's lock. An `InputError` undoes the step.

        `case` is already in its new state. `entry.data` is JSON, so decimals and dates are text.
        """

    def entry_facts(self, entry: Entry) -> Sequence[tuple[Any, Any]]:
        """What the timeline and the decision show of `entry.data`. Not called if that is empty."""
        return []

    def deadline(self, case: Case, today: date) -> date | None:
        """For the state that `case` has just entered, unless the step itself names one."""
        days = case.current.business_days
        return holidays_of().add_business_days(today, days) if days else None

    def legal_basis(self, case: Case) -> str:
        """The rule and articles under which the case is decided, in English, to be translated when shown."""
        filed_under = self.article.template if isinstance(self.article, Text) else self.article
        article = self.decided_under or filed_under
        # Pages leave out the name of the site's main rule, but a decision must give it.
        return f"Load Profile Rule, {article}" if article.startswith("Art.") else article

    def appeal_basis(self, case: Case) -> str:
        """The provision under which this case's decision can be appealed, or nothing."""
        return self.appeal_article

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        """What a decision orders, with its amounts and dates. Called once, after `on_step`, and kept."""
        outcome = msg("%(term)s: %(qualifier)s", term=entry.label, qualifier=case.title)
        company = case.organisation.name
        if version := entry.version:
            filing = {"company": company, "number": version.number, "day": version.day}
            points = [
                msg(
                    "%(outcome)s, as %(company)s filed it in version %(number)s of %(day)s.",
                    outcome=outcome,
                    **filing,
                )
            ]
        else:
            points = [msg("%(outcome)s, for %(company)s.", outcome=outcome, company=company)]
        if entry.next_due:
            points.append(msg("The next step is due by %(day)s.", day=entry.next_due))
        return points

    def public_comments(self, case: Case) -> Iterable[AnsweredComment]:
        """The comments that a decision must answer."""
        return []

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[ReportBlock]:
        """What the decision's PDF holds after the ruling and its reasons."""
        facts = self.facts(entry.snapshot) if entry.version else []
        return [heading_of_figures(entry), Facts(facts)] if facts else []

    @property
    def may_publish_papers(self) -> bool:
        return type(self).publishes_papers is not CaseKind.publishes_papers

    def publishes_papers(self, case: Case) -> bool:
        """Whether anyone may now download the papers that ERO has ticked."""
        return False

    def publishes_decision(self, entry: Entry) -> bool:
        """Whether anyone may download `entry.pdf_url`."""
        return False

    def state(self, name: str) -> State:
        return next(state for state in self.states if state.name == name)


def heading_of_figures(entry: Entry) -> Heading:
    """The heading under which a decision shows `entry.snapshot`."""
    if entry.new_snapshot is None:
        return Heading(msg("What was filed"))
    return Heading(msg("The filing, with the new figures"))


def recalculation_here(case: Case) -> Recalculation:
    """The button that calls the kind's own `recalculate`."""
    return Recalculation(reverse("casework:recalculate", args=[case.pk]), post={})


class DocumentFiling(CaseKind):
    """A filing of attachments and a note. A subclass needs only `name`, `label` and `article`."""

    starts_from_list = True

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if not case.draft_documents.exists():
            yield Finding("no-document", "error", msg("Attach the document that you are filing."))


K = TypeVar("K", bound=type[CaseKind])


def register(kind: K) -> K:
    states = {state.name for state in kind.states}
    for step in kind.transitions:
        if unknown := {*step.sources, step.target} - states:
            raise ValueError(f"The step {step.name} of {kind.name} names unknown states: {unknown}")
    registry.add(kind.name, kind())
    return kind


def all_kinds() -> dict[str, CaseKind]:
    """Every kind that an app has declared, by name."""
    return registry.declared()


def kind_named(name: str) -> CaseKind:
    """The kind of that name, or an `InputError`."""
    return registry.named(name)


def kind_of(case: Case) -> CaseKind:
    return registry.named(case.kind)
