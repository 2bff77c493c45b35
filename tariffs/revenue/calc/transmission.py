"""SO, MO and TUOS charges. Each ends with what the charges recover, as proof."""

from portal.numbers import number_text
from portal.text import msg
from tariffs.revenue.calc.book import BookScope
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, if_any_given, total
from tariffs.revenue.calc.parts import KOSTT_PARTS, MO, SO, TRANSMISSION

UNSUPPORTED = "allocation-key-unsupported"


def shared_costs(s: BookScope) -> dict[str, Expr]:
    """Each of KOSTT's activities' part of the shared costs, in €000 (TSO/MO Pricing Rule, Art. 15).

    They follow staff numbers. Typed shares count only where no staff are given, and are then a finding.
    """
    costs = s["shared_costs_keur"]
    staff = {part: s[f"staff.{part}"] for part in KOSTT_PARTS}
    all_staff = total(staff.values())
    so_share_pct = s[f"shared_cost_share_pct.{SO}"]
    mo_share_pct = s[f"shared_cost_share_pct.{MO}"]
    typed_pct = {TRANSMISSION: 100 - so_share_pct - mo_share_pct, SO: so_share_pct, MO: mo_share_pct}

    if all_staff.value is None and so_share_pct.value is not None:
        s.require(typed_pct[TRANSMISSION], so_share_pct.key.name, msg("The shares add up to more than 100."))
        if costs.value:
            message = msg("Shared costs are split by typed shares, without the staff numbers behind them.")
            s.find(so_share_pct.key.name, UNSUPPORTED, "warning", message)
    s.require(all_staff, f"staff.{TRANSMISSION}", msg("There must be some staff."), strictly=True)

    evidence = list(staff.values())
    return {
        part: costs * _evidence_first(evidence, staff[part] / all_staff, so_share_pct, typed_pct[part] / 100)
        for part in KOSTT_PARTS
    }


def _evidence_first(evidence: list[Cell], by_evidence: Expr, typed_input: Cell, by_typing: Expr) -> Expr:
    """The evidence decides as soon as any of it is given, and it is what is missing if nothing is."""
    return if_any_given(evidence, by_evidence, IfGiven(typed_input, by_typing, by_evidence))


def so_charges(s: BookScope, balance: BookScope, costs: Expr) -> None:
    """Write the system operator's charges, in €/MWh (TSO/MO Pricing Rule, Art. 19).

    Generators and suppliers each pay half of `costs`. Generators on the distribution network pay nothing
    towards the grid's losses and ancillary services.
    """
    on_grid = balance["generation_transmission_gwh"]
    embedded = balance["generation_distribution_gwh"]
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


def mo_charges(s: BookScope, balance: BookScope, costs: Expr) -> None:
    """Write the market operator's charges, in €/MWh (TSO/MO Pricing Rule, Art. 21).

    Producers and suppliers each pay half of `costs`.
    """
    generation = balance["generation_transmission_gwh"] + balance["generation_distribution_gwh"]
    producers = s.line("mo_producer_eur_per_mwh", costs / 2 / generation)
    suppliers = s.line("mo_supplier_eur_per_mwh", costs / 2 / balance["demand_gwh"])
    s.line("mo_recovered_keur", producers * generation + suppliers * balance["demand_gwh"])


def _upper_level_share(s: BookScope) -> Expr:
    """The share of network costs, from 0 to 1, that belongs to 400/220 kV: by asset value, or as typed."""
    upper_assets = s["assets_keur.400_220"]
    lower_assets = s["assets_keur.110"]
    typed_pct = s["share_400_220_pct"]
    all_assets = upper_assets + lower_assets
    by_assets = upper_assets / all_assets
    s.require(all_assets, "assets_keur.400_220", msg("The assets must have some value."), strictly=True)

    if typed_pct.value is not None:
        if all_assets.value is None:
            message = msg(
                "%(share)s%% of network costs go to 400/220 kV, without the asset values behind that share.",
                share=f"{typed_pct.value:g}",
            )
            s.find("share_400_220_pct", UNSUPPORTED, "warning", message)
        elif by_assets.value is not None and abs(by_assets.value * 100 - typed_pct.value) > 0.005:
            message = msg(
                "The typed share is not used: the asset values give %(share)s%%.",
                share=number_text(by_assets.value * 100, 2),
            )
            s.find("share_400_220_pct", "allocation-key-differs", "info", message)
    return _evidence_first([upper_assets, lower_assets], by_assets, typed_pct, typed_pct / 100)


def tuos_charges(s: BookScope, costs: Expr) -> None:
    """Write the TUOS charges, in €/kW a year (TSO/MO Pricing Rule, Art. 17).

    All load uses the 400/220 kV grid, so a customer at 110 kV pays that charge and its own level's on top.
    """
    upper_costs = s.line("level_costs_keur.400_220", costs * _upper_level_share(s))
    lower_costs = s.line("level_costs_keur.110", costs - upper_costs)
    upper_mw = s["peak_400_220_mw"]
    lower_mw = s["peak_110_mw"]
    upper_charge = s.line("tuos_400_220_eur_per_kw_year", upper_costs / (upper_mw + lower_mw))
    lower_charge = s.line("tuos_110_eur_per_kw_year", upper_charge + lower_costs / lower_mw)
    s.line("tuos_recovered_keur", upper_charge * upper_mw + lower_charge * lower_mw)
