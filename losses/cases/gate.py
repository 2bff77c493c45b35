"""What ERO is shown before it approves a balance or a level."""

from collections.abc import Mapping
from decimal import Decimal

from losses.calc.periods import Period
from losses.queries.balances import Filed, all_filed
from losses.queries.levels import approved_levels
from portal.accounts.models import Organisation
from portal.known_names import voltage_name
from portal.safeguards.review import Comparison, Movement, Overview
from portal.text import Text, msg

LEVEL_UNIT = msg("Level, % of the energy received")


def _balance_comparison(title: Text, before: Filed, now: Filed) -> Comparison:
    lines = {"received_kwh": msg("Received, MWh"), "technological_kwh": msg("Loss with own use, MWh")}
    movements = [
        Movement(label, before.totals[name] / 1000, now.totals[name] / 1000) for name, label in lines.items()
    ]
    movements.append(Movement(msg("Loss with own use, %"), before.loss_pct, now.loss_pct))
    return Comparison(title, "", movements, decimals=2)


def _losses_by_voltage(before: Filed, now: Filed) -> Comparison:
    before_mwh = {row["name"]: row["technological_kwh"] / 1000 for row in before.rows()}
    now_mwh = {row["name"]: row["technological_kwh"] / 1000 for row in now.rows()}
    movements = [
        Movement(voltage_name(voltage), before_mwh.get(voltage), now_mwh.get(voltage))
        for voltage in now_mwh | before_mwh
    ]
    movements.sort(key=lambda movement: -abs((movement.now or 0) - (movement.before or 0)))
    return Comparison(msg("Where the loss has moved"), "MWh", movements)


def balance_overview(organisation: Organisation, filed: Filed) -> Overview:
    """A balance against the approved one that it corrects, and against the same period a year before."""
    versions = all_filed(approved_only=True).filter(case__organisation=organisation)
    approved = {Period.parse(version.case.key): Filed(version.snapshot) for version in versions}
    year_before = Period(filed.period.year - 1, filed.period.quarter)
    titles = {
        filed.period: msg("Against the figures in force"),
        year_before: msg("Against %(period)s", period=str(year_before)),
    }
    periods = [period for period in titles if period in approved]
    if not periods:
        return Overview()
    return Overview(
        comparisons=[_balance_comparison(titles[period], approved[period], filed) for period in periods],
        causes=_losses_by_voltage(approved[periods[0]], filed),
    )


def level_comparison(organisation: Organisation, asked_pct: Mapping[int, Decimal | None]) -> Comparison:
    """The level in force in each year, beside the one that is asked for."""
    in_force = approved_levels(organisation, asked_pct)
    movements = []
    for year, pct in asked_pct.items():
        level = in_force[year]
        before = float(level.pct) if level else None
        movements.append(Movement(str(year), before, None if pct is None else float(pct)))
    return Comparison(msg("Against the figures in force"), LEVEL_UNIT, movements, decimals=2)
