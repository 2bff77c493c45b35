"""SO, MO and TUOS charges. Each ends with what the charges recover, as proof."""

from portal.numbers import number_text
from portal.text import msg
from tariffs.revenue.calc.book import Scope
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, if_any_given, total
from tariffs.revenue.calc.parts import KOSTT_PARTS, MO, SO, TRANSMISSION

UNSUPPORTED = "allocation-key-unsupported"


def shared_costs(s: Scope) -> dict[str, Expr]:
    """Each activity's part of the shared costs: by staff, or failing that by typed shares."""
    costs = s["shared_costs_keur"]
    staff = {part: s[f"staff.{part}"] for part in KOSTT_PARTS}
    typed: dict[str, Expr] = {part: s[f"shared_cost_share_pct.{part}"] for part in (SO, MO)}
    typed[TRANSMISSION] = 100 - typed[SO] - typed[MO]
    everyone, test = total(staff.values()), s[f"shared_cost_share_pct.{SO}"]
    if everyone.value is None and test.value is not None:
        s.require(typed[TRANSMISSION], test.key.name, msg("The shares add up to more than 100."))
        if costs.value:
            message = msg("Shared costs are split by typed shares, without the staff numbers behind them.")
            s.find(test.key.name, UNSUPPORTED, "warning", message)
    s.require(everyone, f"staff.{TRANSMISSION}", msg("There must be some staff."), strictly=True)
    shares = {
        part: _evidence_first(list(staff.values()), staff[part] / everyone, test, typed[part] / 100)
        for part in KOSTT_PARTS
    }
    return {part: costs * share for part, share in shares.items()}


def _evidence_first(evidence: list[Cell], by_evidence: Expr, typed_input: Cell, by_typing: Expr) -> Expr:
    """The evidence decides as soon as any of it is given, and it is what is missing if nothing is."""
    return if_any_given(evidence, by_evidence, IfGiven(typed_input, by_typing, by_evidence))


def so_charges(s: Scope, balance: Scope, costs: Expr) -> None:
    on_grid, embedded = balance["generation_transmission_gwh"], balance["generation_distribution_gwh"]
    grid_costs = s["loss_costs_keur"] + s["ancillary_costs_keur"]
    message = msg("Losses and ancillary services are part of SO costs, and cannot exceed them.")
    s.require(costs - grid_costs, "loss_costs_keur", message)
    s.line("so_distribution_generation_eur_per_mwh", (costs - grid_costs) / 2 / (on_grid + embedded))
    s.line(
        "so_transmission_generation_eur_per_mwh",
        s["so_distribution_generation_eur_per_mwh"] + grid_costs / 2 / on_grid,
    )
    s.line("so_supplier_eur_per_mwh", costs / 2 / balance["demand_gwh"])
    s.line(
        "so_recovered_keur",
        s["so_transmission_generation_eur_per_mwh"] * on_grid
        + s["so_distribution_generation_eur_per_mwh"] * embedded
        + s["so_supplier_eur_per_mwh"] * balance["demand_gwh"],
    )


def mo_charges(s: Scope, balance: Scope, costs: Expr) -> None:
    generation = balance["generation_transmission_gwh"] + balance["generation_distribution_gwh"]
    producers = s.line("mo_producer_eur_per_mwh", costs / 2 / generation)
    suppliers = s.line("mo_supplier_eur_per_mwh", costs / 2 / balance["demand_gwh"])
    s.line("mo_recovered_keur", producers * generation + suppliers * balance["demand_gwh"])


def tuos_charges(s: Scope, costs: Expr) -> None:
    assets, typed = [s["assets_keur.400_220"], s["assets_keur.110"]], s["share_400_220_pct"]
    by_assets = assets[0] / total(assets)
    s.require(total(assets), "assets_keur.400_220", msg("The assets must have some value."), strictly=True)
    if typed.value is not None and total(assets).value is None:
        message = msg(
            "%(share)s%% of network costs go to 400/220 kV, without the asset values behind that share.",
            share=f"{typed.value:g}",
        )
        s.find("share_400_220_pct", UNSUPPORTED, "warning", message)
    elif (
        typed.value is not None
        and by_assets.value is not None
        and abs(by_assets.value * 100 - typed.value) > 0.005
    ):
        message = msg(
            "The typed share is not used: the asset values give %(share)s%%.",
            share=number_text(by_assets.value * 100, 2),
        )
        s.find("share_400_220_pct", "allocation-key-differs", "info", message)
    upper = s.line("level_costs_keur.400_220", costs * _evidence_first(assets, by_assets, typed, typed / 100))
    lower = s.line("level_costs_keur.110", costs - upper)
    upper_mw, lower_mw = s["peak_400_220_mw"], s["peak_110_mw"]
    upper_charge = s.line("tuos_400_220_eur_per_kw_year", upper / (upper_mw + lower_mw))
    lower_charge = s.line("tuos_110_eur_per_kw_year", upper_charge + lower / lower_mw)
    s.line("tuos_recovered_keur", upper_charge * upper_mw + lower_charge * lower_mw)
