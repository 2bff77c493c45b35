"""System load = inflow from transmission + embedded generation − outflow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
FLOWS = ("inflow", "generation", "outflow")
PEAK_COUNT = 5


@dataclass(frozen=True, eq=False)
class SystemLoad:
    """The three flows of some whole hours. An hour is NaN if any of its quarters is missing."""

    start_utc: pd.DatetimeIndex
    quarters_kwh: Floats  # FLOWS × quarter-hours; an hourly value is spread evenly
    as_of: int  # the last upload that counts; 0 if there was none

    def hourly_kwh(self, flow: str) -> Floats:
        """One of FLOWS, as [hour]."""
        return self.quarters_kwh[FLOWS.index(flow)].reshape(-1, 4).sum(1)

    @property
    def quarter_kw(self) -> Floats:
        """The system load's mean power, as [quarter-hour]."""
        inflow, generation, outflow = self.quarters_kwh
        return 4 * (inflow + generation - outflow)

    @property
    def kwh(self) -> Floats:
        """The system load, as [hour]."""
        return self.quarter_kw.reshape(-1, 4).mean(1)


def peak_quarters(quarter_kw: Floats, day_of_hour: NDArray[np.int64], count: int = PEAK_COUNT) -> list[int]:
    """The system's peaks: the positions of the highest quarter-hours, each on another day (Art. 16.2.4).

    `quarter_kw` is [quarter-hour], and `day_of_hour` is [hour]. The highest comes first, and of equals the
    earliest. See docs/methods/system-analysis.md, "Shares of the peaks".
    """
    # Missing values sort last, and are cut off.
    highest_first = np.argsort(-quarter_kw, kind="stable")[: np.isfinite(quarter_kw).sum()]
    _days, rank_of_days_peak = np.unique(day_of_hour[highest_first // 4], return_index=True)
    return highest_first[np.sort(rank_of_days_peak)[:count]].tolist()
