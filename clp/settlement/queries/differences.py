"""A selection's difference from the release before it: by cause, and in euros."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np

from clp.settlement.calc.causes import CAUSES
from clp.settlement.calc.portfolio import Ints
from clp.settlement.models import SupplierDay
from clp.settlement.queries.loads import Selection
from clp.settlement.queries.prices import hourly_prices, total_eur, value_eur
from portal.accounts.models import Organisation

NO_CAUSES: list = [None] * len(CAUSES)


@dataclass(frozen=True)
class HourDifference:
    """One supplier's hour. `cause_kwh` follows CAUSES, and needs an earlier statement of the same days."""

    row: SupplierDay
    hour: int
    kwh: int
    cause_kwh: Sequence[int | None]
    eur_per_mwh: Decimal | None

    @property
    def eur(self) -> Decimal | None:
        return value_eur(self.kwh, self.eur_per_mwh)


@dataclass(frozen=True)
class SupplierDifference:
    """The sum of a supplier's hours. Euros are None if an hour with a difference has no price."""

    supplier: Organisation
    kwh: int
    cause_kwh: list[int | None]
    eur: Decimal | None
    cause_eur: list[Decimal | None]


def _difference_kwh(row: SupplierDay) -> Ints:
    return np.sum(row.kwh, axis=0) - np.array(row.previous_kwh)


def _prices(selection: Selection) -> dict[date, list[Decimal | None]]:
    if all(row.previous_kwh is None for row in selection.rows):
        return {}
    return hourly_prices(selection.first_day, selection.end_day)


def hour_differences(selection: Selection) -> Iterator[HourDifference]:
    """Each supplier's hours, on the days that had been released before."""
    prices = _prices(selection)
    for row in selection.rows:
        if row.previous_kwh is None:
            continue
        for hour, kwh in enumerate(_difference_kwh(row).tolist()):
            cause_kwh = [hours[hour] for hours in row.cause_kwh or ()] or NO_CAUSES
            yield HourDifference(row, hour, kwh, cause_kwh, prices[row.run_day.day][hour])


def supplier_differences(selection: Selection) -> list[SupplierDifference]:
    """Each supplier's totals over those days. The causes are None if any of the days lacks them."""
    prices = _prices(selection)
    differences = []
    for supplier, rows in selection.by_supplier.items():
        revised = [row for row in rows if row.previous_kwh is not None]
        if not revised:
            continue
        eur_per_mwh = [price for row in revised for price in prices[row.run_day.day]]
        kwh = np.concatenate([_difference_kwh(row) for row in revised])
        cause_kwh: list = NO_CAUSES
        cause_eur: list = NO_CAUSES
        if all(row.cause_kwh for row in revised):
            by_cause = np.concatenate([np.array(row.cause_kwh) for row in revised], axis=1)
            cause_kwh = by_cause.sum(axis=1).tolist()
            cause_eur = [total_eur(hours, eur_per_mwh) for hours in by_cause]
        differences.append(
            SupplierDifference(supplier, int(kwh.sum()), cause_kwh, total_eur(kwh, eur_per_mwh), cause_eur)
        )
    return differences
