"""The checks on a retail tariff application (Art. 18)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pydantic

from portal.calculations.calc import Finding, Inputs, Result, Severity
from portal.errors import InputError
from portal.numbers import number_text
from portal.text import Text, msg
from tariffs.consumers.calc.groups import TRANSMISSION_CONNECTED, UNMETERED, group_label
from tariffs.retail.calc.cap import largest_rise
from tariffs.retail.calc.costs import POOLS, Costs, Served, cost_of_service, removal_path
from tariffs.retail.calc.kinds import RULE
from tariffs.retail.calc.revenue import priced, revenue_by_group
from tariffs.retail.calc.schedules import Dated, read_tariffs
from tariffs.retail.calc.tariff import Amount, Tariff

SALES_TOLERANCE = 0.02


class Group(Inputs):
    """A tariff group's customers and load, by which it bears its share of the costs."""

    group: int
    customers: Amount
    customer_weight: Amount
    loss_pct: float = pydantic.Field(ge=0, lt=100)
    meters_by_time: bool
    is_withheld: bool = False
    cell_kwh: list[float]


class TypeCharges(Inputs):
    """A type consumer's yearly charge before VAT under each tariff, by the tariff's first day."""

    name: str
    charges_eur: list[tuple[date, float]]


class Application(Inputs):
    """All that the checks of a retail tariff application read (Art. 18)."""

    starts: date
    allowed_revenue_eur: float = pydantic.Field(gt=0)
    allowed_kwh: float | None = None
    tariffs: list[dict[str, Any]] = pydantic.Field(min_length=1)
    determinants: dict[str, Amount]
    groups: list[Group] = pydantic.Field(min_length=1)
    cell_hours: list[float]
    costs: Costs
    types: list[TypeCharges]
    block_reasons: str = ""
    path_years: int = pydantic.Field(ge=1, le=20)
    revenue_tolerance_pct: Amount
    subsidy_tolerance_pct: Amount
    cap_pct: Amount
    cap_binds: bool


def _prices_by_slot(tariff: Tariff) -> np.ndarray:
    """[month, half hour of the three day types, block]."""
    prices = np.array([[float(block.eur_per_kwh[p]) for block in tariff.blocks] for p in tariff.periods])
    return prices[tariff.period_grid()].reshape(12, -1, len(tariff.blocks))


def varies_by_time(tariff: Tariff) -> bool:
    """Whether the price of energy changes with the time of use (Art. 18.6)."""
    prices = _prices_by_slot(tariff)
    return bool((prices != prices[:, :1]).any())


def varies_by_season(tariff: Tariff) -> bool:
    """Windows that only move with the clock do not make a price seasonal."""
    by_month = {np.unique(month, axis=0).tobytes() for month in _prices_by_slot(tariff)}
    return len(by_month) > 1 or any(len(charge.window.months) < 12 for charge in tariff.demand)


def structure_findings(given: Application, tariffs: Sequence[Dated]) -> Iterator[Finding]:
    """One finding for each rule of Article 18 that some groups' tariffs break."""

    def of(code: str, severity: Severity, message: Text, groups: Iterable[int]) -> Iterator[Finding]:
        if listed := ", ".join(map(str, sorted(set(groups)))):
            yield Finding(code, severity, Text(message.template, {"groups": listed}))

    dates = [(dated.group, dated.valid_from) for dated in tariffs]
    timed = {group.group for group in given.groups if group.meters_by_time}
    yield from of(
        "group-without-prices",
        "error",
        msg("These groups have no prices from the first day: %(groups)s (Art. 18.2)."),
        (group.group for group in given.groups if (group.group, given.starts) not in dates),
    )
    yield from of(
        "two-sets-of-prices",
        "error",
        msg("These groups have two sets of prices for one date: %(groups)s (Art. 18.2)."),
        (group for group, day in dates if dates.count((group, day)) > 1),
    )
    yield from of(
        "no-time-of-use",
        "warning",
        msg("These groups have no time-of-use prices, though their meters allow it: %(groups)s (Art. 18.6)."),
        (t.group for t in tariffs if t.group in timed and not varies_by_time(t.tariff)),
    )
    yield from of(
        "no-seasons",
        "warning",
        msg("These groups' prices do not vary by season: %(groups)s (Art. 18.7)."),
        (t.group for t in tariffs if t.group != UNMETERED and not varies_by_season(t.tariff)),
    )
    yield from of(
        "blocks-not-justified",
        "warning",
        msg("These groups have blocks, and no reason is given: %(groups)s (Art. 18.5)."),
        (t.group for t in tariffs if len(t.tariff.blocks) > 1 and not given.block_reasons.strip()),
    )


def check_application(given: Application) -> Result:
    """Check the structure, the revenue, the sales, the cross-subsidies and the price cap."""
    result = Result()
    tariffs = read_tariffs(given.tariffs)
    result.findings += structure_findings(given, tariffs)
    by_group = revenue_by_group(tariffs, given.determinants)
    total = result.step(
        "revenue_eur",
        sum(by_group.values()),
        label=msg("Forecast revenue"),
        formula="Σ price × billing determinant",
        inputs={f"group_{group}": eur for group, eur in by_group.items()},
        unit="€",
        reference=RULE,
    )
    gap = result.step(
        "revenue_gap_pct",
        100 * (total / given.allowed_revenue_eur - 1),
        label=msg("Difference from the allowed revenue"),
        formula="100 × (revenue / allowed − 1)",
        inputs={"revenue": total, "allowed": given.allowed_revenue_eur},
        unit="%",
        reference=RULE,
    )
    if abs(gap) > given.revenue_tolerance_pct:
        message = msg(
            "The prices miss the allowed revenue by %(gap)s%%.", gap=number_text(gap, 2, signed=True)
        )
        result.find("revenue-mismatch", "error", message)
    kwh = sum(
        quantity for _, line, quantity in priced(tariffs, given.determinants) if line.component == "energy"
    )
    if given.allowed_kwh and abs(kwh / given.allowed_kwh - 1) > SALES_TOLERANCE:
        values = {
            "forecast": number_text(kwh / 1e6, 1),
            "allowed": number_text(given.allowed_kwh / 1e6, 1),
        }
        message = msg(
            "The forecast sells %(forecast)s GWh, but the allowed revenue buys %(allowed)s.", **values
        )
        result.find("sales-mismatch", "warning", message)
    _cross_subsidies(given, np.array([by_group.get(group.group, 0) for group in given.groups]), result)
    _price_cap(given, result)
    return result


def _cross_subsidies(given: Application, revenue_eur: np.ndarray, result: Result) -> None:
    served = [
        Served(
            np.array(g.cell_kwh),
            g.customers * g.customer_weight,
            g.loss_pct,
            g.group != TRANSMISSION_CONNECTED,
        )
        for g in given.groups
    ]
    pools = cost_of_service(given.costs, served, np.array(given.cell_hours))
    if not pools.sum() > 0 or not revenue_eur.sum() > 0:
        raise InputError(msg("Enter the supplier's costs and a forecast that brings in revenue."))
    # Bad debt, margins and corrections have no driver of their own, so they follow the other costs.
    pools *= given.allowed_revenue_eur / pools.sum()
    path = removal_path(revenue_eur, pools.sum(axis=1), given.path_years)
    for group, parts, steps in zip(given.groups, pools, path.T, strict=True):
        name = f"group_{group.group}"
        label = group_label(group.group)
        named = dict(zip(POOLS, parts.tolist(), strict=True))
        result.results |= {f"{name}_{pool}_eur": eur for pool, eur in named.items()}
        result.results |= {f"{name}_year_{year}_eur": float(eur) for year, eur in enumerate(steps)}
        result.step(
            f"{name}_cost_eur",
            parts.sum(),
            label=msg("Cost of service of group “%(group)s”", group=label),
            formula="Σ cost × the group's share of its driver",
            inputs=named,
            unit="€",
            reference=f"{RULE}.8",
        )
        if steps[-1] > 0:
            # The path starts at the group's revenue, and ends at its share of the costs.
            subsidy = float(100 * (steps[0] / steps[-1] - 1))
            result.results[f"{name}_subsidy_pct"] = subsidy
            if abs(subsidy) > given.subsidy_tolerance_pct:
                values = {"group": label, "share": number_text(100 + subsidy)}
                message = msg(
                    "Group “%(group)s” pays %(share)s%% of its share of the costs (Art. 18.3).", **values
                )
                if group.is_withheld:  # findings are published with the decision
                    message = msg(
                        "Group “%(group)s” does not pay just its share of the costs (Art. 18.3).", group=label
                    )
                result.find("cross-subsidy", "warning", message)


def _price_cap(given: Application, result: Result) -> None:
    if not given.types:
        result.find(
            "cap-not-checked", "info", msg("The price cap was not checked: no type consumer was priced.")
        )
    for number, kind in enumerate(given.types, 1):
        if (rise := largest_rise(kind.charges_eur, given.starts)) is None:
            continue
        rise_pct = result.step(
            f"type_{number}_rise_pct",
            100 * rise,
            label=msg("Largest rise within twelve months: %(name)s", name=Text(kind.name)),
            formula="100 × max(charge / earlier charge − 1)",
            inputs={day.isoformat(): eur for day, eur in kind.charges_eur},
            unit="%",
            reference="Price cap parameter",
        )
        if round(rise_pct, 9) > given.cap_pct:
            values = {"name": Text(kind.name), "rise": number_text(rise_pct, 1), "cap": f"{given.cap_pct:g}"}
            message = msg(
                "“%(name)s” rises %(rise)s%% within twelve months, above the cap of %(cap)s%%.", **values
            )
            result.find("price-cap", "error" if given.cap_binds else "info", message)
