"""A run's days, cut for each point into spells in which nothing about it changes."""

import numpy as np
import pandas as pd

from clp.settlement.calc.findings import Concerns
from clp.settlement.calc.limits import Limits
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.portfolio import (
    ACTUAL,
    ESTIMATE,
    FOREVER,
    NONE,
    UNKNOWN,
    Flags,
    Ints,
    Portfolio,
    Timeline,
    day_of,
    point_day_keys,
    ranges,
    suppliers_on,
)
from clp.settlement.calc.shapes import calendar_years
from portal.errors import InputError
from portal.text import msg


class Spells:
    """Every point's days, in spells. Arrays have an item for each spell, by point and then by day."""

    def __init__(self, points: Ints, start: int, end: int, *events: pd.DataFrame) -> None:
        """A spell ends wherever a row of `events` starts or ends, and with the year."""
        year_starts = np.unique(np.maximum(calendar_years(np.arange(start, end))[0], start))
        keys = [point_day_keys(points, day) for day in year_starts]
        for rows in events:
            for column in rows.columns.intersection(["start", "end"]):
                days = rows[column].to_numpy()
                is_inside = (days > start) & (days < end)
                keys.append(point_day_keys(rows["point"].to_numpy()[is_inside], days[is_inside]))
        ordered = np.sort(np.concatenate(keys), kind="stable")
        self._keys = ordered[np.diff(ordered, prepend=NONE) != 0]
        # This undoes `point_day_keys`.
        self.point = self._keys >> 32
        self.start = (self._keys & (2**32 - 1)) - FOREVER
        self.end = np.where(self.point == np.append(self.point[1:], NONE), np.roll(self.start, -1), end)

    def __len__(self) -> int:
        return len(self.point)

    def covered_by(self, periods: pd.DataFrame) -> tuple[Ints, Ints]:
        """Pairs of a row's position in `periods`, and a spell that starts within it."""
        points = periods["point"].to_numpy()
        first = np.searchsorted(self._keys, point_day_keys(points, periods["start"].to_numpy()))
        end = np.searchsorted(self._keys, point_day_keys(points, periods["end"].to_numpy()))
        return ranges(first, end)


def ruling_bills(spells: Spells, bills: pd.DataFrame, concerns: Concerns) -> Ints:
    """Each spell's bill, or NONE: an actual one before an estimated one, and of two alike the later."""
    bill, spell = spells.covered_by(bills)
    kinds = bills["kind"].to_numpy()[bill]
    ruling = np.full(len(spells), NONE)
    for kind in (ESTIMATE, ACTUAL):
        latest = np.full(len(spells), NONE)
        np.maximum.at(latest, spell[kinds == kind], bill[kinds == kind])
        ruling = np.where(latest == NONE, ruling, latest)
    actual_count = np.bincount(spell[kinds == ACTUAL], minlength=len(spells))
    concerns.add("overlapping-bills", spells.point[actual_count > 1])
    return ruling


def suppliers_of(
    spells: Spells, chosen: Flags, portfolio: Portfolio, lives: Lives, concerns: Concerns, limits: Limits
) -> Ints:
    """The supplier of each `chosen` spell, and NONE for the others.

    See docs/methods/settlement.md, "Whose load it is".
    """
    points = spells.point[chosen]
    days = spells.start[chosen]
    contracts = Timeline(portfolio.contracts)
    supplier, is_disputed = suppliers_on(days, points, lives, contracts)

    # On the open market only a running contract counts.
    contract_end = contracts.on("end", points, days, -FOREVER)
    is_stranded = lives.on("open_market", points, days, False) & (contract_end <= days)
    if is_stranded.any():
        since = np.maximum(
            contract_end[is_stranded], lives.open_since(points[is_stranded], days[is_stranded])
        )
        is_overdue = spells.end[chosen][is_stranded] - since > limits.last_resort_days
        concerns.add("last-resort", points[is_stranded][~is_overdue])
        concerns.add("last-resort-overdue", points[is_stranded][is_overdue])
        supplier[is_stranded] = NONE
        if portfolio.last_resort_supplier is not None:
            supplier[is_stranded] = portfolio.last_resort_supplier

    concerns.add("supplier-conflict", points[is_disputed & ~is_stranded])
    concerns.add("no-supplier", points[(supplier == NONE) & ~is_stranded])
    concerns.add("unknown-supplier", points[supplier == UNKNOWN])
    if (is_unsupplied := supplier < 0).any():
        if portfolio.default_supplier is None:
            first = is_unsupplied.argmax()
            raise InputError(
                msg(
                    "%(point)s has no known supplier on %(day)s. Choose a default supplier.",
                    point=portfolio.points[points[first]],
                    day=day_of(days[first]),
                )
            )
        supplier[is_unsupplied] = portfolio.default_supplier
    suppliers = np.full(len(spells), NONE)
    suppliers[chosen] = supplier
    return suppliers
