"""The five tests that choose a type consumer's set."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portal.text import Text, msg
from tariffs.consumers.calc.fuses import total_amperes

NEAREST_SHARE = 0.8
ENERGY_TOLERANCE = 0.2
NOT_ASKED = msg("Skipped: the definition leaves it open.")
NOT_KNOWN = msg("Skipped: the register does not have it.")


@dataclass(frozen=True)
class Definition:
    """Which customers a type consumer stands for. Empty `clusters`, `activities` or `fuse` take all."""

    tariff_group: int
    annual_kwh: float
    clusters: Collection[int] = ()
    activities: Collection[str] = ()
    electric_heating: bool | None = None
    fuse: str = ""


@dataclass(frozen=True)
class SelectionStep:
    label: Text
    removed: int
    left: int
    note: Text

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"label": self.label.to_json(), "note": self.note.to_json()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "SelectionStep":
        return cls(Text.from_json(data["label"]), data["removed"], data["left"], Text.from_json(data["note"]))


def select(members: pd.DataFrame, wanted: Definition) -> tuple[NDArray[np.bool_], list[SelectionStep]]:
    """Who is in the set, and how many each test removes in turn.

    `members` has `cluster`, `is_near`, `annual_kwh` and the register's `tariff_group`, `activity`
    ("" if unknown), `electric_heating` and `fuse`. See docs/methods/retail.md, "The set".
    """
    kept = np.ones(len(members), bool)
    selection_steps = []

    def test(label: Text, passes: Any, note: Text | None = None) -> None:
        before = int(kept.sum())
        kept[:] &= np.asarray(passes, bool)
        left = int(kept.sum())
        selection_steps.append(SelectionStep(label, before - left, left, note or Text("")))

    def attribute(label: Text, is_asked: bool, is_known: Any, passes: Any) -> None:
        """A test that is skipped unless it is asked for and known for someone in the tariff group."""
        if not is_asked:
            test(label, True, NOT_ASKED)
        elif not (np.asarray(is_known) & in_group).any():
            test(label, True, NOT_KNOWN)
        else:
            test(label, passes)

    in_group = (members["tariff_group"] == wanted.tariff_group).to_numpy(bool, na_value=False)
    heating = members["electric_heating"]
    amperes = members["fuse"].map(total_amperes).astype(float)
    test(msg("A full year of readings"), members["cluster"] >= 0)
    test(msg("In the tariff group"), in_group)
    attribute(
        msg("1. In a matching cluster"),
        is_asked=bool(wanted.clusters),
        is_known=True,
        passes=members["cluster"].isin(wanted.clusters),
    )
    test(msg("2. Among the nearest four fifths to its centre"), members["is_near"])
    activity = members["activity"]
    attribute(
        msg("3. Matching activity"),
        is_asked=bool(wanted.activities),
        is_known=activity != "",
        passes=activity.isin(wanted.activities),
    )
    if wanted.electric_heating is not None:
        matches = (heating == wanted.electric_heating).to_numpy(bool, na_value=False)
        attribute(msg("3. Matching heating"), is_asked=True, is_known=heating.notna(), passes=matches)
    attribute(
        msg("4. Matching fuse"),
        is_asked=bool(wanted.fuse),
        is_known=amperes.notna(),
        passes=amperes == total_amperes(wanted.fuse),
    )
    distance = (members["annual_kwh"] / wanted.annual_kwh - 1).abs()
    test(msg("5. Annual energy within a fifth"), distance <= ENERGY_TOLERANCE + 1e-12)
    return kept, selection_steps


# Names of 0.1.0
Hurdle = SelectionStep
