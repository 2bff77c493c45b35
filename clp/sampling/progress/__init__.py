"""How far a cycle has come, from its plan to its publication, and what the user should do next.

progress = CycleProgress(cycle, user, today)
stages_of(progress)     # the five stages, each with its state
next_step(progress)     # the page's one button, or whom it waits for
"""

from clp.sampling.progress.facts import CycleProgress
from clp.sampling.progress.stages import Stage, stages_of
from clp.sampling.progress.steps import NextStep, next_step

# A cycle is published within months of its end, so the desk looks at no older ones.
CYCLES_LOOKED_AT = 3

__all__ = ["CYCLES_LOOKED_AT", "CycleProgress", "NextStep", "Stage", "next_step", "stages_of"]
