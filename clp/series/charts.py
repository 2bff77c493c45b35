"""Preparing a series of hours for a chart."""

from typing import Any

import pandas as pd

from portal.calendar.calc import KOSOVO_ZONE, parse_zone

HOURLY_UP_TO = 63 * 24


def local_times(start_utc: pd.DatetimeIndex, zone: str = KOSOVO_ZONE) -> pd.DatetimeIndex:
    """The instants as the local clock shows them, without a zone."""
    return start_utc.tz_convert(parse_zone(zone)).tz_localize(None)


def thinned(table: pd.DataFrame, zone: str = KOSOVO_ZONE) -> tuple[pd.DataFrame, bool]:
    """Put a table of UTC hours on the local clock or, if they are many, condense it to the means of days.

    Also says whether it did the latter.
    """
    table = table.set_axis(local_times(table.index, zone))
    if len(table) <= HOURLY_UP_TO:
        return table, False
    return table.groupby(table.index.normalize()).mean(skipna=False), True


# Names of 0.1.0
def line(x: Any, y: Any, name: Any, **style: Any) -> Any:
    from plotly.graph_objects import Scatter

    return Scatter(x=x, y=y, name=str(name), mode="lines", line={"width": 1.6} | style)
