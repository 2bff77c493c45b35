"""Reading cycles, builds and publications.

in_force = profiles_in_force(day)       # None before the first publication
expand(in_force.typical_kwh["household-1"], hours)   # clp.profiles.calc.years
build.profiles.get(code=...).values     # clp.profiles.calc.groups.Values; for DSO and ERO only
build.member_frame(), build.hours, cycle.frame.customers(), cycle.frame.totals
limits_on(day)                          # Art. 14: what anything public must keep to
"""

from clp.profiles.queries.builds import current_samples, cycle_holidays, cycles_with_progress, stale_reasons
from clp.profiles.queries.publications import (
    InForce,
    draft_publication,
    entries_for,
    entries_of,
    exceptions_of,
    latest_publication,
    limits_on,
    profiles_in_force,
    profiles_of,
    publication_on,
)

__all__ = [
    "InForce",
    "current_samples",
    "cycle_holidays",
    "cycles_with_progress",
    "draft_publication",
    "entries_for",
    "entries_of",
    "exceptions_of",
    "latest_publication",
    "limits_on",
    "profiles_in_force",
    "profiles_of",
    "publication_on",
    "stale_reasons",
]
