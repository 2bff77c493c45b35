"""The progress of a cycle, for the pages of `clp.profiles` too, whose code stands below this app."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.utils import timezone

from clp.profiles.models import Cycle
from clp.register.queries import point_ids_by_code
from clp.sampling.progress import CycleProgress, next_step, stages_of
from clp.synthetic.practice import FIRST_CODE

register = template.Library()


def _step_context(progress: CycleProgress) -> dict[str, Any]:
    # The job is read first: if it ends meanwhile, the page still shows its progress, and loads again.
    job = progress.job if progress.is_for_dso else None
    return {"job": job, "step": next_step(progress)}


@register.inclusion_tag("sampling/_next_step.html", takes_context=True)
def cycle_step(context: template.Context, cycle: Cycle) -> dict[str, Any]:
    """The cycle's next step as a button."""
    return _step_context(CycleProgress(cycle, context["user"], timezone.localdate()))


@register.inclusion_tag("sampling/_progress.html", takes_context=True)
def cycle_progress(context: template.Context, cycle: Cycle) -> dict[str, Any]:
    """The next step, the five stages and the draws."""
    progress = CycleProgress(cycle, context["user"], timezone.localdate())
    return {
        **_step_context(progress),
        "stages": stages_of(progress),
        "plans": progress.plans,
        "in_force": progress.plan_in_force,
        "is_practice": progress.is_for_dso and bool(point_ids_by_code([FIRST_CODE])),
    }


@register.filter
def beside(first: Iterable[Any], second: Iterable[Any]) -> Iterable[tuple[Any, Any]]:
    return zip(first, second, strict=True)
