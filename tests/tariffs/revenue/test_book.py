"""Expressions and books: how a figure is worked out, written, blamed and explained."""

import pytest

from portal.text import msg
from tariffs.revenue.calc import analysis
from tariffs.revenue.calc.book import NOISE, Book, euros, label_of
from tariffs.revenue.calc.expression import (
    Cell,
    IfGiven,
    Key,
    Number,
    Style,
    annuity_rate,
    either,
    larger,
    size,
    smaller,
    total,
)
from tariffs.revenue.calc.parts import parts_seen_by
from tariffs.revenue.calc.terms import term_of
from tests.tariffs.books import faults, keyed, scope
from tests.working import refusal, sentences, steps

A = Cell(Key("", "a"), 7)
B = Cell(Key("", "b"), 2)
EMPTY = Cell(Key("", "e"), None)
READER = Style(lambda cell: cell.key.name)
EXCEL = Style(lambda cell: cell.key.name.upper(), excel=True)


@pytest.mark.parametrize(
    ("formula", "value", "for_reader", "for_excel"),
    [
        (1 + A, 8, "1 + a", "1+A"),
        (A + (B + 1), 10, "a + b + 1", "A+B+1"),
        (A - B - (1 - B), 6, "a − b − (1 − b)", "A-B-(1-B)"),
        ((A + B) * (A - B), 45, "(a + b) × (a − b)", "(A+B)*(A-B)"),
        (A / (B * 2) - B**3, -6.25, "a / (b × 2) − b^3", "A/(B*2)-B^3"),
        (
            larger(A, 3) + smaller(B, 3) + size(-1.5),
            10.5,
            "MAX(a, 3) + MIN(b, 3) + ABS(-1.5)",
            "MAX(A,3)+MIN(B,3)+ABS(-1.5)",
        ),
        (either(EMPTY, A + B) * 2, 18, "(a + b) × 2", "(IF(ISNUMBER(E),E,A+B))*2"),
        (IfGiven(A, B, 0), 2, "b", "IF(ISNUMBER(A),B,0)"),
        (total([]), 0, "0", "0"),
        (total([B] * 12), 24, " + ".join("b" * 12), "+".join("B" * 12)),
        (total([B] * 13), 26, f"SUM({', '.join('b' * 13)})", f"SUM({','.join('B' * 13)})"),
        (total([B] * 200), 400, f"SUM({', '.join('b' * 200)})", f"SUM({','.join('B' * 200)})"),
        (total([B] * 201), 402, f"SUM({', '.join('b' * 200)}) + b", f"SUM({','.join('B' * 200)})+B"),
        # 2 / 0.5 + 2 / 0.25 = 12
        (annuity_rate(2, B, Number(12)), -0.5, "RATE(2, b, 0 − 12)", "RATE(2,B,0-12)"),
        # 2 / 4 + 2 / 16 = 0.625
        (annuity_rate(2, B, Number(0.625)), 3, "RATE(2, b, 0 − 0.625)", "RATE(2,B,0-0.625)"),
    ],
    ids=range(15),
)
def test_a_formula_has_a_value_and_two_spellings(formula, value, for_reader, for_excel):
    assert formula.value == pytest.approx(value)
    assert (formula.write(READER), formula.write(EXCEL)) == (for_reader, for_excel)


def test_what_is_missing_or_impossible_has_no_value():
    assert (A + either(EMPTY, EMPTY)).gaps == {EMPTY.key}
    for impossible in [A / 0, A * 1e308, annuity_rate(2, B, Number(0))]:
        assert (impossible.value, impossible.gaps) == (None, frozenset())
    assert A.gaps == Number(1).gaps == frozenset()
    assert str((Number(0) * -1).value) == "0.0"
    assert (euros(None), euros(1.5), euros(A)) == (euros(EMPTY), "1,500", "7,000")


def test_a_decision_goes_before_an_override_and_an_override_before_the_formula():
    book = Book(keyed({"mo:om_keur:1": 5, "mo:om_keur:2": 5}), decided=keyed({"mo:om_keur:2": 9}))
    cells = [book.at("mo", year).line("om_keur", A) for year in (1, 2, 3)]
    assert [(cell.value, cell.is_overridden, cell.is_decided, cell.formula) for cell in cells] == [
        (5, True, False, A),
        (9, False, True, A),
        (7, False, False, A),
    ]


def test_each_problem_is_named_for_the_parts_that_it_stops():
    book = Book(keyed({"so:imports_keur:1": -1, "dso:exports_keur:1": -1}))
    book.at("mo", 1).line("mar_keur", book.at("so", 1)["imports_keur"] + book.at("so", 1)["exports_keur"])
    book.at("dso", 1)["exports_keur"]
    book.at("dso", 1).line("om_keur", A / 0)
    assert {str(key): str(problem) for key, problem in book.problems(["mo"]).items()} == {
        "so:imports_keur:1": "Import costs must be at least 0.",
        "so:exports_keur:1": "The input Export revenue is missing.",
    }
    assert {str(key): str(problem) for key, problem in book.problems(["dso"]).items()} == {
        "dso:exports_keur:1": "Export revenue must be at least 0.",
        "dso:om_keur:1": "These inputs give no finite value for O&M.",
    }
    assert book.value("mo", "mar_keur", 1) is None
    assert refusal(book.result) == (
        "so.imports_keur.1",
        "so.imports_keur.1: Import costs must be at least 0.",
    )


@pytest.mark.parametrize(
    ("margin", "options", "is_refused"),
    [
        (-NOISE, {}, False),
        (-2 * NOISE, {}, True),
        (0, {"strictly": True}, True),
        (0.1, {"strictly": True}, False),
    ],
)
def test_a_margin_may_be_short_by_rounding_only(margin, options, is_refused):
    s = scope({})
    s.require(Number(margin), "om_keur", msg("No."), **options)
    assert bool(s.book.faults) == is_refused


def test_a_decided_year_cannot_be_refused_but_its_period_can():
    book = Book({}, decided=keyed({"mo:mar_keur:1": 9}))
    for name in ("om_keur", "discount_pct"):
        book.at("mo", 1).refuse(name, msg("No."))
    assert faults(book) == {"mo:discount_pct:": "No."}


def test_the_trace_leaves_out_only_a_zero_that_rests_on_nothing():
    s = scope({"imports_keur": 4})
    s.line("trade_keur", either(s["exports_keur"], s["imports_keur"] - 4))
    s.line("om_keur", 3)
    s.line("krev_keur", 0)
    result = s.book.result()
    assert result.results == {"trade_keur": 0, "om_keur": 3, "krev_keur": 0}
    unit = term_of("om_keur").unit
    assert steps(result) == [
        (
            "trade_keur",
            "Imports, exports and imbalances, net",
            "imports_keur − 4",
            {"imports_keur": 4},
            0,
            unit,
        ),
        ("om_keur", "O&M", "3", {}, 3, unit),
    ]


def test_a_finding_is_listed_once_and_warnings_come_first():
    book = Book({})
    for part, year, code, severity in [
        ("mo", 1, "a", "info"),
        ("mo", 2, "a", "info"),
        ("mo", 2, "b", "warning"),
        ("so", 1, "c", "info"),
    ]:
        book.at(part, year).find("om_keur", code, severity, msg("%(year)s", year=year))
    assert sentences(book.findings_in(["mo"])) == ["warning b: 2", "info a: 1"]
    assert sentences(book.findings_in(["mo"], 2)) == ["warning b: 2", "info a: 2"]


def test_rows_follow_the_glossary_with_each_assets_together():
    book = Book({}, {"z": "Van", "a": "Line", "p": "Wind", "q": "Sun"})
    names = [
        "om_keur",
        "asset_value_keur.z",
        "asset_years.z",
        "asset_value_keur.a",
        "asset_years.a",
        "unsmoothed_keur",
    ]
    names += ["purchase_gwh.p", "purchase_eur_per_mwh.p", "purchase_gwh.q", "mar_keur"]
    for name in reversed(names):
        book.at("mo", 1)[name]
    book.at("so", 1)["fuel_keur"]
    assert list(book.rows("mo")) == names
    assert book.rows("mo")["om_keur"] == {1: book.at("mo", 1)["om_keur"]}
    assert str(book.place(Key("mo", "asset_value_keur.z"))) == "Value: Van (Market operator)"
    assert str(book.label("asset_value_keur.a")) == "Value: Line"
    assert [str(label_of(f"billed_mwh.{level}")) for level in ("10kv", "6.3")] == [
        "Billed energy: 10 kV",
        "Billed energy: 6.3",
    ]


def test_a_licensee_sees_the_balance_and_what_joins_its_activities():
    assert parts_seen_by(set()) == []
    assert parts_seen_by({"kosovo_a"}) == ["balance", "kosovo_a"]
    assert parts_seen_by({"kosovo_a", "kosovo_b"}) == ["balance", "kosovo_a", "kosovo_b", "generation"]
    assert parts_seen_by({"supplier"}) == ["balance", "price", "supplier"]


def book_of_lines(part="mo", year=1, **lines):
    book = Book({})
    for name, keur in lines.items():
        book.at(part, year).line(name, keur)
    return book


def made_up(book, part="mo"):
    return [(line.name, str(line.label), line.keur) for line in analysis.make_up(book, part, 1)]


def test_a_revenue_is_made_up_of_its_lines_and_its_overrides():
    assert made_up(book_of_lines(om_keur=9, unregulated_keur=2, mar_keur=7.5)) == [
        ("om_keur", "O&M", 9),
        ("unregulated_keur", "Unregulated income", -2),
        ("", "Overrides", 0.5),
    ]
    assert made_up(book_of_lines(mar_keur=NOISE)) == [("", "Overrides", 0)]
    assert made_up(book_of_lines("supplier", bad_debt_keur=3, mar_keur=3), "supplier")[0] == (
        "bad_debt_keur",
        "Bad debt",
        3,
    )


def test_a_bridge_leads_from_one_revenue_to_the_other():
    before = book_of_lines(om_keur=9, fuel_keur=4, mar_keur=13)
    after = book_of_lines(year=2, om_keur=9, return_keur=0.5, mar_keur=9.5)
    bridge = analysis.bridge(before, 1, after, 2, "mo")
    assert (bridge.start_keur, bridge.end_keur) == (13, 9.5)
    assert [(str(label), keur) for label, keur in bridge.steps] == [("Return", 0.5), ("Fuel", -4)]
    assert analysis.bridge(before, 1, after, 1, "mo") is None
    assert analysis.bridge(before, 2, after, 2, "mo") is None


def test_the_largest_swing_comes_first_and_what_is_decided_stays():
    given = {
        "mo:hicp_pct:1": 10,
        "mo:premium_pct:1": 10,
        "mo:imports_keur:1": 5,
        "mo:exports_keur:1": 30,
        "mo:unregulated_keur:1": 7,
    }
    book = Book(keyed(given), decided=keyed({"mo:unregulated_keur:1": 7}))
    s = book.at("mo", 1)
    s["om_keur"]
    # A tenth less inflation would be a root of less than nothing.
    root = (s["hicp_pct"] - 10) ** 0.5
    s.line(
        "mar_keur",
        root + s["imports_keur"] - s["exports_keur"] ** 2 + s["unregulated_keur"] + s["premium_pct"] * 0,
    )
    target = s.key("mar_keur")
    assert analysis.sensitivity(book, target, ["mo"]) == [
        ("exports_keur", pytest.approx(900 - 729), pytest.approx(900 - 1089)),
        ("imports_keur", pytest.approx(-0.5), pytest.approx(0.5)),
    ]
    assert analysis.sensitivity(book, s.key("om_keur"), ["mo"]) == []
    assert analysis.figures_behind(book, [target, s.key("fuel_keur")]) == {target, *keyed(given)}
