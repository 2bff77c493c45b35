"""How the approved revenues in force on a day divide a bill."""

from datetime import date
from typing import NamedTuple

from tariffs.retail.calc.destinations import revenue_shares
from tariffs.revenue.calc.parts import DSO, KOSTT_PARTS, SUPPLIER
from tariffs.revenue.models import Determination


class RevenueShares(NamedTuple):
    """Each destination's share of a bill before VAT."""

    valid_from: date  # of the public supplier's revenue
    shares: dict[str, float]


def _own_figures(determination: Determination) -> dict[str, float]:
    figures = determination.decided.figures
    return {key.name: value for key, value in figures.items() if key.part == determination.part}


def shares_on(day: date) -> RevenueShares | None:
    """The shares on a day, or None until ERO has decided enough. A revenue holds until a new one starts."""
    started = Determination.objects.filter(part__in=[SUPPLIER, DSO, *KOSTT_PARTS], valid_from__lte=day)
    in_force = {row.part: row for row in started.order_by("part", "-year", "-pk").distinct("part")}
    shares = revenue_shares({part: _own_figures(row) for part, row in in_force.items()})
    return RevenueShares(in_force[SUPPLIER].valid_from, shares) if shares else None
