"""What a revenue is made of, why it differs from another, and what it is sensitive to."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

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
# The charges that each network publishes, and the line that shows what they recover.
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
# The inputs that the sensitivity chart moves.
DRIVERS = """hicp_pct premium_pct imports_gwh last_om_keur efficiency_pct wacc_real_pct asset_value_keur
shared_costs_keur unregulated_keur tso_loss_allowance_pct dso_loss_allowance_pct imports_keur exports_keur
retail_operating_keur retail_margin_pct bad_debt_pct"""
SWING_PCT = 10
OVERRIDES = msg("Overrides")


class RevenueLine(NamedTuple):
    """One line of a revenue, in €000. A deduction is negative."""

    name: str
    label: Text
    keur: float


class Swing(NamedTuple):
    """How far a result moves, in €000, with one input a tenth lower and a tenth higher."""

    driver: str
    if_lower_keur: float
    if_higher_keur: float


class Derivation(NamedTuple):
    """A figure's formula, if that is what gives its value, and the figures that the formula uses."""

    formula: Expr | None
    uses: set[Key]


# In the order in which the figures are worked out.
Working = dict[Key, Derivation]


def make_up(book: Book, part: str, year: int) -> list[RevenueLine]:
    """The lines that add up to an activity's revenue. Empty if the revenue is unknown.

    The last line has no name. It holds what overrides have added, and is otherwise 0.
    """
    revenue_keur = book.value(part, "mar_keur", year)
    if revenue_keur is None:
        return []
    signed_names = SUPPLY if part == parts.SUPPLIER else BLOCKS
    lines = []
    for signed_name in signed_names.split():
        name = signed_name.lstrip("-")
        keur = book.value(part, name, year)
        if keur is None:
            continue
        if signed_name.startswith("-"):
            # Not -keur, which would show a zero as -0.
            keur = 0 - keur
        lines.append(RevenueLine(name, book.label(name), keur))

    unexplained_keur = revenue_keur - sum(line.keur for line in lines)
    if abs(unexplained_keur) <= NOISE:
        unexplained_keur = 0.0
    return [*lines, RevenueLine("", OVERRIDES, unexplained_keur)]


@dataclass(frozen=True)
class Bridge:
    """From one revenue to another, by the lines that differ. A waterfall chart draws it."""

    start_keur: float
    steps: list[tuple[Text, float]]
    end_keur: float


def bridge(before: Book, before_year: int, after: Book, after_year: int, part: str) -> Bridge | None:
    """Why an activity's revenue differs between two years or scenarios. None if either is unknown."""
    old_lines = make_up(before, part, before_year)
    new_lines = make_up(after, part, after_year)
    if not old_lines or not new_lines:
        return None
    change_keur: dict[Text, float] = defaultdict(float)
    for line in new_lines:
        change_keur[line.label] += line.keur
    for line in old_lines:
        change_keur[line.label] -= line.keur
    steps = [(label, keur) for label, keur in change_keur.items() if abs(keur) > NOISE]
    return Bridge(sum(line.keur for line in old_lines), steps, sum(line.keur for line in new_lines))


def sensitivity(book: Book, target: Key, seen: Collection[str]) -> list[Swing]:
    """What moves `target` most. Each driver is moved in the parts `seen`, in every year not yet decided."""
    usual = book.value(*target)
    if usual is None:
        return []
    working = _working_behind(book, target)
    movable = [key for key in working if key in book.given and key not in book.decided and key.part in seen]

    swings = []
    for driver in DRIVERS.split():
        inputs = {key: book.given[key] for key in movable if key.name.partition(".")[0] == driver}
        try:
            if_lower = _with_scaled(working, inputs, 1 - SWING_PCT / 100).get(target, usual)
            if_higher = _with_scaled(working, inputs, 1 + SWING_PCT / 100).get(target, usual)
        except (ArithmeticError, ValueError):
            # The moved input makes some formula impossible, so it has no swing to show.
            continue
        if abs(if_higher - if_lower) > NOISE:
            swings.append(Swing(driver, if_lower - usual, if_higher - usual))
    return sorted(swings, key=lambda swing: -abs(swing.if_higher_keur - swing.if_lower_keur))


def figures_behind(book: Book, targets: Iterable[Key]) -> set[Key]:
    """Every figure that the targets rest on, directly or through others."""
    return {key for target in targets if target in book.cells for key in _working_behind(book, target)}


def _working_behind(book: Book, target: Key) -> Working:
    derivations = {}
    waiting = [target]
    while waiting:
        key = waiting.pop()
        if key in derivations:
            continue
        formula = book.cells[key].formula_in_use
        uses = {cell.key for cell in formula.cells()} if formula else set()
        derivations[key] = Derivation(formula, uses)
        waiting += uses
    return {key: derivations[key] for key in book.cells if key in derivations}


def _with_scaled(working: Working, inputs: dict[Key, float], factor: float) -> dict[Key, float]:
    """The scaled inputs and every line that they move. This is far quicker than the whole model."""
    values = {key: value * factor for key, value in inputs.items()}
    for key, (formula, uses) in working.items():
        if formula and not values.keys().isdisjoint(uses):
            values[key] = formula.value_with(values)
    return values
