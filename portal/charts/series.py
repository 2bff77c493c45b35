"""What a chart plots, and the site's colours."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from itertools import cycle
from typing import Any, Literal

import numpy as np
from django.utils.dates import MONTHS_3
from numpy.typing import NDArray


class Colour:
    BLUE = "#1f5fa8"
    ORANGE = "#d9822b"
    GREEN = "#2a9178"
    PLUM = "#a8447f"
    VIOLET = "#6b5ca5"
    BROWN = "#8a6d3b"
    RED = "#c0392b"
    SKY = "#4aa3c7"
    GREY = "#5f6b76"
    PALE = "#b4bfca"
    INK = "#1b2733"


# Series take these in turn.
COLOURS = [
    Colour.BLUE,
    Colour.ORANGE,
    Colour.GREEN,
    Colour.PLUM,
    Colour.VIOLET,
    Colour.BROWN,
    Colour.RED,
    Colour.SKY,
    Colour.GREY,
]
# For lines that are drawn over areas or bars.
INKS = [Colour.INK, Colour.RED, Colour.GREY]
HEAT_SCALE = [[0, "#f3f7fb"], [0.35, "#9cc3e4"], [0.7, "#2f74b5"], [1, "#10294d"]]
HOURS = [f"{hour:02d}:00" for hour in range(24)]
MOST_MARKED_POINTS = 12

AxisType = Literal["category", "date", "linear"]


@dataclass(frozen=True)
class Series:
    """A named run of values, one for each of the chart's `x`, or of its own.

    `low` and `high` shade a band around a line, or give a bar its whiskers.
    """

    name: Any
    y: Any
    low: Any = None
    high: Any = None
    dashed: bool = False
    _: KW_ONLY
    x: Any = None
    colour: str = ""
    dotted: bool = False
    steps: bool = False  # each value holds until the next
    width: float = 1.8  # of the line, in pixels; 0 leaves only the markers
    marker: Literal["", "circle", "x", "diamond"] = ""
    bar_colours: Sequence[str] = ()
    bar_labels: Sequence[Any] = ()

    @property
    def has_range(self) -> bool:
        return self.low is not None and self.high is not None

    @property
    def marker_shown(self) -> str:
        """Its own marker, or a circle where the points are few or no line joins them."""
        has_few_points = len(self.y) <= MOST_MARKED_POINTS and not self.steps
        if not self.marker and (has_few_points or not self.width):
            return "circle"
        return self.marker


def month_labels() -> list[str]:
    """The months' short names, in the reader's language."""
    return [str(name).capitalize() for name in MONTHS_3.values()]


def floats(values: Any) -> NDArray[np.float64]:
    """Any numbers as an array, with NaN for None."""
    return np.asarray(values, dtype=float)


def axis_type(x: Any) -> AxisType:
    first = next(iter(x), "")
    if isinstance(first, np.datetime64 | date):
        return "date"
    if isinstance(first, int | float | np.number):
        return "linear"
    return "category"


def coloured(series: Iterable[Series], palette: Sequence[str] = COLOURS) -> list[Series]:
    """Give each series without a colour the next of the palette. A colour's second use is dashed."""
    painted = []
    for position, (one, colour) in enumerate(zip(series, cycle(palette))):
        if one.colour:
            painted.append(one)
        else:
            painted.append(replace(one, colour=colour, dashed=one.dashed or position >= len(palette)))
    return painted
