from decimal import Decimal

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from losses.calc.actual import EnergyBalance, actual_losses
from losses.calc.checks import level_findings, year_findings
from losses.calc.normative import split_pct
from losses.calc.periods import Period, quarters_of
from portal.calculations.kinds import kind_named
from portal.errors import InputError
from tests.losses.support import KAKHETI, TELASI, levels
from tests.support import CASES, assert_case_holds


def normative(losses, **more):
    return kind_named("normative-losses").run({"actual_loss_pct": losses, "test_year": 2013, **more})


def codes(findings):
    return [finding.code for finding in findings if finding.severity != "info"]


def changed(index, **figures):
    rows = levels()
    rows[index] |= figures
    return {"levels": rows}


@pytest.mark.parametrize("path", sorted(CASES.glob("losses-*.yaml")), ids=lambda path: path.stem)
def test_worked_case(path):
    assert_case_holds(path)


@pytest.mark.parametrize(
    ("losses", "more", "level", "found"),
    [
        (TELASI, {"benchmark_trend": 0.9}, 7.5, []),
        (TELASI, {"study_pct": 3}, 7.5, []),
        (KAKHETI, {"study_pct": 18}, 18, []),
        ({2011: 20, 2012: 10, 2013: 14}, {}, None, ["fallback-required"]),
        ({2011: 20, 2012: 10, 2013: 14}, {"benchmark_trend": 0.1}, 13.5, ["benchmark-used"]),
        ({2012: 20, 2013: 14}, {"benchmark_trend": 0.1}, 14, ["benchmark-used"]),
        ({2013: 14}, {"benchmark_trend": 0.1}, None, ["fallback-required"]),
        # Up a fifth and down a fifth: in floating point this trend is just above zero.
        ({2010: 10, 2011: 12, 2012: 9.6, 2013: 9}, {}, None, ["fallback-required"]),
        ({2005: 50, 2010: 20, 2011: 10, 2012: 9, 2013: 12, 2014: 1}, {}, 0.7 * 13, []),
    ],
)
def test_normative_level(losses, more, level, found):
    result = normative(losses, **more)
    assert result.results.get("normative_pct") == pytest.approx(level)
    assert codes(result.findings) == found


@pytest.mark.parametrize(
    ("losses", "cause"),
    [
        ({2010: 15, 2012: 10, 2013: 7}, "2011 is missing"),
        ({2010: 15, 2011: 12, 2012: 10}, "2013 is missing"),
        ({}, "2013 is missing"),
        (TELASI | {2011: 0}, "2011 is zero"),
        (TELASI | {2012: 100}, "actual_loss_pct.2012 must be below 100"),
        (TELASI | {2012: -1}, "actual_loss_pct.2012 must be at least 0"),
        (TELASI | {2012: False}, "actual_loss_pct.2012"),
    ],
)
def test_an_impossible_history_is_named(losses, cause):
    with pytest.raises(InputError, match=cause):
        normative(losses)


@pytest.mark.parametrize(
    ("kind", "inputs", "cause"),
    [
        ("actual-losses", changed(0, received_kwh=0), "no base"),
        ("actual-losses", changed(1, passed_down_kwh=1), "lowest level"),
        ("actual-losses", changed(0, own_use_kwh=180_001), "own_use_kwh"),
        ("actual-losses", changed(1, name="10 kV"), "twice"),
        ("actual-losses", changed(1, sent_kwh=-1), "sent_kwh"),
        ("loss-components", {"components_kwh": {"a": 1}, "base_kwh": {"export": 0}}, "base_kwh.export"),
        ("loss-components", {"components_kwh": {}, "base_kwh": {"export": 1}}, "components_kwh"),
    ],
)
def test_an_impossible_balance_is_named(kind, inputs, cause):
    with pytest.raises(InputError, match=cause):
        kind_named(kind).run(inputs)


@given(st.lists(st.tuples(*[st.integers(0, 10**10)] * 4), min_size=1, max_size=6))
def test_levels_add_up_to_what_enters_less_what_leaves(rows):
    received, _, delivered, _ = map(sum, zip(*rows, strict=True))
    assume(received)
    listed = [
        {"name": i, "received_kwh": w, "passed_down_kwh": down, "sent_kwh": out + own, "own_use_kwh": own}
        for i, (w, down, out, own) in enumerate(rows)
    ]
    listed[-1]["passed_down_kwh"] = 0
    results = kind_named("actual-losses").run({"levels": listed}).results
    assert results["technological_kwh"] == received - delivered
    assert results["technological_pct"] == pytest.approx(100 * (received - delivered) / received)


def test_a_negative_loss_is_found_but_rounding_dust_is_not():
    run = kind_named("actual-losses").run
    assert codes(run(changed(1, sent_kwh=800_001)).findings) == ["negative-loss"]
    assert not run(changed(0, received_kwh=0.3, passed_down_kwh=0.1, sent_kwh=0.2, own_use_kwh=0)).results[
        "loss_kwh.10 kV"
    ]


def test_commercial_loss_is_known_only_where_components_are():
    rows = changed(1, lines_kwh=55_000, metering_error_kwh=5_000)
    results = actual_losses(EnergyBalance.parse(rows)).results
    assert results["commercial_kwh.0.4 kV"] == 40_000
    assert "commercial_kwh" not in results
    rows["levels"][0]["transformers_kwh"] = 20_000
    results = actual_losses(EnergyBalance.parse(rows)).results
    assert (results["technical_pct"], results["commercial_pct"]) == (8.5, 4)


@pytest.mark.parametrize(
    ("figures", "found"),
    [
        ({"loss_kwh": 100_002}, []),
        ({"loss_kwh": 90_000}, ["loss-differs"]),
        ({"lines_kwh": 101_000}, ["components-exceed-loss"]),
    ],
)
def test_a_level_is_checked(figures, found):
    balance = EnergyBalance.parse(changed(1, **figures))
    assert codes(level_findings(balance, actual_losses(balance).results, 0.01)) == found


@pytest.mark.parametrize(
    ("scales", "found"),
    [
        ([1, 1, 1, 1], set()),
        ([1, 1, 1, 0.99], {"quarters-differ"}),
        ([1, 1], {"quarters-missing"}),
        ([3, 2], {"quarters-missing", "quarters-differ"}),
    ],
)
def test_quarters_against_the_year(scales, found):
    filed = dict(zip([Period(2024), *quarters_of(2024)], [4, *scales], strict=False))
    balances = {period: EnergyBalance.parse({"levels": levels(scale)}) for period, scale in filed.items()}
    assert set(codes(year_findings(2024, balances, 0.01))) == found


def test_the_excess_is_priced():
    inputs = {"received_kwh": 2e9, "actual_pct": 12.5, "normative_pct": 11, "price_eur_per_mwh": 60.5}
    results = kind_named("loss-cost").run(inputs).results
    assert (results["allowed_eur"], results["excess_eur"]) == (220_000 * 60.5, 30_000 * 60.5)


def test_a_split_keeps_its_total():
    assert split_pct(Decimal(1), {"a": 1, "b": 1, "c": 1, "d": -5}) == {
        name: Decimal(share) for name, share in zip("abcd", ["0.34", "0.33", "0.33", "0"], strict=True)
    }
