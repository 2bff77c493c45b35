"""Turns series into what plotly.js draws. static/js/charts.js adds the site's style.

Traces are plain dictionaries, since Plotly's own classes take longer to check one than a page takes to make.
"""

import html
import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from django.utils.dates import MONTHS, MONTHS_3, WEEKDAYS, WEEKDAYS_ABBR
from django.utils.formats import get_format
from django.utils.translation import gettext as _

from portal.charts.series import Series, axis_type, floats

Json = dict[str, Any]

LABEL_KEYS = {
    "name",
    "legendgroup",
    "x",
    "y",
    "text",
    "label",
    "labels",
    "tickvals",
    "ticktext",
    "hovertext",
    "customdata",
}
MOST_LABELS = 8
MOST_YEARS = 12


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def positions(x: Any) -> Any:
    """The values along an axis, with labels as text."""
    if axis_type(x) == "category":
        return [str(label) for label in x]
    return x if isinstance(x, np.ndarray) else list(x)


def x_axis(x: Any, ticks: Mapping[Any, Any] | None, *, thin_labels: bool) -> Json:
    axis: Json = {"type": axis_type(x)}
    if ticks:
        axis["tickvals"] = positions(list(ticks))
        axis["ticktext"] = [str(label) for label in ticks.values()]
    elif axis["type"] == "category" and thin_labels and len(x) > MOST_YEARS:
        axis["dtick"] = math.ceil(len(x) / MOST_LABELS)
    elif axis["type"] == "linear" and len(x) <= MOST_YEARS and isinstance(x[0], int | np.integer):
        # No label between two years.
        axis["tickvals"] = list(x)
    return axis


def band(x: Any, series: Series) -> list[Json]:
    """Two unseen lines, with the shade between them."""
    edge = {
        "type": "scatter",
        "x": x,
        "mode": "lines",
        "line": {"width": 0},
        "showlegend": False,
        "hoverinfo": "skip",
        "legendgroup": str(series.name),
    }
    shade = {"fill": "tonexty", "fillcolor": translucent(series.colour, 0.14)}
    return [
        edge | {"y": floats(series.low), "name": f"{series.name} (≥)"},
        edge | {"y": floats(series.high), "name": f"{series.name} (≤)"} | shade,
    ]


def line(chart_x: Any, series: Series) -> list[Json]:
    """A line, after its band if it has one."""
    x = positions(chart_x if series.x is None else series.x)
    stroke = {"color": series.colour, "width": series.width}
    if series.dashed:
        stroke["dash"] = "dash"
    if series.dotted:
        stroke["dash"] = "dot"
    if series.steps:
        stroke["shape"] = "hv"

    trace = {
        "type": "scatter",
        "x": x,
        "y": floats(series.y),
        "name": str(series.name),
        "legendgroup": str(series.name),
        "mode": "lines",
        "line": stroke,
    }
    if series.marker_shown:
        trace["mode"] = "lines+markers" if series.width else "markers"
        size = 7 if series.marker else 5
        trace["marker"] = {"symbol": series.marker_shown, "color": series.colour, "size": size}
    if series.has_range:
        return [*band(x, series), trace]
    return [trace]


def area(x: Any, series: Series) -> Json:
    return {
        "type": "scatter",
        "x": positions(x),
        "y": floats(series.y),
        "name": str(series.name),
        "mode": "lines",
        "stackgroup": "all",
        "line": {"width": 0, "color": series.colour},
        "fillcolor": series.colour,
    }


def bars(x: Any, series: Series, *, horizontal: bool = False) -> Json:
    along, across = ("y", "x") if horizontal else ("x", "y")
    values = floats(series.y)
    trace = {
        "type": "bar",
        along: positions(x),
        across: values,
        "name": str(series.name),
        "orientation": "h" if horizontal else "v",
        "marker": {"color": list(series.bar_colours) or series.colour},
    }
    if series.has_range:
        trace[f"error_{across}"] = {
            "array": floats(series.high) - values,
            "arrayminus": values - floats(series.low),
            "thickness": 1,
            "color": "#37424d",
        }
    if series.bar_labels:
        trace["text"] = [str(label) for label in series.bar_labels]
        trace |= {"textposition": "outside", "cliponaxis": False, "textangle": 0}
    return trace


def plain(value: Any, is_label: bool = False) -> Any:
    """A value as JSON can hold it. Labels are escaped, because Plotly reads them as HTML."""
    if isinstance(value, dict):
        return {key: plain(item, key in LABEL_KEYS) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value.round(9), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return np.datetime_as_string(value, unit="m").tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item, is_label) for item in value]
    if isinstance(value, str):
        return html.escape(value, quote=False) if is_label else value
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="m"))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.item() if isinstance(value, np.generic) else value


def _capitalised(names: Mapping[int, Any]) -> list[str]:
    return [str(name).capitalize() for name in names.values()]


def _from_sunday(weekdays: list[str]) -> list[str]:
    return weekdays[-1:] + weekdays[:-1]


def _locale() -> Json:
    """What Plotly needs to write dates and its own few words in the reader's language."""
    return {
        "format": {
            "months": _capitalised(MONTHS),
            "shortMonths": _capitalised(MONTHS_3),
            "days": _from_sunday(_capitalised(WEEKDAYS)),
            "shortDays": _from_sunday(_capitalised(WEEKDAYS_ABBR)),
            "dayMonth": "%-d %b",
            "dayMonthYear": "%-d %b %Y",
        },
        "dictionary": {"Reset axes": _("Reset the view")},
    }


def page_data(traces: list[Json], layout: Json) -> Json:
    """All that the page's script needs to draw a chart."""
    separators = get_format("DECIMAL_SEPARATOR") + get_format("THOUSAND_SEPARATOR")
    return {"data": plain(traces), "layout": plain(layout) | {"separators": separators}, "locale": _locale()}
