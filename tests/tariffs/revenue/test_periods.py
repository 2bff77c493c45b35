"""A scenario's inputs, and what is handed from one year or period to the next."""

from datetime import date
from decimal import Decimal

import pytest

from tariffs.revenue.calc import carryover, periods
from tariffs.revenue.calc.assets import Holding
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.carryover import DecidedYear
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, InputEntry, Purchase, Sector, identity
from tests.tariffs.books import keyed
from tests.tariffs.sector import entries


def asset(key, part="mo", **more):
    return Asset(key=key, part=part, name=key.title(), asset_class="it", **more)


def sector(figures, *assets, **options):
    return Sector(**{"first_year": 2030, **options}, assets=list(assets)).with_entries(entries(figures))


def values(sector):
    return {key: float(entry.value) for key, entry in sector.entries.items()}


def test_a_project_serves_from_its_day_to_the_end_of_its_tariff_year():
    van = asset("van", service_date=date(2032, 3, 2), leaves=2033, taken_back=True)
    held = sector({}, van, asset("line", "so"), purchases=[Purchase(key="p", name="Wind")])
    assert held.holdings("mo") == [Holding("van", "it", 2031, 2033, taken_back=True)]
    assert held.given() == keyed({"mo:asset_share_of_year.van:": 30 / 366})
    assert held.year_of(date(2032, 4, 1)) == 2032
    assert held.titles == {"van": "Van", "line": "Line", "p": "Wind"}
    assert identity("mo", " New  VAN ") == ("mo", "new van")


def test_an_empty_year_takes_the_year_befores_input_unless_that_is_for_one_year():
    typed = {"mo:last_om_keur:": 1, "mo:last_mar_keur:2030": 2, "mo:asset_disposal_keur.a.b:2030": 3}
    typed |= {"mo:licence_fee_keur:2030": 4, "mo:licence_fee_keur:2032": 5, "mo:om_keur:2030": 6}
    override = {Key("mo", "om_keur", 2030): InputEntry(value=6, is_override=True)}
    plain = sector(typed, year_count=4).with_entries(override)
    assert plain.given() == keyed(typed)
    carried = {"mo:licence_fee_keur:2031": 4, "mo:licence_fee_keur:2033": 5}
    assert plain.with_options(carries_forward=True).given() == keyed(typed | carried)


def test_an_adjustment_counts_only_if_it_comes_from_a_decision():
    decided = {Key("so", "adjustment_keur", 2030): InputEntry(value=3, source="decision")}
    typed = sector({"mo:adjustment_keur:2030": 1, "mo:om_keur:2030": 2}, follows_decisions=True).with_entries(
        decided
    )
    assert typed.given() == keyed({"mo:om_keur:2030": 2, "so:adjustment_keur:2030": 3})
    assert not typed.is_ignored(Key("mo", "om_keur", 2030))


def test_parts_and_changes_pass_between_scenarios():
    ours = sector({"mo:asset_years.van:": 1, "so:om_keur:2030": 2}, asset("van"), asset("line", "so"))
    theirs = sector({"mo:om_keur:2030": 3, "so:om_keur:2030": 4}, asset("desk"), asset("line", "so"))
    assert (
        ours.without_asset("van") == ours.only(["so"]) == sector({"so:om_keur:2030": 2}, asset("line", "so"))
    )
    mixed = sector({"so:om_keur:2030": 2, "mo:om_keur:2030": 3}, asset("line", "so"), asset("desk"))
    assert ours.with_parts_of(theirs, ["mo"]) == mixed
    assert set(ours.differences(mixed)) == {"mo:asset_years.van:", "van", "mo:om_keur:2030", "desk"}
    assert values(theirs.with_changes(ours, ours.with_entries(entries({"so:om_keur:2030": 7})))) == {
        "mo:om_keur:2030": 3,
        "so:om_keur:2030": 7,
    }
    assert ours.with_changes(ours, mixed) == mixed
    assert sector({"mo:om_keur:2030": 1.5}).to_json() == {
        "first_year": 2030,
        "entries": {"mo:om_keur:2030": {"value": "1.5"}},
    }


def test_a_scenario_moves_with_its_inputs_and_projects():
    leap = asset("van", service_date=date(2032, 2, 29), leaves=2033)
    late = asset("desk", service_date=date(2032, 4, 29))
    sourced = {Key("mo", "om_keur", 2030): InputEntry(value=1, source="losses", url="/a")}
    old = sector(
        {"mo:om_keur:2032": 2, "mo:asset_years.desk:": 3, "mo:last_om_keur:": 4}, leap, late, asset("line")
    ).with_entries(sourced)
    assert periods.moved_to(old, 2030, 5) == old
    assert periods.moved_to(old, 2033, 2) == sector(
        {"mo:om_keur:2033": 1, "mo:last_om_keur:": 4},
        asset("van", service_date=date(2035, 2, 28), leaves=2036),
        asset("line"),
        first_year=2033,
        year_count=2,
    )
    assert periods.moved_to(old, 2031, 5).assets[1].service_date == date(2033, 4, 29)


LAST = sector(
    {
        "balance:hicp_pct:2030": 10,
        "balance:euribor_pct:2030": 1,
        "balance:premium_pct:2030": 4,
        "transmission:shared_costs_keur:2030": 0,
        **{f"transmission:staff.{part}:2030": 1 for part in ("transmission", "so", "mo")},
        "mo:last_om_keur:": 100,
        "mo:efficiency_pct:": 20,
        "mo:wacc_real_pct:": 8,
        "mo:discount_pct:": 5,
        "mo:base_revenue_keur:": 300,
        "mo:licence_fee_keur:2030": 3,
        "mo:unregulated_keur:2030": 2,
        "mo:other_pass_through_keur:2030": 6,
        "mo:smoothing_keur:2030": 7,
        **{f"mo:asset_value_keur.{key}:": 100 for key in ("line", "old", "short", "van")},
        **{
            f"mo:asset_years.{key}:": years
            for key, years in {"line": 5, "old": 1, "short": 1.25, "van": 4}.items()
        },
        "supplier:asset_value_keur.desk:": 50,
        "supplier:asset_years.desk:": 1,
    },
    asset("old"),
    asset("van", service_date=date(2030, 4, 1), leaves=2031, taken_back=True),
    asset("line"),
    asset("short"),
    asset("desk", "supplier"),
    year_count=1,
)
DEPRECIATION = 22 + 110 + 88 + 25
OPENING = {
    "balance:last_hicp_pct:2031": 10,
    "mo:last_om_keur:": 88,
    "mo:base_revenue_keur:": 88 + DEPRECIATION + 0.08 * (330 + 430 - DEPRECIATION) / 2 + 3 - 2 + 7,
    "mo:taken_back_keur:2031": (25 + 0.08 * 75 / 2) * 1.05,
    "mo:asset_value_keur.line:": 88,
    "mo:asset_years.line:": 4,
    "mo:asset_value_keur.short:": 22,
    "mo:asset_years.short:": 1,
    # An activity's only asset stays, though it is written off.
    "supplier:asset_value_keur.desk:": 0,
    "supplier:asset_years.desk:": 1,
}


def test_a_period_opens_with_what_the_last_one_left():
    opening = periods.opening_of_next(LAST, "/last")
    assert values(opening) == pytest.approx(OPENING)
    assert opening.first_year == 2031
    assert opening.assets == [asset("line"), asset("short"), asset("desk", "supplier")]
    assert {(entry.source, entry.url) for entry in opening.entries.values()} == {("last-period", "/last")}
    assert [key for key, entry in opening.entries.items() if entry.is_override] == ["mo:taken_back_keur:2031"]
    unsmoothed = LAST.with_entries(entries({"mo:base_revenue_keur:": None}))
    assert "mo:base_revenue_keur:" not in periods.opening_of_next(unsmoothed).entries


def test_the_next_periods_first_forecasts_are_the_last_years():
    last = LAST.with_entries(
        {
            Key("balance", "premium_pct", 2030): InputEntry(value=4, source="parameter"),
            Key("balance", "euribor_pct", 2030): InputEntry(value=1, source="decision", invented=True),
        }
    )
    rolled = periods.rolled_forward(last, Sector(first_year=2031), "/last")
    forecasts = {
        "balance:hicp_pct:2031": 10,
        "balance:euribor_pct:2031": 1,
        "transmission:shared_costs_keur:2031": 0,
    }
    forecasts |= {f"transmission:staff.{part}:2031": 1 for part in ("transmission", "so", "mo")}
    forecasts |= {"mo:efficiency_pct:": 20, "mo:wacc_real_pct:": 8, "mo:discount_pct:": 5}
    forecasts |= {"mo:licence_fee_keur:2031": 3, "mo:unregulated_keur:2031": 2}
    assert values(rolled) == pytest.approx(OPENING | forecasts)
    assert rolled.entries["balance:euribor_pct:2031"] == InputEntry(value=Decimal(1), invented=True)
    assert rolled.entries["mo:last_om_keur:"].url == "/last"
    longer = last.with_options(year_count=3, carries_forward=True).with_entries(
        entries({"mo:unregulated_keur:2031": 9})
    )
    assert values(periods.rolled_forward(longer, Sector(first_year=2033)))["mo:unregulated_keur:2033"] == 9


@pytest.mark.parametrize(
    ("part", "forecasts", "outturn"),
    [
        ("mo", [], []),
        ("so", ["loss_forecast_keur"], ["last_loss_outturn_keur"]),
        (
            "supplier",
            ["wholesale_forecast_keur", "pass_through_keur", "loss_sales_keur"],
            ["last_wholesale_actual_keur", "last_pass_through_actual_keur"],
        ),
    ],
)
def test_what_each_activity_is_corrected_on(part, forecasts, outturn):
    assert carryover.forecasts_of(part) == forecasts
    assert carryover.required_outturn(part) == ["last_actual_revenue_keur", *outturn]


def test_a_determination_fixes_its_year_with_forecasts_free_of_corrections():
    network = {"so:loss_costs_keur:2031": 50, "so:loss_correction_keur:2031": 8}
    supply = {
        "supplier:whpc_keur:2031": 70,
        "supplier:wholesale_correction_keur:2031": 3,
        "price:whec_keur:2031": 9,
    }
    book = Book(keyed(network | supply | {"so:mar_keur:2030": 90}))
    for key in [*book.given, Key("so", "om_keur", 2031)]:
        book.at(key.part, key.year)[key.name]
    assert carryover.figures_to_determine(book, "so", 2031) == keyed(
        network | {"so:loss_forecast_keur:2031": 42, "so:last_mar_keur:2031": 90}
    )
    assert carryover.figures_to_determine(book, "supplier", 2031) == keyed(
        supply | {"supplier:wholesale_forecast_keur:2031": 67}
    )


def decided(year, **figures):
    return DecidedYear("mo", year, {Key("mo", name, year): keur for name, keur in figures.items()})


def test_an_appeal_after_the_next_decision_is_owed_once():
    history = [
        decided(2030, mar_keur=100, last_mar_keur=70, last_actual_revenue_keur=60),
        decided(2031, mar_keur=110, last_mar_keur=100, last_actual_revenue_keur=95),
    ]
    assert carryover.decided_figures(history, range(2032, 2034)) == keyed({"mo:last_mar_keur:2032": 110})
    history.append(decided(2030, mar_keur=107))
    figures = carryover.decided_figures(history, range(2030, 2034))
    assert figures[Key("mo", "revised_revenue_keur", 2032)] == 7
    assert figures[Key("mo", "last_mar_keur", 2031)] == 100
    # 2032 returns 6.5 of it. Its own correction is still open, so its stale 90 counts for nothing.
    history.append(decided(2032, revised_revenue_keur=6.5, last_mar_keur=90))
    assert carryover.decided_figures(history, range(2033, 2034)) == keyed(
        {"mo:revised_revenue_keur:2033": 0.5}
    )
