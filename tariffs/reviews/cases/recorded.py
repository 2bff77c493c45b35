"""Revenues and charges that ERO decided outside the site, put on record so that later years rest on them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.accounts.models import User
from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.flow import Side, State
from portal.casework.kinds import Snapshot, register
from portal.casework.models import Case, Entry
from portal.errors import InputError
from portal.safeguards.review import Overview
from portal.text import Text, msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.book import Book, place_of
from tariffs.revenue.calc.carryover import DecidedYear
from tariffs.revenue.calc.expression import Cell, Key
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.calc.terms import term_of
from tariffs.reviews import gate, operations, rulings
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.forms import RecordForm

DRAFT = State("draft", msg("Draft"), Side.ERO, tone="plain", todo=msg("Review and decide"), editable=True)
RECORD = replace(
    flow.APPROVE,
    label=msg("Put it on record"),
    done=msg("Put on record"),
    sources=["draft"],
    intro=msg("The revenue and charges become public. Give the number and date of the original decision."),
)
NO_FIGURES = msg("Enter the figures that were decided.")


def _figures(snapshot: Snapshot) -> dict[Key, float]:
    return {Key.parse(key): float(value) for key, value in snapshot.get("recorded", {}).items()}


@register
class RecordedDetermination(Procedure):
    name = "recorded-determination"
    label = msg("Revenue decided outside the site")
    article = "Pricing Rules"
    summary = msg(
        "Records a revenue and charges that are already in force, so that next year can rest on them."
    )
    opened_by = (Side.ERO,)
    states = (DRAFT, replace(flow.APPROVED, label=RECORD.done), flow.WITHDRAWN)
    transitions = (RECORD, replace(flow.WITHDRAW, sources=["draft"], by=Side.ERO))
    form_class = RecordForm
    edit_label = _("Enter the figures")
    records_earlier_decision = True

    def start(
        self,
        user: User,
        year: int,
        parts: Sequence[str],
        description: str = "",
        now: datetime | None = None,
        **data: Any,
    ) -> Case:
        return super().start(user, year, parts, description, now, **{"recorded": {}} | data)

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        """A slip in a record is put right by a new record, unless a case has decided the year."""
        for part in parts:
            determination = revenue.determination_of(part, year)
            if determination and determination.decision.case.kind != self.name:
                operations.refuse_decided([part], year)

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        facts: list[tuple[Any, Any]] = [
            (f"{place_of(key)}, {Text(term_of(key.name).unit)}", Decimal(snapshot["recorded"][str(key)]))
            for key in sorted(_figures(snapshot))
        ]
        if valid_from := snapshot.get("valid_from"):
            facts.insert(0, (_("Valid from"), date.fromisoformat(valid_from)))
        return facts

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if not snapshot["recorded"]:
            yield Finding("no-proposal", "error", NO_FIGURES)

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        book = Book({}, cells={key: Cell(key, value) for key, value in _figures(snapshot).items()})
        return Overview(gate.revenue_overview(book, snapshot["parts"], snapshot["year"]).comparisons)

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        return [
            msg("This paper records a decision that ERO made outside the site."),
            *rulings.determination_points(entry),
        ]

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.action != RECORD.name:
            return
        year = case.data["year"]
        self.check_start(year, case.data["parts"], entry.at)
        valid_from = date.fromisoformat(case.data.get("valid_from") or str(revenue.year_start(year)))
        for part in case.data["parts"]:
            figures = {key: value for key, value in _figures(case.data).items() if key.part == part}
            if not figures.get(Key(part, "mar_keur", year)):
                raise InputError(NO_FIGURES)
            if part != SUPPLIER:
                # Smoothing must leave this year alone, as it does any decided year.
                figures[Key(part, "smoothing_keur", year)] = 0
            operations.determine(entry, DecidedYear(part, year, figures), valid_from)
