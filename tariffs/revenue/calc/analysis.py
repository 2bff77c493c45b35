"""What a revenue is made of, why it differs from another, and what it is sensitive to."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from portal.text import Text, msg
from tariffs.revenue.calc import parts
from tariffs.revenue.calc.book import NOISE, Book
from tariffs.revenue.calc.expression import Expr, Key

# Lines that add up to the revenue; a minus marks those that are deducted.
BLOCKS = """om_keur allocated_costs_keur depreciation_keur return_keur fuel_keur lignite_correction_keur
loss_costs_keur ancillary_costs_keur licence_fee_keur other_pass_through_keur -unregulated_keur smoothing_keur
krev_keur -taken_back_keur adjustment_keur"""
SUPPLY = """allowed_wholesale_keur allowed_margin_keur pstc_keur allowed_retail_keur
allowed_working_capital_keur -other_income_keur krev_keur bad_debt_keur -export_penalty_keur
adjustment_keur"""
CHARGES = {
    parts.TRANSMISSION: ["tuos_400_220_eur_per_kw_year", "tuos_110_eur_per_kw_year"],
    parts.SO: [
        "so_transmission_generation_eur_per_mwh",
        "so_distribution_generation_eur_per_mwh",
        "so_supplier_eur_per_mwh",
    ],
    parts.MO: ["mo_producer_eur_per_mwh", "mo_supplier_eur_per_mwh"],
    parts.DSO: [f"duos_cents_per_kwh.{level}" for level in parts.LEVELS],
}
RECOVERED = {
    parts.TRANSMISSION: "tuos_recovered_keur",
    parts.SO: "so_recovered_keur",
    parts.MO: "mo_recovered_keur",
    parts.DSO: "duos_recovered_keur",
}
# What a year's revenue puts right of earlier years, with the sign that it has in the revenue.
CORRECTIONS = {
    "krev_keur": 1,
    "lignite_correction_keur": 1,
    "loss_correction_keur": 1,
    "wholesale_correction_keur": 1,
    "pass_through_correction_keur": 1,
    "loss_sales_correction_keur": -1,
    "taken_back_keur": -1,
    "adjustment_keur": 1,
}
DRIVERS = """hicp_pct premium_pct imports_gwh last_om_keur efficiency_pct wacc_real_pct asset_value_keur
shared_costs_keur unregulated_keur tso_loss_allowance_pct dso_loss_allowance_pct imports_keur exports_keur
retail_operating_keur retail_margin_pct bad_debt_pct"""
SWING_PCT = 10
OVERRIDES = msg("Overrides")
# Figures in the order in which they are worked out, each with its formula and what that uses.
Working = dict[Key, tuple[Expr | None, set[Key]]]


def make_up(book: Book, part: str, year: int) -> list[tuple[str, Text, float]]:
    """Each line's name, label and signed amount. They add up to the revenue; empty if that is unknown."""
    revenue = book.value(part, "mar_keur", year)
    if revenue is None:
        return []
    lines = []
    for signed in (SUPPLY if part == parts.SUPPLIER else BLOCKS).split():
        name = signed.lstrip("-")
        if (value := book.value(part, name, year)) is not None:
            lines.append((name, book.label(name), value if name == signed else 0 - value))
    rest = revenue - sum(value for _name, _label, value in lines)
    return [*lines, ("", OVERRIDES, rest if abs(rest) > NOISE else 0.0)]


@dataclass(frozen=True)
class Bridge:
    start_keur: float
    steps: list[tuple[Text, float]]
    end_keur: float


def bridge(before: Book, before_year: int, after: Book, after_year: int, part: str) -> Bridge | None:
    old, new = make_up(before, part, before_year), make_up(after, part, after_year)
    if not old or not new:
        return None
    change: dict[Text, float] = {}
    for sign, lines in ((1, new), (-1, old)):
        for _name, label, value in lines:
            change[label] = change.get(label, 0) + sign * value
    steps = [(label, value) for label, value in change.items() if abs(value) > NOISE]
    return Bridge(sum(line[2] for line in old), steps, sum(line[2] for line in new))


def sensitivity(book: Book, target: Key, seen: Collection[str]) -> list[tuple[str, float, float]]:
    """The change in `target` with each driver in the parts `seen` a tenth lower and higher."""
    if (usual := book.value(*target)) is None:
        return []
    behind, found = _behind(book, target), []
    for driver in DRIVERS.split():
        moved = {
            key: book.given[key]
            for key in behind
            if key in book.given
            and key not in book.decided
            and key.part in seen
            and key.name.partition(".")[0] == driver
        }
        try:
            low, high = (
                _spread(behind, {key: value * (1 + swing / 100) for key, value in moved.items()}).get(
                    target, usual
                )
                for swing in (-SWING_PCT, SWING_PCT)
            )
        except (ArithmeticError, ValueError):
            continue
        if abs(high - low) > NOISE:
            found.append((driver, low - usual, high - usual))
    return sorted(found, key=lambda row: -abs(row[2] - row[1]))


def figures_behind(book: Book, targets: Iterable[Key]) -> set[Key]:
    """Every figure that the targets rest on, directly or through others."""
    return {key for target in targets if target in book.cells for key in _behind(book, target)}


def _behind(book: Book, target: Key) -> Working:
    found: Working = {}
    waiting = [target]
    while waiting:
        if (key := waiting.pop()) not in found:
            cell = book.cells[key]
            formula = cell.formula_in_use
            found[key] = formula, {used.key for used in formula.cells()} if formula else set()
            waiting += found[key][1]
    return {key: found[key] for key in book.cells if key in found}


def _spread(working: Working, values: dict[Key, float]) -> dict[Key, float]:
    """Work out again only the lines that rest on `values`, which is far quicker than the whole model."""
    for key, (formula, used) in working.items():
        if formula and not values.keys().isdisjoint(used):
            values[key] = formula.value_with(values)
    return values
