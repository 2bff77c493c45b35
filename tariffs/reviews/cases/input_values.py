"""The review of asset lives, retail margin, bad debt and the two sharing factors (Schedule 3)."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone

from portal.calculations.calc import Finding
from portal.casework.flow import Side, Transition
from portal.casework.kinds import NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.errors import InputError
from portal.parameters.operations import set_value
from portal.parameters.queries import values_on
from portal.reports.pdf import render_pdf
from portal.safeguards.review import Comparison, Movement, Overview
from portal.text import Text, msg
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.parameters import INPUT_VALUES
from tariffs.revenue.queries import year_start
from tariffs.reviews import operations, queries, reports
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.forms import CONTENTS, InputValuesForm, input_value_fields
from tariffs.reviews.parameters import INPUTS_OPENED


def _values(data: dict[str, Any]) -> list[tuple[str, Decimal]]:
    """The input values that a proposal or a step gives, each with its label."""
    return [
        (f"{parameter.label} ({parameter.unit})", Decimal(data[parameter.key]))
        for parameter in INPUT_VALUES
        if data.get(parameter.key) is not None
    ]


@register
class InputValuesReview(Procedure):
    """ERO opens it and the supplier proposes. The approval sets dated parameters, after consultation."""

    name = "input-values-review"
    label = msg("Input values review")
    article = "PES Pricing Rule, Schedule 3"
    decided_under = "PES Pricing Rule, Art. 4 and Schedule 3"
    appeal_article = "PES Pricing Rule, Schedule 3"
    summary = msg("Sets asset lives, the retail margin, bad debt and the two sharing factors.")
    activities = [SUPPLIER]
    opened_by = (Side.ERO,)
    phase = "inputs"
    must_consult = True
    form_class = InputValuesForm

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        return [
            *_values(snapshot),
            *((label, snapshot.get(name) or None) for name, label in CONTENTS.items()),
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if not _values(snapshot):
            yield Finding("no-proposal", "error", msg("Enter the input values that you propose."))
        for name, label in CONTENTS.items():
            if not snapshot.get(name):
                yield Finding(
                    "proposal-incomplete", "warning", msg("The proposal lacks: %(item)s", item=label)
                )
        last_day = queries.before_year(INPUTS_OPENED, snapshot["year"])
        if timezone.localdate(case.opened_at) > last_day:
            yield Finding(
                "late-opening", "info", msg("ERO was to open this review by %(day)s.", day=last_day)
            )

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        in_force = values_on(INPUT_VALUES, year_start(snapshot["year"]))
        movements = []
        for parameter in INPUT_VALUES:
            if snapshot.get(parameter.key) is not None:
                before = in_force[parameter.key]
                proposed = float(snapshot[parameter.key])
                movements.append(
                    Movement(parameter.label, None if before is None else float(before), proposed)
                )
        return Overview([Comparison(msg("Against the figures in force"), "", movements, decimals=2)])

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        points = list(super().operative_points(case, entry))
        if entry.action != "approve":
            return points
        for parameter in INPUT_VALUES:
            if (value := entry.data.get(parameter.key)) is not None:
                points.append(
                    msg(
                        "From %(day)s the input value “%(what)s” is %(value)s %(unit)s.",
                        day=year_start(case.data["year"]),
                        what=parameter.label,
                        value=value,
                        unit=parameter.unit,
                    )
                )
        return points

    def form(self, case: Case, transition: Transition) -> dict[str, forms.Field]:
        if transition.name not in ("consult", "approve") or not case.latest_version:
            return super().form(case, transition)
        earlier = case.entries.filter(action__in=["consult", "approve"], version=case.latest_version).last()
        start = earlier.data if earlier else case.latest_version.snapshot
        return input_value_fields(start) | super().form(case, transition)

    def entry_facts(self, entry: Entry) -> Sequence[tuple[Any, Any]]:
        return [*_values(entry.data), *super().entry_facts(entry)]

    def papers(self, case: Case, entry: Entry) -> Iterable[NewFile]:
        report = reports.provisional_evaluation(case, entry, self.decision_blocks(case, entry))
        yield NewFile("provisional-evaluation.pdf", render_pdf(report))

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        yield NewFile("proposal.pdf", render_pdf(reports.filing(case, version)))

    def on_step(self, case: Case, entry: Entry) -> None:
        super().on_step(case, entry)
        if entry.action == "submit" and not queries.consultation_of(case):
            # At once, which is within the rule's five days.
            operations.publish_papers(case)
        elif entry.action == "approve":
            if not _values(entry.data):
                raise InputError(msg("Give at least one value."))
            start = year_start(case.data["year"])
            reason = operations.case_reason(case)
            for parameter in INPUT_VALUES:
                if (value := entry.data.get(parameter.key)) is not None:
                    set_value(entry.user, parameter, Decimal(value), start, reason)
