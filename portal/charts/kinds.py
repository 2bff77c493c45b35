"""Charts of series along an axis: lines, areas and bars. Each says how it goes on a page and in a PDF."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from portal.charts import in_pdf, on_page
from portal.charts.in_pdf import Legend
from portal.charts.on_page import Json
from portal.charts.series import COLOURS, INKS, Series, axis_type, coloured, floats

USUAL_HEIGHT_PX = 352
# With more names than this, the legend needs room of its own.
FEW_SERIES = 5


@dataclass(frozen=True)
class BaseChart:
    """What every chart has. `x` holds numbers, dates or labels."""

    title: Any
    x: Any
    _: KW_ONLY
    x_title: Any = ""
    y_title: Any = ""
    note: Any = ""
    height_px: int | None = None
    from_zero: bool = True
    y_top: float | None = None  # to give several charts one scale
    ticks: Mapping[Any, Any] | None = None  # the values of `x` to label, with their labels
    always_legend: bool = False  # name even a single series

    is_chart = True

    def traces(self) -> list[Json]:
        """What plotly.js draws on a page."""
        raise NotImplementedError

    def draw(self, figure: Any) -> Legend:
        """Draw on a matplotlib figure, for a PDF."""
        raise NotImplementedError

    def height(self) -> int:
        return self.height_px or USUAL_HEIGHT_PX

    def axes_layout(self) -> Json:
        y_axis: Json = {}
        if self.y_top:
            y_axis["range"] = [0, self.y_top]
        elif self.from_zero:
            y_axis["rangemode"] = "tozero"
        return {"xaxis": on_page.x_axis(self.x, self.ticks, thin_labels=True), "yaxis": y_axis}

    def layout(self, traces: list[Json]) -> Json:
        names = sum(trace.get("showlegend", True) for trace in traces)
        layout = {
            "height": self.height(),
            "showlegend": names > 1 or self.always_legend,
            "legend": {"traceorder": "normal"},
            **self.axes_layout(),
        }
        if names > FEW_SERIES and not self.height_px:
            layout["height"] += 90
        layout["xaxis"].setdefault("title", {"text": str(self.x_title)})
        layout["yaxis"].setdefault("title", {"text": str(self.y_title)})
        return layout

    def data(self) -> Json:
        """The chart for `{% chart %}`."""
        traces = self.traces()
        return on_page.page_data(traces, self.layout(traces))

    def to_json(self) -> Json:
        """The chart as a block of a report."""
        svg = in_pdf.svg_of(self.draw, self.height(), always_legend=self.always_legend)
        return {"type": "chart", "title": str(self.title), "svg": svg, "note": str(self.note)}

    def finish(self, axes: Any) -> None:
        axes.set(xlabel=str(self.x_title), ylabel=str(self.y_title))
        in_pdf.y_axis(axes, from_zero=self.from_zero, top=self.y_top)

    @property
    def figure(self) -> Any:
        """The chart as a Plotly figure, for other programs."""
        from plotly.graph_objects import Figure

        traces = self.traces()
        return Figure(traces, self.layout(traces) | {"template": {}})


def _line_traces(x: Any, series: Sequence[Series]) -> list[Json]:
    return [trace for one in series for trace in on_page.line(x, one)]


@dataclass(frozen=True)
class LineChart(BaseChart):
    """Lines, or points alone. A series may have `x` of its own, if those are numbers or dates."""

    series: Sequence[Series]

    def traces(self) -> list[Json]:
        return _line_traces(self.x, coloured(self.series))

    def axes_layout(self) -> Json:
        layout = super().axes_layout()
        if not any(one.width for one in self.series):
            layout["hovermode"] = "closest"
        return layout

    def draw(self, figure: Any) -> Legend:
        axes = figure.subplots()
        x = in_pdf.x_axis(axes, self.x, self.ticks)
        legend = in_pdf.lines(axes, x, coloured(self.series))
        self.finish(axes)
        return legend


@dataclass(frozen=True)
class AreaChart(BaseChart):
    """`series` are stacked, and `lines` drawn over them."""

    series: Sequence[Series]
    lines: Sequence[Series] = ()

    def traces(self) -> list[Json]:
        areas = [on_page.area(self.x, one) for one in coloured(self.series)]
        return areas + _line_traces(self.x, coloured(self.lines, INKS))

    def draw(self, figure: Any) -> Legend:
        axes = figure.subplots()
        x = in_pdf.x_axis(axes, self.x, self.ticks)
        legend = in_pdf.areas(axes, x, coloured(self.series))
        legend |= in_pdf.lines(axes, x, coloured(self.lines, INKS))
        self.finish(axes)
        return legend


@dataclass(frozen=True)
class BarChart(BaseChart):
    """Bars side by side or `stacked`, with `lines` drawn over them. Numbers in `x` are labels, as years are.

    `horizontal` lists `x` from the top down, which suits long names. It draws no lines.
    """

    series: Sequence[Series]
    stacked: bool = False
    lines: Sequence[Series] = ()
    _: KW_ONLY
    horizontal: bool = False

    def _page_x(self) -> Any:
        return in_pdf.labels_of(self.x) if axis_type(self.x) == "linear" else self.x

    def height(self) -> int:
        if self.horizontal and not self.height_px:
            bars_abreast = 1 if self.stacked else len(self.series)
            return 100 + len(self.x) * (20 + 12 * bars_abreast)
        return super().height()

    def traces(self) -> list[Json]:
        x = self._page_x()
        bars = [on_page.bars(x, one, horizontal=self.horizontal) for one in coloured(self.series)]
        return bars + _line_traces(x, coloured(self.lines, INKS))

    def axes_layout(self) -> Json:
        layout = super().axes_layout()
        layout["barmode"] = "relative" if self.stacked else "group"
        labels = on_page.x_axis(self._page_x(), self.ticks, thin_labels=False)
        if not self.horizontal:
            return layout | {"xaxis": labels}
        labels |= {"autorange": "reversed", "showgrid": False, "title": {"text": str(self.x_title)}}
        values = layout["yaxis"] | {"showgrid": True, "title": {"text": str(self.y_title)}}
        return layout | {"xaxis": values, "yaxis": labels, "hovermode": "y unified"}

    def draw(self, figure: Any) -> Legend:
        axes = figure.subplots()
        series = coloured(self.series)
        if self.horizontal:
            return self._draw_horizontal(axes, series)
        x = in_pdf.label_axis(axes, self.x, self.ticks, in_pdf.MOST_BAR_LABELS)
        legend = in_pdf.bars(axes, x, series, stacked=self.stacked, horizontal=False)
        legend |= in_pdf.lines(axes, x, coloured(self.lines, INKS))
        self.finish(axes)
        return legend

    def _draw_horizontal(self, axes: Any, series: Sequence[Series]) -> Legend:
        rows = np.arange(len(self.x))
        legend = in_pdf.bars(axes, rows, series, stacked=self.stacked, horizontal=True)
        axes.set_yticks(rows, in_pdf.labels_of(self.x))
        axes.invert_yaxis()
        axes.set(xlabel=str(self.y_title), ylabel=str(self.x_title), xmargin=0.12)
        axes.grid(axis="x")
        axes.xaxis.set_major_formatter(in_pdf.number_label)
        return legend


@dataclass(frozen=True)
class Histogram(BaseChart):
    """Bars of uneven width. `x` is the middle of each, and each of the `lines` has `x` of its own."""

    widths: Any
    bars: Series
    lines: Sequence[Series] = ()

    def traces(self) -> list[Json]:
        bars = on_page.bars(self.x, coloured([self.bars])[0])
        bars["width"] = floats(self.widths)
        bars["marker"]["line"] = {"color": "white", "width": 1}
        return [bars, *_line_traces(self.x, coloured(self.lines))]

    def axes_layout(self) -> Json:
        return super().axes_layout() | {"hovermode": "closest"}

    def draw(self, figure: Any) -> Legend:
        axes = figure.subplots()
        x = in_pdf.x_axis(axes, floats(self.x), self.ticks)
        [bars] = coloured([self.bars])
        drawn = axes.bar(x, floats(bars.y), floats(self.widths), color=bars.colour, edgecolor="white")
        legend = {str(bars.name): drawn} | in_pdf.lines(axes, x, coloured(self.lines))
        self.finish(axes)
        return legend


@dataclass(frozen=True)
class SmallMultiples(BaseChart):
    """A grid of line charts: `panels` pairs each title with its series. Up to 20 fit on a PDF's page."""

    panels: Sequence[tuple[Any, Sequence[Series]]]
    columns: int = 3
    same_scale: bool = True

    def _coloured_panels(self) -> list[tuple[Any, list[Series]]]:
        """A name has the same colour in every panel."""
        names = dict.fromkeys(str(one.name) for _title, series in self.panels for one in series)
        colours = dict(zip(names, cycle(COLOURS)))
        return [
            (title, [replace(one, colour=one.colour or colours[str(one.name)]) for one in series])
            for title, series in self.panels
        ]

    def _common_top(self) -> float | None:
        """The top of a scale from zero that holds every panel. None if there is no such scale."""
        everything = [one for _title, series in self.panels for one in series]
        if not (self.same_scale and self.from_zero and everything):
            return None
        values = [floats(one.y) for one in everything]
        values += [floats(one.high) for one in everything if one.has_range]
        known = np.nan_to_num(np.concatenate(values))
        return None if (known < 0).any() else 1.05 * known.max(initial=0)

    def panel_charts(self) -> list[LineChart]:
        """On a page each panel is a chart of its own, so that a phone can show one under another."""
        top = self.y_top or self._common_top()
        return [
            LineChart(
                title,
                self.x,
                series,
                x_title=self.x_title,
                y_title=self.y_title,
                height_px=self.height_px,
                from_zero=self.from_zero,
                y_top=top,
                ticks=self.ticks,
            )
            for title, series in self._coloured_panels()
        ]

    def draw(self, figure: Any) -> Legend:
        rows = math.ceil(len(self.panels) / self.columns) or 1
        figure.set_figheight(min(0.4 + 1.4 * rows, 8))
        grid = list(figure.subplots(rows, self.columns, squeeze=False).flat)
        used = grid[: len(self.panels)]
        for axes in grid[len(used) :]:
            axes.remove()

        legend: Legend = {}
        for axes, (title, series) in zip(used, self._coloured_panels(), strict=True):
            x = in_pdf.x_axis(axes, self.x, self.ticks, most_labels=4)
            legend |= in_pdf.lines(axes, x, series)
            axes.set_title(str(title), loc="left")
            in_pdf.y_axis(axes, from_zero=self.from_zero, top=self.y_top)
        if self.same_scale and used:
            limits = np.array([axes.get_ylim() for axes in used])
            for axes in used:
                axes.set_ylim(limits.min(), limits.max())
        figure.supxlabel(str(self.x_title), size="medium")
        figure.supylabel(str(self.y_title), size="medium")
        return legend
