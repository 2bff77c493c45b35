"""The public supplier's allowed revenue, and the wholesale price that closes the model's two circles."""

from collections.abc import Sequence
from typing import Literal

from portal.text import msg
from tariffs.revenue.calc.blocks import last_year, revenue_correction, true_up
from tariffs.revenue.calc.book import NOISE, Scope, euros
from tariffs.revenue.calc.expression import Cell, Expr, IfGiven, Number, either, if_any_given, total

Rule = Literal["amended", "original"]


def interest(s: Scope) -> Cell:
    return s.line("interest_pct", s["euribor_pct"] + s["premium_pct"])


def allowed_losses(s: Scope, network: str, entering: Expr, allowance_pct: Expr) -> Cell:
    return s.line(f"{network}_losses_gwh", entering * allowance_pct / 100)


def trade(s: Scope) -> Cell:
    imports = s["imports_keur"] - s["import_subsidy_keur"]
    exports = s["exports_keur"] * s["export_sharing_pct"] / 100
    imbalance = s["imbalance_keur"] * s["imbalance_sharing_pct"] / 100
    return s.line("trade_keur", imports - exports + imbalance)


def wholesale_price(
    s: Scope,
    balance: Scope,
    rule: Rule,
    *,
    losses_follow_price: bool = True,
    decided_charge: Expr | None = None,
) -> None:
    """WHEA × purchases = costs before the SO charge + the generators' SO charge, which is linear in WHEA.

    Under the original rule the losses come off both sides, so the price is the same.
    `decided_charge` is the generators' SO charge in €/MWh, once ERO has decided it. There is then no circle.
    """
    regulated, on_grid = balance["regulated_generation_gwh"], balance["generation_transmission_gwh"]
    bought, tso_gwh, dso_gwh = balance["purchased_gwh"], balance["tso_losses_gwh"], balance["dso_losses_gwh"]
    message = msg("Regulated generation exceeds transmission-connected generation.")
    balance.require(on_grid - regulated, "regulated_generation_gwh", message)
    message = msg("The allowed losses take all the energy purchased.")
    balance.require(bought - tso_gwh - dso_gwh, "purchased_gwh", message, strictly=True)

    everyone = s["so_other_costs_keur"] / 2 / (on_grid + balance["generation_distribution_gwh"])
    fixed_charge = decided_charge or everyone + s["so_fixed_keur"] / 2 / on_grid
    fixed = s.line("so_charge_fixed_keur", regulated * fixed_charge)
    losses_follow_price = losses_follow_price and decided_charge is None
    moving = s.line("so_charge_losses_gwh", regulated * tso_gwh / 2 / on_grid if losses_follow_price else 0)
    before, typed = s["purchases_before_so_charge_keur"], s["so_charge_hard_value_keur"]
    exact = (before + fixed) / (bought - moving)
    price = s.line("whea_eur_per_mwh", IfGiven(typed, (before + typed) / bought, exact))
    losses = s.line("tso_loss_costs_keur", tso_gwh * price) + s.line("dso_loss_costs_keur", dso_gwh * price)
    implied = s.line("implied_so_charge_keur", fixed + moving * price)
    charge = s.line("generator_so_charge_keur", either(typed, implied))
    error = s.line("hard_value_error_keur", charge - implied)
    s.line("whec_keur", before + charge - losses if rule == "original" else before + charge)
    if error.value and abs(error.value) > NOISE:
        message = msg(
            "The hard value is €%(amount)s away from the charge that it implies.", amount=euros(error)
        )
        s.find("hard_value_error_keur", "hard-value-error", "info", message)


def loss_sales_correction(s: Scope, networks: Sequence[Scope], interest_pct: Expr) -> Expr:
    """(invoiced − forecast)(1 + I) on last year's sales of losses (Art. 14.2).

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
        own_forecast = last_year(network, "last_loss_forecast_keur", "loss_forecast_keur")
        amounts.append(either(incurred, either(outturn, own_forecast)))
    by_networks: Expr = total(amounts) - forecast
    if forecast.value is None:
        # The supplier had no determination, so no sales were deducted that could be put right.
        by_networks = Number(0)
    difference = IfGiven(filed, filed - forecast, if_any_given(reported, by_networks, 0))
    return s.line("loss_sales_correction_keur", difference * (1 + interest_pct / 100))


def supplier_revenue(s: Scope, interest_pct: Expr, rule: Rule, sales_correction: Expr | None = None) -> None:
    """Schedule 1, after `trade`. The allowed_… lines are the regulated customers' parts of the revenue.

    `sales_correction` is the `loss_sales_correction`, which only the amended rule needs: under the original
    one, actual wholesale costs are already net of what was invoiced.
    """
    capacity, loss_sales, margin = s["capacity_keur"], s["loss_sales_keur"], s["retail_margin_pct"] / 100
    actual = s["last_wholesale_actual_keur"]
    # Like with like: the actual costs hold no correction of earlier years, so the forecast must not either.
    forecast_line = "wholesale_forecast_keur" if s.book.follows_decisions else "whpc_keur"
    difference = actual - last_year(s, "last_wholesale_forecast_keur", forecast_line)
    correction = s.line("wholesale_correction_keur", true_up(actual, difference, interest_pct))
    other_income = s.line("other_income_keur", s["non_tariff_keur"] + s["disposal_gains_keur"])
    if rule == "original":
        whec = s.line("whec_keur", s["generation_keur"] + s["trade_keur"] - loss_sales)
        whpc = s.line("whpc_keur", (capacity + whec) * (1 + margin) + correction)
        ntfr = s.line("ntfr_keur", other_income)
        wholesale, margin_base = capacity + whec + correction, capacity + whec
    else:
        whec = s.line("whec_keur", s["generation_keur"] + s["trade_keur"])
        whpc = s.line("whpc_keur", capacity + whec + correction)
        sold = loss_sales + sales_correction if sales_correction else loss_sales
        ntfr = s.line("ntfr_keur", other_income + sold)
        wholesale, margin_base = whpc - sold, whpc
    if s.book.follows_decisions:
        s.line("wholesale_forecast_keur", whpc - correction)

    actual = s["last_pass_through_actual_keur"]
    difference = actual - last_year(s, "last_pass_through_forecast_keur", "pass_through_keur")
    pass_through_correction = true_up(actual, difference, interest_pct)
    if s.book.follows_decisions:
        pass_through_correction = s.line("pass_through_correction_keur", pass_through_correction)
    pstc = s.line("pstc_keur", s["pass_through_keur"] + pass_through_correction)
    retail, monthly = s["retail_keur"], interest_pct / 100 / 12
    wclc = s.line("wclc_keur", monthly * (retail + whpc + pstc - ntfr))

    by_customers, by_energy = s["customer_share_pct"] / 100, s["energy_share_pct"] / 100
    costs = [
        s.line("allowed_retail_keur", retail * by_customers),
        s.line("allowed_working_capital_keur", wclc * by_customers),
        s.line("allowed_wholesale_keur", wholesale * by_energy),
        s.line("allowed_margin_keur", margin_base * margin * by_energy),
        pstc,
    ]
    net = total(costs) - other_income + revenue_correction(s, interest_pct)
    bad_debt = s.line("bad_debt_keur", net / (1 - s["bad_debt_pct"] / 100) - net)
    s.line("mar_keur", net + bad_debt - s["export_penalty_keur"] + s["adjustment_keur"])

    by_article = s.line("wclc_by_article_keur", monthly * (retail + whec + capacity + pstc))
    margin_by_article = s.line("margin_by_article_keur", (whec + capacity) * margin)
    s.line("margin_on_losses_keur", 0 if rule == "original" else loss_sales * margin)
    if by_article.value is not None:
        message = msg(
            "Schedule 1 governs. Art. 11.3 would change working capital by €%(capital)s, and Art. 15.2 "
            "the margin by €%(margin)s.",
            capital=euros(by_article - wclc),
            margin=euros(margin_by_article - margin_base * margin),
        )
        s.find("wclc_by_article_keur", "articles-differ", "info", message)
