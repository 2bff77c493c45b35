"""What a draw and a prepared cycle report rest on. Their cases take it from here."""

from collections.abc import Iterable

from django.urls import reverse

from clp.profiles.queries import stale_reasons
from clp.profiles.safeguards import build_again, reliances_of_build
from clp.profiles.safeguards.sources import Frames
from clp.sampling import queries
from clp.sampling.models import Outcome, Plan
from clp.sampling.operations.samples import FRAME_CHANGED
from clp.system.safeguards import reliances_of_analysis
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.sources import Reliance, Scope
from portal.text import Text, msg


class FramesOfPlan(Frames):
    changed = FRAME_CHANGED


def reliances_of_plan(plan: Plan) -> list[Reliance]:
    """Later changes to the register do not count: a cycle keeps the customers that it was planned on."""
    cycle = plan.cycle
    return [Reliance(FramesOfPlan(cycle), plan.frame_id, Scope(cycle.first_day, cycle.end_day))]


def draw_again(cycle_id: int | str) -> Recalculation:
    return Recalculation(reverse("sampling:new-plan", args=[cycle_id]))


def reliances_of_outcome(outcome: Outcome) -> list[Reliance]:
    if outcome.analysis:
        return reliances_of_analysis(outcome.analysis)
    return reliances_of_build(outcome.build)


def prepare_again(outcome: Outcome) -> Recalculation:
    """The report is made from the cycle's latest build, so that comes first if it is stale itself."""
    latest = outcome.build.cycle.builds.latest("pk")
    if stale_reasons(latest):
        return build_again(latest)
    return Recalculation(reverse("sampling:prepare", args=[latest.cycle_id]), post={})


@register
class PlanKind(ResultKind[Plan]):
    name = "sample-plan"
    model = Plan

    def title(self, result: Plan) -> Text:
        return msg("Sample for %(name)s, draw %(number)s", name=result.cycle.name, number=result.number)

    def rests_on(self, result: Plan) -> Iterable[Reliance]:
        return reliances_of_plan(result)

    def recalculation(self, result: Plan) -> Recalculation:
        return draw_again(result.cycle_id)

    def is_released(self, result: Plan) -> bool:
        return result.adoptions.exists()


@register
class OutcomeKind(ResultKind[Outcome]):
    name = "cycle-outcome"
    model = Outcome

    def title(self, result: Outcome) -> Text:
        return msg("Cycle report for %(name)s", name=result.build.cycle.name)

    def rests_on(self, result: Outcome) -> Iterable[Reliance]:
        return reliances_of_outcome(result)

    def recalculation(self, result: Outcome) -> Recalculation:
        return prepare_again(result)

    def is_released(self, result: Outcome) -> bool:
        return queries.is_filed(result)
