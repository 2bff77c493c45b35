"""What ERO is shown before it sets a revenue: the change from the figures in force, and what causes it."""

from collections.abc import Sequence
from dataclasses import replace

from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.text import Text, msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.analysis import CHARGES, make_up
from tariffs.revenue.calc.book import NOISE, Book, euros, label_of
from tariffs.revenue.calc.expression import Cell, Key
from tariffs.revenue.calc.parts import PARTS, PRICE, SUPPLIER
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Determination
from tariffs.reviews import calc
from tariffs.reviews.basis import ApplicationBasis

KEUR = msg("€000")
MOST_CAUSES = 6


def book_of(determination: Determination | None) -> Book:
    """A determination's figures, without formulas. It is empty for None."""
    figures = determination.decided.figures if determination else {}
    return Book({}, cells={key: Cell(key, value) for key, value in figures.items()})


def in_force_before(part: str, year: int) -> Determination | None:
    """The determination that a new one for this year would follow."""
    earlier = [
        determination
        for determination in revenue.determinations()
        if determination.part == part and determination.year <= year
    ]
    return max(earlier, key=lambda determination: (determination.year, determination.pk), default=None)


def _of_part(part: str, label: Text) -> Text:
    return msg("%(term)s: %(qualifier)s", term=PARTS[part], qualifier=label)


def _with_unit(name: str) -> Text:
    return msg("%(label)s (%(part)s)", label=label_of(name), part=Text(term_of(name).unit))


def _line_movements(part: str, before: Book, before_year: int, now: Book, year: int) -> list[Movement]:
    old_keur = {label: keur for _name, label, keur in make_up(before, part, before_year)}
    return [
        Movement(_of_part(part, label), old_keur.get(label, 0), keur)
        for _name, label, keur in make_up(now, part, year)
        if abs(keur - old_keur.get(label, 0)) > NOISE
    ]


def revenue_overview(book: Book, parts: Sequence[str], year: int) -> Overview:
    """The revenues and charges of a book beside those in force, with the lines that move most."""
    revenues: list[Movement] = []
    charges: list[Movement] = []
    lines: list[Movement] = []
    for part in parts:
        in_force = in_force_before(part, year)
        before = book_of(in_force)
        before_year = in_force.year if in_force else year
        revenues.append(
            Movement(
                PARTS[part], before.value(part, "mar_keur", before_year), book.value(part, "mar_keur", year)
            )
        )
        charges += [
            Movement(_with_unit(name), before.value(part, name, before_year), book.value(part, name, year))
            for name in CHARGES.get(part, [])
        ]
        # A recorded determination has a revenue, but not the lines that make it up.
        if in_force and in_force.scenario_id:
            lines += _line_movements(part, before, before_year, book, year)

    comparisons = [Comparison(msg("Revenue against that in force"), KEUR, revenues, decimals=1)]
    if charges:
        comparisons.append(Comparison(msg("Charges against those in force"), "", charges, decimals=4))
    lines.sort(key=lambda movement: -abs(movement.change or 0))
    causes = Comparison(msg("The lines that move most"), KEUR, lines[:MOST_CAUSES], decimals=1)
    return Overview(comparisons, causes if lines else None)


def approval_overview(basis: ApplicationBasis) -> Overview:
    """What an approval would set. If the inputs have changed, ERO has two choices and is shown both."""
    as_filed = revenue_overview(calculate(basis.used), basis.parts, basis.year)
    if not basis.has_moved:
        return as_filed
    today = calculate(basis.today)
    if calc.blockers(today, basis.parts):
        return as_filed
    on_new_inputs = revenue_overview(today, basis.parts, basis.year)

    def if_taken(table: Comparison) -> Comparison:
        return replace(table, title=msg("%(title)s, if you take the new figures", title=table.title))

    def if_kept(table: Comparison) -> Comparison:
        return replace(table, title=msg("%(title)s, if you keep the filed figures", title=table.title))

    comparisons = [*map(if_taken, on_new_inputs.comparisons), *map(if_kept, as_filed.comparisons)]
    return Overview(comparisons, on_new_inputs.causes and if_taken(on_new_inputs.causes))


def new_figures(basis: ApplicationBasis) -> Comparison | None:
    """Each revenue on the recorded inputs and on today's, with the lines that move."""
    used = calculate(basis.used)
    today = calculate(basis.today)
    if calc.blockers(today, basis.parts):
        return None
    movements = []
    for part in basis.parts:
        movements += _line_movements(part, used, basis.year, today, basis.year)
        key = Key(part, "mar_keur", basis.year)
        movements.append(Movement(_of_part(part, label_of(key.name)), used.value(*key), today.value(*key)))
    return Comparison(msg("As filed, and on today's inputs"), KEUR, movements, decimals=1)


def difference(basis: ApplicationBasis) -> Difference:
    """How far a decided revenue is from what today's inputs give."""
    if basis.review and basis.is_decided:
        decided = revenue.figures_of(basis.review.allowed)
    else:
        decided = calculate(basis.used)
    today = calculate(basis.today)
    if blockers := calc.blockers(today, basis.parts):
        return Difference(blockers[0].message)
    keys = [Key(part, "mar_keur", basis.year) for part in calc.counted_in_total(basis.parts)]
    amounts = {
        "before": euros(sum(decided.value(*key) or 0 for key in keys)),
        "now": euros(sum(today.value(*key) or 0 for key in keys)),
    }
    # A network needs no new decision if the wholesale price alone explains the difference.
    price = Key(PRICE, "whea_eur_per_mwh", basis.year)
    if SUPPLIER not in basis.parts and (decided_price := decided.value(*price)) is not None:
        at_decided_price = basis.today.with_options(decided=basis.today.decided | {str(price): decided_price})
        if not calc.any_differs(basis.targets, decided, calculate(at_decided_price)):
            size = msg(
                "At today's wholesale price the revenue would be €%(now)s instead of €%(before)s. "
                "Next year's correction of the cost of losses covers that.",
                **amounts,
            )
            return Difference(size, needs_decision=False)
    return Difference(
        msg("On today's inputs the revenue would be €%(now)s instead of €%(before)s.", **amounts)
    )
