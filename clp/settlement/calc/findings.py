"""What can be wrong with a run's inputs, and which points it concerns."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clp.settlement.calc.portfolio import Ints
from portal.calculations.calc import Finding, Severity
from portal.text import Text, msg

EXAMPLES = 5
ABOUT_POINTS: dict[str, tuple[Severity, Text]] = {
    "missing-energy": ("error", msg("No readings, bill or annual energy, so load is left out")),
    "unknown-supplier": ("error", msg("The supplier is unknown, so the default supplier takes the load")),
    "overlapping-bills": ("error", msg("Bills overlap, so the one that came last counts on the shared days")),
    "missing-profile": ("warning", msg("No usable profile, so energy is spread evenly")),
    "no-supplier": ("warning", msg("No supplier, so the default supplier takes the load")),
    "supplier-conflict": (
        "warning",
        msg("The register names another supplier than the contract, which counts"),
    ),
    "missing-readings": ("warning", msg("Readings are missing and were estimated")),
}


def about_points(code: str, names: Sequence[str]) -> Finding:
    severity, problem = ABOUT_POINTS[code]
    examples = ", ".join(names[:EXAMPLES]) + ", …" * (len(names) > EXAMPLES)
    message = msg(
        "%(problem)s. Metering points: %(count)s (%(names)s).",
        problem=problem,
        count=len(names),
        names=examples,
    )
    return Finding(code, severity, message)


class Concerns:
    """Collects the points that each finding concerns."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = pd.Series(names).array
        self._marks: dict[str, Any] = defaultdict(lambda: np.zeros(len(names), bool))

    def add(self, code: str, points: Any) -> None:
        self._marks[code][points] = True

    def points(self) -> dict[str, Ints]:
        return {code: np.flatnonzero(self._marks[code]) for code in ABOUT_POINTS if self._marks[code].any()}

    def findings(self) -> list[Finding]:
        return [about_points(code, self._names[points]) for code, points in self.points().items()]
