"""Plotly figures in the site's style. `{% chart %}` draws one, with its table."""

import html
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from django.utils.dates import MONTHS, MONTHS_3, WEEKDAYS, WEEKDAYS_ABBR
from django.utils.formats import get_format
from django.utils.translation import gettext as _
from plotly.utils import PlotlyJSONEncoder

COLOURS = ["#1f5fa8", "#d9822b", "#2a9178", "#a8447f", "#6b5ca5", "#8a6d3b", "#c0392b", "#4aa3c7", "#5f6b76"]
HEAT_SCALE = [[0, "#f3f7fb"], [0.35, "#9cc3e4"], [0.7, "#2f74b5"], [1, "#10294d"]]
LABEL_KEYS = {"name", "x", "y", "text", "label", "labels", "ticktext", "hovertext", "customdata"}


def figure(*traces: Any, x_title: Any = "", y_title: Any = "", **layout: Any) -> go.Figure:
    """A figure without Plotly's own template; static/js/charts.js gives it the site's."""
    # `update_layout` would take longer than all the rest.
    whole: dict[str, Any] = {"template": {}, "colorway": COLOURS} | layout
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        whole[axis] = {"title": {"text": str(title)}, **whole.get(axis, {})}
    return go.Figure(list(traces), whole)


def band(x: Any, low: Any, high: Any, name: Any, colour: str = COLOURS[0]) -> list[go.Scatter]:
    """Two traces that shade the range between `low` and `high`."""
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    style = {"x": x, "mode": "lines", "line_width": 0, "showlegend": False, "hoverinfo": "skip"}
    return [
        go.Scatter(y=low, name=f"{name} (≥)", legendgroup=str(name), **style),
        go.Scatter(
            y=high,
            name=f"{name} (≤)",
            legendgroup=str(name),
            fill="tonexty",
            fillcolor=f"rgba({red},{green},{blue},0.14)",
            **style,
        ),
    ]


def _plain(value: Any, is_label: bool = False) -> Any:
    """Lists for arrays, and labels escaped: Plotly reads them as HTML, and users name things."""
    if isinstance(value, dict):
        return {key: _plain(item, key in LABEL_KEYS) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return (value.round(9) if value.dtype.kind == "f" else value).tolist()
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return np.datetime_as_string(value, unit="m").tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item, is_label) for item in value]
    return html.escape(value, quote=False) if is_label and isinstance(value, str) else value


def _locale() -> dict[str, Any]:
    """What Plotly needs to write dates and its own few words in the reader's language."""
    names = {"months": MONTHS, "shortMonths": MONTHS_3, "days": WEEKDAYS, "shortDays": WEEKDAYS_ABBR}
    words = {key: [str(name).capitalize() for name in found.values()] for key, found in names.items()}
    for key in ("days", "shortDays"):
        words[key] = words[key][-1:] + words[key][:-1]
    return {
        "format": words | {"dayMonth": "%-d %b", "dayMonthYear": "%-d %b %Y"},
        "dictionary": {"Download plot as a PNG": _("Save as an image"), "Reset axes": _("Reset the view")},
    }


@dataclass(frozen=True)
class Chart:
    title: Any
    figure: go.Figure
    note: Any = ""

    def data(self) -> Any:
        layout = _plain(self.figure.layout.to_plotly_json())
        layout["separators"] = get_format("DECIMAL_SEPARATOR") + get_format("THOUSAND_SEPARATOR")
        traces = [_plain(trace.to_plotly_json()) for trace in self.figure.data]
        parts = {"data": traces, "layout": layout, "locale": _locale()}
        return json.loads(json.dumps(parts, cls=PlotlyJSONEncoder))
