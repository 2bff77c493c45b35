"""A build's profiles, scaled from the mean metered customer to all who are settled on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clp.profiles.models import Build, Profile
from clp.register.calc.groups import VOLTAGE_LEVELS
from clp.register.calc.groups import Group as Rule
from portal.text import msg

UNASSIGNED = "unassigned"
ATTRIBUTES = ["electric_heating", "activity", "settlement_type", "district", "meter_type", "fuse"]


@dataclass(frozen=True, eq=False)
class Population:
    code: str
    level: str  # at which most of its energy is taken
    customers: int
    annual_kwh: float  # by the register
    profile: Profile | None
    factor: float  # from the profile to the population


def group_label(rules: dict[str, Rule], code: str) -> str:
    return rules[code].label if code in rules else str(msg("Customers in no group"))


def members_of(build: Build, customers: pd.DataFrame) -> pd.DataFrame:
    """The meters behind the profiles, with their columns of the register."""
    members = build.member_frame().query("hours > 0")[["point_id", "group", "stratum", "population"]]
    members = members[members["group"].isin(build.frame.groups)]
    return members.merge(customers, on="point_id")


def populations_of(build: Build) -> tuple[list[Population], pd.DataFrame]:
    """Each group that has customers, and `members_of` the build.

    The factor is a ratio estimate: the register's energy of all customers over that of the mean metered
    one. So it allows for those too small to be sampled, and for meters that are larger than the rest.
    """
    customers = build.frame.customers(["point_id", "settled_on", "tariff_group", "annual_kwh", *ATTRIBUTES])
    members, profiles = members_of(build, customers), {p.code: p for p in build.profiles.all()}
    strata = members.groupby(["group", "stratum"])[["annual_kwh", "population"]].mean()
    by_code = dict(
        list(customers[["tariff_group", "annual_kwh"]].groupby(customers["settled_on"], observed=True))
    )
    found = []
    for code in [*build.frame.groups, ""]:
        if (own := by_code.get(code)) is None:
            continue
        annual_kwh, factor = float(own["annual_kwh"].sum()), float(len(own))
        if code in profiles:
            mean_kwh = np.average(strata.loc[code, "annual_kwh"], weights=strata.loc[code, "population"])
            factor = annual_kwh / mean_kwh if mean_kwh > 0 else factor
        level = VOLTAGE_LEVELS[own.groupby("tariff_group")["annual_kwh"].sum().idxmax()]
        found.append(
            Population(code or UNASSIGNED, level, len(own), annual_kwh, profiles.get(code), float(factor))
        )
    return found, members


def customers_by_district(members: pd.DataFrame) -> dict[str, float]:
    """How many customers each district's meters stand for."""
    stands_for = members["population"] / members.groupby("stratum")["point_id"].transform("size")
    return stands_for.groupby(members["district"].astype(str)).sum().to_dict()
