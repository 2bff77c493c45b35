from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from clp.metering.calc.spans import MICRO, Span
from clp.metering.queries.meters import MeterPeriod
from portal.calendar.calc import KOSOVO_ZONE, parse_zone
from portal.charts import COLOURS, Chart, figure
from portal.known_names import clock_name

PREVIEW_MINUTES = 7 * 1440
STEPS = {"mode": "lines", "line_shape": "hv"}


def _local(instants: pd.DatetimeIndex, zone: str = KOSOVO_ZONE) -> NDArray:
    return instants.tz_convert(parse_zone(zone)).tz_localize(None).to_numpy()


def preview_chart(meter: str, spans: Sequence[Span], zone: str) -> Chart:
    x, y = [], []
    for span in spans:
        minutes = span.start_minute + span.minutes * np.arange(len(span.micro_kwh))
        shown = minutes < spans[0].start_minute + PREVIEW_MINUTES
        x.append(_local(pd.to_datetime(minutes[shown], unit="m", utc=True), zone))
        y.append(np.where(span.micro_kwh < 0, np.nan, span.micro_kwh / MICRO)[shown])
    trace = go.Scatter(x=np.concatenate(x), y=np.concatenate(y), name="kWh", **STEPS)
    drawn = figure(trace, x_title=clock_name(zone), y_title=_("kWh an interval"), yaxis_rangemode="tozero")
    return Chart(_("The first days of %(meter)s") % {"meter": meter}, drawn)


def meter_chart(period: MeterPeriod, unit: str) -> Chart:
    rows = period.rows
    x = _local(pd.DatetimeIndex(rows["start_utc"]))
    traces = [go.Scatter(x=x, y=rows["kwh"].to_numpy(), name=_("In use"), line_width=1.5, **STEPS)]
    is_held = rows["status"] == "held"
    is_replaced = rows["raw_kwh"].notna() & ~np.isclose(rows["raw_kwh"], rows["kwh"]) & ~is_held
    for name, column, shown, symbol, colour in (
        (_("Raw, since corrected"), "raw_kwh", is_replaced, "x", COLOURS[6]),
        (_("Raw, held"), "raw_kwh", is_held, "x", COLOURS[3]),
        (_("Corrected"), "kwh", rows["status"] == "edited", "diamond", COLOURS[2]),
        (_("Filled"), "kwh", rows["status"] == "filled", "circle", COLOURS[1]),
    ):
        if shown.any():
            marker = {"symbol": symbol, "color": colour, "size": 7}
            y = rows[column][shown].to_numpy()
            traces.append(go.Scatter(x=x[shown.to_numpy()], y=y, name=name, mode="markers", marker=marker))
    y_title = _("%(unit)s in %(minutes)s minutes") % {"unit": unit, "minutes": period.minutes}
    return Chart(
        _("Readings"),
        figure(
            *traces,
            x_title=clock_name(KOSOVO_ZONE),
            y_title=y_title,
            yaxis_rangemode="tozero",
            showlegend=True,
        ),
    )


def completeness_chart(meters: Sequence[str], first_day: date, shares: NDArray[np.float64]) -> Chart:
    days = np.datetime_as_string(np.datetime64(first_day) + np.arange(shares.shape[1]))
    scale = [[0, "#a52a1d"], [0.01, "#e08a3c"], [0.99, "#f6dd94"], [1, "#cfe8da"]]
    trace = go.Heatmap(
        x=days,
        y=list(meters),
        z=(shares * 100).round(),
        name="",
        zmin=0,
        zmax=100,
        xgap=1,
        ygap=1,
        colorscale=scale,
        colorbar={"thickness": 12, "ticksuffix": "%", "outlinewidth": 0},
    )
    axis = {"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}
    drawn = figure(
        trace, x_title=_("Day"), yaxis=axis, hovermode="closest", height=max(352, 16 * len(meters) + 90)
    )
    return Chart(
        _("Hours reported, by meter and day"),
        drawn,
        _("For the meters listed below. Green is a whole day, and red a day without readings."),
    )
