"""`now` is for the demo and tests, which act in the past."""

from clp.sampling.operations.outcomes import prepare_cycle_report, start_cycle_report
from clp.sampling.operations.plans import delete_plan, draw_sample, keep_places, repeat_draw
from clp.sampling.operations.samples import adopt, replace_meter

__all__ = [
    "adopt",
    "delete_plan",
    "draw_sample",
    "keep_places",
    "prepare_cycle_report",
    "repeat_draw",
    "replace_meter",
    "start_cycle_report",
]
