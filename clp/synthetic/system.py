"""The invented load of a whole grid."""

from datetime import datetime

import numpy as np
import pandas as pd

from clp.synthetic.loads import population_kwh
from clp.synthetic.noise import bell
from clp.synthetic.weather import sun_height_deg


def load_csv(customers: pd.DataFrame, start: datetime, end: datetime) -> bytes:
    """The customers' use with about 16% of losses, met partly by small hydro and solar plants."""
    starts = pd.date_range(start, end, freq="15min", inclusive="left", unit="s")
    used_mwh = population_kwh(customers, start, end, 15) / 1000
    mean_mwh = customers["annual_kwh"].sum() / 1000 / 35_040
    # Iron losses are steady, copper losses grow with the square of the load, and unbilled use with the load.
    losses_mwh = 0.02 * mean_mwh + 0.075 * used_mwh**2 / mean_mwh + 0.085 * used_mwh
    system_mwh = (used_mwh + losses_mwh) * (1 + 0.008 * bell(77, starts.asi8 // 900))
    sun = np.sin(np.radians(sun_height_deg(starts))).clip(0)
    generation_mwh = mean_mwh * (
        0.04 + 0.02 * np.cos(2 * np.pi * (starts.month.to_numpy() - 4) / 12) + 0.08 * sun
    )
    outflow_mwh = 0.05 * generation_mwh
    table = {
        "start_utc": np.datetime_as_string(starts.tz_localize(None).to_numpy()),
        "inflow_mwh": system_mwh - generation_mwh + outflow_mwh,
        "generation_mwh": generation_mwh,
        "outflow_mwh": outflow_mwh,
    }
    return pd.DataFrame(table).to_csv(index=False, float_format="%.5f").encode()
