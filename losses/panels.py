"""What the pages show of a balance, and of an application."""

from typing import Any

from losses import charts
from losses.calc.actual import COMPONENTS
from losses.calc.checks import LABELS
from losses.queries.balances import Filed
from losses.queries.comparison import benchmarks, mean_trend
from portal.accounts.models import Organisation
from portal.text import msg

LINES = {name: LABELS[name] for name in ("received_kwh", "passed_down_kwh", "sent_kwh")} | {
    "loss_kwh": msg("Loss"),
    "own_use_kwh": LABELS["own_use_kwh"],
    "technological_kwh": msg("Loss with own use"),
    **{name: LABELS[name] for name in COMPONENTS},
    "technical_kwh": msg("Technical loss, with own use"),
    "commercial_kwh": msg("Commercial loss"),
}


def balance_lines(filed: Filed) -> list[dict[str, Any]]:
    """The balance in MWh: a line for each item, with a value for each level and their total."""
    rows, lines = filed.rows(), []
    for name, label in LINES.items():
        values = [None if row[name] is None else row[name] / 1000 for row in rows]
        known = [value for value in values if value is not None]
        is_whole = len(known) == len(values) or (name in COMPONENTS and "technical_kwh" in filed.totals)
        total = sum(known) if is_whole and name != "passed_down_kwh" else None
        if known:
            lines.append(
                {"name": name, "label": label, "values": [*values, total], "is_part": name in COMPONENTS}
            )
    return lines


def balance_panel(organisation: Organisation, filed: Filed) -> dict[str, Any]:
    return {
        "filed": filed,
        "lines": balance_lines(filed),
        "sankey": charts.sankey(filed),
        "by_level": charts.by_level(filed),
    }


def benchmark_panel(organisation: Organisation | None) -> dict[str, Any]:
    offered = benchmarks(organisation)
    return {"benchmarks": offered, "mean_trend": mean_trend(offered)}
