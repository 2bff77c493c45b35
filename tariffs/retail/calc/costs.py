"""Cost of service by group, and the path that removes cross-subsidies (Art. 17, 18.3 and 18.8)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pydantic

from portal.calculations.calc import Inputs
from portal.errors import InputError
from portal.text import msg
from tariffs.consumers.calc.mixtures import Floats
from tariffs.retail.calc.kosovo import IS_DAY, WINTER
from tariffs.retail.calc.tariff import Amount

POOLS = {
    "energy": msg("Energy"),
    "capacity": msg("Capacity"),
    "network": msg("Network"),
    "losses": msg("Losses"),
    "retail": msg("Retail"),
}


class Costs(Inputs):
    """The supplier's costs, and what a kWh costs it at different times. Only the prices' ratios matter."""

    energy_eur: Amount
    capacity_eur: Amount
    network_eur: Amount
    losses_eur: Amount
    retail_eur: Amount
    # The part of the network costs that pays for distribution.
    distribution_pct: float = pydantic.Field(0, ge=0, le=100)
    winter_day_price: float = pydantic.Field(1, gt=0)
    winter_night_price: float = pydantic.Field(1, gt=0)
    summer_day_price: float = pydantic.Field(1, gt=0)
    summer_night_price: float = pydantic.Field(1, gt=0)

    def cell_prices(self) -> Floats:
        """What a kWh costs the supplier, as [month, day type, hour]."""
        is_day = IS_DAY[..., ::2]
        winter = np.where(is_day, self.winter_day_price, self.winter_night_price)
        summer = np.where(is_day, self.summer_day_price, self.summer_night_price)
        return np.where(np.isin(np.arange(1, 13), WINTER)[:, None, None], winter, summer)


@dataclass(frozen=True)
class Served:
    """A group's energy as [month, day type, hour], its weighted customers and its level's loss rate."""

    cell_kwh: Floats
    weighted_customers: float
    loss_pct: float
    uses_distribution: bool = True


def _network_driver(costs: Costs, groups: Sequence[Served], peak_kw: Floats) -> Floats:
    """[group]: all share transmission by their load at the peaks, but only its users share distribution."""
    distributed_kw = peak_kw * [group.uses_distribution for group in groups]
    if not distributed_kw.sum() > 0:
        return peak_kw
    share = costs.distribution_pct / 100
    return (1 - share) * peak_kw + share * distributed_kw * peak_kw.sum() / distributed_kw.sum()


def cost_of_service(costs: Costs, groups: Sequence[Served], cell_hours: Floats) -> Floats:
    """Share each pool of costs among the groups by its driver, as [group, pool] in euros (Art. 18.8).

    `cell_hours` counts the hours of each [month, day type, hour], flattened.
    """
    kwh = np.array([group.cell_kwh for group in groups]).reshape(len(groups), 12, -1)
    kw = kwh / np.maximum(cell_hours.reshape(12, -1), 1)
    peak_cell_of_month = kw.sum(axis=0).argmax(axis=1)
    at_monthly_peaks = kw[:, np.arange(12), peak_cell_of_month].sum(axis=1)
    drivers = {
        "energy": (kwh * costs.cell_prices().reshape(12, -1)).sum(axis=(1, 2)),
        "capacity": at_monthly_peaks,
        "network": _network_driver(costs, groups, at_monthly_peaks),
        "losses": kwh.sum(axis=(1, 2)) * [group.loss_pct for group in groups],
        "retail": np.array([group.weighted_customers for group in groups]),
    }
    shared = []
    for pool, driver in drivers.items():
        eur = getattr(costs, f"{pool}_eur")
        if eur and not driver.sum() > 0:
            raise InputError(msg("No group has a share in the cost “%(name)s”.", name=POOLS[pool]))
        shared.append(eur * driver / (driver.sum() or 1))
    return np.stack(shared, axis=1)


def removal_path(revenue_eur: Floats, cost_eur: Floats, years: int) -> Floats:
    """[year 0 to `years`, group]: revenue moves to cost in equal steps, and the total stays the same."""
    target = cost_eur * revenue_eur.sum() / cost_eur.sum()
    return revenue_eur + np.outer(np.arange(years + 1) / years, target - revenue_eur)
