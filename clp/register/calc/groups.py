"""Which profile a customer belongs to (Art. 3, 6, 9, 10 and 11)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from math import inf
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portal.numbers import THIN_SPACE, number_text
from portal.text import Text, msg

ACTIVITIES = {
    "offices": msg("Offices"),
    "institutions": msg("Institutions"),
    "cafes-restaurants": msg("Cafés and restaurants"),
    "bakeries": msg("Bakeries"),
    "markets-shops": msg("Markets and shops"),
}
OTHER = "other"
TARIFF_GROUPS = range(1, 9)
TARIFF_GROUP_NAMES = {
    1: msg("35 kV"),
    2: msg("10 or 20 kV"),
    3: msg("0.4 kV, with reactive power"),
    4: msg("0.4 kV, commercial"),
    5: msg("Households, two rates"),
    6: msg("Households, one rate"),
    7: msg("Households without a meter"),
    8: msg("Public lighting"),
}
UNMETERED_HOUSEHOLDS = 7
BILLING_CODES = {"1/2": 1, "1/3": 2, "7/01": 4, "7/02": 4, "4/01": 5, "4/02": 6}
VOLTAGE_LEVELS = {1: "35kv", 2: "10kv"} | dict.fromkeys(range(3, 9), "04kv")
# The profiles on which customers are settled who have none: unassigned shops, and unmetered households.
SETTLED_ON = {4: "markets-shops", 7: "household-1"}
SMALLEST_SAMPLED_KWH = 1000
NO_GROUP = 0


def band_label(above_kwh: float | None, up_to_kwh: float | None) -> str:
    """A band of yearly energy, written so that it reads the same in every language."""
    low = number_text(above_kwh, between_thousands=THIN_SPACE)
    high = number_text(up_to_kwh, between_thousands=THIN_SPACE)
    if above_kwh is None and up_to_kwh is None:
        return ""
    if above_kwh is None:
        return f"≤ {high} kWh"
    if up_to_kwh is None:
        return f"> {low} kWh"
    return f"{low}–{high} kWh"


@dataclass(frozen=True)
class Group:
    """The customers who share a load profile: some tariff groups, in a band of annual energy.

    The band includes its upper limit. Without `activities` the group takes every activity.
    `electric_heating` limits it to customers who are known to heat that way, or to all the others.
    A group that `is_clp` has a characteristic load profile, measured on a sample. The customers of any other
    must have interval meters (Art. 3).
    """

    code: str
    name: str
    is_clp: bool
    tariff_groups: Sequence[int]
    above_kwh: float | None = None
    up_to_kwh: float | None = None
    activities: Sequence[str] = ()
    electric_heating: bool | None = None

    @property
    def band_kwh(self) -> tuple[float, float]:
        """The lower and the upper limit, of which a missing one is infinite."""
        low_kwh = -inf if self.above_kwh is None else self.above_kwh
        high_kwh = inf if self.up_to_kwh is None else self.up_to_kwh
        return low_kwh, high_kwh

    @property
    def title(self) -> str:
        """The name in the reader's language, if it is one of ours."""
        return str(Text(self.name))

    @property
    def activity_names(self) -> list[str]:
        return [str(ACTIVITIES.get(code, msg("Other"))) for code in self.activities]

    @property
    def band(self) -> str:
        return band_label(self.above_kwh, self.up_to_kwh)

    @property
    def label(self) -> str:
        """The title, with the band unless an activity already tells the group apart."""
        if self.activities or not self.band:
            return self.title
        return f"{self.title}, {self.band}"

    def overlaps(self, other: "Group") -> bool:
        """Whether one customer could be in both groups."""
        lows_kwh, highs_kwh = zip(self.band_kwh, other.band_kwh, strict=True)
        shares_band = max(lows_kwh) < min(highs_kwh)
        shares_tariff = bool(set(self.tariff_groups) & set(other.tariff_groups))
        takes_any_activity = not self.activities or not other.activities
        shares_activity = takes_any_activity or bool(set(self.activities) & set(other.activities))
        shares_heating = {self.electric_heating, other.electric_heating} != {True, False}
        return shares_band and shares_tariff and shares_activity and shares_heating


def group_name(group: Group) -> Text:
    """A group's label, worded when it is shown."""
    if group.band and not group.activities:
        return msg("%(title)s, %(band)s", title=Text(group.name), band=group.band)
    return Text(group.name)


def _sampled(code: str, name: Text, tariff_groups: list[int], **limits: Any) -> Group:
    return Group(code, name.template, is_clp=True, tariff_groups=tariff_groups, **limits)


def _metered(code: str, name: Text, tariff_groups: list[int], **limits: Any) -> Group:
    return Group(code, name.template, is_clp=False, tariff_groups=tariff_groups, **limits)


def _bands(group: Group, *limits_kwh: float | None) -> Iterator[Group]:
    """The group cut into a band between each two limits. Their codes are numbered from 1."""
    for number, (above_kwh, up_to_kwh) in enumerate(pairwise(limits_kwh), 1):
        yield replace(group, code=f"{group.code}-{number}", above_kwh=above_kwh, up_to_kwh=up_to_kwh)


def _of_activity(activity: str, above_kwh: float | None = None) -> Group:
    return _sampled(
        activity, ACTIVITIES[activity], [4], above_kwh=above_kwh, up_to_kwh=50_000, activities=[activity]
    )


# What a new site starts with. ERO changes them on the page "Profile groups".
DEFAULT_GROUPS = (
    *_bands(_sampled("household", msg("Households"), [5, 6]), None, 7_200, 12_000, 20_000),
    _of_activity("offices"),
    _of_activity("institutions"),
    _of_activity("cafes-restaurants"),
    _of_activity("bakeries"),
    _of_activity("markets-shops", above_kwh=5_000),
    _sampled(
        "small-business", msg("Small businesses"), [4], up_to_kwh=5_000, activities=["markets-shops", OTHER]
    ),
    _sampled("lighting", msg("Public lighting"), [8], up_to_kwh=20_000),
    *_bands(_metered("35kv", msg("35 kV"), [1]), None, 600_000, None),
    *_bands(_metered("10kv", msg("10 or 20 kV"), [2]), None, 60_000, 120_000, 360_000, 600_000, None),
    *_bands(
        _metered("lv-reactive", msg("0.4 kV reactive"), [3]), None, 9_600, 36_000, 120_000, 600_000, None
    ),
    *_bands(_metered("commercial", msg("Commercial"), [4]), 50_000, 60_000, 120_000, 180_000, None),
    _metered("lighting-metered", msg("Public lighting"), [8], above_kwh=20_000),
    _metered("household-metered", msg("Households"), [5, 6], above_kwh=20_000),
)


@dataclass(frozen=True)
class Rules:
    """What puts a customer into a group: the groups, and the words (in lower case) that mean an activity."""

    groups: Sequence[Group] = DEFAULT_GROUPS
    activity_words: Mapping[str, str] = field(default_factory=dict)
    smallest_sampled_kwh: float = SMALLEST_SAMPLED_KWH

    def activity_of(self, word: str) -> str:
        """The activity that a word in the register means, or OTHER."""
        word = word.strip().lower()
        if word in ACTIVITIES:
            return word
        return self.activity_words.get(word, OTHER)

    def first_overlap(self) -> tuple[Group, Group] | None:
        """Two groups that one customer could be in, if there are any."""
        for first, second in combinations(self.groups, 2):
            if first.overlaps(second):
                return first, second
        return None

    def _group_numbers(self, register: pd.DataFrame, annual_kwh: NDArray[np.float64]) -> NDArray[np.int16]:
        """Each customer's group, counted from 1, or NO_GROUP."""
        # A national register has few distinct words, so each is looked up once.
        word_index, words = pd.factorize(register["activity"], use_na_sentinel=False)
        activity_by_word = np.array(
            [self.activity_of(word) if isinstance(word, str) else OTHER for word in words]
        )
        tariff_groups = register["tariff_group"].to_numpy()
        rows_by_tariff = {tariff: np.flatnonzero(tariff_groups == tariff) for tariff in TARIFF_GROUPS}

        numbers = np.full(len(register), NO_GROUP, np.int16)
        for number, group in enumerate(self.groups, 1):
            low_kwh, high_kwh = group.band_kwh
            for tariff in group.tariff_groups:
                rows = rows_by_tariff[tariff]
                fits = (annual_kwh[rows] > low_kwh) & (annual_kwh[rows] <= high_kwh)
                if group.activities:
                    fits &= np.isin(activity_by_word, group.activities)[word_index[rows]]
                if group.electric_heating is not None:
                    heats = register["electric_heating"].iloc[rows].fillna(False).to_numpy(bool)
                    fits &= heats == group.electric_heating
                numbers[rows[fits]] = number
        return numbers

    def assign(self, register: pd.DataFrame) -> pd.DataFrame:
        """Put each customer into a group (Art. 3, 6 and 9 to 11).

        It reads `tariff_group`, `annual_kwh`, `activity` and, if a group depends on it, `electric_heating`.
        It adds four columns:

        - `group`: "" for a customer who is unassigned or unmetered, or whose annual energy is not known.
        - `settled_on`: the profile for settlement, which such a customer may still have. Without an annual
          energy that is the lowest band.
        - `enters_profile`: whether the customer counts in the group's profile. Small sampled ones do not.
        - `needs_interval_meter`: as Article 3 requires.
        """
        annual_kwh = register["annual_kwh"].to_numpy(float)
        has_energy = ~np.isnan(annual_kwh)
        settled_on = self._group_numbers(register, np.where(has_energy, annual_kwh, 0))
        group_numbers = np.where(has_energy, settled_on, NO_GROUP)
        is_metered_group = np.array([False, *(not group.is_clp for group in self.groups)])
        needs_meter = is_metered_group[settled_on]
        is_large_enough = needs_meter | (annual_kwh > self.smallest_sampled_kwh)

        codes = ["", *(group.code for group in self.groups)]
        for tariff, code in SETTLED_ON.items():
            if code in codes:
                lacks_profile = (settled_on == NO_GROUP) & (register["tariff_group"].to_numpy() == tariff)
                settled_on[lacks_profile] = codes.index(code)
        return register.assign(
            group=pd.Categorical.from_codes(group_numbers, codes),
            settled_on=pd.Categorical.from_codes(settled_on, codes),
            enters_profile=(group_numbers != NO_GROUP) & is_large_enough,
            needs_interval_meter=needs_meter,
        )
