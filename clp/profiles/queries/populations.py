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
    """All customers who are settled on one group's profile."""

    code: str
    level: str  # at which most of its energy is taken
    customers: int
    annual_kwh: float  # by the register
    profile: Profile | None
    factor: float  # from the profile to the population


def group_label(rules: dict[str, Rule], code: str) -> str:
    """A population's name for a reader."""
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
    members = members_of(build, customers)
    profiles = {profile.code: profile for profile in build.profiles.all()}
    strata = members.groupby(["group", "stratum"])[["annual_kwh", "population"]].mean()
    grouped = customers[["tariff_group", "annual_kwh"]].groupby(customers["settled_on"], observed=True)
    customers_by_code = dict(list(grouped))

    populations = []
    # Customers in no group have the empty code.
    for code in [*build.frame.groups, ""]:
        settled = customers_by_code.get(code)
        if settled is None:
            continue
        annual_kwh = float(settled["annual_kwh"].sum())
        factor = float(len(settled))
        if code in profiles:
            mean_kwh = np.average(strata.loc[code, "annual_kwh"], weights=strata.loc[code, "population"])
            if mean_kwh > 0:
                factor = float(annual_kwh / mean_kwh)
        main_tariff_group = settled.groupby("tariff_group")["annual_kwh"].sum().idxmax()
        level = VOLTAGE_LEVELS[main_tariff_group]
        profile = profiles.get(code)
        populations.append(Population(code or UNASSIGNED, level, len(settled), annual_kwh, profile, factor))
    return populations, members


def customers_by_district(members: pd.DataFrame) -> dict[str, float]:
    """How many customers each district's meters stand for."""
    stands_for = members["population"] / members.groupby("stratum")["point_id"].transform("size")
    return stands_for.groupby(members["district"].astype(str)).sum().to_dict()
