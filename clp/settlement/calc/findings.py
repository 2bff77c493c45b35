"""What can be wrong with a run's inputs, and which points it concerns."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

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
    "assumed-energy": ("warning", msg("No bill or annual energy, so the group's mean is used")),
    "missing-readings": ("warning", msg("Readings are missing and were estimated")),
}


class Concerns:
    """Collects the points that each finding concerns."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._marks: dict[str, Any] = defaultdict(lambda: np.zeros(len(names), bool))

    def add(self, code: str, points: Any) -> None:
        self._marks[code][points] = True

    def points(self) -> dict[str, Ints]:
        return {code: np.flatnonzero(self._marks[code]) for code in ABOUT_POINTS if self._marks[code].any()}

    def findings(self) -> list[Finding]:
        found = []
        for code, points in self.points().items():
            severity, problem = ABOUT_POINTS[code]
            names = ", ".join(self._names[i] for i in points[:EXAMPLES]) + ", …" * (len(points) > EXAMPLES)
            message = msg(
                "%(problem)s. Metering points: %(count)s (%(names)s).",
                problem=problem,
                count=len(points),
                names=names,
            )
            found.append(Finding(code, severity, message))
        return found
