"""The asset base, smoothing, charges and an extraordinary event, each in a small worked example."""

import pytest

from tariffs.revenue.calc import blocks, cases, distribution, kinds, transmission
from tariffs.revenue.calc.assets import Holding, asset_base
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.expression import Key, Number
from tariffs.revenue.calc.extraordinary import ExtraordinaryEvent, extraordinary_review
from tests.tariffs.books import faults, keyed, noted, scope
from tests.working import refusal, sentences

YEAR = {"hicp_pct": 10, "loss_costs_keur": 7, "licence_fee_keur": 3, "unregulated_keur": 2, "investments": []}


def network(years, disposals_keur=None):
    asset = {"value_keur": 1000, "remaining_years": 5, "disposals_keur": disposals_keur or {}}
    inputs = {
        "last_om_keur": 100,
        "efficiency_pct": 20,
        "wacc_real_pct": 8,
        "assets": [asset],
        "years": years,
    }
    return kinds.network_revenue(cases.Network.parse(inputs))


def test_three_years_of_a_network():
    project = {"cost_keur": 400, "life_years": 4, "share_of_year": 0.25}
    short_lived = {"cost_keur": 9, "life_years": 0.5, "share_of_year": 0.75}
    first = YEAR | {
        "year": 1,
        "investments": [project, short_lived],
        "fuel_keur": 11,
        "ancillary_costs_keur": 13,
    }
    shared = {"last_loss_outturn_keur": 9, "last_loss_forecast_keur": 9, "loss_sharing_pct": 5}
    result = network([first, YEAR | {"year": 2}, YEAR | shared | {"year": 3}], {1: 80})
    expected = {
        "asset_closing_keur.asset1.1": 1100 - 220 - 80,
        "asset_closing_keur.project1.1": 400 - 25,
        "asset_closing_keur.project2.1": 0,
        "closing_base_keur.1": 800 + 375,
        "mar_keur.1": 88 + (220 + 25 + 9) + 0.08 * (1100 + 1175) / 2 + 7 + 3 - 2 + 11 + 13,
        "om_keur.2": 88 * 0.88,
        "depreciation_keur.2": 880 / 4 + 412.5 / 3.75,
        "depreciation_keur.3": 660 * 1.1 / 3 + 302.5 * 1.1 / 2.75,
    }
    assert {name: result.results[name] for name in expected} == pytest.approx(expected)
    assert sentences(result.findings) == [
        "info loss-sharing-sign: Customers take a share of the cost of losses above the allowance. The rule "
        "prints this difference the other way round, which would enlarge it instead of sharing it."
    ]


def test_a_networks_years_must_fit():
    assert refusal(network, [YEAR | {"year": 1}, YEAR | {"year": 3}]) == (
        "years",
        "The years must follow one another.",
    )
    assert refusal(network, [YEAR | {"year": 1}], {2: 5}) == (
        "disposals_keur",
        "disposals_keur names a year outside the period.",
    )


@pytest.mark.parametrize(("earns_return", "earned"), [(True, 0.08 * (300 + 330 + 220) / 2), (False, 0)])
def test_two_years_earnings_are_taken_back(earns_return, earned):
    figures = {":wacc_real_pct:": 8, ":interest_pct:3": 5} | {f":hicp_pct:{year}": 10 for year in (1, 2, 3)}
    for key in "abc":
        figures |= {
            f":asset_value_keur.{key}:": 400,
            f":asset_years.{key}:": 4,
            f":asset_share_of_year.{key}:": 1,
        }
    book = Book(keyed(figures))
    holdings = [Holding("a", "it", 1, 3, taken_back=True), Holding("b", "it", 1, 3), Holding("c", "lines", 2)]
    for year in (1, 2, 3):
        asset_base(book.at("", year), 1, holdings, book.at("", year), earns_return=earns_return)
    assert book.value("", "taken_back_keur", 3) == pytest.approx((100 + 110 + earned) * 1.05)
    assert book.value("", "class_base_keur.it", 2) == pytest.approx(2 * 220)
    assert book.value("", "class_base_keur.lines", 2) == pytest.approx(300)


def smoothed(costs_keur, decided=None, step_pct=None):
    given = {Key("", "unsmoothed_keur", year): keur for year, keur in enumerate(costs_keur, 1)}
    given[Key("", "discount_pct")] = 10
    if step_pct is not None:
        given[Key("", "first_year_step_pct")] = step_pct
    book = Book(
        given, decided={Key("", "smoothing_keur", year): keur for year, keur in (decided or {}).items()}
    )
    blocks.smooth([book.at("", year) for year in range(1, len(costs_keur) + 1)], Number(100))
    return book


# Each of these costs has the present value, at 10%, of the revenues beside it.
@pytest.mark.parametrize(
    ("costs", "options", "revenues"),
    [
        ([130, 133], {}, [120, 144]),
        ([160, 169], {"step_pct": 50}, [150, 180]),
        ([160, 179, 216 - 10 * 1.1**2 + 1.1], {"step_pct": 50}, [150, 180, 216]),
        ([160, 169], {"decided": {1: -10}}, [150, 180]),
        ([160, 210, 216.9, 288], {"decided": {1: -10, 2: -10}}, [150, 200, 240, 288]),
    ],
)
def test_smoothed_revenue_grows_by_a_fifth(costs, options, revenues):
    book = smoothed(costs, **options)
    assert not book.problems()
    assert [book.value("", "smoothed_keur", year + 1) for year in range(len(costs))] == pytest.approx(
        revenues
    )
    assert book.value("", "growth_pct") == pytest.approx(20)
    assert book.value("", "end_gap_keur") == pytest.approx(revenues[-1] - costs[-1], abs=1e-9)


def test_after_a_decided_year_in_the_middle_the_last_path_is_shown():
    # The first path is 110, 121, 133.1. The second year is then decided at 131, which is 10 too much.
    book = smoothed([110, 121, 133.1], decided={2: 10})
    assert [book.value("", "smoothed_keur", year) for year in (1, 2, 3)] == pytest.approx(
        [110, 131, 133.1 - 11]
    )
    assert book.value("", "present_value_keur") == pytest.approx(122.1 / 1.1)


def test_what_cannot_be_smoothed():
    assert faults(smoothed([0, 0])) == {":unsmoothed_keur:1": "Only a positive revenue can be smoothed."}
    nothing_left = {":first_year_step_pct:": "This step leaves no revenue for the later years."}
    assert faults(smoothed([110], step_pct=1)) == nothing_left
    assert faults(smoothed([100, 110], step_pct=101)) == nothing_left
    assert not faults(smoothed([100, 110], step_pct=99))


def test_duos_of_three_levels():
    figures = {"depreciation_keur": 70, "return_keur": 30, "om_fixed_keur": 0, "om_variable_keur": 50}
    figures |= {"variable_costs_keur": 60, "loss_price_eur_per_mwh": 40}
    for level, billed, peak, technical in [
        ("35kv", 1000, 1, 20),
        ("10kv", 3000, 2, 70),
        ("04kv", 6000, 17, 495),
    ]:
        figures |= {f"billed_mwh.{level}": billed, f"coincident_peak_mw.{level}": peak}
        figures |= {f"technical_losses_mwh.{level}": technical, f"commercial_losses_mwh.{level}": 5}
    s = scope(figures)
    distribution.fixed_costs(s)
    distribution.duos_charges(s)
    # 35 kV has 5% of the peak and 10% of the energy. 0.4 kV has 85% and 60%.
    assert s["duos_cents_per_kwh.35kv"].value == pytest.approx((5 + 6 + 1) / 10)
    assert s["om_shift_keur.04kv"].value == pytest.approx(50 * 0.25)
    assert s["duos_recovered_keur"].value == pytest.approx(100 + 60 + 600 * 0.04)
    assert noted(s.book, "om-all-variable") == [
        ":om_fixed_keur: warning om-all-variable: "
        "All O&M is treated as variable, though much of it is usually "
        "fixed. That moves up to €12,500 between the voltage levels."
    ]


def test_typed_shares_of_shared_costs():
    s = scope({"shared_costs_keur": 200, "shared_cost_share_pct.so": 30, "shared_cost_share_pct.mo": 5})
    shares = {part: keur.value for part, keur in transmission.shared_costs(s).items()}
    assert shares == pytest.approx({"transmission": 130, "so": 60, "mo": 10})
    assert noted(s.book, "allocation-key-unsupported") == [
        ":shared_cost_share_pct.so: warning allocation-key-unsupported: "
        "Shared costs are split by typed shares, without the staff numbers behind them."
    ]
    s = scope({"shared_cost_share_pct.so": 70, "shared_cost_share_pct.mo": 31})
    transmission.shared_costs(s)
    assert faults(s.book) == {":shared_cost_share_pct.so:": "The shares add up to more than 100."}


ASSETS = {"assets_keur.400_220": 5, "assets_keur.110": 3}


@pytest.mark.parametrize(
    ("figures", "findings"),
    [
        (
            {"share_400_220_pct": 62.5},
            [
                "warning allocation-key-unsupported: "
                "62.5% of network costs go to 400/220 kV, without the asset values behind that share."
            ],
        ),
        (ASSETS | {"share_400_220_pct": 62.504}, []),
        (
            ASSETS | {"share_400_220_pct": 62.506},
            ["info allocation-key-differs: The typed share is not used: the asset values give 62.50%."],
        ),
    ],
)
def test_tuos_with_five_eighths_of_the_costs_at_the_upper_level(figures, findings):
    s = scope(figures | {"peak_400_220_mw": 20, "peak_110_mw": 30})
    transmission.tuos_charges(s, Number(800))
    assert s["tuos_110_eur_per_kw_year"].value == pytest.approx(500 / 50 + 300 / 30)
    assert s["tuos_recovered_keur"].value == pytest.approx(800)
    assert sentences(s.book.findings_in([""])) == findings


def test_kostts_charges_need_a_key_and_take_shared_costs_on_top():
    names = [name for name, field in cases.Transmission.model_fields.items() if field.is_required()]
    inputs = dict.fromkeys(names, 10) | {"so_costs_keur": 50}

    def charges(**more):
        return kinds.transmission_charges(cases.Transmission.parse(inputs | more))

    assert refusal(charges) == ("assets_keur", "Give assets_keur or share_400_220_pct.")
    staff = {"transmission": 5, "so": 3, "mo": 2}
    assert charges(share_400_220_pct=50, shared_costs_keur=70, staff=staff).results[
        "so_recovered_keur"
    ] == pytest.approx(71)
    for alone in [{"shared_costs_keur": 70}, {"staff": staff}, {"shared_cost_share_pct": {"so": 3, "mo": 2}}]:
        assert "is missing" in refusal(charges, share_400_220_pct=50, **alone)[1]


def event(**changes):
    dates = {"year_start": "2021-01-01", "year_end": "2021-12-31", "event_date": "2021-12-31"}
    figures = {
        "last_revenue_keur": 73000,
        "materiality_pct": 5,
        "cost_change_keur": 13,
        "revenue_change_keur": 3,
    }
    return extraordinary_review(ExtraordinaryEvent.parse(dates | figures | changes))


def test_an_event_on_the_last_day_is_held_against_one_days_threshold():
    # 5% × 73,000 / 365 = 10
    assert sentences(event().findings) == [
        "warning below-materiality: The impact of €-10,000 does not exceed the threshold of €10,000."
    ]
    assert event(cost_change_keur=13.00000001).results["adjustment_keur"] == pytest.approx(10)
    assert event(cost_change_keur=13.000000001).results["adjustment_keur"] == 0


def test_an_events_dates_must_fit():
    assert refusal(event, year_start="2021-12-31") == ("year_end", "year_end must be after year_start.")
    assert refusal(event, event_date="2020-12-31") == (
        "event_date",
        "event_date must lie in the tariff year.",
    )
