"""An invented customer register."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.register.calc.groups import ACTIVITIES, DEFAULT_GROUPS, Rules
from portal.tables.write import Sheet, to_csv


class District(NamedTuple):
    share: float
    warmer_c: float


DISTRICTS = {
    "Prishtina": District(0.3, 0),
    "Prizren": District(0.16, 1.6),
    "Peja": District(0.11, 0.7),
    "Mitrovica": District(0.12, -0.2),
    "Ferizaj": District(0.11, -0.5),
    "Gjilan": District(0.1, -0.1),
    "Gjakova": District(0.1, 0.9),
}
DEMO_CUSTOMERS = 20_000
# Share of customers, tariff group, activity, and the median and logarithmic spread of annual kWh.
KINDS = [
    (0.60, 5, "", 5_200, 0.58),
    (0.25, 6, "", 3_400, 0.7),
    (0.004, 7, "", 3_000, 0.4),
    *((0.016, 4, activity, 9_000, 0.7) for activity in ACTIVITIES),
    (0.05, 4, "markets-shops", 3_000, 0.6),
    (0.004, 4, "Furrë buke", 8_000, 0.5),
    (0.012, 8, "", 6_500, 0.5),
]
METERED_A_GROUP = 6
FILE_COLUMNS = [
    *("meter", "tariff_group", "annual_kwh", "activity", "electric_heating", "meter_type"),
    *("interval_meter", "settlement_type", "district", "fuse", "supplier"),
]


def register(count: int = DEMO_CUSTOMERS, seed: int = 1) -> pd.DataFrame:
    """The columns of a register file and of `Rules.assign`. The first customers are the interval-metered.

    Some of the others have grown past Article 3's limits and still lack their interval meter.
    """
    random = np.random.default_rng(seed)
    shares, *columns = (np.array(column) for column in zip(*KINDS, strict=True))
    kind = random.choice(len(KINDS), count, p=shares / shares.sum())
    tariff, activity, median_kwh, spread = (column[kind] for column in columns)
    annual_kwh = median_kwh * np.exp(spread * random.standard_normal(count).clip(-3, 2.5))
    metered = [group for _ in range(METERED_A_GROUP) for group in DEFAULT_GROUPS if not group.is_clp][:count]
    for row, group in enumerate(metered):
        low = group.above_kwh or (group.up_to_kwh or 0) / 3
        tariff[row], annual_kwh[row] = (
            group.tariff_groups[0],
            random.uniform(low + 1, group.up_to_kwh or 2 * low),
        )
        activity[row] = random.choice(list(ACTIVITIES)) if tariff[row] == 4 else ""
    has_interval_meter = np.arange(count) < len(metered)
    is_household = np.isin(tariff, (5, 6, 7))
    heats = random.random(count) < np.where(is_household, np.clip(annual_kwh / 13_000, 0.05, 0.92), 0.3)
    frame = pd.DataFrame(
        {
            "meter": [f"SYN{number:07d}" for number in range(1, count + 1)],
            "tariff_group": tariff,
            "annual_kwh": annual_kwh.round(),
            "activity": activity,
            "electric_heating": heats & (tariff != 8) & (tariff > 2),
            "meter_type": np.select(
                [has_interval_meter, tariff == 7, tariff == 6], ["interval", "none", "one-rate"], "two-rate"
            ),
            "interval_meter": has_interval_meter,
            "settlement_type": np.where(random.random(count) < 0.45, "urban", "rural"),
            "district": random.choice(
                list(DISTRICTS), count, p=[district.share for district in DISTRICTS.values()]
            ),
            "fuse": np.array(["1x25", "3x25", "3x35", "3x63", "3x100"])[
                np.searchsorted([3e3, 12e3, 25e3, 60e3], annual_kwh)
            ],
            "supplier": random.choice(["alpha", "beta", "gamma"], count, p=[0.72, 0.19, 0.09]),
        }
    )
    return Rules().assign(frame)


def register_csv(customers: pd.DataFrame) -> bytes:
    return to_csv(Sheet("register", FILE_COLUMNS, customers[FILE_COLUMNS].itertuples(index=False)))
