"""New tariffs against those that they would replace."""

from collections.abc import Iterator, Sequence

from portal.calculations.calc import Finding
from portal.numbers import number_text
from portal.parameters.queries import value_on
from portal.safeguards.review import Comparison, Movement
from portal.text import Text, msg
from tariffs.retail.calc.schedules import Dated, published_lines
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.parameters import LARGE_CHANGE
from tariffs.retail.queries.approved import approved_on

PRICE_UNIT = msg("Cents for energy, euros for the rest")
MOST_NAMED = 5


def _replaced_by(dated: Dated) -> Tariff | None:
    return next((row.dated.tariff for row in approved_on(dated.valid_from) if row.group == dated.group), None)


def changed_tariffs(tariffs: Sequence[Dated]) -> list[Dated]:
    """Those that differ from the tariff in force on their first day."""
    return [dated for dated in tariffs if dated.tariff != _replaced_by(dated)]


def _prices(tariff: Tariff | None) -> dict[str, tuple[Text, float]]:
    """Each price with its label, by what it is charged on."""
    if not tariff:
        return {}
    prices = {}
    for line in published_lines(tariff):
        price = float(line.price_eur)
        if line.unit in ("kWh", "kvarh"):
            price *= 100  # See PRICE_UNIT.
        prices[repr(line.label)] = (line.label, price)
    return prices


def price_movements(dated: Dated, before: Tariff | None) -> Iterator[Movement]:
    """Each price of a tariff, beside the price for the same thing in `before`."""
    old_prices = _prices(before)
    for charged_on, (label, price) in _prices(dated.tariff).items():
        _label, old_price = old_prices.get(charged_on, (label, None))
        yield Movement(msg("Group %(group)s: %(price)s", group=dated.group, price=label), old_price, price)


def _against_in_force(tariffs: Sequence[Dated]) -> list[Movement]:
    return [movement for dated in tariffs for movement in price_movements(dated, _replaced_by(dated))]


def price_comparison(tariffs: Sequence[Dated]) -> Comparison:
    """The prices that are new or have moved, the largest change first."""
    moved = [movement for movement in _against_in_force(tariffs) if movement.change != 0]
    moved.sort(key=lambda movement: -abs(movement.change_share or 0))
    return Comparison(msg("Against the figures in force"), PRICE_UNIT, moved, decimals=2)


def large_changes(tariffs: Sequence[Dated]) -> list[Finding]:
    """Errors for the prices that move so far that a slip of the decimal point is likely."""
    if not tariffs:
        return []
    limit_pct = float(value_on(LARGE_CHANGE, min(dated.valid_from for dated in tariffs)))
    findings = []
    for movement in price_comparison(tariffs).movements[:MOST_NAMED]:
        change_pct = 100 * (movement.change_share or 0)
        if abs(change_pct) > limit_pct:
            message = msg(
                "%(price)s moves by %(change)s%%.",
                price=movement.label,
                change=number_text(change_pct, signed=True),
            )
            findings.append(Finding("large-change", "error", message))
    return findings
