import pytest
import yaml

from portal.calculations.kinds import kind_named
from portal.errors import InputError
from tests.support import CASES, assert_case_holds

PATHS = sorted(CASES.glob("revenue-*.yaml"))


def run(name, **changes):
    case = yaml.safe_load((CASES / f"revenue-{name}.yaml").read_text())
    inputs = {key: value for key, value in (case["inputs"] | changes).items() if value is not None}
    return kind_named(case["kind"]).run(inputs)


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_case_holds(path):
    assert_case_holds(path)


def test_an_adjustment_of_zero_shows_what_was_compared():
    step = next(s for s in run("extraordinary", cost_change_keur=1300).trace if s.name == "adjustment_keur")
    assert (step.value, list(step.inputs)) == (0, ["impact_keur", "threshold_keur"])


@pytest.mark.parametrize(
    ("case", "name", "value"),
    [
        ("supplier-amended", "bad_debt_pct", 100),
        ("supplier-amended", "retail_keur", None),
        ("supplier-amended", "imports_keur", -1),
        ("supplier-amended", "rule", "other"),
        ("supplier-original", "export_sharing_pct", 101),
        ("price-amended", "purchased_gwh", 0),
        ("price-original", "purchased_gwh", 1000),
        ("price-amended", "regulated_generation_gwh", 6000),
        ("price-amended", "dso_loss_allowance_pct", 100),
        ("kostt-2014", "demand_gwh", 0),
        ("kostt-2014", "peak_110_mw", 0),
        ("kostt-2014", "loss_costs_keur", 6000),
        ("kostt-2014", "share_400_220_pct", None),
        ("transmission-by-assets", "assets_keur", {"400_220": 0, "110": 0}),
        ("keds-2014", "billed_mwh", {"35kv": 0, "10kv": 1, "04kv": 1}),
        ("keds-2014", "coincident_peak_mw", {"35kv": 0, "10kv": 0, "04kv": 0}),
        ("keds-2014", "commercial_losses_mwh", 100),
        ("keds-2014", "technical_losses_mwh", {"lines_35kv": 1}),
        ("smoothing", "last_mar_keur", 0),
        ("smoothing", "unsmoothed_keur", [0, 0]),
        ("smoothing", "discount_pct", -100),
        ("smoothing", "first_year_step_pct", 900),
        ("network", "efficiency_pct", 100),
        ("network", "years", []),
        ("extraordinary", "event_date", "2022-04-01"),
        ("extraordinary", "last_revenue_keur", -5),
    ],
)
def test_an_impossible_input_is_named(case, name, value):
    with pytest.raises(InputError, match=name):
        run(case, **{name: value})


def test_the_trace_gives_formula_inputs_and_article():
    step = next(step for step in run("kostt-2014").trace if step.name == "so_supplier_eur_per_mwh")
    assert step.formula == "so_costs_keur / 2 / demand_gwh"
    assert step.inputs == {"so_costs_keur": 5437, "demand_gwh": 6057.25}
    assert (step.unit, "Art. 19" in step.reference) == ("€/MWh", True)


def test_asset_values_outrank_a_typed_share():
    result = run("transmission-by-assets", share_400_220_pct=53)
    assert result.results["level_costs_keur.400_220"] == pytest.approx(14406.2 * 61 / 109)
    assert codes(result) == ["allocation-key-differs"]


def test_shared_costs_go_by_staff_and_typed_shares_are_a_finding():
    by_staff = run(
        "transmission-by-assets", shared_costs_keur=1000, staff={"transmission": 6, "so": 3, "mo": 1}
    )
    assert by_staff.results["mo_recovered_keur"] == pytest.approx(434.7)
    assert not by_staff.findings
    typed = run("transmission-by-assets", shared_costs_keur=1000, shared_cost_share_pct={"so": 30, "mo": 10})
    assert typed.results["tuos_recovered_keur"] == pytest.approx(15006.2)
    assert codes(typed) == ["allocation-key-unsupported"]


def test_all_variable_om_is_shown_with_the_euros_it_moves():
    # 27,000 × (0.946 − 3,042,611 / 3,300,000)
    assert "647,910" in str(run("keds-2014").findings[0].message)
    assert not run("keds-2014", om_fixed_keur=1).findings


def test_the_suppliers_optional_terms():
    base = run("supplier-amended").results["mar_keur"]
    trued = run("supplier-amended", last_pass_through_actual_keur=1100, last_pass_through_forecast_keur=1000)
    assert trued.results["mar_keur"] - base == pytest.approx(112.3 * 1.01025 / 0.96)
    subsidised = run("supplier-amended", import_subsidy_keur=700)
    assert subsidised.results["whec_keur"] == pytest.approx(117000)
    assert run("supplier-amended", export_penalty_keur=300).results["mar_keur"] == pytest.approx(base - 300)
    halved = run("supplier-amended", customer_share_pct=50)
    assert base - halved.results["mar_keur"] == pytest.approx((7200 + 2428.301875) / 2 / 0.96)


@pytest.mark.parametrize(("cost", "adjustment"), [(5, 0), (5.01, 5.01), (-6, -6)])
def test_an_impact_must_exceed_the_threshold(cost, adjustment):
    changes = {"event_date": "2021-04-01", "last_revenue_keur": 100, "revenue_change_keur": 0}
    result = run("extraordinary", cost_change_keur=cost, spread_years=2, **changes)
    assert result.results["adjustment_keur"] == pytest.approx(adjustment)
    assert result.results["yearly_adjustment_keur"] == pytest.approx(adjustment / 2)
    assert codes(result) == ([] if adjustment else ["below-materiality"])


def plain_year(year, **changes):
    nothing = {"hicp_pct": 0, "loss_costs_keur": 0, "licence_fee_keur": 0, "unregulated_keur": 0}
    return {"year": year, "investments": [], **nothing, **changes}


def test_a_project_not_in_service_is_left_out_and_taken_back():
    project = {"cost_keur": 1000, "life_years": 10, "share_of_year": 1, "in_service": False}
    years = [plain_year(2023, investments=[project]), plain_year(2024, interest_pct=10)]
    results = run("network", last_om_keur=0, wacc_real_pct=10, assets=[], years=years).results
    assert results["mar_keur.2023"] == pytest.approx(100 + 45)
    assert results["closing_base_keur.2024"] == 0
    assert results["mar_keur.2024"] == pytest.approx(-145 * 1.1)


def test_disposals_and_a_last_part_year_of_life():
    assets = [{"value_keur": 300, "remaining_years": 1.5, "disposals_keur": {2023: 40}}]
    results = run(
        "network", assets=assets, years=[plain_year(2023), plain_year(2024), plain_year(2025)]
    ).results
    assert [results[f"depreciation_keur.{year}"] for year in (2023, 2024, 2025)] == pytest.approx(
        [200, 60, 0]
    )


def test_last_years_losses_are_corrected_and_shared():
    last = {"last_loss_outturn_keur": 110, "last_loss_forecast_keur": 100, "last_loss_incurred_keur": 150}
    result = run("network", years=[plain_year(2023, interest_pct=10, loss_sharing_pct=25, **last)])
    assert result.results["loss_correction_keur.2023"] == pytest.approx(11 + 10)
    assert codes(result) == ["loss-sharing-sign"]
