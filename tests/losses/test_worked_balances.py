"""Energy balances worked by hand: their losses, their checks and their drafts."""

import pytest
from pydantic import TypeAdapter, ValidationError

from losses.calc.actual import EnergyBalance, Level, actual_losses
from losses.calc.checks import level_findings, year_findings
from losses.calc.drafting import drafted_levels, level_for
from losses.calc.inputs import Energy
from losses.calc.periods import Period, quarters_of
from tests.working import refusal, sentences, steps


def level(name, received, down, sent, own_use=0, **more):
    return Level(
        name=name, received_kwh=received, passed_down_kwh=down, sent_kwh=sent, own_use_kwh=own_use, **more
    )


def balance(*levels):
    return EnergyBalance(levels=list(levels))


def test_every_step_of_two_levels():
    upper = level("10 kV", 1700, 1100, 530, 12, lines_kwh=41)
    lower = level("0.4 kV", 300, 0, 1210, 6, transformers_kwh=90)
    result = actual_losses(balance(upper, lower))
    flows = "L = received + from_above − passed_down − sent"
    upper_flows = {"received": 1700, "from_above": 0, "passed_down": 1100, "sent": 530}
    lower_flows = {"received": 300, "from_above": 1100, "passed_down": 0, "sent": 1210}
    upper_parts = {"lines_kwh": 41, "own_use_kwh": 12}
    lower_parts = {"transformers_kwh": 90, "own_use_kwh": 6}
    expected = [
        ("received_kwh", "Received from outside", "W = Σ", {"10 kV": 1700, "0.4 kV": 300}, 2000, "kWh")
    ]
    for name, inputs, loss, parts in [
        ("10 kV", upper_flows, 1700 - 1100 - 530, upper_parts),
        ("0.4 kV", lower_flows, 300 + 1100 - 1210, lower_parts),
    ]:
        own_use = parts["own_use_kwh"]
        whole = loss + own_use
        technical = sum(parts.values())
        label = f"Loss with own use at {name}"
        split = {"E": whole, "T": technical}
        expected += [
            (f"loss_kwh.{name}", f"Loss at {name}", flows, inputs, loss, "kWh"),
            (f"technological_kwh.{name}", label, "E = L + D", {"L": loss, "D": own_use}, whole, "kWh"),
            (f"technological_pct.{name}", label, "100 × E / W", {"E": whole, "W": 2000}, whole / 20, "%"),
            (f"technical_kwh.{name}", f"Technical loss at {name}", "T = Σ", parts, technical, "kWh"),
            (
                f"commercial_kwh.{name}",
                f"Commercial loss at {name}",
                "E − T",
                split,
                whole - technical,
                "kWh",
            ),
        ]
    for stem, label, upper_kwh, lower_kwh in [
        ("loss", "Loss", 70, 190),
        ("technological", "Loss with own use", 70 + 12, 190 + 6),
        ("technical", "Technical loss", 41 + 12, 90 + 6),
        ("commercial", "Commercial loss", 70 - 41, 190 - 90),
    ]:
        kwh = upper_kwh + lower_kwh
        expected += [
            (f"{stem}_kwh", label, "Σ", {"10 kV": upper_kwh, "0.4 kV": lower_kwh}, kwh, "kWh"),
            (f"{stem}_pct", label, "100 × Σ / W", {"Σ": kwh, "W": 2000}, kwh / 20, "%"),
        ]
    assert steps(result) == expected
    assert {step.reference for step in result.trace} == {"GNERC loss rule, actual losses"}
    assert not result.findings


def test_energy_is_kept_to_four_decimals_and_a_percentage_is_not_rounded():
    results = actual_losses(balance(level("A", 3, 0, 1.87654))).results
    assert results["loss_kwh.A"] == 1.1235
    assert results["loss_pct"] == pytest.approx(112.35 / 3)
    assert str(actual_losses(balance(level("A", 3, 0, 3.00001))).results["loss_kwh.A"]) == "0.0"


def test_a_loss_of_zero_is_no_finding_but_less_is():
    assert not actual_losses(balance(level("A", 7, 0, 7, own_use=7))).findings
    assert sentences(actual_losses(balance(level("A", 7, 0, 7.1))).findings) == [
        "warning negative-loss: The loss at A is negative: more energy leaves than enters."
    ]


@pytest.mark.parametrize(
    ("levels", "field", "cause"),
    [
        ([level("A", 9, 0, 1), level("A", 9, 0, 1)], "levels.1.name", "The level A is given twice."),
        (
            [level("A", 9, 0, 1, own_use=1.5)],
            "levels.0.own_use_kwh",
            "At A, own use exceeds the energy sent out, of which it is a part.",
        ),
        (
            [level("A", 9, 0, 1), level("B", 9, 0, 1), level("C", 9, 2, 1)],
            "levels.2.passed_down_kwh",
            "C is the lowest level, so it cannot pass energy down.",
        ),
        (
            [level("A", 0, 0, 1)],
            "levels.0.received_kwh",
            "No energy is received from outside, so the percentages have no base.",
        ),
    ],
)
def test_an_impossible_balance_is_refused(levels, field, cause):
    assert refusal(actual_losses, balance(*levels)) == (field, f"{cause}\nThe input at fault is {field}.")


def test_a_truth_value_is_no_energy():
    with pytest.raises(ValidationError, match="true or false is not a value here"):
        TypeAdapter(Energy).validate_python(True)


def checked(tolerance_pct, **figures):
    """The findings on a level whose flows leave a loss of 2,000 kWh."""
    filed = balance(level("A", 9000, 0, 7000, **figures))
    return sentences(level_findings(filed, actual_losses(filed).results, tolerance_pct))


@pytest.mark.parametrize(("tolerance_pct", "slack_kwh"), [(0, 2.5), (3, 60)])
def test_a_figure_may_be_out_by_the_tolerance_or_by_rounding(tolerance_pct, slack_kwh):
    assert not checked(tolerance_pct)
    assert not checked(tolerance_pct, loss_kwh=2000 - slack_kwh, lines_kwh=2000 + slack_kwh)
    assert len(checked(tolerance_pct, loss_kwh=1999.9 - slack_kwh, lines_kwh=2000.1 + slack_kwh)) == 2


def test_a_levels_findings_give_the_figures():
    assert checked(1, loss_kwh=2345, lines_kwh=3210) == [
        "error loss-differs: At A the stated loss is 2,345 kWh, but the flows leave 2,000 kWh.",
        "warning components-exceed-loss: At A the components exceed the whole loss by 1,210 kWh.",
    ]


def year_against(*quarters):
    """The findings on a year in which 4,000 kWh were received, with a tolerance of 1%, or 40 kWh."""
    filed = dict(zip(quarters_of(2024), quarters, strict=False))
    filed[Period(2024)] = balance(level("A", 4000, 0, 0))
    return sentences(year_findings(2024, filed, 1))


def received(*quarters_kwh):
    return [balance(level("A", kwh, 0, 0)) for kwh in quarters_kwh]


def test_four_quarters_must_add_up_to_their_year():
    assert not year_against(*received(1000, 1000, 1000, 1040))
    assert not year_against(*received(1000, 1000, 1000, 960))
    assert year_against(*received(1000, 1000, 1000, 959)) == [
        "warning quarters-differ: Received from outside at A: the quarters add up to 3,959 kWh, "
        "but the year has 4,000 kWh."
    ]


def test_missing_quarters_and_a_level_that_the_year_lacks():
    odd = balance(level("B", 5000, 0, 0), level("C", 5000, 0, 0))
    assert year_against(odd, *received(1000)) == [
        "warning quarters-missing: These quarters are not filed: 2024-Q3, 2024-Q4.",
        "warning quarters-differ: B is in the quarters but not in the year.",
        "warning quarters-differ: C is in the quarters but not in the year.",
    ]


@pytest.mark.parametrize(
    ("voltage_kv", "name"), [(0.4, "0.4 kV"), (6, "10 kV"), (20, "10 kV"), (30, "35 kV")]
)
def test_a_voltage_goes_to_the_nearest_level(voltage_kv, name):
    assert level_for(voltage_kv, ["35 kV", "10 kV", "0.4 kV"]) == name


PATTERN = [
    level("35 kV", 900, 0, 100, 21, lines_kwh=10, transformers_kwh=20),
    level("10 kV", 100, 0, 100, 9, lines_kwh=30),
    level("0.4 kV", 0, 0, 100, lines_kwh=40),
]


def test_a_draft_shares_out_energy_as_the_pattern_does():
    # Twice the pattern's energy, three times its technical loss, and a third of its own use.
    rows = drafted_levels(PATTERN, 1 / 3, 2000.2, {6: 110, 10: 130.3, 0.4: 1000}, 300.1)
    assert [Level(**row) for row in rows] == [
        level("35 kV", 1800, 1800 - 7 - 90, 7, 7, lines_kwh=30, transformers_kwh=60),
        level("10 kV", 200, 200 + 1703 - 243 - 90, 240 + 3, 3, lines_kwh=90),
        level("0.4 kV", 0, 0, 1000, lines_kwh=120),
    ]


def test_a_draft_never_passes_down_less_than_nothing():
    rows = drafted_levels(PATTERN, 1, 1000, {35: 5000}, 100)
    assert [row["passed_down_kwh"] for row in rows] == [0, 100 - 9 - 30, 0]
