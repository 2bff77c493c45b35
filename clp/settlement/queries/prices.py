"""The prices at which a difference in load is valued."""

from datetime import date
from decimal import Decimal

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
    for start, local in zip(starts.to_pydatetime(), starts.tz_convert(KOSOVO_ZONE), strict=True):
        prices.setdefault(local.date(), []).append(latest.get(start))
    return prices


def value_eur(kwh: int | None, eur_per_mwh: Decimal | None) -> Decimal | None:
    """Positive means that the supplier pays. No difference needs no price."""
    if kwh == 0:
        return Decimal(0)
    return None if kwh is None or eur_per_mwh is None else kwh * eur_per_mwh / KWH_A_MWH


def total_eur(values: list[Decimal | None]) -> Decimal | None:
    """The sum in whole cents, or None if a price is missing."""
    known = [value for value in values if value is not None]
    return rounded(sum(known, Decimal(0)), 2) if len(known) == len(values) else None


# Names of 0.1.0
CENT = Decimal("0.01")
