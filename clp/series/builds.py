"""Names of 0.1.0. They are now in `clp.profiles.queries.cycle_results`."""

from clp.profiles.queries.cycle_results import CycleRow, cycle_rows

__all__ = ["CycleRow", "cycle_rows"]
