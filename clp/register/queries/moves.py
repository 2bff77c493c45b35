"""Whom a change to one of the groups moves."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
from django.utils import timezone

from clp.register.calc.groups import Group, Rules
from clp.register.calc.history import state_on
from clp.register.queries import state

COLUMNS = ["tariff_group", "annual_kwh", "activity", "electric_heating"]


@dataclass(frozen=True, eq=False)
class Moves:
    """The customers whom a change moves.

    `customers` has `point_id`, `annual_kwh`, and the names of the groups `before` and `after`: "" for none.
    """

    customers: pd.DataFrame

    @property
    def count(self) -> int:
        return len(self.customers)

    @property
    def unassigned(self) -> int:
        return int((self.customers["after"] == "").sum())

    def by_groups(self) -> list[dict]:
        """For each pair of `before` and `after`: how many `customers`, and their `annual_kwh`."""
        pairs = self.customers.groupby(["before", "after"], as_index=False)
        totals = pairs.agg(customers=("point_id", "size"), annual_kwh=("annual_kwh", "sum"))
        return totals.to_dict("records")


def _names(codes: pd.Series, rules: Rules) -> pd.Series:
    labels = {group.code: group.label for group in rules.groups}
    return codes.map(labels | {"": ""})


def moves_by(code: str, changed: Group | None, valid_from: date | None) -> Moves:
    """Whom a change moves on its day, or today if it has none. `changed` is None if the group is removed."""
    day = valid_from or timezone.localdate()
    customers = state_on(state.history(columns=COLUMNS), day, "point_id", with_later=True)
    rules = state.rules_on(day)
    new_groups = [group for group in rules.groups if group.code != code]
    if changed:
        new_groups.append(changed)
    new_rules = replace(rules, groups=new_groups)
    customers = customers.assign(
        before=rules.assign(customers)["group"].astype("str"),
        after=new_rules.assign(customers)["group"].astype("str"),
    )
    is_moved = customers["before"] != customers["after"]
    moved = customers.loc[is_moved, ["point_id", "annual_kwh", "before", "after"]]
    return Moves(moved.assign(before=_names(moved["before"], rules), after=_names(moved["after"], new_rules)))
