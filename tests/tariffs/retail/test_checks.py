"""Weights, the solver, cost of service and the price cap, on hand-worked figures."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from portal.errors import InputError
from tariffs.retail.calc.application import Application, check_application
from tariffs.retail.calc.cap import largest_rise
from tariffs.retail.calc.costs import Costs, Served, cost_of_service
from tariffs.retail.calc.impact import energies, price_meters, spread, summarise, weights
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.revenue import solve
from tariffs.retail.calc.schedules import Dated
from tests.tariffs.retail.support import YEAR, flat, household

APRIL = date(2027, 4, 1)
TARIFFS = [Dated(4, APRIL, flat(0.2, fixed_eur=5)), Dated(5, APRIL, flat(0.1))]
DETERMINANTS = {
    "4/2027-04-01/fixed_eur": 120,
    "4/2027-04-01/blocks/0/eur_per_kwh/all": 7000,
    "5/2027-04-01/blocks/0/eur_per_kwh/all": 10_000,
}
NO_COSTS = dict.fromkeys(["energy_eur", "capacity_eur", "network_eur", "losses_eur", "retail_eur"], 0)


def test_weights_match_the_registers_customers_and_energy():
    found = weights(np.array([4000.0, 1000, 4000]), np.array([500.0, 1500, 2000, 3000, 9000]))
    assert found.tolist() == [[1, 1.5], [3, 4], [1, 1.5]]


def test_a_price_change_in_the_tariff_year_falls_on_the_same_days_of_the_measured_year():
    new = [(APRIL, flat(1, fixed_eur=1)), (date(2027, 10, 1), flat(2)), (date(2028, 4, 1), flat(9))]
    meters = Meters(YEAR, np.ones((1, 8760)))
    priced = price_meters(meters, 5, flat(1), new) | energies(meters)
    found = summarise(priced, np.array([8760.0, 4380]), 5, new, 5)
    assert list(found["determinants"].values()) == pytest.approx([12, 1.5 * 4392, 1.5 * 4368, 0])
    assert (found["old_eur"], found["new_eur"]) == pytest.approx((13140, 12 + 1.5 * (4392 + 2 * 4368)))
    assert found["spread"] is None


def test_winners_and_losers_are_weighted():
    found = spread(np.full(4, 100.0), np.array([96.0, 100, 111, 112]), np.array([1.0, 1, 3, 5]), 2)
    assert (found["winners"], found["losers"], found["mean_eur"]) == pytest.approx((0.1, 0.8, 8.9))
    assert found["bars"] == [[-4, 2, pytest.approx(0.2)], [2, None, pytest.approx(0.8)]]


def test_the_solver_scales_only_the_chosen_prices():
    factor, solved = solve(TARIFFS, DETERMINANTS, 3350, [4], ["energy"])
    assert factor == pytest.approx(1.25)
    assert [dated.tariff for dated in solved] == [flat(Decimal("0.25"), fixed_eur=5), flat(0.1)]
    with pytest.raises(InputError, match="alone bring in €1,600"):
        solve(TARIFFS, DETERMINANTS, 1500, [4], ["energy"])
    with pytest.raises(InputError, match="bring in nothing"):
        solve(TARIFFS, DETERMINANTS, 3350, [5], ["fixed"])


def test_each_cost_follows_its_driver():
    steady, noon = np.ones((12, 3, 24)), np.zeros((12, 3, 24))
    noon[:, :, 12] = 3
    prices = {"winter_day_price": 2, "summer_day_price": 2}
    costs = Costs(energy_eur=45, capacity_eur=4, network_eur=8, losses_eur=54, retail_eur=10, **prices)
    found = cost_of_service(costs, [Served(steady, 1, 1), Served(noon, 4, 10)], np.ones(864))
    assert found == pytest.approx(np.array([[39, 1, 2, 24, 2], [6, 3, 6, 30, 8]]))


def test_a_group_on_the_transmission_grid_bears_no_cost_of_distribution():
    """It has a quarter of the peak, so it bears a quarter of the 20 euros that are for transmission."""
    steady = np.ones((12, 3, 24))
    costs = Costs(
        energy_eur=0, capacity_eur=0, network_eur=100, losses_eur=0, retail_eur=0, distribution_pct=80
    )
    groups = [Served(steady, 1, 1, uses_distribution=False), Served(steady, 1, 1), Served(2 * steady, 1, 1)]
    assert cost_of_service(costs, groups, np.ones(864)).sum(axis=1) == pytest.approx([5, 95 / 3, 190 / 3])


def test_successive_rises_count_together():
    def rise(*charges):
        return largest_rise([(date(2020, 1, 1), 100), *charges], APRIL)

    assert rise((date(2026, 4, 2), 110), (APRIL, 121)) == pytest.approx(0.21)
    assert rise((date(2026, 4, 1), 110), (APRIL, 121)) == pytest.approx(0.1)
    assert rise((APRIL, 90), (date(2027, 9, 1), 108)) == pytest.approx(0.2)
    assert largest_rise([(APRIL, 100)], APRIL) is None


def checked(**changes):
    group = {
        "customers": 10,
        "customer_weight": 1,
        "loss_pct": 5,
        "meters_by_time": False,
        "cell_kwh": [1] * 864,
    }
    given = {
        "starts": APRIL,
        "allowed_revenue_eur": 3000,
        "tariffs": [dated.to_json() for dated in TARIFFS],
        "determinants": DETERMINANTS,
        "groups": [group | {"group": 4, "meters_by_time": True}, group | {"group": 5}],
        "cell_hours": [10] * 864,
        "costs": NO_COSTS | {"energy_eur": 2000},
        "types": [{"name": "Flat", "charges_eur": [(date(2020, 1, 1), 100), (APRIL, 116)]}],
        "path_years": 4,
        "revenue_tolerance_pct": 0.5,
        "subsidy_tolerance_pct": 5,
        "cap_pct": 15,
        "cap_binds": False,
    }
    result = check_application(Application.parse(given | changes))
    return result.results, {finding.code: finding.severity for finding in result.findings}


def test_an_application_is_checked():
    results, found = checked()
    assert found == {
        "no-time-of-use": "warning",
        "no-seasons": "warning",
        "cross-subsidy": "warning",
        "price-cap": "info",
    }
    assert results["group_4_subsidy_pct"] == pytest.approx(100 / 3)
    assert [results[f"group_5_year_{n}_eur"] for n in range(5)] == pytest.approx(
        [1000, 1125, 1250, 1375, 1500]
    )
    found = checked(allowed_revenue_eur=3020, cap_binds=True)[1]
    assert found["revenue-mismatch"] == found["price-cap"] == "error"


def test_a_missing_group_and_unexplained_blocks():
    keys = ["fixed_eur", *(f"blocks/{b}/eur_per_kwh/{p}" for b in (0, 1) for p in ("day", "night"))]
    given = {
        "tariffs": [Dated(4, APRIL, household()).to_json()],
        "determinants": {f"4/{APRIL}/{k}": 1 for k in keys},
    }
    found = checked(**given)[1]
    assert {"group-without-prices", "blocks-not-justified"} <= set(found)
    assert "no-time-of-use" not in found
    assert "blocks-not-justified" not in checked(**given, block_reasons="Efficiency")[1]
