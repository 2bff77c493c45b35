"""What a person is shown before a result goes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from portal.calculations.calc import Finding
from portal.text import Text


@dataclass(frozen=True)
class Movement:
    """One figure before and now, such as a supplier's energy. None is missing, not zero."""

    label: Any
    before: float | None
    now: float | None
    url: str = ""

    @property
    def change(self) -> float | None:
        if self.before is None or self.now is None:
            return None
        return self.now - self.before

    @property
    def change_share(self) -> float | None:
        """The change as a share of the figure before."""
        if self.change is None or not self.before:
            return None
        return self.change / abs(self.before)


@dataclass(frozen=True)
class Comparison:
    """A table of figures against earlier ones, which `title` names."""

    title: Text
    unit: Text | str
    movements: Sequence[Movement]
    decimals: int = 0


@dataclass(frozen=True)
class Concern:
    """An open finding or held readings, with the page on which staff settle it."""

    text: Text
    url: str = ""
    kwh: float | None = None


@dataclass(frozen=True)
class Overview:
    """The part of the gate's page that informs and decides nothing.

    `comparisons` are against the last version and the same period before. `causes` are the few meters or
    lines behind most of the change. Both lists of concerns come with the largest first.
    """

    comparisons: Sequence[Comparison] = ()
    causes: Comparison | None = None
    open_findings: Sequence[Concern] = ()
    held_readings: Sequence[Concern] = ()


@dataclass(frozen=True)
class Verdict:
    """The part that decides. `changes` are those under the result since it was calculated."""

    changes: Sequence[Text]
    findings: Sequence[Finding]
    needs_second_person: bool

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "error"]


@dataclass(frozen=True)
class Difference:
    """How far a released result is from what today's inputs give.

    Without `needs_decision` the result is marked and its owner gets no task: nothing moves, or a later
    result will replace it anyway.
    """

    size: Text
    needs_decision: bool = True
