"""An invented customer register."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.register.calc.groups import ACTIVITIES, DEFAULT_GROUPS, Rules
from portal.tables.write import Sheet, to_csv


class District(NamedTuple):
    share: float  # of all customers
    warmer_c: float  # than the country


class CustomerKind(NamedTuple):
    share: float  # of all customers
    tariff_group: int
    activity: str
    median_kwh: float  # a year
    spread: float  # the standard deviation of the logarithm of a year's energy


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
KINDS = [
    CustomerKind(0.60, 5, "", 5_200, 0.58),
    CustomerKind(0.25, 6, "", 3_400, 0.7),
    CustomerKind(0.004, 7, "", 3_000, 0.4),
    *(CustomerKind(0.016, 4, activity, 9_000, 0.7) for activity in ACTIVITIES),
    CustomerKind(0.05, 4, "markets-shops", 3_000, 0.6),
    CustomerKind(0.004, 4, "Furrë buke", 8_000, 0.5),
    CustomerKind(0.012, 8, "", 6_500, 0.5),
]
METERED_A_GROUP = 6
HOUSEHOLD_TARIFFS = (5, 6, 7)
TWO_RATE_TARIFF, ONE_RATE_TARIFF, UNMETERED_TARIFF = HOUSEHOLD_TARIFFS
WORKSHOP_TARIFF = 3
BUSINESS_TARIFF = 4
LIGHTING_TARIFF = 8
FUSES = np.array(["1x25", "3x25", "3x35", "3x63", "3x100"])
# The yearly energy above which a customer has the next fuse.
FUSE_LIMITS_KWH = [3e3, 12e3, 25e3, 60e3]
FILE_COLUMNS = [
    *("meter", "tariff_group", "annual_kwh", "activity", "electric_heating", "meter_type"),
    *("interval_meter", "settlement_type", "district", "fuse", "supplier"),
]


def register(count: int = DEMO_CUSTOMERS, seed: int = 1) -> pd.DataFrame:
    """Invent customers, with the columns of a register file and of `Rules.assign`.

    The first are interval-metered. Some others are over Article 3's limits, and still lack such a meter.
    """
    random = np.random.default_rng(seed)
    kinds = pd.DataFrame(KINDS)
    shares = kinds["share"].to_numpy()
    drawn = kinds.iloc[random.choice(len(kinds), count, p=shares / shares.sum())]
    tariff = drawn["tariff_group"].to_numpy(copy=True)
    activity = drawn["activity"].to_numpy(dtype=object, copy=True)
    deviations = random.standard_normal(count).clip(-3, 2.5)
    annual_kwh = drawn["median_kwh"].to_numpy() * np.exp(drawn["spread"].to_numpy() * deviations)

    metered_groups = [group for group in DEFAULT_GROUPS if not group.is_clp]
    metered = (metered_groups * METERED_A_GROUP)[:count]
    for row, group in enumerate(metered):
        low_kwh = group.above_kwh or (group.up_to_kwh or 0) / 3
        high_kwh = group.up_to_kwh or 2 * low_kwh
        tariff[row] = group.tariff_groups[0]
        annual_kwh[row] = random.uniform(low_kwh + 1, high_kwh)
        activity[row] = ""
        if tariff[row] == BUSINESS_TARIFF:
            activity[row] = random.choice(list(ACTIVITIES))
    has_interval_meter = np.arange(count) < len(metered)
    meter_type = np.select(
        [has_interval_meter, tariff == UNMETERED_TARIFF, tariff == ONE_RATE_TARIFF],
        ["interval", "none", "one-rate"],
        "two-rate",
    )

    # The more a household uses, the likelier it is to heat with electricity.
    household_chance = np.clip(annual_kwh / 13_000, 0.05, 0.92)
    heating_chance = np.where(np.isin(tariff, HOUSEHOLD_TARIFFS), household_chance, 0.3)
    may_heat = (tariff >= WORKSHOP_TARIFF) & (tariff != LIGHTING_TARIFF)
    district_shares = [district.share for district in DISTRICTS.values()]
    frame = pd.DataFrame(
        {
            "meter": [f"SYN{number:07d}" for number in range(1, count + 1)],
            "tariff_group": tariff,
            "annual_kwh": annual_kwh.round(),
            "activity": activity.astype(str),
            "electric_heating": may_heat & (random.random(count) < heating_chance),
            "meter_type": meter_type,
            "interval_meter": has_interval_meter,
            "settlement_type": np.where(random.random(count) < 0.45, "urban", "rural"),
            "district": random.choice(list(DISTRICTS), count, p=district_shares),
            "fuse": FUSES[np.searchsorted(FUSE_LIMITS_KWH, annual_kwh)],
            "supplier": random.choice(["alpha", "beta", "gamma"], count, p=[0.72, 0.19, 0.09]),
        }
    )
    return Rules().assign(frame)


def register_csv(customers: pd.DataFrame) -> bytes:
    """The customers as a file that the register takes."""
    return to_csv(Sheet("register", FILE_COLUMNS, customers[FILE_COLUMNS].itertuples(index=False)))
