"""Cycles, builds and publications, for other apps.

cycle = open_cycle(user, Cycle(name=..., first_day=..., calendar=...))
set_sample(user, cycle, "household-1", [Stratum("small", 4000, point_ids), ...], confidence_pct=90)
job = start_build(user, cycle)          # then cycle.builds.first()
approve_build(reviewer, build, url)     # lets its CLPs be published
publish(user, build, in_force_from)
"""

from clp.profiles.operations.builds import start_build
from clp.profiles.operations.cycles import (
    Stratum,
    change_cycle,
    delete_cycle,
    open_cycle,
    refresh_frame,
    set_sample,
)
from clp.profiles.operations.publications import approve_build, grant_exception, publish

__all__ = [
    "Stratum",
    "approve_build",
    "change_cycle",
    "delete_cycle",
    "grant_exception",
    "open_cycle",
    "publish",
    "refresh_frame",
    "set_sample",
    "start_build",
]
