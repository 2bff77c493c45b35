"""The first two phases of the supplier's annual update."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.flow import Transition
from portal.casework.kinds import Snapshot, register
from portal.casework.models import Case, Entry
from portal.safeguards.review import Comparison, Movement, Overview
from portal.text import Text, msg
from tariffs.revenue.calc.book import euros, label_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.calc.terms.term import AMOUNT
from tariffs.revenue.forms import FigureField
from tariffs.revenue.queries import determination_of, reference_for, typed_inputs
from tariffs.reviews import operations
from tariffs.reviews.cases import base
from tariffs.reviews.forms import CostsForm
from tariffs.reviews.gate import KEUR

SET_OWN_VALUE = replace(
    base.REJECT, label=msg("Set another value"), done=msg("Another value set"), sources=base.APPROVE.sources
)


class CostsProcedure(base.Procedure):
    """ERO approves the figure, or refuses it and sets its own. Either goes into the reference scenario."""

    activities = [SUPPLIER]
    form_class = CostsForm
    states = tuple(
        replace(state, label=SET_OWN_VALUE.done, tone="warn") if state == flow.REJECTED else state
        for state in base.Procedure.states
    )
    transitions = (
        flow.SUBMIT,
        base.APPROVE,
        SET_OWN_VALUE,
        base.RETURN,
        base.WITHDRAW,
        base.APPEAL,
        base.UPHOLD,
    )
    appeal_article = "PES Pricing Rule, Schedule 4, 6.16"
    # The supplier's input that the decision sets.
    line: str

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        reference_for(year)

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        value = snapshot.get("value_keur")
        return [
            (_("Proposed costs (€000)"), value and Decimal(value)),
            (_("How they are made up"), snapshot.get("basis")),
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if snapshot.get("value_keur") is None:
            yield Finding("no-proposal", "error", msg("Enter the costs that you propose."))
        if not case.draft_documents.exists():
            yield Finding("no-evidence", "warning", msg("No evidence is attached."))

    def approves(self, transition: Transition) -> bool:
        return transition.name in (base.APPROVE.name, SET_OWN_VALUE.name)

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        year = snapshot["year"]
        proposed_keur = float(snapshot["value_keur"])
        last = determination_of(SUPPLIER, year - 1)
        forecast_keur = typed_inputs(reference_for(year)).given().get(Key(SUPPLIER, self.line, year))
        movements = [
            Movement(
                msg("Allowed for %(year)s", year=year - 1),
                last.decided.value(self.line) if last else None,
                proposed_keur,
            ),
            Movement(msg("In the reference for %(year)s", year=year), forecast_keur, proposed_keur),
        ]
        return Overview([Comparison(msg("Against the figures in force"), KEUR, movements, decimals=1)])

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        if not entry.version or entry.action not in (base.APPROVE.name, SET_OWN_VALUE.name):
            return super().operative_points(case, entry)
        proposed_keur = entry.version.snapshot["value_keur"]
        allowed = msg(
            "“%(line)s” are set at €%(amount)s for %(year)s. The supplier proposed €%(proposed)s.",
            line=label_of(self.line),
            year=case.data["year"],
            amount=euros(float(entry.data.get("value_keur", proposed_keur))),
            proposed=euros(float(proposed_keur)),
        )
        return [*super().operative_points(case, entry), allowed]

    def form(self, case: Case, transition: Transition) -> dict[str, forms.Field]:
        if transition.name != SET_OWN_VALUE.name:
            return {}
        return {"value_keur": FigureField(label=_("ERO's value (€000)"), within=AMOUNT)}

    def entry_facts(self, entry: Entry) -> Sequence[tuple[Any, Any]]:
        return [(_("ERO's value (€000)"), Decimal(entry.data["value_keur"]))]

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.version and entry.action in (base.APPROVE.name, SET_OWN_VALUE.name):
            # ERO's own value, if it set one, and otherwise the proposed one.
            value = entry.data.get("value_keur", entry.version.snapshot["value_keur"])
            operations.record_decision(case, entry, {Key(SUPPLIER, self.line, case.data["year"]): value})


@register
class ImportCosts(CostsProcedure):
    name = "import-costs"
    label = msg("Annual update, phase 1: import costs")
    article = "PES Pricing Rule, Schedule 4, 6.4"
    phase = "imports"
    line = "imports_keur"
    decided_under = "PES Pricing Rule, Schedule 4, 6.4–6.6"
    summary = msg("Sets the cost of the coming year's imports, before subsidies.")


@register
class RetailCosts(CostsProcedure):
    name = "retail-costs"
    label = msg("Annual update, phase 2: retail costs")
    article = "PES Pricing Rule, Schedule 4, 6.7"
    phase = "retail"
    line = "retail_operating_keur"
    decided_under = "PES Pricing Rule, Schedule 4, 6.7–6.9"
    summary = msg("Sets the supplier's operating costs. Depreciation comes from its asset base.")


# Names of 0.1.0
Costs = CostsProcedure
