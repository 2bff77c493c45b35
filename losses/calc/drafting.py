"""From settled energy to the rows of an energy balance, for the DSO to check and file."""

from collections.abc import Mapping, Sequence
from typing import Any

from losses.calc.actual import COMPONENTS, Level


def level_for(voltage_kv: float, names: Sequence[str]) -> str:
    """Of levels named like "10 kV", the one nearest to a voltage."""
    return min(names, key=lambda name: abs(float(name.split()[0]) / voltage_kv - 1))


def drafted_levels(
    pattern: Sequence[Level],
    pattern_share: float,
    received_kwh: float,
    delivered_kwh: Mapping[float, float],
    technical_kwh: float,
) -> list[dict[str, Any]]:
    """A balance with the levels of an earlier one, `pattern`, from the top down.

    Settlement knows what came in, what each voltage's customers took, and the whole grid's technical loss.
    That loss, and what came in, are shared out as in the pattern. Own use is `pattern_share` of the
    pattern's. What is unaccounted for stays at the lowest level.
    """
    names = [level.name for level in pattern]
    sent_kwh = dict.fromkeys(names, 0.0)
    for voltage_kv, kwh in delivered_kwh.items():
        sent_kwh[level_for(voltage_kv, names)] += kwh
    technical_scale = technical_kwh / sum(sum(level.components.values()) for level in pattern)
    received_scale = received_kwh / sum(level.received_kwh for level in pattern)

    rows = []
    from_above_kwh = 0
    for level in pattern:
        row: dict[str, Any] = {name: round(kwh * technical_scale) for name, kwh in level.components.items()}
        own_use_kwh = round(level.own_use_kwh * pattern_share)
        row |= {
            "name": level.name,
            "received_kwh": round(level.received_kwh * received_scale),
            "sent_kwh": round(sent_kwh[level.name]) + own_use_kwh,
            "own_use_kwh": own_use_kwh,
        }
        lost_kwh = sum(row.get(name, 0) for name in COMPONENTS)
        left_kwh = row["received_kwh"] + from_above_kwh - row["sent_kwh"] - lost_kwh
        from_above_kwh = 0 if level is pattern[-1] else max(left_kwh, 0)
        rows.append(row | {"passed_down_kwh": from_above_kwh})
    return rows
