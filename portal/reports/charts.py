"""Chart blocks, drawn by matplotlib as vector graphics. NaN and None are gaps."""

import io
import math
import re
import threading
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from itertools import cycle
from typing import Any

import numpy as np
from django.utils.formats import date_format
from django.utils.translation import get_language

from portal.charts import COLOURS
from portal.reports.blocks import Json, shown

WIDTH_IN = 6.5
MOST_LABELS = 13
# matplotlib copies each label into a comment of the SVG, where these would spoil the file.
NOT_XML = re.compile("[\\x00-\\x08\\x0b\\x0c\\x0e-\\x1f\\ufffe\\uffff]")
STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "text.parse_math": False,
    "text.color": "#1b2733",
    "svg.hashsalt": "ngarkesa",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9eabb8",
    "axes.axisbelow": True,
    "axes.titlesize": 7.5,
    "axes.xmargin": 0.01,
    "grid.color": "#e3e8ed",
    "xtick.color": "#55626f",
    "ytick.color": "#55626f",
    "date.converter": "concise",
}
# matplotlib's settings are global, and the web server has threads.
_drawing = threading.Lock()


@dataclass(frozen=True)
class Series:
    """`low` and `high` shade a band around a line."""

    name: Any
    y: Any
    low: Any = None
    high: Any = None
    dashed: bool = False


@dataclass(frozen=True)
class _Chart:
    """`x` holds numbers, dates or labels."""

    title: Any
    x: Any
    _: KW_ONLY
    x_title: Any = ""
    y_title: Any = ""
    note: Any = ""

    def draw(self, figure: Any) -> dict[str, Any]:
        """Draw, and return the legend's marks by name."""
        raise NotImplementedError

    def to_json(self) -> Json:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        out = io.StringIO()
        with _drawing, rc_context(STYLE):
            figure = Figure(figsize=(WIDTH_IN, 2.7), layout="constrained")
            marks = self.draw(figure)
            if len(marks) > 1:
                columns = max(1, min(len(marks), 100 // (max(map(len, marks)) + 7)))
                figure.legend(marks.values(), marks, loc="outside upper left", ncols=columns, frameon=False)
                figure.set_figheight(figure.get_figheight() + 0.16 * math.ceil(len(marks) / columns))
            figure.savefig(out, format="svg", metadata={"Date": None})
        return {
            "type": "chart",
            "title": str(self.title),
            "svg": NOT_XML.sub(" ", out.getvalue()),
            "note": str(self.note),
        }


def _floats(values: Any) -> np.ndarray:
    return np.asarray(values, dtype=float)


def _day_label(days: float, _position: int) -> str:
    """matplotlib's own labels name the months in English."""
    from matplotlib.dates import num2date

    at = num2date(days)
    return date_format(at, "H:i" if at.hour or at.minute else "MONTH_DAY_FORMAT")


def _positions(axes: Any, x: Any, *, as_labels: bool = False, most: int = MOST_LABELS) -> Any:
    values = list(x)
    if values and not as_labels and not isinstance(values[0], str):
        if isinstance(values[0], int | np.integer):
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.xaxis.set_major_formatter(lambda value, _position: f"{value:.0f}")
        elif isinstance(values[0], np.datetime64 | date) and not (get_language() or "en").startswith("en"):
            axes.xaxis.set_major_formatter(_day_label)
        return values
    step = math.ceil(len(values) / most) or 1
    labels = [str(value) for value in values[::step]]
    slant = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 7 * most else {}
    axes.set_xticks(range(0, len(values), step), labels, **slant)
    return np.arange(len(values))


def _finish(axes: Any, x_title: Any = "", y_title: Any = "") -> None:
    axes.set(xlabel=str(x_title), ylabel=str(y_title))
    axes.grid(axis="y")
    axes.yaxis.set_major_formatter(lambda value, _position: shown(round(value, 9)))
    if axes.dataLim.y0 >= 0:
        axes.set_ylim(0, axes.dataLim.y1 * 1.06 or 1)


def _lines(axes: Any, x: Any, lines: Sequence[Series], colours: dict[str, str]) -> dict[str, Any]:
    marks = {}
    for line in lines:
        colour = colours[str(line.name)]
        style = {"linestyle": "--" if line.dashed else "-", "marker": "o" if len(x) <= 12 else ""}
        marks[str(line.name)] = axes.plot(x, _floats(line.y), color=colour, lw=1.2, ms=2.5, **style)[0]
        if line.low is not None and line.high is not None:
            axes.fill_between(x, _floats(line.low), _floats(line.high), color=colour, alpha=0.17, lw=0)
    return marks


def _colours(series: Sequence[Series]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(str(item.name) for item in series), cycle(COLOURS)))


def _overlay(axes: Any, x: Any, lines: Sequence[Series]) -> dict[str, Any]:
    inks = cycle(["#1b2733", "#c0392b", "#5f6b76"])
    return _lines(axes, x, lines, {str(line.name): next(inks) for line in lines})


@dataclass(frozen=True)
class LineChart(_Chart):
    series: Sequence[Series]

    def draw(self, figure: Any) -> dict[str, Any]:
        axes = figure.subplots()
        marks = _lines(axes, _positions(axes, self.x), self.series, _colours(self.series))
        _finish(axes, self.x_title, self.y_title)
        return marks


@dataclass(frozen=True)
class AreaChart(_Chart):
    """`series` are stacked, and `lines` drawn over them."""

    series: Sequence[Series]
    lines: Sequence[Series] = ()

    def draw(self, figure: Any) -> dict[str, Any]:
        axes = figure.subplots()
        x, marks = _positions(axes, self.x), {}
        floor = np.zeros(len(x))
        for item, colour in zip(self.series, cycle(COLOURS)):
            top = floor + _floats(item.y)
            marks[str(item.name)] = axes.fill_between(x, floor, top, color=colour, alpha=0.85, lw=0)
            floor = top
        marks |= _overlay(axes, x, self.lines)
        _finish(axes, self.x_title, self.y_title)
        return marks


@dataclass(frozen=True)
class BarChart(_Chart):
    """Bars side by side or `stacked`, with `lines` drawn over them."""

    series: Sequence[Series]
    stacked: bool = False
    lines: Sequence[Series] = ()

    def draw(self, figure: Any) -> dict[str, Any]:
        axes = figure.subplots()
        x, marks = _positions(axes, self.x, as_labels=True, most=24), {}
        above, below = np.zeros(len(x)), np.zeros(len(x))
        width = 0.7 if self.stacked else 0.8 / max(len(self.series), 1)
        for index, (item, colour) in enumerate(zip(self.series, cycle(COLOURS))):
            y = _floats(item.y)
            shift = 0 if self.stacked else (index - (len(self.series) - 1) / 2) * width
            marks[str(item.name)] = axes.bar(x + shift, y, width, np.where(y < 0, below, above), color=colour)
            if self.stacked:
                above, below = above + np.fmax(y, 0), below + np.fmin(y, 0)
        marks |= _overlay(axes, x, self.lines)
        _finish(axes, self.x_title, self.y_title)
        return marks


@dataclass(frozen=True)
class SmallMultiples(_Chart):
    """A grid of line charts: `panels` pairs each title with its series. Up to 20 fit on a page."""

    panels: Sequence[tuple[Any, Sequence[Series]]]
    columns: int = 3
    same_scale: bool = True

    def draw(self, figure: Any) -> dict[str, Any]:
        rows = math.ceil(len(self.panels) / self.columns) or 1
        figure.set_figheight(min(0.4 + 1.4 * rows, 8))
        grid = list(figure.subplots(rows, self.columns, squeeze=False).flat)
        colours = _colours([item for _title, series in self.panels for item in series])
        marks: dict[str, Any] = {}
        used = grid[: len(self.panels)]
        for axes, (title, series) in zip(used, self.panels, strict=True):
            marks |= _lines(axes, _positions(axes, self.x, most=4), series, colours)
            axes.set_title(str(title), loc="left")
            _finish(axes)
        for axes in grid[len(used) :]:
            axes.remove()
        if self.same_scale and used:
            limits = np.array([axes.get_ylim() for axes in used])
            for axes in used:
                axes.set_ylim(limits.min(), limits.max())
        figure.supxlabel(str(self.x_title), size="medium")
        figure.supylabel(str(self.y_title), size="medium")
        return marks
