"""What the steps of the procedures do. All but the comments run inside a step of their case."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.cache import cache
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.casework.events import PAPER_TAKEN_DOWN
from portal.casework.kinds import NewFile
from portal.casework.models import Case, Entry
from portal.db import lock_until_commit
from portal.downloads import safe_name
from portal.errors import InputError
from portal.numbers import rounded
from portal.text import Text, msg
from tariffs.revenue import operations as scenarios
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc import inputs
from tariffs.revenue.calc.carryover import DecidedYear, figures_to_determine
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.models import Determination, Scenario
from tariffs.reviews import calc, events, queries
from tariffs.reviews.models import ApprovedFigure, Comment, Consultation, Paper, Review, Takedown

COMMENTS_AN_HOUR = 5


class TooManyComments(InputError):
    """A visitor has used up the hour's comments."""

    pass


def day_of(entry: Entry) -> date:
    """The local day on which a step was taken."""
    return timezone.localdate(entry.at)


def _name(case: Case, template: Text) -> str:
    return str(Text(template.template, {"case": case.reference, "organisation": case.organisation.name}))


def locked_scenario(case: Case, entry: Entry, name: Text, sector: inputs.Sector) -> Scenario:
    """A new scenario that holds `sector` for good, and that both sides of the case can open."""
    details: dict[str, Any] = {
        "case": case,
        "shared_with": case.organisation,
        "is_locked": True,
    }
    base = revenue.reference_for(case.data["year"])
    return scenarios.start(
        entry.user, _name(case, name), sector, base=base, parts=case.data["parts"], **details
    )


def open_review(case: Case, entry: Entry, applied: Scenario, start_from: inputs.Sector) -> None:
    """Give ERO a scenario to amend, which the applicant sees once it is decided."""
    assert entry.version
    base = revenue.reference_for(case.data["year"]).latest()
    parts = case.data["parts"]
    allowed = scenarios.start(
        entry.user,
        _name(case, msg("Allowed: %(organisation)s, case %(case)s")),
        base.sector.with_parts_of(revenue.without_input_values(start_from), parts),
        base,
        organisation=base.scenario.organisation,
        parts=parts,
        case=case,
        open_year=case.data["year"],
    )
    Review.objects.create(version=entry.version, opened=entry, applied=applied, allowed=allowed)


def approve_figures(entry: Entry, scenario: Scenario, parts: Sequence[str], year: int) -> None:
    """Determine a locked scenario's figures, from the year's start or from the decision if that is later."""
    sector = revenue.inputs_of(scenario)
    book = calculate(sector)
    if errors := calc.blockers(book, parts):
        message = msg("The allowed revenue cannot be worked out.")
        raise InputError(message, problems=[error.message for error in errors])
    valid_from = max(sector.start_of(year), day_of(entry))
    for part in parts:
        decided_year = DecidedYear(part, year, figures_to_determine(book, part, year))
        determine(entry, decided_year, valid_from, scenario)


def determine(entry: Entry, decided: DecidedYear, valid_from: date, scenario: Scenario | None = None) -> None:
    """Fix an activity's figures for a year, and publish its revenue and charges."""
    common = {"decision": entry, "scenario": scenario, "valid_from": valid_from}
    figures = {str(key): value for key, value in decided.figures.items()}
    Determination.objects.create(part=decided.part, year=decided.year, figures=figures, **common)
    ApprovedFigure.objects.bulk_create(
        ApprovedFigure(
            **key._asdict(),
            value=rounded(decided.figures[key], 4),
            **common,
        )
        for key in calc.proposed_keys([decided.part], decided.year)
        if key in decided.figures
    )


def refuse_decided(parts: Sequence[str], year: int, but: Case | None = None) -> None:
    """Refuse a year that is determined already, unless the case `but` determined it.

    Only an appeal or an extraordinary review adds a second determination.
    """
    lock_until_commit(f"determinations of {year}")
    determinations = Determination.objects.filter(part__in=parts, year=year).select_related("decision__case")
    if but and determinations.filter(decision__case=but).exists():
        return
    if determination := determinations.first():
        message = msg(
            "Case %(case)s has determined the revenue of “%(part)s” for %(year)s.",
            case=determination.decision.case.reference,
            part=PARTS[determination.part],
            year=year,
        )
        remedy = msg("Only an appeal or an extraordinary review can change it.")
        raise InputError(message, field="year", problems=[remedy])


def decided(case: Case, value: Decimal | str) -> inputs.InputEntry:
    """An input that a case has set, with a link to that case."""
    return inputs.InputEntry(value=Decimal(value), source="decision", url=case.get_absolute_url())


def case_reason(case: Case) -> str:
    """The reason that a scenario's history gives for a change that a case made."""
    return str(msg("Decided in case %(case)s.", case=case.reference))


def record_decision(case: Case, entry: Entry, values: Mapping[Key, Decimal | str]) -> None:
    """Put decided figures into ERO's reference scenario, each with a link to the case."""
    entries = {key: decided(case, value) for key, value in values.items()}
    scenarios.set_entries(entry.user, revenue.reference_for(case.data["year"]), entries, case_reason(case))


def publish_papers(case: Case) -> Consultation:
    """A public page for the case that takes no comments yet."""
    published = Consultation.objects.filter(case=case, opens_on=None).first()
    return published or Consultation.objects.create(case=case)


@transaction.atomic
def open_consultation(
    user: User,
    case: Case,
    closes_on: date,
    *,
    summary: str = "",
    papers: Iterable[NewFile] = (),
    link: tuple[Text, str] | None = None,
    today: date | None = None,
) -> Consultation:
    """Take comments up to and including `closes_on`.

    The page offers `papers`, the `link`, and the case's own files if its kind `publishes_papers`.
    """
    if user.role != Role.ERO:
        raise PermissionDenied
    today = today or timezone.localdate()
    if closes_on <= today:
        raise InputError(msg("The consultation must close after today."), field="closes_on")
    consultation = publish_papers(case)
    consultation.summary = summary
    consultation.opens_on = today
    consultation.closes_on = closes_on
    if link:
        consultation.link_label, consultation.link_url = link
    consultation.save()
    for paper in papers:
        if not paper.confidential:
            consultation.papers.create(name=safe_name(paper.name), content=paper.content)
    return consultation


@transaction.atomic
def take_down(user: User, paper: Paper) -> None:
    """Take one of ERO's own papers off the public page. The paper is kept."""
    if user.role != Role.ERO:
        raise PermissionDenied
    _takedown, is_new = Takedown.objects.get_or_create(paper=paper, defaults={"user": user})
    if is_new:
        case = paper.consultation.case
        record(user, PAPER_TAKEN_DOWN, url=case.get_absolute_url(), name=paper.name, case=case.reference)


def require_consultation_over(case: Case, today: date) -> None:
    """Refuse a decision while the public can still comment."""
    consultation = queries.consultation_of(case)
    if consultation and consultation.closes_on and today <= consultation.closes_on:
        raise InputError(
            msg("The consultation is open until %(day)s. Decide after it.", day=consultation.closes_on)
        )


def send_comment(consultation: Consultation, sender: str, author: str, text: str, email: str = "") -> Comment:
    """Take a visitor's comment, for ERO to moderate.

    `sender` is the network address, which is counted for an hour and not stored.
    """
    if not consultation.is_open:
        raise InputError(msg("This consultation is closed."))
    key = f"consultation-comments:{sender}"
    cache.add(key, 0, timeout=3600)
    if cache.incr(key) > COMMENTS_AN_HOUR:
        raise TooManyComments(msg("You have sent several comments. Try again in an hour."))
    return consultation.comments.create(author=author, email=email, text=text)


@transaction.atomic
def moderate(user: User, comment: Comment, state: str, response: str = "") -> None:
    """Publish or withhold a comment.

    `response` is published with it; for a withheld one it is the reason, kept for the record.
    """
    if user.role != Role.ERO:
        raise PermissionDenied
    if state == Comment.State.WITHHELD and not response.strip():
        raise InputError(msg("Give your reasons."), field="response")
    comment.state = state
    comment.response = response.strip()
    comment.moderator = user
    comment.save()
    url = comment.consultation.get_absolute_url()
    record(user, events.COMMENT_MODERATED, url=url, number=comment.pk, state=state)
