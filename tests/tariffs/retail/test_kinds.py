import math

import pytest
import yaml
from scipy import integrate, stats

from portal.calculations.kinds import kind_named
from portal.errors import InputError
from tests.support import CASES, assert_case_holds


@pytest.mark.parametrize("path", sorted(CASES.glob("retail-*.yaml")), ids=lambda path: path.stem)
def test_case(path):
    assert_case_holds(path)


def run(case, **changes):
    given = yaml.safe_load((CASES / f"retail-{case}.yaml").read_text())
    return kind_named(given["kind"]).run(given["inputs"] | changes).results


def test_rounding_each_line_gives_the_regulators_example():
    assert run("bill-600kwh")["billed_eur"] == 35.62


def test_a_month_without_energy_pays_the_fixed_charge():
    assert run("bill-600kwh", usage_kwh={"day": 0, "night": 0})["total_eur"] == pytest.approx(1.74 * 1.08)


@pytest.mark.parametrize("threshold", [0, 2, 9, 15, 21, 45])
@pytest.mark.parametrize("family", ["normal", "lognormal"])
def test_the_threshold_charge_is_the_integral_of_the_tail(family, threshold):
    mu, sigma = (8.5, 1.4) if family == "normal" else (1.1, 0.15)
    law = stats.norm(mu, sigma) if family == "normal" else stats.lognorm(sigma, scale=math.exp(mu))
    expected = integrate.quad(law.sf, threshold, threshold + 30, epsabs=0, epsrel=1e-10, limit=200)[0]
    part = {"family": family, "weight": 1, "mu": mu, "sigma": sigma}
    results = run("demand-mixture", peak_kw=[part], threshold_kw=threshold)
    assert results["threshold_charge_eur"] == pytest.approx(24 * expected, rel=1e-7, abs=0)
    assert results["probability_above"] == pytest.approx(law.sf(threshold), rel=1e-9, abs=0)


PART = {"family": "normal", "weight": 1, "mu": 1, "sigma": 1}
PRICES = {"eur_per_kwh": {"day": 1, "night": 1}}


@pytest.mark.parametrize(
    ("case", "changes", "named"),
    [
        ("bill-600kwh", {"usage_kwh": {"day": -1}}, "usage_kwh.day"),
        ("bill-600kwh", {"usage_kwh": {"peak": 1}}, "no price for “peak”"),
        ("bill-600kwh", {"blocks": [{"up_to_kwh": 100, **PRICES}]}, "the last has none"),
        (
            "bill-600kwh",
            {"blocks": [{"up_to_kwh": k, **PRICES} for k in (9, 8, None)]},
            "above the one before",
        ),
        ("demand-mixture", {"peak_kw": [PART | {"weight": 0.9}]}, "add up to 0.9"),
        ("demand-mixture", {"peak_kw": [PART | {"sigma": 0}]}, "sigma"),
        ("demand-mixture", {"peak_kw": [PART | {"family": "lognormal", "mu": 900}]}, "no finite value"),
        ("demand-mixture", {"bands": [{"eur": 1}, {"eur": 2}]}, "bands"),
    ],
)
def test_impossible_inputs_are_named(case, changes, named):
    with pytest.raises(InputError, match=named):
        run(case, **changes)
