"""One description of a chart is drawn for a page and for a PDF."""

import json
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from django.template import engines

from portal.charts import (
    AreaChart,
    BarChart,
    Colour,
    Flow,
    FlowChart,
    HeatMap,
    Histogram,
    LineChart,
    Series,
    SmallMultiples,
    Waterfall,
)

NAME = "<b>Cafés & bars"
ESCAPED = "&lt;b&gt;Cafés &amp; bars"
DAYS = [date(2025, 3, 1), date(2025, 3, 2), date(2025, 3, 3)]
SERIES = [
    Series(NAME, [Decimal("1.5"), None, 3], [1, None, 2], [2, None, 4]),
    Series("Other", [2, 2, np.nan]),
]
CHARTS = [
    LineChart("Lines", DAYS, SERIES),
    AreaChart("Areas", range(3), SERIES, [Series("Total", [4, 4, 4])]),
    BarChart("Bars", [2023, 2024, 2025], SERIES, stacked=True),
    BarChart("Rows", ["a", "b", "c"], SERIES, horizontal=True),
    Histogram("Histogram", [1.0, 2.5, 4.0], [1, 2, 1], SERIES[0], [Series("Fit", [1, 2], x=[1.0, 4.0])]),
    SmallMultiples("Panels", range(3), [("North", SERIES), ("South", SERIES[1:])]),
    HeatMap("Heat", DAYS, [NAME, "Other"], [[1, None, 3], [2, 2, 2]]),
    Waterfall("Bridge", ["2024", NAME, "2025"], [100, -10, 90]),
    FlowChart("Flows", [Flow("Received", NAME, Colour.GREEN, 5)], y_title="GWh"),
]


def on_page(chart):
    return engines["django"].from_string("{% chart chart %}").render({"chart": chart})


@pytest.mark.parametrize("chart", CHARTS, ids=lambda chart: chart.title)
def test_each_kind_is_drawn_both_ways_and_a_name_stays_text(chart):
    page = on_page(chart)
    assert json.dumps(ESCAPED).replace("&", "\\u0026").strip('"') in page
    assert "NaN" not in page
    assert ESCAPED in chart.to_json()["svg"]


def test_a_gap_stays_a_gap_in_a_line_and_its_band():
    low, high, line, _other = CHARTS[0].data()["data"]
    assert line["x"] == ["2025-03-01", "2025-03-02", "2025-03-03"]
    assert (low["y"], line["y"], high["y"]) == ([1, None, 2], [1.5, None, 3], [2, None, 4])


def test_panels_share_their_scale_and_colours_on_a_page():
    north, south = CHARTS[5].panel_charts()
    assert north.y_top == south.y_top == pytest.approx(4.2)
    assert north.series[1].colour == south.series[0].colour


def test_a_program_still_gets_a_plotly_figure():
    assert list(CHARTS[3].figure.data[1].y) == ["a", "b", "c"]
    assert CHARTS[7].figure.data[0].measure == ("absolute", "relative", "total")
