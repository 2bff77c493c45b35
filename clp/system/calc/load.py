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
    """Some whole hours. An hour is NaN if any of its quarters is missing."""

    start_utc: pd.DatetimeIndex
    quarters_kwh: Floats  # FLOWS × quarter-hours; an hourly value is spread evenly
    as_of: int  # the last upload that counts; 0 if there was none

    def hourly_kwh(self, flow: str) -> Floats:
        return self.quarters_kwh[FLOWS.index(flow)].reshape(-1, 4).sum(1)

    @property
    def quarter_kw(self) -> Floats:
        inflow, generation, outflow = self.quarters_kwh
        return 4 * (inflow + generation - outflow)

    @property
    def kwh(self) -> Floats:
        """The system load of each hour."""
        return self.quarter_kw.reshape(-1, 4).mean(1)


def peak_quarters(quarter_kw: Floats, day_of_hour: NDArray[np.int64], count: int = PEAK_COUNT) -> list[int]:
    """The highest quarter-hours, highest first, each on another day. Of equals, the earliest."""
    ranked = np.argsort(-quarter_kw, kind="stable")[: np.isfinite(quarter_kw).sum()]
    first_of_day = np.unique(day_of_hour[ranked // 4], return_index=True)[1]
    return ranked[np.sort(first_of_day)[:count]].tolist()
