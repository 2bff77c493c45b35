"""Revenue is prices times billing determinants, so it is linear in the prices."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from portal.errors import InputError
from portal.numbers import number_text, rounded
from portal.text import msg
from tariffs.consumers.calc.groups import group_label
from tariffs.retail.calc.bills import Line
from tariffs.retail.calc.schedules import Dated, price_lines, with_prices

Determinants = Mapping[str, float]
# The steps in which prices are published, in euros.
PER_KWH = Decimal("0.000001")
OTHERWISE = Decimal("0.01")


def priced(tariffs: Sequence[Dated], determinants: Determinants) -> Iterator[tuple[Dated, Line, float]]:
    """Each price with its yearly quantity."""
    for dated in tariffs:
        for line in price_lines(dated.tariff):
            if dated.key(line) not in determinants:
                group = group_label(dated.group)
                raise InputError(
                    msg("Group “%(group)s” has no forecast for “%(line)s”.", group=group, line=line.label)
                )
            yield dated, line, determinants[dated.key(line)]


def revenue_by_group(tariffs: Sequence[Dated], determinants: Determinants) -> dict[int, float]:
    """Each group's yearly revenue in euros before VAT: Σ price × billing determinant (Art. 18)."""
    revenue = dict.fromkeys(sorted({dated.group for dated in tariffs}), 0.0)
    for dated, line, quantity in priced(tariffs, determinants):
        revenue[dated.group] += quantity * float(line.price_eur)
    return revenue


def growth(
    tariffs: Sequence[Dated], measured: Determinants, forecast: Determinants, component: str
) -> float | None:
    """The forecast quantity of a component over the measured one, if any was measured."""

    def total(determinants: Determinants) -> float:
        lines = priced(tariffs, determinants)
        return sum(quantity for _dated, line, quantity in lines if line.component == component)

    measured_total = total(measured)
    forecast_total = total(forecast)
    return forecast_total / measured_total if measured_total else None


def _scaled(line: Line, factor: float) -> Decimal:
    step = PER_KWH if line.unit in ("kWh", "kvarh") else OTHERWISE
    return rounded(line.price_eur * Decimal(factor), decimals=-step.adjusted())


def scaled_by(dated: Dated, factor: float) -> Dated:
    """The tariff with every price times `factor`, rounded as prices are published."""
    prices = {line.path: _scaled(line, factor) for line in price_lines(dated.tariff)}
    return replace(dated, tariff=with_prices(dated.tariff, prices))


def solve(
    tariffs: Sequence[Dated],
    determinants: Determinants,
    target_eur: float,
    groups: Collection[int],
    components: Collection[str],
) -> tuple[float, list[Dated]]:
    """The factor on the chosen prices that gives the target, and the tariffs with those prices rounded."""

    def is_chosen(dated: Dated, line: Line) -> bool:
        return dated.group in groups and line.component in components

    chosen_eur = 0.0
    other_eur = 0.0
    for dated, line, quantity in priced(tariffs, determinants):
        if is_chosen(dated, line):
            chosen_eur += quantity * float(line.price_eur)
        else:
            other_eur += quantity * float(line.price_eur)
    if chosen_eur <= 0:
        raise InputError(msg("The chosen prices bring in nothing, so scaling them changes nothing."))
    if other_eur > target_eur:
        raise InputError(
            msg("The other prices alone bring in €%(eur)s, above the target.", eur=number_text(other_eur))
        )
    factor = (target_eur - other_eur) / chosen_eur
    if factor > 1000:
        raise InputError(msg("The chosen prices would have to rise more than a thousandfold."))

    def solved(dated: Dated) -> Dated:
        prices = {
            line.path: _scaled(line, factor) for line in price_lines(dated.tariff) if is_chosen(dated, line)
        }
        return replace(dated, tariff=with_prices(dated.tariff, prices))

    return factor, [solved(dated) for dated in tariffs]
