"""Names of 0.1.0. Charts are described in `portal.charts`."""

from portal.charts import AreaChart, BarChart, LineChart, Series, SmallMultiples
from portal.charts.in_pdf import MOST_LABELS, NOT_XML, STYLE, WIDTH_IN

__all__ = [
    "MOST_LABELS",
    "NOT_XML",
    "STYLE",
    "WIDTH_IN",
    "AreaChart",
    "BarChart",
    "LineChart",
    "Series",
    "SmallMultiples",
]
