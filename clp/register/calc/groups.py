"""Which profile a customer belongs to (Art. 3, 6, 9, 10 and 11)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import inf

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
    """A band of annual energy, which includes its upper limit. Without `activities` it takes all.

    `electric_heating` limits it to customers who are known to heat that way, or to all the others.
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
        return (
            -inf if self.above_kwh is None else self.above_kwh,
            inf if self.up_to_kwh is None else self.up_to_kwh,
        )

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
        return f"{self.title}, {self.band}" if self.band and not self.activities else self.title

    def overlaps(self, other: "Group") -> bool:
        lows, highs = zip(self.band_kwh, other.band_kwh, strict=True)
        shares_activity = (
            not self.activities or not other.activities or {*self.activities} & {*other.activities}
        )
        shares_tariff = bool({*self.tariff_groups} & {*other.tariff_groups})
        shares_heating = {self.electric_heating, other.electric_heating} != {True, False}
        return bool(shares_tariff and max(lows) < min(highs) and shares_activity and shares_heating)


def _bands(stem: str, name: Text, is_clp: bool, tariffs: list[int], *limits: float | None) -> Iterator[Group]:
    for number, (above, up_to) in enumerate(pairwise(limits), 1):
        yield Group(f"{stem}-{number}", name.template, is_clp, tariffs, above, up_to)


DEFAULT_GROUPS = (
    *_bands("household", msg("Households"), True, [5, 6], None, 7_200, 12_000, 20_000),
    *(
        Group(code, name.template, True, [4], 5_000 if code == "markets-shops" else None, 50_000, [code])
        for code, name in ACTIVITIES.items()
    ),
    Group(
        "small-business", msg("Small businesses").template, True, [4], None, 5_000, ["markets-shops", OTHER]
    ),
    Group("lighting", msg("Public lighting").template, True, [8], None, 20_000),
    *_bands("35kv", msg("35 kV"), False, [1], None, 600_000, None),
    *_bands("10kv", msg("10 or 20 kV"), False, [2], None, 60_000, 120_000, 360_000, 600_000, None),
    *_bands("lv-reactive", msg("0.4 kV reactive"), False, [3], None, 9_600, 36_000, 120_000, 600_000, None),
    *_bands("commercial", msg("Commercial"), False, [4], 50_000, 60_000, 120_000, 180_000, None),
    Group("lighting-metered", msg("Public lighting").template, False, [8], 20_000),
    Group("household-metered", msg("Households").template, False, [5, 6], 20_000),
)


@dataclass(frozen=True)
class Rules:
    """The groups, and the words that staff have mapped to an activity (in lower case)."""

    groups: Sequence[Group] = DEFAULT_GROUPS
    activity_words: Mapping[str, str] = field(default_factory=dict)
    smallest_sampled_kwh: float = SMALLEST_SAMPLED_KWH

    def activity_of(self, word: str) -> str:
        word = word.strip().lower()
        return word if word in ACTIVITIES else self.activity_words.get(word, OTHER)

    def first_overlap(self) -> tuple[Group, Group] | None:
        return next(((a, b) for a, b in combinations(self.groups, 2) if a.overlaps(b)), None)

    def _numbers(self, register: pd.DataFrame, annual_kwh: NDArray[np.float64]) -> NDArray[np.int16]:
        """Each customer's group, counted from 1, or 0 for none."""
        tariffs = register["tariff_group"].to_numpy()
        word_of, words = pd.factorize(register["activity"], use_na_sentinel=False)
        activities = np.array([self.activity_of(word) if isinstance(word, str) else OTHER for word in words])
        rows_of = {tariff: np.flatnonzero(tariffs == tariff) for tariff in TARIFF_GROUPS}
        numbers = np.zeros(len(register), np.int16)
        for number, group in enumerate(self.groups, 1):
            for rows in (rows_of[tariff] for tariff in group.tariff_groups):
                fits = (annual_kwh[rows] > group.band_kwh[0]) & (annual_kwh[rows] <= group.band_kwh[1])
                if group.activities:
                    fits &= np.isin(activities, group.activities)[word_of[rows]]
                if group.electric_heating is not None:
                    heats = register["electric_heating"].iloc[rows].fillna(False).to_numpy(bool)
                    fits &= heats == group.electric_heating
                numbers[rows[fits]] = number
        return numbers

    def assign(self, register: pd.DataFrame) -> pd.DataFrame:
        """The register with four more columns, from `tariff_group`, `annual_kwh` and `activity`.

        Where a group is defined by it, `electric_heating` is needed too.
        `group` is "" for a customer who is unassigned or unmetered; `settled_on` then names the profile to
        use, if there is one. `enters_profile` is false for those, and for small customers of a CLP group.
        `needs_interval_meter` follows Article 3.
        A customer whose annual energy is not known is in no group, and is settled on its lowest band.
        """
        annual_kwh = register["annual_kwh"].to_numpy(float)
        is_known = ~np.isnan(annual_kwh)
        settled_on = self._numbers(register, np.where(is_known, annual_kwh, 0))
        number = np.where(is_known, settled_on, 0)
        is_metered = np.array([False, *(not group.is_clp for group in self.groups)])[settled_on]

        codes = ["", *(group.code for group in self.groups)]
        for tariff, code in SETTLED_ON.items():
            has_none = (settled_on == 0) & (register["tariff_group"].to_numpy() == tariff)
            settled_on[has_none] = codes.index(code) if code in codes else 0
        return register.assign(
            group=pd.Categorical.from_codes(number, codes),
            settled_on=pd.Categorical.from_codes(settled_on, codes),
            enters_profile=(number > 0) & (is_metered | (annual_kwh > self.smallest_sampled_kwh)),
            needs_interval_meter=is_metered,
        )
