"""Names of 0.1.0: a chart made from a Plotly figure, for pages only. New code uses `portal.charts.kinds`."""

import json
from dataclasses import dataclass
from typing import Any

from portal.charts import on_page
from portal.charts.series import COLOURS, Series


def figure(*traces: Any, x_title: Any = "", y_title: Any = "", **layout: Any) -> Any:
    """A Plotly figure without Plotly's own template; static/js/charts.js gives it the site's."""
    from plotly.graph_objects import Figure

    whole: dict[str, Any] = {"template": {}, "colorway": COLOURS} | layout
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        whole[axis] = {"title": {"text": str(title)}, **whole.get(axis, {})}
    return Figure(list(traces), whole)


def band(x: Any, low: Any, high: Any, name: Any, colour: str = COLOURS[0]) -> list[Any]:
    """Two Plotly traces that shade the range between `low` and `high`."""
    from plotly.graph_objects import Scatter

    return [Scatter(edge) for edge in on_page.band(x, Series(name, high, low, high, colour=colour))]


@dataclass(frozen=True)
class Chart:
    title: Any
    figure: Any
    note: Any = ""

    is_chart = True

    def data(self) -> Any:
        from plotly.utils import PlotlyJSONEncoder

        traces = [trace.to_plotly_json() for trace in self.figure.data]
        parts = on_page.page_data(traces, self.figure.layout.to_plotly_json())
        return json.loads(json.dumps(parts, cls=PlotlyJSONEncoder))
