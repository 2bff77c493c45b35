"""Actual losses from an energy balance, level by level from the top.

loss L = received from outside + received from the level above − passed down − sent out
technological loss E = L + own use of substations, which is part of "sent out"
"""

from math import fsum

from pydantic import Field

from losses.calc.inputs import Energy, Name, impossible
from portal.calculations.calc import Inputs, Result
from portal.text import Text, msg

REFERENCE = "GNERC loss rule, actual losses"
FLOWS = ("received_kwh", "passed_down_kwh", "sent_kwh", "own_use_kwh")
COMPONENTS = ("lines_kwh", "transformers_kwh", "converters_kwh", "metering_error_kwh")


class Level(Inputs):
    """One voltage level's energy flows and components of loss, in kWh.

    `loss_kwh` is the company's own figure, which is only checked.
    """

    name: Name
    received_kwh: Energy
    passed_down_kwh: Energy
    sent_kwh: Energy
    own_use_kwh: Energy
    loss_kwh: float | None = None
    lines_kwh: Energy | None = None
    transformers_kwh: Energy | None = None
    converters_kwh: Energy | None = None
    metering_error_kwh: Energy | None = None

    @property
    def components(self) -> dict[str, float]:
        """The parts of the technical loss that are filed, by name."""
        return {name: getattr(self, name) for name in COMPONENTS if getattr(self, name) is not None}


class EnergyBalance(Inputs):
    """A grid's energy balance for one period, with its levels from the highest voltage down."""

    levels: list[Level] = Field(min_length=1, max_length=50)


def _check(levels: list[Level]) -> None:
    for index, level in enumerate(levels):
        if level.name in [other.name for other in levels[:index]]:
            twice = msg("The level %(level)s is given twice.", level=level.name)
            raise impossible(twice, f"levels.{index}.name")
        if level.own_use_kwh > level.sent_kwh:
            too_much = msg(
                "At %(level)s, own use exceeds the energy sent out, of which it is a part.",
                level=level.name,
            )
            raise impossible(too_much, f"levels.{index}.own_use_kwh")
    if levels[-1].passed_down_kwh:
        nowhere = msg(
            "%(level)s is the lowest level, so it cannot pass energy down.",
            level=levels[-1].name,
        )
        raise impossible(nowhere, f"levels.{len(levels) - 1}.passed_down_kwh")
    if not any(level.received_kwh for level in levels):
        no_base = msg("No energy is received from outside, so the percentages have no base.")
        raise impossible(no_base, "levels.0.received_kwh")


def _step(result: Result, name: str, value: float, label: Text, formula: str, /, **inputs: float) -> float:
    """Add a step to the trace. Its name says whether it is in per cent or in kWh."""
    if name.partition(".")[0].endswith("_pct"):
        unit = "%"
    else:
        unit = "kWh"
        # Sums of decimal fractions leave dust, which must not pass for a negative loss.
        value = round(value, 4) + 0.0
    return result.step(
        name, value, label=label, formula=formula, inputs=inputs, unit=unit, reference=REFERENCE
    )


def _level(result: Result, level: Level, from_above_kwh: float, base_kwh: float) -> None:
    name = level.name
    own_use_kwh = level.own_use_kwh
    loss_kwh = _step(
        result,
        f"loss_kwh.{name}",
        fsum([level.received_kwh, from_above_kwh, -level.passed_down_kwh, -level.sent_kwh]),
        msg("Loss at %(level)s", level=name),
        "L = received + from_above − passed_down − sent",
        received=level.received_kwh,
        from_above=from_above_kwh,
        passed_down=level.passed_down_kwh,
        sent=level.sent_kwh,
    )
    label = msg("Loss with own use at %(level)s", level=name)
    with_own_use_kwh = _step(
        result,
        f"technological_kwh.{name}",
        loss_kwh + own_use_kwh,
        label,
        "E = L + D",
        L=loss_kwh,
        D=own_use_kwh,
    )
    _step(
        result,
        f"technological_pct.{name}",
        100 * with_own_use_kwh / base_kwh,
        label,
        "100 × E / W",
        E=with_own_use_kwh,
        W=base_kwh,
    )
    if loss_kwh < 0:
        negative = msg("The loss at %(level)s is negative: more energy leaves than enters.", level=name)
        result.find("negative-loss", "warning", negative)
    if not level.components:
        return
    parts_kwh = level.components | {"own_use_kwh": own_use_kwh}
    label = msg("Technical loss at %(level)s", level=name)
    technical_kwh = _step(
        result, f"technical_kwh.{name}", fsum(parts_kwh.values()), label, "T = Σ", **parts_kwh
    )
    label = msg("Commercial loss at %(level)s", level=name)
    _step(
        result,
        f"commercial_kwh.{name}",
        with_own_use_kwh - technical_kwh,
        label,
        "E − T",
        E=with_own_use_kwh,
        T=technical_kwh,
    )


def actual_losses(balance: EnergyBalance) -> Result:
    """Each level's loss and the grid's, in kWh and in per cent of the energy received from outside.

    Where components are filed, the loss is also split into technical and commercial.
    See docs/methods/losses.md.
    """
    result = Result()
    _check(balance.levels)
    received_kwh = {level.name: level.received_kwh for level in balance.levels}
    base_kwh = fsum(received_kwh.values())
    _step(result, "received_kwh", base_kwh, msg("Received from outside"), "W = Σ", **received_kwh)

    from_above_kwh: float = 0
    for level in balance.levels:
        _level(result, level, from_above_kwh, base_kwh)
        from_above_kwh = level.passed_down_kwh

    for stem, label in [
        ("loss", msg("Loss")),
        ("technological", msg("Loss with own use")),
        ("technical", msg("Technical loss")),
        ("commercial", msg("Commercial loss")),
    ]:
        # A total of some levels only would pass for that of the grid.
        if all(f"{stem}_kwh.{name}" in result.results for name in received_kwh):
            by_level_kwh = {name: result.results[f"{stem}_kwh.{name}"] for name in received_kwh}
            kwh = _step(result, f"{stem}_kwh", fsum(by_level_kwh.values()), label, "Σ", **by_level_kwh)
            _step(
                result, f"{stem}_pct", 100 * kwh / base_kwh, label, "100 × Σ / W", **{"Σ": kwh, "W": base_kwh}
            )
    return result


# Names of 0.1.0
Balance = EnergyBalance
