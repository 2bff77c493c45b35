"""The public supplier's allowed revenue, and the wholesale price that closes the model's two circles."""

from collections.abc import Sequence
from typing import Literal

from portal.text import msg
from tariffs.revenue.calc.blocks import last_year, revenue_correction, true_up
from tariffs.revenue.calc.book import NOISE, BookScope, euros
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, Number, either, if_any_given, total

Rule = Literal["amended", "original"]


def interest(s: BookScope) -> Cell:
    """I = EURIBOR + premium, in per cent (Schedule 1, 1.1). Every correction carries it."""
    return s.line("interest_pct", s["euribor_pct"] + s["premium_pct"])


def allowed_losses(s: BookScope, network: str, entering: Expr, allowance_pct: Expr) -> Cell:
    """The losses that tariffs pay for, in GWh: the energy entering a network × its allowance."""
    return s.line(f"{network}_losses_gwh", entering * allowance_pct / 100)


def trade(s: BookScope) -> Cell:
    """Imports net of subsidies − customers' share of exports + their share of imbalances, in €000.

    See Schedule 1, 1.3.
    """
    imports = s["imports_keur"] - s["import_subsidy_keur"]
    exports = s["exports_keur"] * s["export_sharing_pct"] / 100
    imbalance = s["imbalance_keur"] * s["imbalance_sharing_pct"] / 100
    return s.line("trade_keur", imports - exports + imbalance)


def wholesale_price(
    s: BookScope,
    balance: BookScope,
    rule: Rule,
    *,
    losses_follow_price: bool = True,
    decided_charge: Expr | None = None,
) -> None:
    """Write the wholesale energy price, WHEA, in €/MWh, and the cost of losses at that price.

    Losses are priced at WHEA, and return to it through the generators' SO charge. That is linear, so:

        WHEA = (purchases before the charge + the charge at a price of zero)
               / (energy purchased − the losses that the generators pay for)

    Under the original rule the losses come off both sides, so the price is the same.
    `decided_charge` is the generators' SO charge in €/MWh, once ERO has decided it. There is then no circle.
    """
    regulated_gwh = balance["regulated_generation_gwh"]
    on_grid_gwh = balance["generation_transmission_gwh"]
    purchased_gwh = balance["purchased_gwh"]
    tso_gwh = balance["tso_losses_gwh"]
    dso_gwh = balance["dso_losses_gwh"]
    message = msg("Regulated generation exceeds transmission-connected generation.")
    balance.require(on_grid_gwh - regulated_gwh, "regulated_generation_gwh", message)
    message = msg("The allowed losses take all the energy purchased.")
    balance.require(purchased_gwh - tso_gwh - dso_gwh, "purchased_gwh", message, strictly=True)

    # Generators pay half of the SO's costs. Only those on the grid pay for losses and ancillary services.
    common_charge = s["so_other_costs_keur"] / 2 / (on_grid_gwh + balance["generation_distribution_gwh"])
    fixed_charge = decided_charge or common_charge + s["so_fixed_keur"] / 2 / on_grid_gwh
    fixed_keur = s.line("so_charge_fixed_keur", regulated_gwh * fixed_charge)
    if losses_follow_price and decided_charge is None:
        circling_gwh = s.line("so_charge_losses_gwh", regulated_gwh * tso_gwh / 2 / on_grid_gwh)
    else:
        circling_gwh = s.line("so_charge_losses_gwh", 0)

    purchases = s["purchases_before_so_charge_keur"]
    hard_value = s["so_charge_hard_value_keur"]
    exact_price = (purchases + fixed_keur) / (purchased_gwh - circling_gwh)
    price = s.line(
        "whea_eur_per_mwh", IfGiven(hard_value, (purchases + hard_value) / purchased_gwh, exact_price)
    )
    tso_losses = s.line("tso_loss_costs_keur", tso_gwh * price)
    dso_losses = s.line("dso_loss_costs_keur", dso_gwh * price)

    implied = s.line("implied_so_charge_keur", fixed_keur + circling_gwh * price)
    charge = s.line("generator_so_charge_keur", either(hard_value, implied))
    error = s.line("hard_value_error_keur", charge - implied)
    if rule == "original":
        s.line("whec_keur", purchases + charge - (tso_losses + dso_losses))
    else:
        s.line("whec_keur", purchases + charge)
    if error.value and abs(error.value) > NOISE:
        message = msg(
            "The hard value is €%(amount)s away from the charge that it implies.", amount=euros(error)
        )
        s.find("hard_value_error_keur", "hard-value-error", "info", message)


def loss_sales_correction(s: BookScope, networks: Sequence[BookScope], interest_pct: Expr) -> Expr:
    """The correction of last year's sales of losses, in €000: (invoiced − forecast)(1 + I) (Art. 14.2).

    Unless the supplier files it, the invoiced amount is what the networks incurred, else their outturn.
    A network that has filed neither counts with its forecast.
    """
    filed = s["last_loss_sales_actual_keur"]
    forecast = last_year(s, "last_loss_sales_forecast_keur", "loss_sales_keur")
    reported: list[Cell] = []
    amounts = []
    for network in networks:
        incurred = network["last_loss_incurred_keur"]
        outturn = network["last_loss_outturn_keur"]
        reported += [incurred, outturn]
        network_forecast = last_year(network, "last_loss_forecast_keur", "loss_forecast_keur")
        amounts.append(either(incurred, either(outturn, network_forecast)))
    by_networks: Expr = total(amounts) - forecast
    if forecast.value is None:
        # The supplier had no determination, so no sales were deducted that could be put right.
        by_networks = Number(0)
    difference = IfGiven(filed, filed - forecast, if_any_given(reported, by_networks, 0))
    return s.line("loss_sales_correction_keur", difference * (1 + interest_pct / 100))


def _wholesale_correction(s: BookScope, interest_pct: Expr) -> Cell:
    actual = s["last_wholesale_actual_keur"]
    # Like with like: the actual costs hold no correction of earlier years, so the forecast must not either.
    forecast_line = "wholesale_forecast_keur" if s.book.follows_decisions else "whpc_keur"
    difference = actual - last_year(s, "last_wholesale_forecast_keur", forecast_line)
    return s.line("wholesale_correction_keur", true_up(actual, difference, interest_pct))


def _corrected_pass_through(s: BookScope, interest_pct: Expr) -> Cell:
    """Art. 5.3.3 wants last year's pass-through costs trued up, though Schedule 1 has no term for it."""
    actual = s["last_pass_through_actual_keur"]
    difference = actual - last_year(s, "last_pass_through_forecast_keur", "pass_through_keur")
    correction = true_up(actual, difference, interest_pct)
    if s.book.follows_decisions:
        correction = s.line("pass_through_correction_keur", correction)
    return s.line("pstc_keur", s["pass_through_keur"] + correction)


def supplier_revenue(
    s: BookScope, interest_pct: Expr, rule: Rule, sales_correction: Expr | None = None
) -> None:
    """Write the public supplier's allowed revenue, in €000 (Schedule 1). `trade` must have run.

        WHPC = capacity + WHEC + (last actual − last forecast)(1 + I)
        WCLC = I / 12 × (retail + WHPC + pass-through − NTFR)
        MAR  = (retail + WCLC + WHPC × (1 + margin) + pass-through − NTFR + KREV) / (1 − bad debt)

    Under the original rule, sales of losses come off WHEC instead of joining NTFR, and the margin is inside
    WHPC. The lines named allowed_… are the regulated customers' parts of the revenue.

    `sales_correction` is the `loss_sales_correction`, which only the amended rule needs: under the original
    one, actual wholesale costs are already net of what was invoiced.
    """
    capacity = s["capacity_keur"]
    loss_sales = s["loss_sales_keur"]
    margin = s["retail_margin_pct"] / 100
    correction = _wholesale_correction(s, interest_pct)
    other_income = s.line("other_income_keur", s["non_tariff_keur"] + s["disposal_gains_keur"])
    if rule == "original":
        whec = s.line("whec_keur", s["generation_keur"] + s["trade_keur"] - loss_sales)
        whpc = s.line("whpc_keur", (capacity + whec) * (1 + margin) + correction)
        ntfr = s.line("ntfr_keur", other_income)
        wholesale = capacity + whec + correction
        margin_base = capacity + whec
    else:
        whec = s.line("whec_keur", s["generation_keur"] + s["trade_keur"])
        whpc = s.line("whpc_keur", capacity + whec + correction)
        corrected_sales = loss_sales + sales_correction if sales_correction else loss_sales
        ntfr = s.line("ntfr_keur", other_income + corrected_sales)
        wholesale = whpc - corrected_sales
        margin_base = whpc
    if s.book.follows_decisions:
        s.line("wholesale_forecast_keur", whpc - correction)

    pstc = _corrected_pass_through(s, interest_pct)
    retail = s["retail_keur"]
    monthly_interest = interest_pct / 100 / 12
    wclc = s.line("wclc_keur", monthly_interest * (retail + whpc + pstc - ntfr))

    customer_share = s["customer_share_pct"] / 100
    energy_share = s["energy_share_pct"] / 100
    costs = [
        s.line("allowed_retail_keur", retail * customer_share),
        s.line("allowed_working_capital_keur", wclc * customer_share),
        s.line("allowed_wholesale_keur", wholesale * energy_share),
        s.line("allowed_margin_keur", margin_base * margin * energy_share),
        pstc,
    ]
    before_bad_debt = total(costs) - other_income + revenue_correction(s, interest_pct)
    bad_debt = s.line("bad_debt_keur", before_bad_debt / (1 - s["bad_debt_pct"] / 100) - before_bad_debt)
    s.line("mar_keur", before_bad_debt + bad_debt - s["export_penalty_keur"] + s["adjustment_keur"])

    # For information: two articles give other bases than the Schedule does.
    wclc_by_article = s.line("wclc_by_article_keur", monthly_interest * (retail + whec + capacity + pstc))
    margin_by_article = s.line("margin_by_article_keur", (whec + capacity) * margin)
    s.line("margin_on_losses_keur", 0 if rule == "original" else loss_sales * margin)
    if wclc_by_article.value is not None:
        message = msg(
            "Schedule 1 governs. Art. 11.3 would change working capital by €%(capital)s, and Art. 15.2 "
            "the margin by €%(margin)s.",
            capital=euros(wclc_by_article - wclc),
            margin=euros(margin_by_article - margin_base * margin),
        )
        s.find("wclc_by_article_keur", "articles-differ", "info", message)
