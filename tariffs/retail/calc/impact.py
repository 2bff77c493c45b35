"""Old tariff against new over real meters, each weighted by the customers that it stands for."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import Hours
from tariffs.consumers.calc.distributions import pooled_shares, runs
from tariffs.consumers.calc.mixtures import Floats
from tariffs.retail.calc.bills import MONTHS, YEARS
from tariffs.retail.calc.engine import Schedule, price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.schedules import Dated, laid_on, price_lines
from tariffs.retail.calc.tariff import Tariff

Priced = dict[str, NDArray[Any]]
BAR_WIDTHS_PCT = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50)
MOST_BARS = 12
UNCHANGED_EUR = 0.005
CELLS = 12 * 3 * 24


def cells_of(hours: Hours) -> NDArray[np.int64]:
    return ((hours.month - 1) * 3 + hours.day_type) * 24 + hours.hour


def price_meters(meters: Meters, group: int, old: Tariff | None, new: Schedule) -> Priced:
    """Arrays by meter, which join across workers.

    `new <key>` is a line's quantity. `old` and `new` are euros before VAT, as [per customer, by use].
    """
    laid = laid_on(new, meters.hours.first_day)
    bills = price([(day, tariff) for day, (_, tariff) in laid.items()], meters)
    count = len(meters.kwh)
    found: Priced = defaultdict(lambda: np.zeros(count))
    for line in bills.lines:
        found[f"new {Dated(group, *laid[line.since or meters.hours.first_day]).key(line)}"] += (
            line.quantity.sum(1)
        )
    for name, priced in {"new": bills, "old": old and price(old, meters)}.items():
        found[name] = np.zeros((count, 2)) if priced else np.full((count, 2), np.nan)
        for line in priced.lines if priced else []:
            found[name][:, int(line.unit not in (MONTHS, YEARS))] += line.eur.sum(axis=1)
    return dict(found)


def energies(meters: Meters) -> Priced:
    """Each meter's energy in the year, and by month, day type and hour."""
    cells = cells_of(meters.hours)
    by_cell = np.array([np.bincount(cells, row, CELLS) for row in meters.kwh], np.float32)
    return {"kwh": meters.kwh.sum(axis=1), "cell_kwh": by_cell}


def weights(meter_kwh: Floats, register_kwh: Floats) -> Floats:
    """[meter, (customers, energy factor)]. Each customer is stood for by the meter nearest in annual energy.

    The second weight also makes up for the difference in energy, so that both totals match the register.
    """
    levels, level_of, ties = np.unique(meter_kwh, return_inverse=True, return_counts=True)
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, register_kwh)
    customers, kwh = (np.bincount(nearest, w, len(levels)) / ties for w in (None, register_kwh))
    return np.stack([customers, kwh / levels], axis=1)[level_of]


def _edges(low_pct: float, high_pct: float) -> Floats:
    """Round numbers around the changes."""
    wide_enough = (width for width in BAR_WIDTHS_PCT if width * MOST_BARS >= high_pct - low_pct)
    width = next(wide_enough, float(np.ceil((high_pct - low_pct) / MOST_BARS)))
    return (np.arange(np.floor(low_pct / width), np.floor(high_pct / width) + 2) * width).round(6)


def spread(
    old_eur: Floats, new_eur: Floats, customers: Floats, least_customers: int
) -> dict[str, Any] | None:
    """Winners, losers and the histogram of change. None if that would rest on too few meters."""
    usable = (old_eur > 0) & (customers > 0)
    if usable.sum() < least_customers:
        return None
    change, share = (new_eur - old_eur)[usable], customers[usable] / customers[usable].sum()
    change_pct = (100 * change / old_eur[usable]).round(9)
    edges_pct = _edges(*np.quantile(change_pct, [0.02, 0.98]))
    bins = np.searchsorted(edges_pct, change_pct, "right")
    by_bin = np.bincount(bins, share, len(edges_pct) + 1)
    pooled = runs(pooled_shares(bins[None, :, None], len(by_bin), least_customers)[0])
    pooled[0] = (int(bins.min()), *pooled[0][1:])
    pooled[-1] = (pooled[-1][0], int(bins.max()) + 1, pooled[-1][2])
    edges = [None, *edges_pct.tolist(), None]
    return {
        "winners": float(share[change < -UNCHANGED_EUR].sum()),
        "losers": float(share[change > UNCHANGED_EUR].sum()),
        "mean_eur": float(share @ change),
        "percentiles": np.quantile(
            change_pct, [0.1, 0.5, 0.9], weights=share, method="inverted_cdf"
        ).tolist(),
        "bars": [[edges[a], edges[b], float(by_bin[a:b].sum())] for a, b, _ in pooled],
    }


def summarise(priced: Priced, register_kwh: Floats, group: int, new: Schedule, least_customers: int) -> dict:
    """One group's result, as JSON. A price that starts after the first twelve months has no quantity."""
    weight = weights(priced["kwh"], register_kwh)
    determinants = {}
    for dated in (Dated(group, *entry) for entry in new):
        for line in price_lines(dated.tariff):
            quantity = priced.get(f"new {dated.key(line)}", np.zeros(len(weight)))
            determinants[dated.key(line)] = float(quantity @ weight[:, int(line.unit not in (MONTHS, YEARS))])
    old_eur = float((priced["old"] * weight).sum())
    return {
        "group": group,
        "customers": len(register_kwh),
        "kwh": float(register_kwh.sum()),
        "largest_share": float(register_kwh.max(initial=0) / max(register_kwh.sum(), 1e-9)),
        "meters": int((weight[:, 0] > 0).sum()),
        "old_eur": None if np.isnan(old_eur) else old_eur,
        "new_eur": float((priced["new"] * weight).sum()),
        "determinants": determinants,
        "cell_kwh": (weight[:, 1] @ priced["cell_kwh"]).round(3).tolist(),
        "spread": spread(priced["old"].sum(axis=1), priced["new"].sum(axis=1), weight[:, 0], least_customers),
    }
