"""Charts that are not series along an axis: heat maps, waterfalls and flows."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from portal.charts import in_pdf, on_page
from portal.charts.in_pdf import Legend
from portal.charts.kinds import BarChart, BaseChart
from portal.charts.on_page import Json
from portal.charts.series import HEAT_SCALE, Colour, Series, floats

NO_VALUE_COLOUR = "#d8d2c4"


@dataclass(frozen=True)
class HeatMap(BaseChart):
    """A coloured cell for each of `values`, which are [row, x]. The first row is at the top."""

    rows: Sequence[Any]
    values: Any
    _: KW_ONLY
    scale: Sequence[Sequence[Any]] = tuple(HEAT_SCALE)  # pairs of a share of `highest` and its colour
    highest: float | None = None
    unit: str = ""
    row_step: int = 1  # label every so many rows
    gap_px: int = 0

    def traces(self) -> list[Json]:
        values = floats(self.values)
        return [
            {
                "type": "heatmap",
                "name": "",
                "x": on_page.positions(self.x),
                "y": [str(row) for row in self.rows],
                "z": values,
                "zmin": 0,
                "zmax": self.highest or np.nan_to_num(values).max(initial=0) or 1,
                "xgap": self.gap_px,
                "ygap": self.gap_px,
                "hoverongaps": False,
                "colorscale": list(self.scale),
                "colorbar": {"thickness": 12, "outlinewidth": 0, "ticksuffix": self.unit},
            }
        ]

    def axes_layout(self) -> Json:
        layout = super().axes_layout()
        layout["yaxis"] = {
            "type": "category",
            "autorange": "reversed",
            "dtick": self.row_step,
            "showgrid": False,
        }
        if np.isnan(floats(self.values)).any():
            layout["plot_bgcolor"] = NO_VALUE_COLOUR
        return layout | {"hovermode": "closest"}

    def draw(self, figure: Any) -> Legend:
        from matplotlib.colors import LinearSegmentedColormap

        axes = figure.subplots()
        stops = [(share, colour) for share, colour in self.scale]
        colours = LinearSegmentedColormap.from_list("heat", stops).with_extremes(bad=NO_VALUE_COLOUR)
        image = axes.imshow(
            floats(self.values), colours, aspect="auto", interpolation="none", vmin=0, vmax=self.highest
        )
        in_pdf.label_axis(axes, self.x, self.ticks, on_page.MOST_LABELS)
        axes.set_yticks(
            range(0, len(self.rows), self.row_step), in_pdf.labels_of(self.rows)[:: self.row_step]
        )
        axes.set(xlabel=str(self.x_title), ylabel=str(self.y_title))
        figure.colorbar(image, pad=0.02, label=self.unit).ax.yaxis.set_major_formatter(in_pdf.number_label)
        return {}


@dataclass(frozen=True)
class Waterfall(BaseChart):
    """From one total to another. `amounts` are the first total, each change, and the last total."""

    amounts: Sequence[float]

    def _levels(self) -> Any:
        """The running total after each amount but the last."""
        return np.cumsum(floats(self.amounts)[:-1])

    def _range(self) -> list[float]:
        """Close around the changes, which a scale from zero would hide."""
        levels = self._levels()
        margin = 0.4 * max(np.ptp(levels), abs(self.amounts[-1]) / 100) or 1
        return [levels.min() - margin, levels.max() + margin]

    def traces(self) -> list[Json]:
        changes = len(self.amounts) - 2
        return [
            {
                "type": "waterfall",
                "name": str(self.y_title),
                "x": in_pdf.labels_of(self.x),
                "y": floats(self.amounts),
                "measure": ["absolute", *["relative"] * changes, "total"],
                "texttemplate": ["%{final:,.0f}", *["%{delta:+,.0f}"] * changes, "%{final:,.0f}"],
                "textposition": "outside",
                "increasing": {"marker": {"color": Colour.ORANGE}},
                "decreasing": {"marker": {"color": Colour.GREEN}},
                "totals": {"marker": {"color": Colour.BLUE}},
                "connector": {"line": {"color": "#9eabb8", "width": 1}},
            }
        ]

    def axes_layout(self) -> Json:
        return {"xaxis": {"type": "category"}, "yaxis": {"range": self._range()}, "hovermode": False}

    def draw(self, figure: Any) -> Legend:
        axes = figure.subplots()
        x = in_pdf.label_axis(axes, self.x, None, in_pdf.MOST_BAR_LABELS)
        changes = [Colour.ORANGE if amount > 0 else Colour.GREEN for amount in self.amounts[1:-1]]
        floors = [0, *self._levels()[:-1], 0]
        drawn = axes.bar(x, floats(self.amounts), 0.7, floors, color=[Colour.BLUE, *changes, Colour.BLUE])
        axes.bar_label(drawn, [in_pdf.number_label(round(amount)) for amount in self.amounts], padding=2)
        self.finish(axes)
        axes.set_ylim(self._range())
        return {}


class Flow(NamedTuple):
    source: str
    target: str
    colour: str
    amount: float


@dataclass(frozen=True)
class FlowChart(BaseChart):
    """A Sankey diagram of `x`, a list of positive `Flow`s in the unit `y_title`. A PDF gives each a bar."""

    def traces(self) -> list[Json]:
        # A node has the colour of what flows into it.
        node_colours = {flow.source: Colour.BLUE for flow in self.x}
        node_colours |= {flow.target: flow.colour for flow in self.x}
        nodes = list(node_colours)
        return [
            {
                "type": "sankey",
                "node": {
                    "label": nodes,
                    "color": list(node_colours.values()),
                    "pad": 22,
                    "thickness": 14,
                    "line": {"width": 0},
                },
                "link": {
                    "source": [nodes.index(flow.source) for flow in self.x],
                    "target": [nodes.index(flow.target) for flow in self.x],
                    "color": [on_page.translucent(flow.colour, 0.3) for flow in self.x],
                    "value": [flow.amount for flow in self.x],
                },
                "valueformat": ",.3~f",
                "valuesuffix": f" {self.y_title}",
            }
        ]

    def axes_layout(self) -> Json:
        return {"xaxis": {}, "yaxis": {}, "hovermode": "closest"}

    def draw(self, figure: Any) -> Legend:
        amounts = Series("", [flow.amount for flow in self.x], bar_colours=[flow.colour for flow in self.x])
        names = [f"{flow.source} → {flow.target}" for flow in self.x]
        return BarChart(self.title, names, [amounts], y_title=self.y_title, horizontal=True).draw(figure)
