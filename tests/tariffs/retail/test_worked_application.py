"""An application worked by hand: every figure, step and finding of its checks."""

from datetime import date

import numpy as np
import pytest

from tariffs.consumers.calc.groups import group_label
from tariffs.retail.calc.application import Application, check_application, varies_by_season, varies_by_time
from tariffs.retail.calc.cap import largest_rise
from tariffs.retail.calc.costs import Costs, Served, cost_of_service
from tariffs.retail.calc.schedules import Dated, price_lines
from tests.tariffs.retail.support import flat, household
from tests.tariffs.retail.worked import RULE, findings, refusal, working

APRIL = date(2027, 4, 1)
POOLS = ["energy", "capacity", "network", "losses", "retail"]
NO_COSTS = {f"{pool}_eur": 0 for pool in POOLS}
SHOPS = {"group": 4, "customers": 10, "customer_weight": 2, "loss_pct": 9, "meters_by_time": True}
SMELTER = {"group": 9, "customers": 1, "customer_weight": 7, "loss_pct": 2, "meters_by_time": False}
# Group 4 brings in 120 × 5 + 700,000 × 0.002 = €2,000, and group 9 brings in 1,000,000 × 0.001 = €1,000.
GIVEN = {
    "starts": APRIL,
    "allowed_revenue_eur": 3200,
    "tariffs": [Dated(4, APRIL, flat(0.002, fixed_eur=5)).to_json(), Dated(9, APRIL, flat(0.001)).to_json()],
    "determinants": {
        "4/2027-04-01/fixed_eur": 120,
        "4/2027-04-01/blocks/0/eur_per_kwh/all": 700_000,
        "9/2027-04-01/blocks/0/eur_per_kwh/all": 1_000_000,
    },
    "groups": [SHOPS | {"cell_kwh": [1] * 864}, SMELTER | {"cell_kwh": [3] * 864, "is_withheld": True}],
    "cell_hours": [10] * 864,
    "costs": dict(zip(NO_COSTS, [400, 80, 200, 50, 270], strict=True)) | {"distribution_pct": 60},
    "types": [
        {"name": "New", "charges_eur": [(APRIL, 50)]},
        {"name": "Flat", "charges_eur": [(date(2020, 1, 1), 200), (APRIL, 232.5)]},
    ],
    "path_years": 2,
    "revenue_tolerance_pct": 0.5,
    "subsidy_tolerance_pct": 5,
    "cap_pct": 15,
    "cap_binds": False,
}
# Load is shared 1:3, losses 1 × 9 : 3 × 2, and retail 10 × 2 : 1 × 7. Group 4 bears all €120 of distribution.
# The costs of €1,000 are then raised to the allowed €3,200.
COSTS_OF_4 = dict(zip(POOLS, 3.2 * np.array([100, 20, 20 + 120, 30, 200]), strict=True))
COSTS_OF_9 = dict(zip(POOLS, 3.2 * np.array([300, 60, 60, 20, 70]), strict=True))


def check(**changes):
    return check_application(Application.parse(GIVEN | changes))


def said(code, **changes):
    """The severity and sentence of each finding with a code."""
    return [finding[1:] for finding in findings(check(**changes)) if finding[0] == code]


def with_tariffs(*tariffs):
    determinants = {dated.key(line): 1 for dated in tariffs for line in price_lines(dated.tariff)}
    return {"tariffs": [dated.to_json() for dated in tariffs], "determinants": determinants}


def test_every_step_shows_its_working():
    result = check()
    by_driver = "Σ cost × the group's share of its driver"
    assert working(result) == [
        (
            "revenue_eur",
            "Forecast revenue",
            "Σ price × billing determinant",
            {"group_4": 2000, "group_9": 1000},
            3000,
            "€",
        ),
        (
            "revenue_gap_pct",
            "Difference from the allowed revenue",
            "100 × (revenue / allowed − 1)",
            {"revenue": 3000, "allowed": 3200},
            -6.25,
            "%",
        ),
        (
            "group_4_cost_eur",
            f"Cost of service of group “{group_label(4)}”",
            by_driver,
            COSTS_OF_4,
            3.2 * 490,
            "€",
        ),
        ("group_9_cost_eur", "Cost of service of group “9: 220 kV”", by_driver, COSTS_OF_9, 3.2 * 510, "€"),
        (
            "type_2_rise_pct",
            "Largest rise within twelve months: Flat",
            "100 × max(charge / earlier charge − 1)",
            {"2020-01-01": 200, "2027-04-01": 232.5},
            16.25,
            "%",
        ),
    ]
    references = [step.reference for step in result.trace]
    assert references == [RULE, RULE, f"{RULE}.8", f"{RULE}.8", "Price cap parameter"]


@pytest.mark.parametrize(
    ("group", "costs", "path_eur"), [(4, COSTS_OF_4, [2000, 1735, 1470]), (9, COSTS_OF_9, [1000, 1265, 1530])]
)
def test_revenue_moves_to_the_groups_share_of_the_costs(group, costs, path_eur):
    """The shares are 49% and 51% of €3,000."""
    results = check().results
    assert {pool: results[f"group_{group}_{pool}_eur"] for pool in POOLS} == pytest.approx(costs)
    assert [results[f"group_{group}_year_{year}_eur"] for year in range(3)] == pytest.approx(path_eur)
    assert results[f"group_{group}_subsidy_pct"] == pytest.approx(100 * path_eur[0] / path_eur[2] - 100)


def test_every_finding_is_worded_and_a_withheld_group_shows_no_figure():
    assert findings(check(allowed_kwh=2_340_000)) == [
        (
            "no-time-of-use",
            "warning",
            "These groups have no time-of-use prices, though their meters allow it: 4 (Art. 18.6).",
        ),
        ("no-seasons", "warning", "These groups' prices do not vary by season: 4, 9 (Art. 18.7)."),
        ("revenue-mismatch", "error", "The prices miss the allowed revenue by -6.25%."),
        ("sales-mismatch", "warning", "The forecast sells 1.7 GWh, but the allowed revenue buys 2.3."),
        (
            "cross-subsidy",
            "warning",
            f"Group “{group_label(4)}” pays 136% of its share of the costs (Art. 18.3).",
        ),
        (
            "cross-subsidy",
            "warning",
            "Group “9: 220 kV” does not pay just its share of the costs (Art. 18.3).",
        ),
        ("price-cap", "info", "“Flat” rises 16.3% within twelve months, above the cap of 15%."),
    ]


def test_a_figure_on_its_limit_passes():
    assert not said("revenue-mismatch", revenue_tolerance_pct=6.25)
    assert not said("price-cap", cap_pct=16.25)
    assert said("price-cap", cap_pct=16.24, cap_binds=True)[0][0] == "error"
    # 1,700,000 kWh are 1.98% above the first and 2.04% above the second.
    assert not said("sales-mismatch", allowed_kwh=1_667_000)
    assert said("sales-mismatch", allowed_kwh=1_666_000)
    # The subsidies are +36.05% and −34.64%.
    assert len(said("cross-subsidy", subsidy_tolerance_pct=36)) == 1
    assert not said("cross-subsidy", subsidy_tolerance_pct=36.1)


def test_too_much_revenue_has_a_plus_sign():
    sentence = "The prices miss the allowed revenue by +25.00%."
    assert said("revenue-mismatch", allowed_revenue_eur=2400) == [("error", sentence)]


def test_the_cap_is_not_checked_without_a_type_consumer():
    sentence = "The price cap was not checked: no type consumer was priced."
    assert said("cap-not-checked", types=[]) == [("info", sentence)]


def test_faults_of_structure_name_their_groups():
    given = with_tariffs(Dated(4, APRIL, household()), Dated(4, APRIL, household()), Dated(7, APRIL, flat(1)))
    result = check(**given, block_reasons=" ")
    assert findings(result)[:4] == [
        ("group-without-prices", "error", "These groups have no prices from the first day: 9 (Art. 18.2)."),
        ("two-sets-of-prices", "error", "These groups have two sets of prices for one date: 4 (Art. 18.2)."),
        ("no-seasons", "warning", "These groups' prices do not vary by season: 4 (Art. 18.7)."),
        (
            "blocks-not-justified",
            "warning",
            "These groups have blocks, and no reason is given: 4 (Art. 18.5).",
        ),
    ]
    assert result.results["group_9_year_0_eur"] == 0


def test_a_group_that_causes_no_cost_has_no_subsidy_in_per_cent():
    groups = [GIVEN["groups"][0], GIVEN["groups"][1] | {"customers": 0}]
    results = check(groups=groups, costs=NO_COSTS | {"retail_eur": 0.5}).results
    assert results["group_4_subsidy_pct"] == pytest.approx(-100 / 3)
    assert "group_9_subsidy_pct" not in results


def test_costs_and_revenue_are_both_needed():
    refused = ("Enter the supplier's costs and a forecast that brings in revenue.", None)
    assert refusal(check, costs=NO_COSTS) == refused
    assert refusal(check, determinants=dict.fromkeys(GIVEN["determinants"], 0)) == refused


def test_seasons_come_from_energy_prices_or_demand_charges():
    windows = [{"period": "cold", "months": [1]}, {"period": "warm", "months": list(range(2, 13))}]
    seasonal = flat(windows=windows, blocks=[{"eur_per_kwh": {"cold": 2, "warm": 1}}])
    assert varies_by_season(seasonal)
    assert not varies_by_time(seasonal)
    assert varies_by_season(flat(demand=[{"eur_per_kw": 1, "window": {"months": list(range(1, 12))}}]))
    assert not varies_by_season(flat(demand=[{"eur_per_kw": 1}]))


def test_the_supplier_pays_by_season_and_by_kosovos_clock():
    costs = Costs(
        **NO_COSTS, winter_day_price=7, winter_night_price=5, summer_day_price=3, summer_night_price=2
    )
    winter = [5] * 7 + [7] * 15 + [5] * 2
    summer = [2] * 8 + [3] * 15 + [2]
    assert costs.cell_prices()[:, 0].tolist() == [winter] * 3 + [summer] * 6 + [winter] * 3


def test_capacity_follows_the_power_at_the_peak_and_not_the_energy():
    """The first group's 6 kWh take four hours, so the second's 2 kWh in one hour make the peak."""
    kwh = np.zeros((2, 12, 3, 24))
    kwh[0, :, 0, 0] = 6
    kwh[1, :, 0, 1] = 2
    cell_hours = np.ones((12, 3, 24))
    cell_hours[:, 0, 0] = 4
    groups = [Served(group_kwh, 0, 0, uses_distribution=False) for group_kwh in kwh]
    costs = Costs(**NO_COSTS | {"capacity_eur": 9, "network_eur": 5})
    assert cost_of_service(costs, groups, cell_hours.ravel()).tolist() == [[0] * 5, [0, 9, 5, 0, 0]]
    refused = refusal(cost_of_service, Costs(**NO_COSTS | {"losses_eur": 1}), groups, cell_hours.ravel())
    assert refused == ("No group has a share in the cost “Losses”.", None)


def test_a_rise_from_nothing_is_not_measured():
    assert largest_rise([(date(2020, 1, 1), 0), (APRIL, 5)], APRIL) is None
    assert largest_rise([(date(2020, 1, 1), 0.5), (APRIL, 2)], APRIL) == 3


def test_the_same_prices_in_other_blocks_are_seasonal():
    windows = [{"period": "cold", "months": [1]}, {"period": "warm", "months": list(range(2, 13))}]
    blocks = [
        {"up_to_kwh": 800, "eur_per_kwh": {"cold": 2, "warm": 1}},
        {"eur_per_kwh": {"cold": 1, "warm": 2}},
    ]
    assert varies_by_season(flat(windows=windows, blocks=blocks))
