"""What can be wrong with a run's inputs, and which points it concerns."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from clp.settlement.calc.portfolio import Ints
from portal.calculations.calc import Finding, Severity
from portal.text import Text, msg

EXAMPLES = 5
# Every finding about metering points. An error stops the schedule from releasing the run.
ABOUT_POINTS: dict[str, tuple[Severity, Text]] = {
    "missing-energy": ("error", msg("No readings, bill or annual energy, so load is left out")),
    "unknown-supplier": ("error", msg("The supplier is unknown, so the default supplier takes the load")),
    "overlapping-bills": ("error", msg("Bills overlap, so the one that came last counts on the shared days")),
    "implausible-bill": ("error", msg("A bill is far from the energy expected for its days")),
    "unusual-bill": ("error", msg("A bill is several times the usual one, and moves its supplier's load")),
    "implausibly-low-reading": (
        "error",
        msg("Readings are a fraction of the meter's lowest ones, and move its supplier's load"),
    ),
    "implausible-reading": (
        "error",
        msg("Readings are several times the meter's usual ones, and move its supplier's load"),
    ),
    "implausible-annual-energy": (
        "error",
        msg("The annual energy in the register looks like another unit, and moves its supplier's load"),
    ),
    "implausible-export": ("error", msg("Export is far above what the panels in the register could give")),
    "last-resort-overdue": ("error", msg("The supplier of last resort has supplied them for too long")),
    "last-resort": (
        "warning",
        msg("No contract on the open market, so the supplier of last resort takes the load"),
    ),
    "bill-left-out": ("warning", msg("An earlier bill is implausible, so expected energy leaves it out")),
    "bill-differs": ("warning", msg("A bill differs from the readings, which count")),
    "bill-without-registers": (
        "warning",
        msg("A two-rate customer is billed without day and night, so its night load may be too low"),
    ),
    "bill-without-export": (
        "warning",
        msg("A prosumer's actual bill states no export, so none is settled"),
    ),
    "energy-while-disconnected": (
        "warning",
        msg("Energy is measured or billed without a connection, and counts"),
    ),
    "missing-profile": ("warning", msg("No usable profile, so energy is spread evenly")),
    "no-supplier": ("warning", msg("No supplier, so the default supplier takes the load")),
    "supplier-conflict": (
        "warning",
        msg("The register names another supplier than the contract, which counts"),
    ),
    "missing-readings": ("warning", msg("Readings are missing and were estimated")),
}


def about_points(code: str, names: Sequence[str], count: int | None = None) -> Finding:
    """A finding of ABOUT_POINTS, with its first points as examples. With `count`, those are enough."""
    severity, problem = ABOUT_POINTS[code]
    count = count or len(names)
    examples = ", ".join(names[:EXAMPLES])
    if count > EXAMPLES:
        examples += ", …"
    message = msg(
        "%(problem)s. Metering points: %(count)s (%(names)s).",
        problem=problem,
        count=count,
        names=examples,
    )
    return Finding(code, severity, message)


class Concerns:
    """Collects the points that each finding concerns."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self.point_count = len(names)
        self._marks: dict[str, Any] = defaultdict(lambda: np.zeros(len(names), bool))

    def add(self, code: str, points: Any) -> None:
        """Mark one point or an array of them, by position. `code` must be in ABOUT_POINTS."""
        if code not in ABOUT_POINTS:
            raise KeyError(f"{code} is not in ABOUT_POINTS.")
        self._marks[code][points] = True

    def points(self) -> dict[str, Ints]:
        """The positions of the marked points, by code."""
        return {code: np.flatnonzero(self._marks[code]) for code in ABOUT_POINTS if self._marks[code].any()}

    def findings(self) -> list[Finding]:
        findings = []
        for code, points in self.points().items():
            examples = [self._names[point] for point in points[:EXAMPLES]]
            findings.append(about_points(code, examples, len(points)))
        return findings
