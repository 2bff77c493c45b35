"""Old tariff against new over real meters, each weighted by the customers that it stands for.

See docs/methods/retail.md, "Impact".
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import Hours
from tariffs.consumers.calc.distributions import pooled_shares, runs
from tariffs.consumers.calc.mixtures import Floats
from tariffs.retail.calc.bills import MONTHS, YEARS, Bills, Line
from tariffs.retail.calc.engine import Schedule, price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.schedules import Dated, laid_on, price_lines
from tariffs.retail.calc.tariff import Tariff

# Named arrays whose first axis is the meter, so that the workers' parts can be joined.
Priced = dict[str, NDArray[Any]]
BAR_WIDTHS_PCT = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)
MOST_BARS = 12
UNCHANGED_EUR = 0.005
CELLS = 12 * 3 * 24
# The two columns of `weights`, and of the euros that they weigh.
PER_CUSTOMER = 0
BY_USE = 1


def cells_of(hours: Hours) -> NDArray[np.int64]:
    """Each hour's position in a flattened [month, day type, hour]."""
    return ((hours.month - 1) * 3 + hours.day_type) * 24 + hours.hour


def _weight_column(line: Line) -> int:
    return PER_CUSTOMER if line.unit in (MONTHS, YEARS) else BY_USE


def _charged_and_paid(side: str, bills: Bills | None, meter_count: int) -> Priced:
    paid_eur = np.zeros(meter_count)
    if not bills:
        # Without a tariff the charges are unknown, not zero.
        return {side: np.full((meter_count, 2), np.nan), f"{side} paid": paid_eur}
    charged_eur = np.zeros((meter_count, 2))
    for line in bills.lines:
        if line.component == "export":
            paid_eur -= line.eur.sum(axis=1)
        else:
            charged_eur[:, _weight_column(line)] += line.eur.sum(axis=1)
    return {side: charged_eur, f"{side} paid": paid_eur}


def price_meters(meters: Meters, group: int, old: Tariff | None, new: Schedule) -> Priced:
    """Price a year of each meter under a group's old and new tariffs, in euros before VAT.

    `old` and `new` are the charges, as [meter, (per customer, by use)]. `old paid` and `new paid` are the
    payments for export. `new <key>` is the quantity of the price that `Dated.key` names.
    """
    first_day = meters.hours.first_day
    meter_count = len(meters.kwh)
    laid = laid_on(new, first_day)
    new_bills = price([(day, tariff) for day, (_valid_from, tariff) in laid.items()], meters)
    quantities: Priced = defaultdict(lambda: np.zeros(meter_count))
    for line in new_bills.lines:
        dated = Dated(group, *laid[line.since or first_day])
        quantities[f"new {dated.key(line)}"] += line.quantity.sum(axis=1)

    old_bills = price(old, meters) if old else None
    return {
        **quantities,
        **_charged_and_paid("new", new_bills, meter_count),
        **_charged_and_paid("old", old_bills, meter_count),
    }


def energies(meters: Meters) -> Priced:
    """Each meter's energy in the year, and by month, day type and hour."""
    cells = cells_of(meters.hours)
    cell_kwh = np.array([np.bincount(cells, hourly_kwh, CELLS) for hourly_kwh in meters.kwh], np.float32)
    return {"kwh": meters.kwh.sum(axis=1), "cell_kwh": cell_kwh}


def weights(meter_kwh: Floats, register_kwh: Floats) -> Floats:
    """What each meter counts for, as [meter, (customers, energy factor)].

    Each customer of the register is stood for by the meter nearest in annual energy. The second weight also
    makes up for the difference in energy, so that both totals match the register.
    """
    levels_kwh, level_of_meter, meters_at_level = np.unique(
        meter_kwh, return_inverse=True, return_counts=True
    )
    midpoints_kwh = (levels_kwh[1:] + levels_kwh[:-1]) / 2
    level_of_customer = np.searchsorted(midpoints_kwh, register_kwh)
    # Meters with the same energy share their customers.
    customers = np.bincount(level_of_customer, minlength=len(levels_kwh)) / meters_at_level
    customers_kwh = np.bincount(level_of_customer, register_kwh, len(levels_kwh)) / meters_at_level
    return np.stack([customers, customers_kwh / levels_kwh], axis=1)[level_of_meter]


class Prosumers(NamedTuple):
    """Who generates. These meters stand for these customers, and for no others."""

    meters: NDArray[np.bool_]
    customers: NDArray[np.bool_]


def _weights_apart(meter_kwh: Floats, register_kwh: Floats, prosumers: Prosumers) -> Floats:
    weight = np.zeros((len(meter_kwh), 2))
    for meters, customers in (prosumers, (~prosumers.meters, ~prosumers.customers)):
        if customers.any():
            weight[meters] = weights(meter_kwh[meters], register_kwh[customers])
    return weight


def _edges(low_pct: float, high_pct: float) -> Floats:
    """The edges of a histogram's bars: round numbers around the changes."""
    range_pct = high_pct - low_pct
    wide_enough = (width for width in BAR_WIDTHS_PCT if width * MOST_BARS >= range_pct)
    width = next(wide_enough, float(np.ceil(range_pct / MOST_BARS)))
    return (np.arange(np.floor(low_pct / width), np.floor(high_pct / width) + 2) * width).round(6)


def _bars(change_pct: Floats, share: Floats, least_customers: int) -> list[list[float | None]]:
    """Each bar's low edge, high edge and share of the customers. An edge is None where the bar is open."""
    edges_pct = _edges(*np.quantile(change_pct, [0.02, 0.98]))
    bin_of_meter = np.searchsorted(edges_pct, change_pct, "right")
    bin_shares = np.bincount(bin_of_meter, share, len(edges_pct) + 1)

    # Bins are joined until each holds enough meters, and the outer ones shrink to those in use.
    pooled = pooled_shares(bin_of_meter[None, :, None], len(bin_shares), least_customers)[0]
    joined = [[first, end] for first, end, _share in runs(pooled)]
    joined[0][0] = int(bin_of_meter.min())
    joined[-1][1] = int(bin_of_meter.max()) + 1
    edges = [None, *edges_pct.tolist(), None]
    return [[edges[first], edges[end], float(bin_shares[first:end].sum())] for first, end in joined]


def spread(
    old_eur: Floats, new_eur: Floats, customers: Floats, least_customers: int
) -> dict[str, Any] | None:
    """Winners, losers and the histogram of change, from each meter's bills and the customers it stands for.

    None if that would rest on too few meters.
    """
    is_usable = (old_eur > 0) & (customers > 0)
    if is_usable.sum() < least_customers:
        return None
    change_eur = (new_eur - old_eur)[is_usable]
    change_pct = (100 * change_eur / old_eur[is_usable]).round(9)
    share = customers[is_usable] / customers[is_usable].sum()
    percentiles = np.quantile(change_pct, [0.1, 0.5, 0.9], weights=share, method="inverted_cdf")
    return {
        "winners": float(share[change_eur < -UNCHANGED_EUR].sum()),
        "losers": float(share[change_eur > UNCHANGED_EUR].sum()),
        "mean_eur": float(share @ change_eur),
        "percentiles": percentiles.tolist(),
        "bars": _bars(change_pct, share, least_customers),
    }


def _determinants(priced: Priced, weight: Floats, group: int, new: Schedule) -> dict[str, float]:
    """The group's yearly quantity of each price. One that starts after the first twelve months has none."""
    determinants = {}
    for valid_from, tariff in new:
        for line in price_lines(tariff):
            key = Dated(group, valid_from, tariff).key(line)
            quantity = priced.get(f"new {key}", np.zeros(len(weight)))
            determinants[key] = float(quantity @ weight[:, _weight_column(line)])
    return determinants


def summarise(
    priced: Priced,
    register_kwh: Floats,
    group: int,
    new: Schedule,
    least_customers: int,
    prosumers: Prosumers | None = None,
) -> dict:
    """One group's result, as JSON. Payments for export lower the customers' bills, and not the revenue."""
    if prosumers:
        weight = _weights_apart(priced["kwh"], register_kwh, prosumers)
    else:
        weight = weights(priced["kwh"], register_kwh)
    customers = weight[:, PER_CUSTOMER]
    old_eur = float((priced["old"] * weight).sum())
    old_bill_eur = priced["old"].sum(axis=1) - priced.get("old paid", 0)
    new_bill_eur = priced["new"].sum(axis=1) - priced.get("new paid", 0)
    summary = {
        "group": group,
        "customers": len(register_kwh),
        "kwh": float(register_kwh.sum()),
        "largest_share": float(register_kwh.max(initial=0) / max(register_kwh.sum(), 1e-9)),
        "meters": int((customers > 0).sum()),
        "old_eur": None if np.isnan(old_eur) else old_eur,
        "new_eur": float((priced["new"] * weight).sum()),
        "determinants": _determinants(priced, weight, group, new),
        "cell_kwh": (weight[:, BY_USE] @ priced["cell_kwh"]).round(3).tolist(),
        "spread": spread(old_bill_eur, new_bill_eur, customers, least_customers),
    }
    if prosumers:
        summary["prosumers"] = {
            "customers": int(prosumers.customers.sum()),
            "meters": int((customers[prosumers.meters] > 0).sum()),
            "old_paid_eur": float(priced["old paid"] @ weight[:, BY_USE]),
            "new_paid_eur": float(priced["new paid"] @ weight[:, BY_USE]),
        }
    return summary
