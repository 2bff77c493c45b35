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
PER_KWH, OTHERWISE = Decimal("0.000001"), Decimal("0.01")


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
    """Before VAT."""
    revenue = dict.fromkeys(sorted({dated.group for dated in tariffs}), 0.0)
    for dated, line, quantity in priced(tariffs, determinants):
        revenue[dated.group] += quantity * float(line.price_eur)
    return revenue


def growth(
    tariffs: Sequence[Dated], measured: Determinants, forecast: Determinants, component: str
) -> float | None:
    """The forecast quantity of a component over the measured one, if any was measured."""
    before, after = (
        sum(quantity for _, line, quantity in priced(tariffs, given) if line.component == component)
        for given in (measured, forecast)
    )
    return after / before if before else None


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

    amounts = [
        (is_chosen(d, line), q * float(line.price_eur)) for d, line, q in priced(tariffs, determinants)
    ]
    chosen, rest = (sum(eur for is_in, eur in amounts if is_in == side) for side in (True, False))
    if chosen <= 0:
        raise InputError(msg("The chosen prices bring in nothing, so scaling them changes nothing."))
    if rest > target_eur:
        raise InputError(
            msg("The other prices alone bring in €%(eur)s, above the target.", eur=number_text(rest))
        )
    factor = (target_eur - rest) / chosen
    if factor > 1000:
        raise InputError(msg("The chosen prices would have to rise more than a thousandfold."))

    def solved(dated: Dated) -> Dated:
        prices = {
            line.path: _scaled(line, factor) for line in price_lines(dated.tariff) if is_chosen(dated, line)
        }
        return replace(dated, tariff=with_prices(dated.tariff, prices))

    return factor, [solved(dated) for dated in tariffs]
