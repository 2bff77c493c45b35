"""A point's life: when it is connected, and since when it is on the open market."""

from functools import cached_property

import numpy as np
import pandas as pd

from clp.settlement.calc.portfolio import FOREVER, USUAL_DETAILS, Flags, Ints, Timeline, completed
from clp.settlement.calc.shapes import Pauses


class Lives(Timeline):
    """The register's dated details. A point is not connected before its first row."""

    def __init__(self, details: pd.DataFrame) -> None:
        super().__init__(completed(details, USUAL_DETAILS))

    @cached_property
    def points_with_panels(self) -> Ints:
        """Those that have solar panels on some day."""
        periods = self.periods("pv_kw")
        return periods.loc[periods["pv_kw"] > 0, "point"].unique()

    @cached_property
    def _absences(self) -> pd.DataFrame:
        """`point`, `start` and `end` of the days before a point's first row, and of its disconnections."""
        periods = self.periods("connected")
        first = periods[periods["point"].diff() != 0]
        unborn = pd.DataFrame({"point": first["point"], "start": -FOREVER, "end": first["start"]})
        return pd.concat([unborn, periods.loc[~periods["connected"], ["point", "start", "end"]]])

    def pauses_in(self, points: Ints, start: Ints, end: Ints) -> tuple[Pauses, Flags]:
        """The days without a connection in each point's period, and which periods have no others.

        Such a period gets no pause, since its energy must go somewhere.
        """
        absences = self._absences[self._absences["end"] > start.min(initial=FOREVER)]
        candidates = np.flatnonzero(np.isin(points, absences["point"]))
        pairs = pd.DataFrame({"point": points[candidates], "item": candidates}).merge(absences)
        item = pairs["item"].to_numpy()
        pause_start = np.maximum(pairs["start"].to_numpy(), start[item])
        pause_end = np.minimum(pairs["end"].to_numpy(), end[item])
        paused_days = np.maximum(pause_end - pause_start, 0)
        is_never_connected = np.bincount(item, paused_days, len(points)) == end - start
        kept = (paused_days > 0) & ~is_never_connected[item]
        return Pauses(item[kept], pause_start[kept], pause_end[kept]), is_never_connected

    def open_since(self, points: Ints, days: Ints) -> Ints:
        """The day on which each point last came to be both connected and on the open market."""
        periods = self.periods("connected", "open_market")
        periods = periods[periods["point"].isin(points)]
        is_open = periods["connected"] & periods["open_market"]
        goes_on = is_open.shift(fill_value=False) & (periods["point"].diff() == 0)
        return Timeline(periods[is_open & ~goes_on]).on("start", points, days, FOREVER)
