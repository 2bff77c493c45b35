"""What must hold from year to year, for any inputs. Years are determined here without cases, for speed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffs.revenue.calc.analysis import CORRECTIONS
from tariffs.revenue.calc.carryover import DecidedYear, decided_figures, figures_to_determine
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import ACTIVITIES
from tariffs.revenue.calc.periods import rolled_forward
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.example import invented_sector, market_of_today
from tests.tariffs.sector import entries

FORECAST_OF = {
    "last_actual_revenue_keur": "mar_keur",
    "last_loss_outturn_keur": "loss_forecast_keur",
    "last_wholesale_actual_keur": "wholesale_forecast_keur",
    "last_pass_through_actual_keur": "pass_through_keur",
}
INTEREST = 1.123


def following(sector, decided=(), **options):
    figures = {str(key): value for key, value in decided_figures(decided, sector.years).items()}
    return sector.with_options(follows_decisions=True, indexes_by_last_year=True, decided=figures, **options)


def determined(sector, year):
    book = calculate(sector)
    assert not book.problems()
    parts = [part for part in ACTIVITIES if part in sector.parts]
    return [DecidedYear(part, year, figures_to_determine(book, part, year)) for part in parts]


def ten_years(sector, surprises):
    """Each year's determinations, by activity and year. Outturn is the forecast plus `surprises`."""
    decided = []
    for year in range(2030, 2040):
        if year == 2035:
            options = sector.model_dump(exclude={"entries", "assets", "decided", "purchases"})
            empty = Sector(
                **options | {"first_year": year, "carries_forward": True, "purchases": sector.purchases}
            )
            sector = rolled_forward(following(sector, decided), empty)
        outturn = {
            f"{last.part}:{name}:{year}": last.value(line) + surprises.get(Key(last.part, name, year), 0)
            for last in decided
            for name, line in FORECAST_OF.items()
            if last.year == year - 1 and last.value(line) is not None
        }
        sector = sector.with_entries(entries(outturn))
        decided += determined(following(sector, decided), year)
    return {(found.part, found.year): found for found in decided}


@st.composite
def sectors(draw):
    sector = draw(st.sampled_from([invented_sector(2030), market_of_today(2030)]))
    figures = {}
    for year in sector.years:
        figures[f"balance:hicp_pct:{year}"] = draw(st.integers(-1, 12))
        figures[f"supplier:imports_keur:{year}"] = draw(st.integers(0, 90_000))
        figures[f"dso:dso_loss_allowance_pct:{year}"] = draw(st.integers(10, 30))
    options = {"smoothed": draw(st.booleans()), "rule": draw(st.sampled_from(["amended", "original"]))}
    return sector.with_entries(entries(figures)).with_options(**options)


@settings(max_examples=4)
@given(sectors(), st.integers(2031, 2038), st.integers(100, 9000))
def test_a_forecast_year_corrects_nothing_and_a_one_off_cost_is_paid_once(sector, year, cost_keur):
    path = ten_years(sector, {})
    corrections = [found.value(name) or 0 for found in path.values() for name in CORRECTIONS]
    assert corrections == pytest.approx([0] * len(corrections), abs=1e-6)

    surprised = ten_years(sector, {Key("dso", "last_actual_revenue_keur", year): -cost_keur})
    # The DSO gets it with interest. The supplier passes that on, with working capital and bad debt.
    rises = {
        ("dso", year): cost_keur * INTEREST,
        ("supplier", year): cost_keur * INTEREST * (1 + 0.123 / 12) / 0.96,
    }
    for key, found in surprised.items():
        assert found.value("mar_keur") - path[key].value("mar_keur") == pytest.approx(
            rises.get(key, 0), abs=1e-5
        )


def test_the_supplier_gives_back_what_the_networks_paid_it_for_dearer_losses():
    sector = invented_sector(2030)
    decided = determined(following(sector), 2030)
    dso = next(found for found in decided if found.part == "dso")

    def correction(**outturn):
        given = {f"{name.replace('__', ':')}:2031": keur for name, keur in outturn.items()}
        book = calculate(following(sector.with_entries(entries(given)), decided))
        return book.value("supplier", "loss_sales_correction_keur", 2031) / INTEREST

    forecast = dso.value("loss_forecast_keur")
    outturn = {"dso__last_loss_outturn_keur": forecast + 100}
    incurred = outturn | {"dso__last_loss_incurred_keur": forecast + 300}
    invoiced = incurred | {
        "supplier__last_loss_sales_actual_keur": decided[-1].value("loss_sales_keur") + 250
    }
    assert [correction(**filed) for filed in ({}, outturn, incurred, invoiced)] == pytest.approx(
        [0, 100, 300, 250]
    )


@pytest.mark.parametrize("decided_years", [[2030], [2030, 2031, 2032, 2033], [2031]])
def test_smoothing_leaves_decided_years_alone_and_keeps_the_present_value(decided_years):
    sector = invented_sector(2030).with_options(smoothed=True)
    before = calculate(following(sector))
    decided = [found for year in decided_years for found in determined(following(sector), year)]
    book = calculate(following(sector.with_entries(entries({"dso:licence_fee_keur:2034": 9000})), decided))

    for year in sector.years:
        is_same = book.value("dso", "smoothed_keur", year) == pytest.approx(
            before.value("dso", "smoothed_keur", year)
        )
        assert is_same == (year in decided_years)
    present_value = sum(book.value("dso", "smoothing_keur", 2030 + n) / 1.096**n for n in range(5))
    assert present_value == pytest.approx(0, abs=1e-6)


def test_the_asset_base_is_indexed_by_the_year_before():
    inflation = {"balance:last_hicp_pct:2030": 10, "balance:hicp_pct:2030": 20, "balance:hicp_pct:2031": 50}
    sector = invented_sector(2030).with_entries(entries(inflation))
    # 150 over four years, so three quarters are left after the first.
    opening = [calculate(following(sector)).value("mo", "opening_base_keur", year) for year in (2030, 2031)]
    assert opening == pytest.approx([165, 165 * 0.75 * 1.2])
    assert calculate(sector).value("mo", "opening_base_keur", 2030) == pytest.approx(180), (
        "as 0.1.0 stored it"
    )


def test_the_next_period_keeps_lives_and_takes_back_what_was_not_built():
    sector = following(invented_sector(2030))
    project = next(asset for asset in sector.assets if asset.key == "dso_project3")
    last_year_project = project.model_copy(
        update={"service_date": project.service_date.replace(year=2034), "leaves": 2035, "taken_back": True}
    )
    sector = sector.with_asset(last_year_project)
    one_period = calculate(sector.with_options(year_count=7, carries_forward=True))
    second = calculate(following(rolled_forward(sector, Sector(first_year=2035, carries_forward=True))))

    assert second.value("dso", "taken_back_keur", 2035) > 0
    for key in (Key(part, "mar_keur", year) for part in ACTIVITIES for year in (2035, 2036)):
        assert second.value(*key) == pytest.approx(one_period.value(*key))


def test_in_todays_market_the_supplier_buys_by_source_and_sells_no_losses():
    book = calculate(following(market_of_today(2030)))
    assert not book.problems()
    assert not any(key.part in ("mine", "generation") for key in book.cells)
    assert book.value("supplier", "generation_keur", 2030) == 4075 * 52 + 147 * 85
    assert book.value("supplier", "loss_sales_keur", 2030) == 0
    assert book.value("dso", "loss_costs_keur", 2030) == pytest.approx(
        60 * book.value("balance", "dso_losses_gwh", 2030)
    )
    assert "purchases-differ" not in [finding.code for finding in book.findings_in(["supplier"])]


def test_duos_that_is_dearer_at_a_higher_voltage_is_a_finding():
    sector = invented_sector(2030).with_entries(entries({"dso:coincident_peak_mw.35kv:2031": 60}))
    assert [key.year for key, finding in calculate(sector).findings if finding.code == "duos-order"] == [2031]
