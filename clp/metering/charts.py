"""The charts of metering's pages."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from clp.metering.calc.spans import MICRO, Span
from clp.metering.queries.meters import MeterPeriod
from portal.calendar.calc import KOSOVO_ZONE, parse_zone
from portal.charts import (
    Colour,
    HeatMap,
    LineChart,
    Series,
)
from portal.known_names import clock_name

PREVIEW_MINUTES = 7 * 1440


def _local(instants: pd.DatetimeIndex, zone: str = KOSOVO_ZONE) -> NDArray:
    return instants.tz_convert(parse_zone(zone)).tz_localize(None).to_numpy()


def preview_chart(meter: str, spans: Sequence[Span], zone: str) -> LineChart:
    """The first week of one meter, by which staff can tell whether a file was understood."""
    local_starts = []
    kwh = []
    for span in spans:
        start_minutes = span.start_minute + span.minutes * np.arange(len(span.micro_kwh))
        is_in_week = start_minutes < spans[0].start_minute + PREVIEW_MINUTES
        local_starts.append(_local(pd.to_datetime(start_minutes[is_in_week], unit="m", utc=True), zone))
        kwh.append(np.where(span.micro_kwh < 0, np.nan, span.micro_kwh / MICRO)[is_in_week])
    return LineChart(
        _("The first days of %(meter)s") % {"meter": meter},
        np.concatenate(local_starts),
        [Series("kWh", np.concatenate(kwh), steps=True)],
        x_title=clock_name(zone),
        y_title=_("kWh an interval"),
    )


def meter_chart(period: MeterPeriod, unit: str) -> LineChart:
    """The readings in use, with marks on those that are corrected, held or filled."""
    rows = period.rows
    x = _local(pd.DatetimeIndex(rows["start_utc"]))
    is_held = rows["status"] == "held"
    is_replaced = rows["raw_kwh"].notna() & ~np.isclose(rows["raw_kwh"], rows["kwh"]) & ~is_held

    def points(name: str, column: str, chosen: pd.Series, **style: Any) -> Series:
        return Series(name, rows[column][chosen].to_numpy(), x=x[chosen.to_numpy()], width=0, **style)

    marked = [
        points(_("Raw, since corrected"), "raw_kwh", is_replaced, marker="x", colour=Colour.RED),
        points(_("Raw, held"), "raw_kwh", is_held, marker="x", colour=Colour.PLUM),
        points(_("Corrected"), "kwh", rows["status"] == "edited", marker="diamond", colour=Colour.GREEN),
        points(_("Filled"), "kwh", rows["status"] == "filled", marker="circle", colour=Colour.ORANGE),
    ]
    in_use = Series(_("In use"), rows["kwh"].to_numpy(), steps=True, width=1.5)
    return LineChart(
        _("Readings"),
        x,
        [in_use, *(series for series in marked if len(series.y))],
        x_title=clock_name(KOSOVO_ZONE),
        y_title=_("%(unit)s in %(minutes)s minutes") % {"unit": unit, "minutes": period.minutes},
        always_legend=True,
    )


def completeness_chart(meters: Sequence[str], first_day: date, shares: NDArray[np.float64]) -> HeatMap:
    """The share of each day that some meters have reported. `shares` is [meter, day], from 0 to 1."""
    return HeatMap(
        _("Hours reported, by meter and day"),
        np.datetime64(first_day) + np.arange(shares.shape[1]),
        meters,
        (shares * 100).round(),
        scale=[[0, "#a52a1d"], [0.01, "#e08a3c"], [0.99, "#f6dd94"], [1, "#cfe8da"]],
        highest=100,
        unit="%",
        gap_px=1,
        x_title=_("Day"),
        height_px=max(352, 16 * len(meters) + 90),
        note=_("For the meters listed below. Green is a whole day, and red a day without readings."),
    )


# Names of 0.1.0
STEPS = {"mode": "lines", "line_shape": "hv"}
