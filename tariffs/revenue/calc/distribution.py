"""DUOS charges by voltage level."""

from portal.text import msg
from tariffs.revenue.calc.book import Scope, euros
from tariffs.revenue.calc.expression import Expr, size, total
from tariffs.revenue.calc.parts import ELEMENTS, LEVELS


def allocate_losses(s: Scope) -> Expr:
    """Share the filed losses among the levels, and return their total in MWh."""
    billed = {level: s[f"billed_mwh.{level}"] for level in LEVELS}
    lost = {element: s[f"element_losses_mwh.{element}"] for element in ELEMENTS}
    for level in LEVELS:
        shares = [
            lost[element] * billed[level] / total(billed[other] for other in served)
            for element, served in ELEMENTS.items()
            if level in served
        ]
        s.line(f"technical_losses_mwh.{level}", total(shares))
    commercial = s["all_commercial_losses_mwh"]
    upper = [
        s.line(
            f"commercial_losses_mwh.{level}",
            billed[level] * s[f"commercial_loss_pct_of_billed.{level}"] / 100,
        )
        for level in LEVELS[:2]
    ]
    rest = s.line("commercial_losses_mwh.04kv", commercial - total(upper))
    s.require(
        rest, "all_commercial_losses_mwh", msg("Commercial losses are less than those set for 35 and 10 kV.")
    )
    return total([*lost.values(), commercial])


def fixed_costs(s: Scope) -> Expr:
    return s.line("fixed_costs_keur", s["depreciation_keur"] + s["return_keur"] + s["om_fixed_keur"])


def duos_charges(s: Scope) -> None:
    """After `allocate_losses` and `fixed_costs`, with the variable costs and the price of losses in scope."""
    all_billed = total(s[f"billed_mwh.{level}"] for level in LEVELS)
    all_peak = total(s[f"coincident_peak_mw.{level}"] for level in LEVELS)
    s.require(
        all_peak, "coincident_peak_mw.04kv", msg("There must be some load at the peaks."), strictly=True
    )
    for level in LEVELS:
        billed = s[f"billed_mwh.{level}"]
        by_peak = s.line(f"peak_share_pct.{level}", s[f"coincident_peak_mw.{level}"] / all_peak * 100)
        by_energy = s.line(f"billed_share_pct.{level}", billed / all_billed * 100)
        lost = s[f"technical_losses_mwh.{level}"] + s[f"commercial_losses_mwh.{level}"]
        fixed = s.line(f"level_fixed_keur.{level}", s["fixed_costs_keur"] * by_peak / 100)
        variable = s.line(f"level_variable_keur.{level}", s["variable_costs_keur"] * by_energy / 100)
        losses = s.line(f"level_losses_keur.{level}", lost * s["loss_price_eur_per_mwh"] / 1000)
        costs = s.line(f"costs_keur.{level}", fixed + variable + losses)
        s.line(f"duos_cents_per_kwh.{level}", costs / billed * 100)
        s.line(f"peak_form_cents_per_kwh.{level}", (variable + losses) / billed * 100)
        s.line(f"om_shift_keur.{level}", s["om_variable_keur"] * (by_peak - by_energy) / 100)
    # Fixed costs follow the peak, so a kilowatt costs the same at every level.
    s.line("peak_form_eur_per_kw_year", s["fixed_costs_keur"] / all_peak)
    s.line(
        "duos_recovered_keur",
        total(s[f"duos_cents_per_kwh.{n}"] * s[f"billed_mwh.{n}"] / 100 for n in LEVELS),
    )
    if s["om_fixed_keur"].value == 0 and s["om_variable_keur"].value:
        message = msg(
            "All O&M is treated as variable, though much of it is usually fixed. "
            "That moves up to €%(amount)s between the voltage levels.",
            amount=euros(total(size(s[f"om_shift_keur.{level}"]) for level in LEVELS) / 2),
        )
        s.find("om_fixed_keur", "om-all-variable", "warning", message)
