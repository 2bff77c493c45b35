"""A selection's difference from the release before it: by cause, and in euros."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from clp.settlement.calc.causes import CAUSES
from clp.settlement.models import SupplierDay
from clp.settlement.queries.loads import Selection
from clp.settlement.queries.prices import hourly_prices, total_eur, value_eur
from portal.accounts.models import Organisation


@dataclass(frozen=True)
class HourDifference:
    """`cause_kwh` follows CAUSES. It is empty unless the same days were released before with a statement."""

    row: SupplierDay
    hour: int
    kwh: int
    cause_kwh: list[int | None]
    eur_per_mwh: Decimal | None

    @property
    def eur(self) -> Decimal | None:
        return value_eur(self.kwh, self.eur_per_mwh)


@dataclass(frozen=True)
class SupplierDifference:
    supplier: Organisation
    kwh: int
    cause_kwh: list[int | None]
    eur: Decimal | None
    cause_eur: list[Decimal | None]


def hour_differences(selection: Selection) -> Iterator[HourDifference]:
    """For the days that had been released before."""
    revised = [row for row in selection.rows if row.previous_kwh is not None]
    prices = hourly_prices(selection.first_day, selection.end_day) if revised else {}
    for row in revised:
        difference_kwh = np.sum(row.kwh, axis=0) - np.array(row.previous_kwh)
        for hour, kwh in enumerate(difference_kwh.tolist()):
            cause_kwh = [
                row.cause_kwh[cause][hour] if row.cause_kwh else None for cause in range(len(CAUSES))
            ]
            yield HourDifference(row, hour, kwh, cause_kwh, prices[row.run_day.day][hour])


def supplier_differences(selection: Selection) -> list[SupplierDifference]:
    """Each supplier's totals. A cause is None if any of the days lacks its causes."""
    by_supplier: dict[Organisation, list[HourDifference]] = {}
    for hour in hour_differences(selection):
        by_supplier.setdefault(hour.row.supplier, []).append(hour)

    differences = []
    for supplier, hours in by_supplier.items():
        by_cause = list(zip(*(hour.cause_kwh for hour in hours), strict=True))
        prices = [hour.eur_per_mwh for hour in hours]
        difference = SupplierDifference(
            supplier,
            sum(hour.kwh for hour in hours),
            [None if None in kwh else sum(kwh) for kwh in by_cause],
            total_eur([hour.eur for hour in hours]),
            [total_eur(list(map(value_eur, kwh, prices))) for kwh in by_cause],
        )
        differences.append(difference)
    return differences
