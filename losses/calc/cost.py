"""What the tariffs pay for losses, and the excess (positive) or saving (negative) against the level."""

from decimal import Decimal

from pydantic import Field

from losses.calc.inputs import Base, Percent
from portal.calculations.calc import Inputs, Result
from portal.numbers import rounded
from portal.text import msg

REFERENCE = "GNERC tariff methodology, cost of losses"


class Outturn(Inputs):
    """The inputs of `loss-cost`. Both percentages are of the energy received."""

    received_kwh: Base
    actual_pct: Percent
    normative_pct: Percent
    price_eur_per_mwh: Decimal = Field(ge=0, le=100_000)


def loss_cost(given: Outturn) -> Result:
    """The allowed and the excess loss, each in kWh and in euros.

    allowed = received × level
    excess  = received × (actual − level)
    """
    result = Result()
    price = given.price_eur_per_mwh
    # In decimals, so that the euros round as on an invoice.
    received_kwh = Decimal(str(given.received_kwh))
    actual_pct = Decimal(str(given.actual_pct))
    level_pct = Decimal(str(given.normative_pct))
    inputs = {"W": given.received_kwh, "l": given.actual_pct, "lₙ": given.normative_pct}
    for name, label, symbol, pct in [
        ("allowed", msg("Allowed in tariffs"), "lₙ", level_pct),
        ("excess", msg("Excess over the level"), "(l − lₙ)", actual_pct - level_pct),
    ]:
        kwh = received_kwh * pct / 100
        formula = f"W × {symbol} / 100"
        result.step(
            f"{name}_kwh",
            float(kwh),
            label=label,
            formula=formula,
            inputs=inputs,
            unit="kWh",
            reference=REFERENCE,
        )
        result.step(
            f"{name}_eur",
            float(rounded(kwh / 1000 * price, 2)),
            label=label,
            formula="kWh / 1000 × price",
            inputs={"kWh": float(kwh), "price": float(price)},
            unit="€",
            reference=REFERENCE,
        )
    return result
