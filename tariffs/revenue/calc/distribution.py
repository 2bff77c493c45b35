"""DUOS charges by voltage level."""

from portal.text import msg
from tariffs.revenue.calc.book import BookScope, euros
from tariffs.revenue.calc.expression import Expr, size, total
from tariffs.revenue.calc.parts import ELEMENTS, LEVELS


def allocate_losses(s: BookScope) -> Expr:
    """Share the filed losses among the levels, and return their total. All are in MWh.

    An element's technical losses go to the levels that it serves, by billed energy. Commercial losses at 35
    and 10 kV are set shares of billed energy, and the rest go to 0.4 kV (DUOS Methodology).
    """
    billed = {level: s[f"billed_mwh.{level}"] for level in LEVELS}
    element_losses = {element: s[f"element_losses_mwh.{element}"] for element in ELEMENTS}
    for level in LEVELS:
        shares = [
            element_losses[element] * billed[level] / total(billed[other] for other in served)
            for element, served in ELEMENTS.items()
            if level in served
        ]
        s.line(f"technical_losses_mwh.{level}", total(shares))
    commercial = s["all_commercial_losses_mwh"]
    at_upper_levels = [
        s.line(
            f"commercial_losses_mwh.{level}",
            billed[level] * s[f"commercial_loss_pct_of_billed.{level}"] / 100,
        )
        for level in LEVELS[:2]
    ]
    at_low_voltage = s.line("commercial_losses_mwh.04kv", commercial - total(at_upper_levels))
    s.require(
        at_low_voltage,
        "all_commercial_losses_mwh",
        msg("Commercial losses are less than those set for 35 and 10 kV."),
    )
    return total([*element_losses.values(), commercial])


def fixed_costs(s: BookScope) -> Expr:
    """The costs that follow the peak load, in €000: depreciation, return and fixed O&M."""
    return s.line("fixed_costs_keur", s["depreciation_keur"] + s["return_keur"] + s["om_fixed_keur"])


def duos_charges(s: BookScope) -> None:
    """Write each level's charge in €c/kWh: its costs over its billed energy (DSO Pricing Rule, Art. 15).

    Fixed costs are shared by load at the system peaks, variable costs by billed energy. `allocate_losses` and
    `fixed_costs` must have run, and `s` must hold the variable costs and the price of losses.
    """
    all_billed = total(s[f"billed_mwh.{level}"] for level in LEVELS)
    all_peak = total(s[f"coincident_peak_mw.{level}"] for level in LEVELS)
    s.require(
        all_peak, "coincident_peak_mw.04kv", msg("There must be some load at the peaks."), strictly=True
    )
    for level in LEVELS:
        billed = s[f"billed_mwh.{level}"]
        peak_share_pct = s.line(f"peak_share_pct.{level}", s[f"coincident_peak_mw.{level}"] / all_peak * 100)
        energy_share_pct = s.line(f"billed_share_pct.{level}", billed / all_billed * 100)
        lost_mwh = s[f"technical_losses_mwh.{level}"] + s[f"commercial_losses_mwh.{level}"]
        fixed = s.line(f"level_fixed_keur.{level}", s["fixed_costs_keur"] * peak_share_pct / 100)
        variable = s.line(f"level_variable_keur.{level}", s["variable_costs_keur"] * energy_share_pct / 100)
        losses = s.line(f"level_losses_keur.{level}", lost_mwh * s["loss_price_eur_per_mwh"] / 1000)
        costs = s.line(f"costs_keur.{level}", fixed + variable + losses)
        s.line(f"duos_cents_per_kwh.{level}", costs / billed * 100)
        s.line(f"peak_form_cents_per_kwh.{level}", (variable + losses) / billed * 100)
        s.line(f"om_shift_keur.{level}", s["om_variable_keur"] * (peak_share_pct - energy_share_pct) / 100)
    # Fixed costs follow the peak, so a kilowatt costs the same at every level.
    s.line("peak_form_eur_per_kw_year", s["fixed_costs_keur"] / all_peak)
    recovered = [s[f"duos_cents_per_kwh.{level}"] * s[f"billed_mwh.{level}"] / 100 for level in LEVELS]
    s.line("duos_recovered_keur", total(recovered))

    if s["om_fixed_keur"].value == 0 and s["om_variable_keur"].value:
        # What one level gains another loses, so half the sum of the sizes is what moves.
        moved = total(size(s[f"om_shift_keur.{level}"]) for level in LEVELS) / 2
        message = msg(
            "All O&M is treated as variable, though much of it is usually fixed. "
            "That moves up to €%(amount)s between the voltage levels.",
            amount=euros(moved),
        )
        s.find("om_fixed_keur", "om-all-variable", "warning", message)
