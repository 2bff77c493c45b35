"""A level's loss as the sum of its components, stated against one or more bases."""

from math import fsum

from pydantic import Field

from losses.calc.inputs import Base, Energy, Name
from portal.calculations.calc import Inputs, Result
from portal.text import msg

REFERENCE = "GNERC decision 17 of 2006, as amended in 2014"


class Components(Inputs):
    """The inputs of `loss-components`.

    With `total_loss_kwh`, from the balance, the commercial loss follows too.
    """

    components_kwh: dict[Name, Energy] = Field(min_length=1)
    base_kwh: dict[Name, Base] = Field(min_length=1)
    total_loss_kwh: Energy | None = None


def loss_components(given: Components) -> Result:
    """The technical loss in kWh, as the sum of its components, and in per cent of each base."""
    result = Result()
    loss_kwh = result.step(
        "loss_kwh",
        fsum(given.components_kwh.values()),
        label=msg("Technical loss"),
        formula="T = Σ",
        inputs=given.components_kwh,
        unit="kWh",
        reference=REFERENCE,
    )
    for name, base_kwh in given.base_kwh.items():
        result.step(
            f"loss_pct.{name}",
            100 * loss_kwh / base_kwh,
            label=msg("Loss as a share of %(base)s", base=name),
            formula="100 × T / W",
            inputs={"T": loss_kwh, "W": base_kwh},
            unit="%",
            reference=REFERENCE,
        )
        if loss_kwh > base_kwh:
            result.find("loss-above-base", "info", msg("The loss is larger than %(base)s.", base=name))
    if given.total_loss_kwh is not None:
        commercial_kwh = result.step(
            "commercial_kwh",
            given.total_loss_kwh - loss_kwh,
            label=msg("Commercial loss"),
            formula="E − T",
            inputs={"E": given.total_loss_kwh, "T": loss_kwh},
            unit="kWh",
            reference=REFERENCE,
        )
        if commercial_kwh < 0:
            result.find("components-exceed-loss", "info", msg("The components exceed the whole loss."))
    return result
