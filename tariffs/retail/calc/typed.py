"""A tariff group that is known only from typed billing determinants."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tariffs.consumers.calc.mixtures import Floats
from tariffs.retail.calc.revenue import Determinants, priced
from tariffs.retail.calc.schedules import Dated, price_lines


def is_typed(tariffs: Sequence[Dated], forecast: Determinants) -> bool:
    """Whether some energy is forecast at these tariffs."""
    lines = ((dated, line) for dated in tariffs for line in price_lines(dated.tariff))
    return any(forecast.get(dated.key(line)) for dated, line in lines if line.component == "energy")


def typed_group(tariffs: Sequence[Dated], forecast: Determinants, cell_hours: Floats) -> dict[str, Any]:
    """One group's part of an impact, as `impact.summarise` gives it from meters.

    Without readings, each period's energy is spread evenly over that period's hours.
    `cell_hours` counts the hours of each [month, day type, hour], flattened.
    """
    quantities = list(priced(tariffs, forecast))
    cell_kwh = np.zeros(len(cell_hours))
    for dated, line, kwh in quantities:
        if line.component == "energy":
            is_in_period = dated.tariff.period_grid() == dated.tariff.periods.index(line.path[-1])
            # The grid has half hours, so a cell may lie partly in the period.
            hours = cell_hours * is_in_period.reshape(-1, 2).mean(axis=1)
            cell_kwh += kwh * hours / hours.sum()

    fixed = [(line.path[0], months) for _dated, line, months in quantities if line.component == "fixed"]
    # A customer pays the fixed charge and one of the fuse charges, so either counts them all.
    customer_months = max(
        sum(months for path, months in fixed if path == kind) for kind in ("fixed_eur", "fuse_charges")
    )
    customers = max(round(customer_months / 12), 1)
    return {
        "group": tariffs[0].group,
        "is_typed": True,
        "customers": customers,
        "kwh": float(cell_kwh.sum()),
        "largest_share": 1 / customers,
        "meters": 0,
        "old_eur": None,
        "new_eur": sum(quantity * float(line.price_eur) for _dated, line, quantity in quantities),
        "determinants": {dated.key(line): quantity for dated, line, quantity in quantities},
        "cell_kwh": cell_kwh.round(3).tolist(),
        "spread": None,
    }
