"""Runs, as the gate and the watch over released results see them."""

from collections.abc import Iterable

from django.urls import reverse

from clp.settlement.models import Run
from clp.settlement.queries import review
from clp.settlement.queries.access import RESULT_KIND
from clp.settlement.queries.reliances import reliances_of_run
from clp.settlement.queries.timetable import awaiting_release
from portal.calculations.calc import Finding
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.review import Difference, Overview
from portal.safeguards.sources import Reliance
from portal.text import Text


@register
class RunKind(ResultKind[Run]):
    name = RESULT_KIND
    model = Run

    def title(self, result: Run) -> Text:
        return result.title

    def rests_on(self, result: Run) -> Iterable[Reliance]:
        return list(reliances_of_run(result))

    def recalculation(self, result: Run) -> Recalculation:
        period = "day" if result.kind == Run.Kind.DAILY else "month"
        return Recalculation(reverse("settlement:new-run"), {"day": result.first_day, "whole_month": period})

    def findings(self, result: Run) -> Iterable[Finding]:
        return [*result.errors, *result.warnings]

    def overview(self, result: Run) -> Overview:
        return review.overview_of(result)

    def needs_second_person(self, result: Run) -> bool:
        return result.kind != Run.Kind.DAILY

    def may_still_pass(self, result: Run) -> bool:
        return awaiting_release().filter(pk=result.pk).exists() and super().may_still_pass(result)

    def is_released(self, result: Run) -> bool:
        return result.is_released

    def in_force(self) -> Iterable[Run]:
        return review.runs_in_force()

    def difference(self, result: Run) -> Difference:
        return review.difference_today(result)
