"""The small pictures of the desk. They are plain HTML, so they need no chart library and appear at once.

They only give an impression. The page behind each panel has the chart, with its table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple


class Bar(NamedTuple):
    """`value` is None where it is missing. `behind` is drawn as a paler bar, for comparison."""

    label: Any
    value: float | None
    behind: float | None = None


class DrawnBar(NamedTuple):
    """A bar with the CSS that places its two boxes."""

    bar: Bar
    style: str
    behind_style: str


@dataclass(frozen=True)
class Bars:
    """Values side by side, such as the hours of a day. They may be negative."""

    template: ClassVar = "workplace/_bars.html"

    name: Any
    bars: Sequence[Bar]
    unit: Any = ""
    behind_name: Any = ""
    decimals: int = 0

    @property
    def _values(self) -> list[float]:
        return [value for bar in self.bars for value in (bar.value, bar.behind) if value is not None]

    @property
    def highest(self) -> float:
        return max([0, *self._values])

    @property
    def lowest(self) -> float:
        return min([0, *self._values])

    @property
    def has_behind(self) -> bool:
        return any(bar.behind is not None for bar in self.bars)

    @property
    def ticks(self) -> list[Any]:
        """The labels of the first, the middle and the last bar."""
        positions = sorted({0, len(self.bars) // 2, len(self.bars) - 1})
        return [self.bars[position].label for position in positions]

    def _style(self, value: float | None) -> str:
        if value is None:
            return ""
        span = (self.highest - self.lowest) or 1
        bottom = (min(value, 0) - self.lowest) / span
        return f"bottom: {bottom:.1%}; height: {abs(value) / span:.1%}"

    def drawn(self) -> list[DrawnBar]:
        return [DrawnBar(bar, self._style(bar.value), self._style(bar.behind)) for bar in self.bars]


class Share(NamedTuple):
    """`tone` is one of those of the `status` tag."""

    label: Any
    size: int
    tone: str
    url: str = ""


@dataclass(frozen=True)
class Shares:
    """One bar, divided into the parts of a whole."""

    template: ClassVar = "workplace/_shares.html"

    shares: Sequence[Share]


class Milestone(NamedTuple):
    label: Any
    is_done: bool
    is_current: bool = False


@dataclass(frozen=True)
class Track:
    """How far a piece of work has come."""

    template: ClassVar = "workplace/_track.html"

    milestones: Sequence[Milestone]


Picture = Bars | Shares | Track
