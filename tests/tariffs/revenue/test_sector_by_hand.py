"""One year of the sector, against docs/methods/revenue.md in plain arithmetic."""

from collections import defaultdict

import pytest

from tariffs.revenue.calc.sector import calculate
from tests.tariffs.books import MARKET, ONE_YEAR, changed, faults, keyed, noted
from tests.tariffs.sector import entries

WITH_INTEREST = 1.123
# Last year, each activity was allowed 900 and billed this much less.
UNDERBILLED = {
    "mine": 31,
    "kosovo_a": 17,
    "kosovo_b": -13,
    "transmission": 7,
    "so": 11,
    "mo": 3,
    "dso": 29,
    "supplier": 41,
}
FIGURES = {
    "so": {"ancillary_costs_keur": 710, "last_loss_outturn_keur": 3410, "last_loss_forecast_keur": 3300},
    "dso": {
        "last_loss_outturn_keur": 5200,
        "last_loss_forecast_keur": 5000,
        "last_loss_incurred_keur": 5600,
        "loss_sharing_pct": 25,
    },
    "kosovo_a": {"capacity_share_pct": 20, "last_lignite_forecast_keur": 350},
    "kosovo_b": {"capacity_share_pct": 35},
    "mo": {"other_pass_through_keur": 19, "adjustment_keur": 23, "taken_back_keur": 5},
    "supplier": {
        "import_subsidy_keur": 700,
        "imbalance_sharing_pct": 80,
        "disposal_gains_keur": 37,
        "export_penalty_keur": 53,
        "adjustment_keur": 71,
        "taken_back_keur": 43,
        "unregulated_charges_keur": 1300,
        "regulated_customers": 470,
        "unregulated_customers": 30,
        "unregulated_gwh": 310,
        "last_wholesale_actual_keur": 9100,
        "last_wholesale_forecast_keur": 9000,
        "last_pass_through_actual_keur": 4060,
        "last_pass_through_forecast_keur": 4000,
        "last_loss_sales_forecast_keur": 8300,
    },
}
DEMAND = 5606.97 + 450.28
PURCHASED = DEMAND + 46.3 - 640
ALL_GENERATION = 5606.97 + 46.3
TSO_LOSSES = 0.018 * DEMAND
DSO_LOSSES = 0.286 * (PURCHASED - TSO_LOSSES - 730)
SUPPLIED = PURCHASED - TSO_LOSSES - DSO_LOSSES


def busy_year(**options):
    figures = {f"{part}:{name}:2030": value for part in FIGURES for name, value in FIGURES[part].items()}
    for part, keur in UNDERBILLED.items():
        figures |= {f"{part}:last_mar_keur:2030": 900, f"{part}:last_actual_revenue_keur:2030": 900 - keur}
    book = changed(figures, **options)
    assert not book.problems()
    return book


def assert_lines(book, part, **lines):
    assert {name: book.value(part, name, 2030) for name in lines} == pytest.approx(lines, rel=1e-9, abs=1e-6)


def test_own_costs_of_the_market_operator():
    opening = 150 * 1.018
    om = 210 * 1.018 * 0.985
    earned = 0.077 * (opening + opening * 3 / 4) / 2
    shared = 1900 * 17 / (221 + 102 + 17)
    assert_lines(
        busy_year(), "mo", unsmoothed_keur=om + opening / 4 + earned + 1 - 20 + shared, smoothing_keur=0
    )


@pytest.mark.parametrize("follows_decisions", [False, True])
@pytest.mark.parametrize("rule", ["amended", "original"])
def test_money_flows_from_the_mine_to_the_customer(rule, follows_decisions):
    book = busy_year(rule=rule, follows_decisions=follows_decisions)
    assert_lines(book, "balance", purchased_gwh=PURCHASED, dso_losses_gwh=DSO_LOSSES, supplied_gwh=SUPPLIED)
    revenue = {
        part: (book.value(part, "unsmoothed_keur", 2030) or 0) + keur * WITH_INTEREST
        for part, keur in UNDERBILLED.items()
    }
    revenue["mo"] += 19 + 23 - 5

    both = defaultdict(float)
    for part, share, other_fuel, forecast, capacity_share, gwh in [
        ("kosovo_a", 31 / 81, 2400, 350, 0.2, 1750),
        ("kosovo_b", 50 / 81, 1900, 900 * 50 / 81, 0.35, 3760),
    ]:
        fuel = revenue["mine"] * share + other_fuel
        mar = revenue[part] + fuel + follows_decisions * (869 * share - forecast) * WITH_INTEREST
        lines = {"fuel_keur": fuel, "mar_keur": mar, "capacity_keur": mar * capacity_share}
        assert_lines(book, part, price_eur_per_mwh=mar / gwh, **lines)
        for name, keur in lines.items():
            both[name] += keur
    assert_lines(book, "generation", price_eur_per_mwh=both["mar_keur"] / 5510, **both)

    # The circle is gone round until the price stands still.
    stations = both["mar_keur"] - both["capacity_keur"] + revenue["mo"] / 2 / ALL_GENERATION * 5510
    trade = 29000 - 700 - 0.9 * 19000 + 0.8 * 1500
    price = 0
    for _round in range(12):
        grid_costs = 710 + TSO_LOSSES * price + 110 * WITH_INTEREST
        so_charge = revenue["so"] / 2 / ALL_GENERATION + grid_costs / 2 / 5606.97
        whec = stations + 5510 * so_charge + 6400 + trade
        price = whec / PURCHASED
    loss_sales = (TSO_LOSSES + DSO_LOSSES) * price
    net_whec = whec - loss_sales * (rule == "original")
    assert_lines(
        book, "price", whea_eur_per_mwh=price, whec_keur=net_whec, circle_gap_keur=0, hard_value_error_keur=0
    )
    revenue["so"] += grid_costs
    assert_lines(
        book, "so", so_transmission_generation_eur_per_mwh=so_charge, so_recovered_keur=revenue["so"]
    )
    assert_lines(book, "mo", mo_recovered_keur=revenue["mo"])
    revenue["dso"] += DSO_LOSSES * price + 200 * WITH_INTEREST + 0.25 * 400
    om = 26000 * 1.018 * 0.985
    assert_lines(
        book, "dso", duos_recovered_keur=revenue["dso"], om_fixed_keur=0.7 * om, om_variable_keur=0.3 * om
    )
    if follows_decisions:
        assert_lines(book, "dso", loss_forecast_keur=DSO_LOSSES * price)

    pass_through = (
        revenue["transmission"] + revenue["so"] / 2 + revenue["mo"] / 2 + revenue["dso"] - 1300 + 60
    )
    pstc = pass_through + 60 * WITH_INTEREST
    retail = 6900 + 1200 * 1.018 / 4 - 43
    power = both["capacity_keur"] + net_whec
    correction = 100 * WITH_INTEREST
    if rule == "amended":
        sales = loss_sales + follows_decisions * (3410 + 5600 - 8300) * WITH_INTEREST
        whpc = power + correction
        margin = 0.03 * whpc
    else:
        sales = 0
        margin = 0.03 * power
        whpc = power + margin + correction
    wclc = 0.123 / 12 * (retail + whpc + pstc - 837 - sales)
    sold = SUPPLIED - 310
    wholesale = (power + correction - sales + margin) * sold / SUPPLIED
    mar = (0.94 * (retail + wclc) + wholesale + pstc - 837 + 41 * WITH_INTEREST) / 0.96 - 53 + 71
    wclc_by_article = 0.123 / 12 * (retail + power + pstc)
    assert_lines(
        book,
        "supplier",
        whpc_keur=whpc,
        wclc_keur=wclc,
        mar_keur=mar,
        price_eur_per_mwh=mar / sold,
        wclc_by_article_keur=wclc_by_article,
        margin_by_article_keur=0.03 * power,
        margin_on_losses_keur=0.03 * loss_sales * (rule == "amended"),
    )
    assert book.value("supplier", "return_keur", 2030) is None
    if follows_decisions:
        assert_lines(book, "supplier", wholesale_forecast_keur=whpc - correction)
    assert noted(book, "articles-differ") == [
        "supplier:wclc_by_article_keur:2030 info articles-differ: Schedule 1 governs. Art. 11.3 would change "
        f"working capital by €{1000 * (wclc_by_article - wclc):,.0f}, and Art. 15.2 the margin by "
        f"€{1000 * (0.03 * power - margin):,.0f}."
    ]
    assert not noted(book, "circle-open") + noted(book, "hard-value-error")


@pytest.mark.parametrize(("networks_buy_losses", "bought_gwh"), [(True, SUPPLIED), (False, PURCHASED)])
def test_todays_price_is_costs_over_energy(networks_buy_losses, bought_gwh):
    book = changed({}, MARKET, networks_buy_losses=networks_buy_losses)
    generation = 4075 * 52 + 147 * 85
    price = (generation + 29000 - 0.9 * 19000 + 1500) / bought_gwh
    sales = 0 if networks_buy_losses else (TSO_LOSSES + DSO_LOSSES) * price
    assert_lines(book, "price", whea_eur_per_mwh=price)
    assert_lines(book, "so", loss_costs_keur=TSO_LOSSES * (60 if networks_buy_losses else price))
    assert_lines(
        book,
        "supplier",
        capacity_keur=0,
        generation_keur=generation,
        loss_sales_keur=sales,
        customer_share_pct=100,
    )


@pytest.mark.parametrize(("share", "shown"), [(0.991, None), (1.009, None), (0.989, 99), (1.7, 170)])
def test_purchases_and_billing_may_be_one_per_cent_off_the_balance(share, shown):
    book = changed(
        {
            "supplier:purchase_gwh.thermal:2030": share * SUPPLIED - 147 - 450.28 + 640,
            "dso:billed_mwh.04kv:2030": share * (SUPPLIED - 730) * 1000 - 34446 - 222943,
        },
        MARKET,
    )
    expected = [
        "supplier:other_generation_keur:2030 warning purchases-differ: "
        f"Purchases and net imports are {shown}% of what the energy balance needs.",
        "dso:billed_mwh.04kv:2030 info balance-differs: "
        f"Billed energy is {shown}% of what the energy balance delivers.",
    ]
    assert noted(book, "purchases-differ") + noted(book, "balance-differs") == (expected if shown else [])


NO_OUTPUT = {"balance:output_gwh.kosovo_a:2030": 0, "balance:output_gwh.kosovo_b:2030": 0}
NO_LOSSES = {str(key): 0 for key in ONE_YEAR.given() if "losses_mwh" in key.name or "of_billed" in key.name}


@pytest.mark.parametrize(
    ("figures", "key", "cause"),
    [
        (
            NO_OUTPUT | {"balance:other_generation_gwh:2030": 0},
            "balance:other_generation_gwh:2030",
            "There must be some generation.",
        ),
        (
            {"balance:purchased_gwh:2030": 730, "so:tso_loss_allowance_pct:2030": 0},
            "balance:exports_gwh:2030",
            "Exports and transmission-connected customers leave no energy for distribution.",
        ),
        (
            {"mine:lignite_kt.kosovo_a:2030": 0, "mine:lignite_kt.kosovo_b:2030": 0},
            "mine:lignite_kt.kosovo_b:2030",
            "Some lignite must be burnt.",
        ),
        (NO_LOSSES, "dso:all_commercial_losses_mwh:2030", "Some losses must be filed."),
        (
            {"dso:all_commercial_losses_mwh:2030": 5},
            "dso:all_commercial_losses_mwh:2030",
            "Commercial losses are less than those set for 35 and 10 kV.",
        ),
        (
            {f"dso:coincident_peak_mw.{level}:2030": 0 for level in ("35kv", "10kv", "04kv")},
            "dso:coincident_peak_mw.04kv:2030",
            "There must be some load at the peaks.",
        ),
        (
            {"balance:supplied_gwh:2030": 400, "supplier:unregulated_gwh:2030": 400},
            "supplier:unregulated_gwh:2030",
            "This leaves no energy for regulated customers.",
        ),
        (
            {f"transmission:staff.{part}:2030": 0 for part in ("transmission", "so", "mo")},
            "transmission:staff.transmission:2030",
            "There must be some staff.",
        ),
        (
            {"transmission:assets_keur.400_220:2030": 0, "transmission:assets_keur.110:2030": 0},
            "transmission:assets_keur.400_220:2030",
            "The assets must have some value.",
        ),
        (
            {"so:unregulated_keur:2030": 5000},
            "so:loss_costs_keur:2030",
            "Losses and ancillary services are part of SO costs, and cannot exceed them.",
        ),
        (
            {"balance:generation_transmission_gwh:2030": 5500},
            "balance:regulated_generation_gwh:2030",
            "Regulated generation exceeds transmission-connected generation.",
        ),
        (
            {
                "balance:purchased_gwh:2030": 5000,
                "balance:tso_losses_gwh:2030": 100,
                "balance:dso_losses_gwh:2030": 4900,
            },
            "balance:purchased_gwh:2030",
            "The allowed losses take all the energy purchased.",
        ),
        (
            {"mo:asset_disposal_keur.mo_it:2030": 115},
            "mo:asset_disposal_keur.mo_it:2030",
            "More is disposed of than the asset is worth.",
        ),
    ],
)
def test_what_cannot_be_is_blamed_on_one_input(figures, key, cause):
    assert faults(changed(figures))[key] == cause


def test_stations_without_output_have_no_price():
    book = changed(NO_OUTPUT | {"balance:other_generation_gwh:2030": 5000})
    assert not book.problems()
    assert book.value("generation", "price_eur_per_mwh", 2030) is None


def test_a_decided_so_charge_closes_the_circle_and_decided_losses_are_what_is_sold():
    decided = {"so:so_transmission_generation_eur_per_mwh:2030": 0.7, "so:loss_forecast_keur:2030": 3100}
    book = changed({}, decided=decided, follows_decisions=True)
    assert_lines(book, "price", generator_so_charge_keur=0.7 * 5510, so_charge_losses_gwh=0)
    assert_lines(book, "supplier", loss_sales_keur=3100 + book.value("price", "dso_loss_costs_keur", 2030))


def test_overrides_inside_the_circle_show_their_gap():
    book = changed(
        {
            "price:implied_so_charge_keur:2030": 2755.25,
            "price:so_charge_hard_value_keur:2030": 2755,
            "so:so_transmission_generation_eur_per_mwh:2030": 0.5,
        }
    )
    assert noted(book, "circle-open") + noted(book, "hard-value-error") == [
        "price:circle_gap_keur:2030 info circle-open: "
        "An override leaves €250 of the SO charge outside the price.",
        "price:hard_value_error_keur:2030 info hard-value-error: "
        "The hard value is €-250 away from the charge that it implies.",
    ]
    assert_lines(
        book,
        "price",
        whea_eur_per_mwh=(book.value("price", "purchases_before_so_charge_keur", 2030) + 2755) / PURCHASED,
    )


def test_duos_may_be_as_dear_at_a_higher_voltage_but_not_dearer():
    charges = {"35kv": 2, "10kv": 2.1, "04kv": 2}
    book = changed({f"dso:duos_cents_per_kwh.{level}:2030": cents for level, cents in charges.items()})
    assert noted(book, "duos-order") == [
        "dso:duos_cents_per_kwh.10kv:2030 warning duos-order: DUOS is dearer at 10 kV than at 0.4 kV, "
        "which uses more of the network. Check the loads at the peaks against the billed energy."
    ]


def test_what_is_not_decided_is_noted():
    decided = {f"{part}:mar_keur:2030": 9000 for part in ("transmission", "so", "dso")} | {
        "so:last_mar_keur:2030": 9
    }
    billed = {"mo:last_actual_revenue_keur:2030": 300, "so:last_actual_revenue_keur:2030": 9}
    book = changed(billed, decided=decided, follows_decisions=True)
    stand_in = "so the model's own figures stand in. ERO can record one."
    assert noted(book, "last-year-not-decided") + noted(book, "charges-not-decided") == [
        "mo:last_mar_keur:2030 warning last-year-not-decided: "
        f"Market operator has no determination for 2029, {stand_in}",
        "supplier:network_charges_keur.mo:2030 info charges-not-decided: "
        f"Market operator has no determination for 2030, {stand_in}",
    ]
    assert [str(problem) for problem in book.problems(["mo"]).values()] == [
        "Last year's allowed revenue is missing. ERO must record last year's determination."
    ]
    assert not noted(changed(billed), "last-year-not-decided") + noted(changed({}), "charges-not-decided")
    assert not noted(
        changed({}, decided={"supplier:mar_keur:2030": 9}, follows_decisions=True), "charges-not-decided"
    )


def test_only_a_decision_sets_an_adjustment():
    sector = ONE_YEAR.with_entries(entries({"mo:adjustment_keur:2030": 9, "mo:adjustment_keur:2033": 9}))
    book = calculate(sector.with_options(follows_decisions=True))
    assert book.value("mo", "adjustment_keur", 2030) == 0
    assert noted(book, "not-typed") == [
        "mo:adjustment_keur:2030 warning not-typed: "
        "Extraordinary adjustment (Market operator, 2030) is typed, but only a decision sets it."
    ]
    assert not noted(calculate(sector), "not-typed")


def test_the_second_year_looks_back_at_the_first():
    figures = {
        "balance:hicp_pct:2030": 5,
        "balance:last_hicp_pct:2030": 7,
        "mine:lignite_kt.kosovo_a:2030": 1250,
        "mine:mar_keur:2030": 70000,
        "mine:last_actual_revenue_keur:2031": 69000,
        "supplier:loss_sales_keur:2030": 400,
        "supplier:last_loss_sales_actual_keur:2031": 430,
    }
    decided = {"mo:revised_revenue_keur:2031": 50}
    book = changed(figures, year_count=2, follows_decisions=True, indexes_by_last_year=True, decided=decided)
    expected = keyed(
        {
            "mo:opening_base_keur:2031": 150 * 1.07 * 3 / 4 * 1.05,
            "supplier:opening_base_keur:2030": 1200 * 1.07,
            "mo:krev_keur:2031": 50 * WITH_INTEREST,
            "mine:krev_keur:2031": 1000 * WITH_INTEREST,
            "kosovo_a:lignite_correction_keur:2031": -1000 * 1250 / 6250 * WITH_INTEREST,
            "supplier:loss_sales_correction_keur:2030": 0,
            "supplier:loss_sales_correction_keur:2031": 30 * WITH_INTEREST,
        }
    )
    assert {key: book.value(*key) for key in expected} == pytest.approx(expected)


def test_losses_sold_last_year_are_corrected_even_once_the_networks_buy_their_own():
    figures = {
        "so:last_loss_outturn_keur:2030": 130,
        "so:last_loss_forecast_keur:2030": 100,
        "dso:last_loss_forecast_keur:2030": 300,
    }
    decided = {"supplier:last_loss_sales_forecast_keur:2030": 400}
    book = changed(figures, MARKET, follows_decisions=True, decided=decided)
    assert_lines(book, "supplier", loss_sales_correction_keur=30 * WITH_INTEREST)
    assert (
        changed(figures, MARKET, follows_decisions=True).value("supplier", "loss_sales_correction_keur", 2030)
        is None
    )
    assert_lines(changed(figures, follows_decisions=True), "supplier", loss_sales_correction_keur=0)
