"""What the pages show of a balance, and of an application."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.utils.translation import gettext as _

from clp.settlement.queries import released_balance
from losses import charts
from losses.calc.actual import COMPONENTS
from losses.calc.checks import LABELS
from losses.calc.periods import Period
from losses.queries.balances import Filed
from losses.queries.comparison import benchmarks, mean_trend
from portal.accounts.models import Organisation, Role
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
    rows = filed.rows()
    lines = []
    for name, label in LINES.items():
        values = [None if row[name] is None else row[name] / 1000 for row in rows]
        known = [value for value in values if value is not None]
        # A sum of some levels would pass for the grid's. Only a component may be absent from a level.
        is_whole = len(known) == len(values) or (name in COMPONENTS and "technical_kwh" in filed.totals)
        total = sum(known) if is_whole and name != "passed_down_kwh" else None
        if known:
            lines.append(
                {"name": name, "label": label, "values": [*values, total], "is_part": name in COMPONENTS}
            )
    return lines


def balance_panel(organisation: Organisation, filed: Filed) -> dict[str, Any]:
    """The table and charts of one balance. The DSO's has settlement's residual beside it."""
    panel: dict[str, Any] = {
        "filed": filed,
        "lines": balance_lines(filed),
        "sankey": charts.sankey(filed),
        "by_level": charts.by_level(filed),
    }
    if organisation.kind == Role.DSO:
        hours = panel["residual"] = released_balance(filed.period.first_day, filed.period.end_day)
        if hours.covered_hours:
            panel["residual_chart"] = charts.residual(_("Hourly residual and the filed loss"), hours, filed)
    return panel


def unfiled_panel(organisation: Organisation, filed: Mapping[Period, Filed], today: date) -> dict[str, Any]:
    """Settlement runs ahead of the filings, so its residual is the first sign of a change in losses."""
    if organisation.kind != Role.DSO or not filed:
        return {}
    last = max(filed, key=lambda period: (period.end_day, period.quarter))
    hours = released_balance(max(last.end_day, today - timedelta(days=366)), today + timedelta(days=1))
    title = _("Hourly residual since the last filing")
    return {"unfiled_chart": charts.residual(title, hours, filed[last])} if hours.covered_hours else {}


def benchmark_panel(organisation: Organisation | None) -> dict[str, Any]:
    """The trends that a company could propose as its benchmark."""
    offered = benchmarks(organisation)
    return {"benchmarks": offered, "mean_trend": mean_trend(offered)}
