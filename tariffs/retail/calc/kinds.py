"""The kinds `block-bill` and `demand-charge`."""

from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any, Literal

import numpy as np
import pydantic

from portal.calculations.calc import Inputs, Result
from portal.errors import InputError
from portal.text import msg
from tariffs.consumers.calc.mixtures import Mixture
from tariffs.retail.calc.bills import Bills
from tariffs.retail.calc.engine import energy_lines, fixed_line
from tariffs.retail.calc.loads import block_limits, shared_pro_rata
from tariffs.retail.calc.tariff import Amount, Band, Name, Price, PriceBlock, check_blocks, check_steps

RULE = "Rule on Public Electricity Supplier Pricing, Art. 18"
PAPER = "Type consumer method: power limit and threshold tariffs"


def _not_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true or false is not a value here")
    return value


class BlockBill(Inputs):
    """A tariff with blocks, and a month's energy in each of its periods."""

    fixed_eur: Price
    vat_pct: Decimal = pydantic.Field(ge=0, le=100)
    blocks: tuple[PriceBlock, ...] = pydantic.Field(min_length=1)
    usage_kwh: dict[Name, Annotated[Amount, pydantic.BeforeValidator(_not_truth)]] = pydantic.Field(
        min_length=1
    )


def month_bill(given: BlockBill) -> Bills:
    """Price one month's energy. Each block is shared between the periods in proportion to their energy."""
    periods = list(given.usage_kwh)
    check_blocks(given.blocks, periods)
    kwh = shared_pro_rata(np.array([list(given.usage_kwh.values())]), block_limits(given.blocks))
    lines = [
        fixed_line(given.fixed_eur, np.ones((1, 1))),
        *energy_lines(given.blocks, periods, kwh[..., None]),
    ]
    return Bills([replace(line, vat_pct=given.vat_pct) for line in lines])


def block_bill(given: BlockBill) -> Result:
    """A month's bill under a tariff with blocks, line by line."""
    bills = month_bill(given)
    result = Result()

    def step(name: str, value: float, label: Any, formula: str, **inputs: float) -> float:
        return result.step(name, value, label=label, formula=formula, inputs=inputs, unit="€", reference=RULE)

    for line in bills.lines:
        name = "fixed_eur"
        if line.component == "energy":
            block_index = line.path[1]
            period = line.path[3]
            name = f"block_{block_index + 1}_{period}_eur"
        quantity = line.quantity.item()
        price = float(line.price_eur)
        step(name, line.eur.item(), line.label, "quantity × price", quantity=quantity, price=price)
    parts = dict(result.results)
    net = step("net_eur", bills.eur().item(), msg("Before VAT"), "Σ lines", **parts)
    rate = float(given.vat_pct)
    vat = step("vat_eur", net * rate / 100, msg("VAT"), "net × rate / 100", net=net, rate=rate)
    total = step("total_eur", net + vat, msg("Total"), "net + VAT", net=net, vat=vat)
    billed = float(bills.statement().total_eur)
    step(
        "billed_eur", billed, msg("Total, with each line rounded"), "Σ round(line) + round(VAT)", total=total
    )
    if unused := sorted({*given.blocks[0].eur_per_kwh} - {*given.usage_kwh}):
        result.find("period_not_used", "info", msg("No energy is given for “%(period)s”.", period=unused[0]))
    return result


class Part(Inputs):
    """One component of the mixture that describes a peak's distribution."""

    family: Literal["normal", "lognormal"]
    weight: float = pydantic.Field(ge=0, le=1)
    mu: float
    sigma: float = pydantic.Field(gt=0)


class DemandCharge(Inputs):
    """The distribution of a peak, with the bands and the price by which it is charged."""

    peak_kw: tuple[Part, ...] = pydantic.Field(min_length=1)
    bands: tuple[Band, ...] = pydantic.Field(min_length=1)
    threshold_kw: Amount
    eur_per_kw_above: Price


@np.errstate(over="ignore", invalid="ignore")
def demand_charge(given: DemandCharge) -> Result:
    """The expected band charge and threshold charge, in euros, for a peak with a given distribution."""
    weight, mu, sigma = np.array([[part.weight, part.mu, part.sigma] for part in given.peak_kw]).T
    if abs(weight.sum() - 1) > 1e-6:
        message = msg("The weights in peak_kw add up to %(sum)s, not 1.", sum=f"{weight.sum():.7g}")
        raise InputError(message, field="peak_kw")
    check_steps([band.up_to_kw for band in given.bands], "bands")
    peak = Mixture(weight, mu, sigma, np.array([part.family == "lognormal" for part in given.peak_kw]))
    result = Result()
    limit = given.threshold_kw

    def step(name: str, value: Any, label: Any, formula: str, unit: str, **inputs: float | None) -> float:
        return result.step(
            name, float(value), label=label, formula=formula, inputs=inputs, unit=unit, reference=PAPER
        )

    edges = np.array([-np.inf, *(band.up_to_kw for band in given.bands[:-1]), np.inf])
    chances = peak.between(edges[:-1], edges[1:])
    prices = [float(band.eur) for band in given.bands]
    for n, (band, chance) in enumerate(zip(given.bands, chances, strict=True), 1):
        label = msg("Probability of band %(number)s", number=n)
        step(f"band_{n}_probability", chance, label, "F(upper) − F(lower)", "", up_to_kw=band.up_to_kw)
    named = {f"price_{n}": price for n, price in enumerate(prices, 1)}
    step("band_charge_eur", chances @ prices, msg("Expected band charge"), "Σ P(band) × price", "€", **named)

    label = msg("Probability of passing the threshold")
    step("probability_above", peak.above(limit), label, "P(peak > threshold)", "", threshold=limit)
    label = msg("Expected power above the threshold")
    formula = "E[max(peak − threshold, 0)]"
    excess = step("excess_kw", peak.excess(limit), label, formula, "kW", threshold=limit)
    price = float(given.eur_per_kw_above)
    label = msg("Expected threshold charge")
    step("threshold_charge_eur", price * excess, label, "price × excess", "€", price=price, excess=excess)
    return result
