"""Charts. One description is drawn on a page by `{% chart %}`, and in a PDF as one of a report's blocks.

    chart = LineChart(_("Working day"), HOURS, [Series(_("Households"), kwh, low, high)], y_title="kWh")

NaN and None are gaps. Any text may be a str, a lazy translation or a `Text`, and is never read as markup.
On a page, each chart can also be read as a table and saved as a picture.
"""

from portal.charts.figures import Chart, band, figure
from portal.charts.kinds import AreaChart, BarChart, BaseChart, Histogram, LineChart, SmallMultiples
from portal.charts.on_page import LABEL_KEYS
from portal.charts.series import COLOURS, HEAT_SCALE, HOURS, Colour, Series, month_labels
from portal.charts.special import Flow, FlowChart, HeatMap, Waterfall

__all__ = [
    "COLOURS",
    "HEAT_SCALE",
    "HOURS",
    "AreaChart",
    "BarChart",
    "BaseChart",
    "Colour",
    "Flow",
    "FlowChart",
    "HeatMap",
    "Histogram",
    "LineChart",
    "Series",
    "SmallMultiples",
    "Waterfall",
    "month_labels",
]

# Names of 0.1.0
__all__ += ["LABEL_KEYS", "Chart", "band", "figure"]
