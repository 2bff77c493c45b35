"""A report's blocks as parts of a page, so that page and PDF cannot differ."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from clp.series.charts import line
from portal.charts import COLOURS, Chart, band, figure
from portal.reports.blocks import Table
from portal.reports.charts import AreaChart, BarChart, LineChart

INKS = ["#1b2733", "#c0392b"]


def _chart(block: LineChart | AreaChart | BarChart) -> Chart:
    x, traces = block.x if isinstance(block.x, np.ndarray) else list(block.x), []
    for series, colour in zip(block.series, cycle(COLOURS)):
        y, name = np.asarray(series.y, float), str(series.name)
        if isinstance(block, BarChart):
            traces.append(go.Bar(x=x, y=y, name=name, marker_color=colour))
        elif isinstance(block, AreaChart):
            traces.append(line(x, y, name, color=colour, width=0.5).update(stackgroup="all"))
        else:
            traces += [] if series.low is None else band(x, series.low, series.high, name, colour)
            traces.append(line(x, y, name, color=colour, dash="dash" if series.dashed else "solid"))
    for series, ink in zip(getattr(block, "lines", ()), cycle(INKS)):
        traces.append(line(x, np.asarray(series.y, float), series.name, color=ink))
    layout: dict[str, Any] = {"barmode": "relative" if getattr(block, "stacked", False) else "group"}
    if len(traces) > 5:
        layout |= {"height": 460, "legend_traceorder": "normal"}
    drawn = figure(*traces, x_title=block.x_title, y_title=block.y_title, yaxis_rangemode="tozero", **layout)
    return Chart(block.title, drawn, block.note)


def _table(block: Table) -> dict[str, Any]:
    table = block.to_json()
    head, *rows = (list(zip(row, table["right"], strict=True)) for row in [table["columns"], *table["rows"]])
    return table | {"columns": head, "rows": rows}


def page_parts(blocks: Iterable[Any]) -> list[Any]:
    """For series/_parts.html. Takes paragraphs, tables, and line, area and bar charts."""
    return [
        _chart(block)
        if isinstance(block, LineChart | AreaChart | BarChart)
        else _table(block)
        if isinstance(block, Table)
        else block.to_json()
        for block in blocks
    ]
