"""The prices at which a difference in load is valued."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import numpy as np

from clp.settlement.calc.portfolio import Ints
from clp.settlement.models import Price
from clp.settlement.queries.system import hour_starts
from portal.calendar.calc import KOSOVO_ZONE
from portal.numbers import rounded

KWH_A_MWH = 1000


def hourly_prices(first_day: date, end_day: date) -> dict[date, list[Decimal | None]]:
    """€/MWh in each hour of each day, and None where no price stands. The latest row for an hour counts."""
    rows = Price.objects.filter(first_day__gte=first_day, first_day__lt=end_day, batch__withdrawn_at=None)
    latest = {row.start: None if row.cancelled else row.eur_per_mwh for row in rows.order_by("pk")}
    starts = hour_starts(first_day, end_day)
    prices: dict[date, list[Decimal | None]] = {}
    for start, day in zip(starts.to_pydatetime(), starts.tz_convert(KOSOVO_ZONE).date, strict=True):
        prices.setdefault(day, []).append(latest.get(start))
    return prices


def value_eur(kwh: int | None, eur_per_mwh: Decimal | None) -> Decimal | None:
    """What a difference is worth. Positive means that the supplier pays, and none needs no price."""
    if kwh == 0:
        return Decimal(0)
    return None if kwh is None or eur_per_mwh is None else kwh * eur_per_mwh / KWH_A_MWH


def total_eur(kwh: Ints, eur_per_mwh: Sequence[Decimal | None]) -> Decimal | None:
    """Σ kWh × price over some hours, in whole cents. It is None if an hour with energy has no price."""
    total = Decimal(0)
    for hour in np.flatnonzero(kwh).tolist():
        eur = value_eur(int(kwh[hour]), eur_per_mwh[hour])
        if eur is None:
            return None
        total += eur
    return rounded(total, 2)
