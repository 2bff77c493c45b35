"""Suppliers against the system load: the factor, the trace, the findings and the rounding."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc.balance import Balance, balance, rounded, summarise
from clp.settlement.calc.export import Export
from clp.settlement.calc.findings import Concerns, about_points
from clp.settlement.calc.limits import Limits
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.losses import LossCurve, fitted_curve
from portal.errors import InputError
from tests.clp.settlement.by_hand import (
    NAN,
    SUPPLIERS,
    days,
    loads_of,
    worded,
)


def market():
    """Each hour, alpha takes 10 kWh and beta 2. Beta's export is 3, of which 1 is a generator's."""
    loads = loads_of(
        {"basis": Basis.RECOVERY, "day_kwh": 7, "night_kwh": 2},
        {"basis": Basis.RECOVERY, "day_kwh": 4},
        {"point": 1, "day_kwh": 50},
    )
    loads.kwh[0, 0] = [[1], [2], [3], [4]]
    loads.kwh[1, 1] = [[0], [0.5], [1.5], [0]]
    return replace(loads, export=Export(np.outer([0, 3.0, 0], np.ones(48)), np.ones(48), None, None))


def test_the_trace_shows_each_suppliers_parts_and_the_residual():
    loads = market()
    result = summarise(loads, balance(loads, np.full(48, 15.0)), SUPPLIERS)

    def parts(*hourly_kwh):
        names = ["metered_kwh", "estimated_kwh", "billed_kwh", "unbilled_kwh"]
        return {name: 48 * kwh for name, kwh in zip(names, hourly_kwh, strict=True)}

    share_inputs = {"estimated_kwh": 48 * 2.5, "suppliers_kwh": 48 * 12}
    residual_inputs = {"system_kwh": 48 * 15, "export_kwh": 48 * 2, "suppliers_kwh": 48 * 12}
    assert [(step.name, str(step.label), step.inputs, step.value, step.unit) for step in result.trace] == [
        ("kwh.alpha", "Load of alpha", parts(1, 2, 3, 4), 480, "kWh"),
        ("kwh.beta", "Load of beta", parts(0, 0.5, 1.5, 0), 96, "kWh"),
        ("kwh.gamma", "Load of gamma", parts(0, 0, 0, 0), 0, "kWh"),
        ("recovery_kwh", "Billed back, and so no longer a commercial loss", {"points": 1}, 13, "kWh"),
        ("estimated_share", "Estimated share", share_inputs, 2.5 / 12, ""),
        ("residual_kwh", "Residual", residual_inputs, 48 * 5, "kWh"),
    ]
    assert [step.formula for step in result.trace[2:]] == [
        "metered + estimated + Σ bill × profile(h) / Σ profile(billing period)"
        " + Σ expected energy × profile(h) / Σ profile(year)",
        "Σ recovery bills, on the run's days",
        "estimated_kwh / suppliers_kwh",
        "system_kwh + export_kwh − suppliers_kwh",
    ]
    assert {step.reference for step in result.trace} == {"Load Profile Rule, Art. 17"}
    totals = {"hours": 48, "export_kwh.beta": 144, "suppliers_kwh": 576, "system_kwh": 720}
    assert result.results == totals | {step.name: step.value for step in result.trace}
    assert result.findings == []


@pytest.mark.parametrize(("holds_generators", "export_kwh"), [(True, 2), (False, 3)])
def test_the_factor_gives_profiled_load_what_losses_and_meters_leave(holds_generators, export_kwh):
    loads = market()
    loads.kwh[:, :, 2:, 3] = 0
    loads.kwh[:, :, 2:, 4] /= 17
    system_kwh = np.array([20, NAN, 0.1] + [20] * 45)
    settled = balance(loads, system_kwh, 0.25, holds_generators=holds_generators)
    factor = (20 * 0.75 + export_kwh - 3.5) / 8.5
    assert_allclose(settled.factor[:5], [factor, NAN, 0, NAN, 17 * factor])
    assert_allclose(settled.supplier_kwh[0, :4], [3 + 7 * factor, 10, 3, 3])
    assert_allclose(settled.residual_kwh[:2], [5, NAN])


def test_without_export_the_residual_is_system_load_less_the_suppliers():
    settled = balance(replace(market(), export=None), np.full(48, 15.0))
    assert settled.residual_kwh.tolist() == [3] * 48


def findings_with(system_kwh, factor=None, **limits):
    loads = market()
    settled = Balance(loads.hours, loads.kwh, np.array(system_kwh, float), factor, np.full(48, 2.0))
    return worded(summarise(loads, settled, SUPPLIERS, Limits(**limits)).findings)


def negative(count, first):
    sentence = f"Suppliers take more than the system load. Hours: {count}, from {first}."
    return ("negative-residual", "info", sentence)


def excess(taken, day, system, count):
    sentence = (
        f"Suppliers take {taken} kWh on {day}, but the system load is {system} kWh. Such days: {count}."
    )
    return ("suppliers-exceed-system", "error", sentence)


def test_suppliers_may_exceed_a_days_system_load_only_by_rounding():
    last_hour = negative(1, "2025-06-03 23:00")
    assert findings_with([10] * 48) == []
    assert findings_with([10] * 47 + [9.5]) == [last_hour]
    assert findings_with([10] * 47 + [9.25]) == [excess(288, "2025-06-03", 287, 1), last_hour]
    assert findings_with([14] * 48, suppliers_of_system_pct=75) == []
    assert findings_with([14] * 48, suppliers_of_system_pct=74.5) == [excess(288, "2025-06-02", 384, 2)]


@pytest.mark.parametrize(("factor", "severity"), [(None, "warning"), (np.ones(48), "error")])
def test_a_day_is_judged_by_its_hours_with_system_load_if_it_has_twelve(factor, severity):
    sentence = "System load is missing, so there is no residual. Hours: 25, from 2025-06-02 11:00."
    assert findings_with([7] * 11 + [NAN] * 25 + [7] * 12, factor) == [
        ("missing-inflow", severity, sentence),
        excess(12 * 12, "2025-06-03", 12 * 9, 1),
        negative(23, "2025-06-02 00:00"),
    ]


@pytest.mark.parametrize(
    ("factor", "severity"),
    [
        (0.49, "error"),
        (0.5, "warning"),
        (0.89, "warning"),
        (0.9, None),
        (1.1, None),
        (1.11, "warning"),
        (1.5, "warning"),
        (1.51, "error"),
    ],
)
def test_a_factor_far_from_one_is_a_warning_and_then_an_error(factor, severity):
    limits = "0.5 to 1.5" if severity == "error" else "0.9 to 1.1"
    sentence = f"The correction factor is outside {limits}. Hours: 2, from 2025-06-03 22:00."
    expected = [("correction-factor", severity, sentence)] if severity else []
    assert findings_with([20] * 48, np.array([1] * 46 + [factor] * 2)) == expected


def test_rounding_carries_its_remainder_to_the_next_hour_of_the_same_day():
    kwh = np.zeros((2, 1, 4, 48))
    kwh[0, 0, 2, [0, 1, 2, 23, 24]] = [0.4, 0.4, 0.4, 0.2, 0.4]
    kwh[1, 0, :, 0] = [10.4, 20.4, 30.4, 40.4]
    export_kwh = np.array([1.3, 1.3] + [0] * 46)
    parts, system, residual = rounded(Balance(days(0, 2), kwh, np.full(48, 200.6), None, export_kwh))
    assert parts[0].sum(axis=0).tolist() == [0, 1] + [0] * 46
    # The running sums 10.4, 30.8, 61.2 and 101.6, times 102 / 101.6, round to 10, 31, 61 and 102.
    assert parts[1, :, 0].tolist() == [10, 21, 30, 41]
    assert parts.dtype == np.int64
    assert system.tolist() == [201] * 48
    assert residual[:3].tolist() == [201 + 1 - 102, 201 + 2 - 1, 201]


def test_technical_loss_is_a_constant_and_a_square():
    # Three hours of 7 kW leave 30 kWh for three mean squares of (1 + 9) / 2.
    assert fitted_curve(np.array([1000, NAN, 3000]), 7, 51) == (7, 2)
    assert fitted_curve(np.array([1000, NAN, 3000]), 7, 21) == (7, 0)
    with pytest.raises(InputError, match=r"^The no-load loss alone is more than the filed technical loss\.$"):
        fitted_curve(np.array([1000, NAN, 3000]), 7, 20.5)
    assert_allclose(LossCurve(7, 2).share_of(np.array([3000, 5, 0, NAN])), [25 / 3000, 1, 1, NAN])
    assert_allclose(LossCurve(0.25, 0).share_of(np.array([0.5])), [0.25])


@pytest.mark.parametrize(("count", "names"), [(1, "a"), (5, "a, b, c, d, e"), (6, "a, b, c, d, e, …")])
def test_a_finding_names_its_first_five_points(count, names):
    concerns = Concerns("abcdefg")
    concerns.add("no-supplier", np.arange(count))
    sentence = f"No supplier, so the default supplier takes the load. Metering points: {count} ({names})."
    assert worded(concerns.findings()) == [("no-supplier", "warning", sentence)]
    assert [about_points("no-supplier", "abcdefg"[:count])] == concerns.findings()
    with pytest.raises(KeyError, match="misspelt is not in ABOUT_POINTS"):
        concerns.add("misspelt", 0)
