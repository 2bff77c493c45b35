"""A large population resampled from the London households, whose true load is known."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from clp.profiles.calc.days import cells_of, year_hours
from clp.sampling.calc.design import Design
from clp.sampling.calc.draw import draw
from clp.sampling.calc.frame import make_frame
from clp.sampling.calc.plan import Sized, size_groups
from portal.calendar.calc import Holidays
from tests.support import shared

CUSTOMERS = 20_000


@dataclass
class London:
    sized: Sized
    household: np.ndarray  # which one each customer copies
    month: np.ndarray
    hourly_kwh: np.ndarray  # households × hours
    typical_kwh: np.ndarray  # households × 864

    def truth(self, values):
        copies = np.bincount(self.household, minlength=len(values))
        return copies @ np.nan_to_num(values) / (copies @ np.isfinite(values))

    def sample(self, values, meters, seed):
        """Each stratum's sampled rows of `values`."""
        drawn = draw(self.sized.customers, self.sized.index, meters, 0, seed, "london")
        return [values[self.household[rows]] for rows, _reserve in drawn]


def _hourly_kwh(meter):
    readings = pd.read_csv(shared("data", "london", "meters", f"{meter}.csv.gz"), engine="pyarrow")
    halves = (pd.to_datetime(readings.tstp) - pd.Timestamp("2013-01-01")) // pd.Timedelta("30min")
    kwh = np.full(17520, np.nan)
    kwh[halves] = pd.to_numeric(readings.iloc[:, 2], errors="coerce")
    return kwh.reshape(-1, 2).sum(axis=1)


@cache
def london():
    """Copies of the households that the Rule would sample, with their gaps."""
    register = pd.read_csv(shared("data", "london", "register.csv")).query("1000 < annual_kwh <= 20000")
    holidays = Holidays.of(pd.read_csv(shared("data", "london", "holidays.csv")).date.map(date.fromisoformat))
    hours = year_hours(date(2013, 1, 1), "Europe/London", holidays)
    hourly_kwh = np.array([_hourly_kwh(meter) for meter in register.meter])
    typical_kwh = pd.DataFrame(hourly_kwh.T).groupby(cells_of(hours)).mean().to_numpy().T
    household = np.random.default_rng(0).integers(len(register), size=CUSTOMERS)
    customers = {"meter": [f"{i:05}" for i in range(CUSTOMERS)], "group": "london"}
    frame = make_frame(pd.DataFrame(customers | {"annual_kwh": register.annual_kwh.to_numpy()[household]}))
    (sized,) = size_groups(frame, Design(0))
    return London(sized, household, hours.month, hourly_kwh, typical_kwh)
