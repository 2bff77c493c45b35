"""The automatic review of an application, on figures worked by hand."""

from decimal import Decimal

import pytest

from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.expression import Key, total
from tariffs.reviews import calc
from tests.tariffs.books import ONE_YEAR, keyed
from tests.tariffs.sector import entries
from tests.working import sentences

# The market operator's revenue is 1,000, over 4,000 GWh of generation and 5,000 GWh of demand.
ROUND = {
    "mo:unsmoothed_keur:2030": 1000,
    "balance:output_gwh.kosovo_a:2030": 1000,
    "balance:output_gwh.kosovo_b:2030": 2900,
    "balance:other_generation_gwh:2030": 100,
    "balance:generation_distribution_gwh:2030": 0,
    "balance:imports_gwh:2030": 1000,
}
SECTOR = ONE_YEAR.with_entries(entries(ROUND))
KEYS = [Key("mo", name, 2030) for name in ("mar_keur", "mo_producer_eur_per_mwh", "mo_supplier_eur_per_mwh")]


def reviewed(proposal="1000 0.125 0.1", inputs=None, settled=None, **options):
    sector = SECTOR.with_entries(entries(inputs or {})).with_options(**options)
    proposed = dict(zip(KEYS, map(Decimal, proposal.split()), strict=False))
    settled = entries({"mo:unsmoothed_keur:2030": 1000} | (settled or {}))
    return sentences(calc.review(sector, ["mo"], 2030, proposed, settled))


def test_a_proposal_may_be_out_by_its_rounding():
    assert reviewed("1000.5 0.1254 0.1005") == []
    assert reviewed("999.5 0.1246 0.0995") == []
    assert reviewed("1000.51 0.125 0.1") == [
        "warning figure-differs: Allowed revenue (MAR) (Market operator, 2030) "
        "is filed as 1,000.51, but works out at 1,000."
    ]


@pytest.mark.parametrize(
    ("charge", "code", "word"), [("0.1262", "over", "more"), ("0.1238", "under", "less")]
)
def test_charges_must_recover_the_revenue(charge, code, word):
    # 0.0012 × 4,000 GWh is €4,800. Rounding explains 0.0005 × 9,000 GWh, or €4,500.
    assert reviewed(f"1000 {charge} 0.1") == [
        "warning figure-differs: MO charge, producers (Market operator, 2030) "
        f"is filed as {charge}, but works out at 0.125.",
        f"warning revenue-{code}-recovered: Market operator: "
        f"the proposed charges recover €4,800 {word} than the revenue.",
    ]


def test_a_proposal_must_be_whole():
    assert reviewed("1000 0.125") == [
        "error no-proposal: Enter the revenue and the charges that you propose."
    ]


def test_departures_from_settled_inputs_and_overrides_are_shown():
    settled = {
        "mo:efficiency_pct:": "1.50126",
        "mo:wacc_real_pct:": 7.7,
        "mo:discount_pct:": 9,
        "so:efficiency_pct:": 3,
    }
    findings = reviewed(inputs={"mo:om_keur:2030": 200}, settled=settled)
    assert findings[:2] == [
        "warning figure-differs: Efficiency factor (Market operator) is filed as 1.5, but is set at 1.5013.",
        # 210 × 1.018 × 0.985
        "warning figure-differs: O&M (Market operator, 2030) is filed as 200, but works out at 210.5733.",
    ]
    assert len(findings) == 3
    assert findings[2].startswith("warning figure-differs: Discount rate")
    assert reviewed(settled={"mo:efficiency_pct:": 2}, decided={"mo:efficiency_pct:": 1.5}) == []


def test_the_models_own_findings_of_the_year_follow():
    inputs = {"mo:adjustment_keur:2030": 1, "mo:adjustment_keur:2031": 1, "mo:last_mar_keur:2031": 1}
    assert reviewed(inputs=inputs, follows_decisions=True, year_count=2) == [
        "warning not-typed: "
        "Extraordinary adjustment (Market operator, 2030) is typed, but only a decision sets it."
    ]


def test_a_missing_input_stops_the_review_and_anothers_is_not_named():
    missing = {"mo:efficiency_pct:": None, "mo:unregulated_keur:2030": None, "balance:imports_gwh:2030": None}
    assert reviewed(inputs=missing | {"mo:unsmoothed_keur:2030": None}) == [
        "error input-missing: The input Efficiency factor is missing.",
        "error input-missing: 2030: The input Unregulated income is missing.",
        "error input-missing: ERO's reference scenario is incomplete for: Energy balance",
    ]


@pytest.mark.parametrize(
    ("count", "rest"),
    [(10, []), (13, ["error input-missing: Further inputs that are missing or impossible: 3"])],
)
def test_ten_problems_are_named_and_the_rest_counted(count, rest):
    book = Book({})
    book.at("mo", 1).line("mar_keur", total(book.at("mo", year + 1)["om_keur"] for year in range(count)))
    named = [f"error input-missing: {year}: The input O&M is missing." for year in range(1, 11)]
    assert sentences(calc.blockers(book, ["mo"])) == named + rest


def test_the_mine_counts_in_a_total_unless_both_stations_do():
    assert calc.counted_in_total(["mine", "kosovo_a", "kosovo_b"]) == ["kosovo_a", "kosovo_b"]
    assert calc.counted_in_total(["mine", "kosovo_a"]) == ["mine", "kosovo_a"]


def test_a_revenue_is_published_with_one_decimal_and_a_charge_with_four():
    assert calc.proposed_keys(["mine", "mo"], 2030) == [Key("mine", "mar_keur", 2030), *KEYS]
    assert [calc.published_decimals(key.name) for key in KEYS] == [1, 4, 4]


@pytest.mark.parametrize(
    ("old", "new", "differs"),
    [(0, 0.00005, True), (3, 3.00004, False), (None, None, False), (None, 3, True), (3, None, True)],
)
def test_a_figure_differs_once_a_decision_would_show_it(old, new, differs):
    books = [Book(keyed({"mo:mar_keur:2030": keur})) for keur in (old, new)]
    for book in books:
        book.at("mo", 2030)["mar_keur"]
    assert calc.any_differs(KEYS, *books) is differs
