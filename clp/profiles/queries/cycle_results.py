"""Each cycle's latest build, with the latest result made from any of its builds."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Max, QuerySet

from clp.profiles.models import Cycle


@dataclass(frozen=True)
class CycleRow:
    """A cycle that has a build. `run` is None until a result has been made from one."""

    cycle: Cycle
    build_id: int
    run: Any


def cycle_rows(runs: QuerySet) -> list[CycleRow]:
    """Each cycle that has a build, newest first, with its latest among `runs`."""
    in_order = runs.defer("packed", "figures").order_by("build_id", "pk")
    by_cycle = {run.build.cycle_id: run for run in in_order}
    built = Cycle.objects.annotate(last=Max("builds")).exclude(last=None).order_by("-first_day", "-pk")
    return [CycleRow(cycle, cycle.last, by_cycle.get(cycle.pk)) for cycle in built]
