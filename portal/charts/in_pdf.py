"""Draws series with matplotlib, as vector graphics for a PDF. It is imported only when one is drawn."""

import io
import math
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from django.utils.formats import date_format
from django.utils.translation import get_language

from portal.charts.series import Series, axis_type, floats
from portal.templatetags.portal import figure as worded_number

# What a legend shows, by the series' name.
Legend = dict[str, Any]

WIDTH_IN = 6.5
MOST_LABELS = 13
MOST_BAR_LABELS = 24
# A page's pixel, in the units of a PDF.
PIXEL_IN = 1 / 130
PIXEL_PT = 2 / 3
MARKERS = {"": "", "circle": "o", "x": "x", "diamond": "D"}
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


def svg_of(draw: Callable[[Any], Legend], height_px: int, *, always_legend: bool) -> str:
    """Let `draw` fill a figure as wide as the page, and put its legend above."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    svg = io.StringIO()
    with _drawing, rc_context(STYLE):
        figure = Figure(figsize=(WIDTH_IN, height_px * PIXEL_IN), layout="constrained")
        legend = draw(figure)
        if len(legend) > 1 or (legend and always_legend):
            _add_legend(figure, legend)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return NOT_XML.sub(" ", svg.getvalue())


def _add_legend(figure: Any, legend: Legend) -> None:
    # A line holds about 100 letters, and each mark takes the room of 7.
    widest = max(map(len, legend)) + 7
    columns = max(1, min(len(legend), 100 // widest))
    figure.legend(legend.values(), legend, loc="outside upper left", ncols=columns, frameon=False)
    figure.set_figheight(figure.get_figheight() + 0.16 * math.ceil(len(legend) / columns))


def number_label(value: float, _position: int = 0) -> str:
    return worded_number(round(float(value), 9))


def _day_label(days: float, _position: int) -> str:
    """matplotlib's own labels name the months in English."""
    from matplotlib.dates import num2date

    moment = num2date(days)
    return date_format(moment, "H:i" if moment.hour or moment.minute else "MONTH_DAY_FORMAT")


def labels_of(x: Any) -> list[str]:
    if axis_type(x) == "date":
        days = np.asarray(x, dtype="datetime64[D]").tolist()
        return [date_format(day, "MONTH_DAY_FORMAT") for day in days]
    return [str(value) for value in x]


def label_axis(axes: Any, x: Any, ticks: Mapping[Any, Any] | None, most_labels: int) -> Any:
    """Set out the values evenly along the axis, as labels. Returns their positions."""
    if ticks:
        values = list(x)
        axes.set_xticks([values.index(value) for value in ticks], labels_of(ticks.values()))
        return np.arange(len(x))

    step = math.ceil(len(x) / most_labels) or 1
    labels = labels_of(x)[::step]
    is_crowded = sum(map(len, labels)) > min(7 * most_labels, 100)
    slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
    axes.set_xticks(range(0, len(x), step), labels, **slant)
    return np.arange(len(x))


def x_axis(axes: Any, x: Any, ticks: Mapping[Any, Any] | None, most_labels: int = MOST_LABELS) -> Any:
    """Set up an axis of labels, dates or numbers. Returns the positions of `x` on it."""
    kind = axis_type(x)
    if kind == "category":
        return label_axis(axes, x, ticks, most_labels)

    values = list(x)
    if ticks:
        axes.set_xticks(list(ticks), labels_of(ticks.values()))
    elif isinstance(values[0], int | np.integer):
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.xaxis.set_major_formatter(lambda value, _position: f"{value:.0f}")
    elif kind == "linear":
        axes.xaxis.set_major_formatter(number_label)
    elif not (get_language() or "en").startswith("en"):
        axes.xaxis.set_major_formatter(_day_label)
    return values


def y_axis(axes: Any, *, from_zero: bool, top: float | None) -> None:
    """Call it after drawing, since it looks at the values."""
    axes.grid(axis="y")
    axes.yaxis.set_major_formatter(number_label)
    if from_zero and axes.dataLim.y0 >= 0:
        axes.set_ylim(0, top or axes.dataLim.y1 * 1.06 or 1)


def lines(axes: Any, chart_x: Any, series: Sequence[Series]) -> Legend:
    legend = {}
    for one in series:
        x = chart_x if one.x is None else list(one.x)
        stroke = "-"
        if one.dashed:
            stroke = "--"
        if one.dotted:
            stroke = ":"
        [legend[str(one.name)]] = axes.plot(
            x,
            floats(one.y),
            color=one.colour,
            linewidth=one.width * PIXEL_PT,
            linestyle=stroke if one.width else "",
            drawstyle="steps-post" if one.steps else "default",
            marker=MARKERS[one.marker_shown],
            markersize=2.5,
        )
        if one.has_range:
            axes.fill_between(x, floats(one.low), floats(one.high), color=one.colour, alpha=0.17, lw=0)
    return legend


def areas(axes: Any, x: Any, series: Sequence[Series]) -> Legend:
    legend = {}
    floor = np.zeros(len(x))
    for one in series:
        top = floor + floats(one.y)
        legend[str(one.name)] = axes.fill_between(x, floor, top, color=one.colour, alpha=0.85, lw=0)
        floor = top
    return legend


def bars(axes: Any, x: Any, series: Sequence[Series], *, stacked: bool, horizontal: bool) -> Legend:
    legend = {}
    draw = axes.barh if horizontal else axes.bar
    width = 0.7 if stacked else 0.8 / max(len(series), 1)
    # A stack grows upwards with its positive values, and downwards with its negative ones.
    top = np.zeros(len(x))
    bottom = np.zeros(len(x))
    for index, one in enumerate(series):
        values = floats(one.y)
        shift = 0 if stacked else (index - (len(series) - 1) / 2) * width
        style: dict[str, Any] = {"color": list(one.bar_colours) or one.colour}
        if one.has_range:
            whiskers = [values - floats(one.low), floats(one.high) - values]
            style |= {"xerr" if horizontal else "yerr": whiskers, "error_kw": {"linewidth": 0.7}}
        drawn = draw(x + shift, values, width, np.where(values < 0, bottom, top), **style)
        if one.bar_labels:
            axes.bar_label(drawn, labels_of(one.bar_labels), padding=2)
        if stacked:
            top = top + np.fmax(values, 0)
            bottom = bottom + np.fmin(values, 0)
        legend[str(one.name)] = drawn
    return legend
