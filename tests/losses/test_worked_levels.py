"""The normative level, the components and the cost of losses, worked by hand."""

from datetime import date
from decimal import Decimal

import pytest

from losses.calc.components import Components, loss_components
from losses.calc.cost import Outturn, loss_cost
from losses.calc.normative import History, normative_losses, rounded_pct, split_pct, trend_before
from losses.calc.periods import Period, quarters_of
from tests.working import refusal, sentences, steps

FALLING = {2010: 20, 2011: 16, 2012: 12, 2013: 13}
FLAT = {2010: 12, 2011: 12, 2012: 12, 2013: 13}
SHORT = {2011: 0, 2012: 12, 2013: 13}


def normative(losses_pct, **more):
    return normative_losses(History(actual_loss_pct=losses_pct, test_year=2013, **more))


def test_every_step_of_a_falling_history():
    result = normative(FALLING, lead_years=3, term_years=5)
    earlier = {"l₃": 20, "l₂": 16, "l₁": 12}
    trend = 0.225  # (4/20 + 4/16) / 2
    expected = pytest.approx(0.775 * 16)
    trend_formula = "((l₃ − l₂) / l₃ + (l₂ − l₁) / l₂) / 2"
    assert steps(result) == [
        ("average_pct", "Average loss, 2010 to 2012", "(l₃ + l₂ + l₁) / 3", earlier, 16, "%"),
        ("trend", "Trend: the yearly fall", trend_formula, earlier, trend, ""),
        (
            "expected_pct",
            "Expected loss",
            "(1 − trend) × average",
            {"trend": trend, "average": 16},
            expected,
            "%",
        ),
        (
            "normative_pct",
            "Normative level",
            "min(expected, l₀)",
            {"expected": expected, "l₀": 13},
            expected,
            "%",
        ),
        ("first_year", "First year", "T + 3", {"T": "2013"}, 2016, "year"),
        ("last_year", "Last year", "T + 7", {"T": "2013"}, 2020, "year"),
    ]
    assert {step.reference for step in result.trace} == {"GNERC loss rule, normative losses"}
    assert not result.findings


def test_a_study_is_the_level_itself():
    study = ("normative_pct", "Normative level", "study", {"study": 9.5}, 9.5, "%")
    assert steps(normative({2013: 13}, study_pct=9.5))[0] == study


IGNORED = "info fallback-ignored: The company's own trend is positive, so no benchmark or study is used."
NOT_FALLING = "The losses were not falling."
TOO_SHORT = "The history is shorter than three years."


@pytest.mark.parametrize(
    ("losses_pct", "more", "sentence"),
    [
        (FALLING, {"study_pct": 3}, IGNORED),
        (FALLING, {"benchmark_trend": 0.1}, IGNORED),
        (FLAT, {"study_pct": 3}, f"info study-used: {NOT_FALLING} The result of a study is used."),
        (FLAT, {}, f"warning fallback-required: {NOT_FALLING} The level needs a benchmark trend or a study."),
        (SHORT, {"benchmark_trend": 0.1}, f"warning benchmark-used: {TOO_SHORT} A benchmark trend is used."),
        (
            {2013: 13},
            {},
            "warning fallback-required: There is no year before the test year, so the level needs a study.",
        ),
    ],
)
def test_a_finding_says_what_the_level_rests_on(losses_pct, more, sentence):
    assert sentences(normative(losses_pct, **more).findings) == [sentence]


@pytest.mark.parametrize(
    ("losses_pct", "more", "field", "cause"),
    [
        ({2011: 9, 2013: 8}, {}, "actual_loss_pct.2012", "The actual loss of 2012 is missing."),
        (
            FLAT | {2010: 0},
            {},
            "actual_loss_pct.2010",
            "The actual loss of 2010 is zero, so the trend has no base.",
        ),
        (FLAT, {"study_pct": 3, "benchmark_trend": 0}, "study_pct", "Give a benchmark or a study, not both."),
    ],
)
def test_an_impossible_history_is_refused(losses_pct, more, field, cause):
    assert refusal(normative, losses_pct, **more) == (field, f"{cause}\nThe input at fault is {field}.")


def test_a_trend_needs_three_years_of_which_only_the_last_may_be_zero():
    assert normative(FALLING | {2012: 0}).results["trend"] == pytest.approx((4 / 20 + 1) / 2)
    for gap in [{2010: 0}, {2011: 0}, {2010: None}, {2011: None}, {2012: None}]:
        assert trend_before(FALLING | gap, 2013) is None


def test_a_level_is_rounded_half_up_and_split_by_largest_remainder():
    assert str(rounded_pct(7.125)) == "7.13"
    # 100 hundredths in sevenths are 57.14, 28.57 and 14.29.
    shares = split_pct(Decimal(1), {"a": 0.4, "b": 0.2, "c": 0.1})
    assert shares == {"a": Decimal("0.57"), "b": Decimal("0.29"), "c": Decimal("0.14")}
    assert split_pct(Decimal(1), {"a": 0, "b": -1}) == {}


def components(base_kwh, total_loss_kwh):
    parts_kwh = {"lines": 31, "meters": 11}
    return loss_components(
        Components(components_kwh=parts_kwh, base_kwh={"export": base_kwh}, total_loss_kwh=total_loss_kwh)
    )


def test_every_step_of_the_components():
    result = components(800, 59)
    assert steps(result) == [
        ("loss_kwh", "Technical loss", "T = Σ", {"lines": 31, "meters": 11}, 42, "kWh"),
        ("loss_pct.export", "Loss as a share of export", "100 × T / W", {"T": 42, "W": 800}, 5.25, "%"),
        ("commercial_kwh", "Commercial loss", "E − T", {"E": 59, "T": 42}, 17, "kWh"),
    ]
    assert {step.reference for step in result.trace} == {"GNERC decision 17 of 2006, as amended in 2014"}


def test_components_may_equal_their_base_and_the_whole_loss_but_not_exceed_them():
    assert not components(42, 42).findings
    assert sentences(components(41.9, 41.9).findings) == [
        "info loss-above-base: The loss is larger than export.",
        "info components-exceed-loss: The components exceed the whole loss.",
    ]


def test_every_step_of_the_cost_of_a_saving():
    result = loss_cost(
        Outturn(received_kwh=30_000, actual_pct=9.5, normative_pct=11, price_eur_per_mwh="60.25")
    )
    inputs = {"W": 30_000, "l": 9.5, "lₙ": 11}
    allowed = "Allowed in tariffs"
    excess = "Excess over the level"
    priced = "kWh / 1000 × price"
    # 3.3 × 60.25 = 198.825 and 0.45 × 60.25 = 27.1125
    assert steps(result) == [
        ("allowed_kwh", allowed, "W × lₙ / 100", inputs, 3300, "kWh"),
        ("allowed_eur", allowed, priced, {"kWh": 3300, "price": 60.25}, 198.83, "€"),
        ("excess_kwh", excess, "W × (l − lₙ) / 100", inputs, -450, "kWh"),
        ("excess_eur", excess, priced, {"kWh": -450, "price": 60.25}, -27.11, "€"),
    ]
    assert {step.reference for step in result.trace} == {"GNERC tariff methodology, cost of losses"}


def test_periods_are_written_read_and_shifted():
    assert [str(period) for period in quarters_of(2024)] == ["2024-Q1", "2024-Q2", "2024-Q3", "2024-Q4"]
    assert [Period.parse(key) for key in ("1990", "2100-Q4")] == [Period(1990), Period(2100, 4)]
    assert str(Period(2024).shifted(-3)) == "2021"
    assert Period(2024, 3).shifted(3) == Period(2025, 2)
    assert Period(2024, 3).shifted(-3) == Period(2023, 4)
    assert (Period(2024, 4).first_day, Period(2024, 4).end_day) == (date(2024, 10, 1), date(2025, 1, 1))


@pytest.mark.parametrize("key", ["1989", "2101", "2024-Q5", "2024-"])
def test_what_is_no_period_is_refused(key):
    assert refusal(Period.parse, key) == ("period", f"“{key}” is not a period. Write it as 2025 or 2025-Q1.")
