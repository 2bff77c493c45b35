"""How far a cycle has come, from its plan to its publication, and what the user should do next.

progress = CycleProgress(cycle, user, today)
stages_of(progress)     # the five stages, each with its state
next_step(progress)     # the page's one button, or whom it waits for
"""

from clp.sampling.progress.facts import CycleProgress
from clp.sampling.progress.stages import Stage, stages_of
from clp.sampling.progress.steps import NextStep, next_step

__all__ = ["CycleProgress", "NextStep", "Stage", "next_step", "stages_of"]
