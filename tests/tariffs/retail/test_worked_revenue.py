"""Schedules, revenue, typed groups and where a bill goes, worked by hand."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from tariffs.retail.calc.bills import Statement
from tariffs.retail.calc.destinations import apportion, revenue_shares, split_bill
from tariffs.retail.calc.revenue import growth, revenue_by_group, scaled_by, solve
from tariffs.retail.calc.schedules import Dated, in_force, laid_on, published_lines, schedule_of, year_later
from tariffs.retail.calc.typed import is_typed, typed_group
from tests.tariffs.retail.support import flat
from tests.tariffs.retail.worked import refusal

APRIL = date(2027, 4, 1)
OCTOBER = date(2027, 10, 1)
SIMPLE = [Dated(9, APRIL, flat(0.25, fixed_eur=5))]
ENERGY = "9/2027-04-01/blocks/0/eur_per_kwh/all"
FIXED = "9/2027-04-01/fixed_eur"
FORECAST = {FIXED: 24, ENERGY: 2}


def test_a_schedule_holds_one_groups_latest_tariff_for_each_date():
    tariffs = [Dated(4, OCTOBER, flat(1)), Dated(4, APRIL, flat(2)), Dated(4, APRIL, flat(3)), *SIMPLE]
    schedule = schedule_of(tariffs, 4)
    assert schedule == [(APRIL, flat(3)), (OCTOBER, flat(1))]
    assert in_force(schedule, date(2027, 3, 31)) is None
    assert in_force(schedule, date(2027, 9, 30)) == flat(3)
    assert in_force(schedule, OCTOBER) == flat(1)


def test_a_year_after_29_february_is_1_march():
    assert year_later(date(2028, 2, 29)) == date(2029, 3, 1)


def test_a_tariff_year_is_laid_on_the_measured_year():
    first = (APRIL, flat(1))
    second = (OCTOBER, flat(2))
    assert laid_on([first, (date(2028, 4, 1), flat(3))], date(2025, 1, 1)) == {date(2025, 1, 1): first}
    assert laid_on([first, second], date(2024, 10, 1)) == {date(2024, 10, 1): second, date(2025, 4, 1): first}


def test_the_published_prices_include_export():
    tariff = flat(
        1,
        fuse_charges=[{"eur": 2}],
        reactive={"power_factor": 1, "eur_per_kvarh": 3},
        export={"scheme": "net_billing", "eur_per_kwh": 4},
    )
    assert [line.price_eur for line in published_lines(tariff)] == [2, 1, 3, -4]


def test_every_price_needs_a_forecast():
    refused = refusal(revenue_by_group, SIMPLE, {ENERGY: 1})
    assert refused == ("Group “9: 220 kV” has no forecast for “Fixed charge”.", None)


def test_growth_is_by_component():
    measured = {FIXED: 0, ENERGY: 8}
    assert growth(SIMPLE, measured, FORECAST, "energy") == 0.25
    assert growth(SIMPLE, measured, FORECAST, "fixed") is None


def test_scaled_prices_are_rounded_as_they_are_published():
    tariff = flat(1, fixed_eur=2, reactive={"power_factor": 1, "eur_per_kvarh": 4})
    third = flat(0.333333, fixed_eur=0.67, reactive={"power_factor": 1, "eur_per_kvarh": 1.333333})
    assert scaled_by(Dated(9, APRIL, tariff), 1 / 3) == Dated(9, APRIL, third)


def test_prices_can_be_scaled_from_nothing_to_a_thousandfold():
    """The fixed charge brings in €120, and energy €0.50."""

    def factor(target_eur):
        return solve(SIMPLE, FORECAST, target_eur, [9], ["energy"])[0]

    assert factor(120) == 0
    assert factor(620) == 1000
    assert refusal(factor, 119) == ("The other prices alone bring in €120, above the target.", None)
    assert refusal(factor, 620.25) == ("The chosen prices would have to rise more than a thousandfold.", None)
    assert solve(SIMPLE, FORECAST, 241, [9], ["energy", "fixed"])[0] == 2


def test_a_group_is_typed_if_energy_is_forecast():
    assert is_typed(SIMPLE, FORECAST)
    assert not is_typed(SIMPLE, {FIXED: 24, ENERGY: 0})


def test_a_typed_groups_energy_is_spread_over_each_periods_hours():
    """The 36 typical days have 1.5 early hours and 22.5 late ones each, and stand for two days each."""
    windows = [{"period": "early", "end": "01:30"}, {"period": "late", "start": "01:30"}]
    blocks = [{"eur_per_kwh": {"early": 2, "late": 3}}]
    tariff = flat(windows=windows, blocks=blocks, fixed_eur=5, fuse_charges=[{"eur": 7}])
    forecast = {
        FIXED: 300,
        "9/2027-04-01/fuse_charges/0/eur": 480,
        "9/2027-04-01/blocks/0/eur_per_kwh/early": 54 * 4,
        "9/2027-04-01/blocks/0/eur_per_kwh/late": 810 / 3,
    }
    assert typed_group([Dated(9, APRIL, tariff)], forecast, np.full(864, 2.0)) == {
        "group": 9,
        "is_typed": True,
        "customers": 40,
        "kwh": pytest.approx(216 + 270),
        "largest_share": 1 / 40,
        "meters": 0,
        "old_eur": None,
        "new_eur": 300 * 5 + 480 * 7 + 216 * 2 + 270 * 3,
        "determinants": forecast,
        "cell_kwh": [4, 2.167, *[0.333] * 22] * 36,
        "spread": None,
    }


@pytest.mark.parametrize(("months", "customers"), [(0, 1), (36, 3)])
def test_a_typed_group_has_at_least_one_customer(months, customers):
    assert typed_group(SIMPLE, FORECAST | {FIXED: months}, np.ones(864))["customers"] == customers


def test_the_shares_of_a_bill_follow_the_suppliers_lines():
    """Free-price customers pay a fifth of the networks' 500. Losses are a quarter of the DSO's revenue."""
    supplier = {
        "allowed_wholesale_keur": 470,
        "network_charges_keur.transmission": 70,
        "network_charges_keur.so": 20,
        "network_charges_keur.mo": 10,
        "network_charges_keur.dso": 400,
        "unregulated_charges_keur": 100,
        "allowed_retail_keur": 61,
        "allowed_working_capital_keur": 13,
        "allowed_margin_keur": 29,
        "licence_fee_keur": 2,
        "other_income_keur": 7,
        "bad_debt_keur": 32,
    }
    shares = revenue_shares({"supplier": supplier, "dso": {"mar_keur": 600, "loss_costs_keur": 150}})
    assert shares == pytest.approx(
        {
            "energy": 0.47,
            "transmission": 0.08,
            "distribution": 0.24,
            "losses": 0.08,
            "supply": 0.098,
            "bad_debt": 0.032,
        }
    )
    assert revenue_shares({"supplier": {"allowed_wholesale_keur": 0.5}}) == {"energy": 1}


@pytest.mark.parametrize(
    ("loss_costs_keur", "network"),
    [(-5, {"distribution": 0.3}), (100, {"distribution": 0.2, "losses": 0.1}), (450, {"losses": 0.3})],
)
def test_from_totals_the_networks_take_their_whole_revenues(loss_costs_keur, network):
    decided = {
        "supplier": {"mar_keur": 1000},
        "dso": {"mar_keur": 300, "loss_costs_keur": loss_costs_keur},
        "transmission": {"mar_keur": 70},
        "so": {"mar_keur": 20},
    }
    assert revenue_shares(decided) == pytest.approx(
        {"energy_and_supply": 0.61, "transmission": 0.09} | network
    )
    assert revenue_shares(decided | {"supplier": {"mar_keur": 390}}) == {}
    assert revenue_shares(decided | {"transmission": {}}) == {}
    assert revenue_shares({}) == {}


def test_cents_left_over_go_to_the_largest_remainders():
    """The exact shares are 1.43, 2.86 and 5.71."""
    assert apportion(10, {"a": 1, "b": 2, "c": 4}) == {"a": 1, "b": 3, "c": 6}


def test_a_bill_is_divided_in_euros_and_in_cents_of_each_euro():
    parts = split_bill(Statement([], Decimal("0.80"), Decimal("0.45")), {"energy": 0.75, "supply": 0.25})
    assert parts == [
        ("energy", Decimal("0.60"), 48),
        ("supply", Decimal("0.20"), 16),
        ("vat", Decimal("0.45"), 36),
    ]
    assert split_bill(Statement([], Decimal(0), Decimal(0)), {"energy": 1}) == []
