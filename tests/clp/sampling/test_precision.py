"""Does the stated precision hold? The draw and the estimator together, against svy and against the truth."""

import numpy as np
import polars as pl
import pytest
import svy

from clp.profiles.calc.estimates import stratified
from clp.sampling.calc.achieved import (
    measure_strata,
    monthly_peaks,
    precision_at,
    stratum_sums,
    typical_precision,
)
from clp.sampling.calc.design import Design, Target
from clp.sampling.calc.frame import make_frame
from clp.sampling.calc.plan import draw_plan
from clp.sampling.calc.size import allocate, sample_size
from clp.sampling.calc.spread import measured_spread
from clp.sampling.calc.strata import Stratum
from tests.clp.sampling.london import london
from tests.clp.sampling.support import customers

pytestmark = pytest.mark.slow
DRAWS = 1000


@pytest.mark.parametrize(("count", "confidence_pct"), [(150, 90), (5000, 95)])
def test_mean_standard_error_and_interval_agree_with_svy(count, confidence_pct):
    (plan,), picks = draw_plan(make_frame(customers(count)), Design(1, cross=("electric_heating",)))
    sample = picks[picks.role == "sample"]
    kw = sample.annual_kwh.to_numpy() / 8760 * np.random.default_rng(1).gamma(2, 0.5, len(sample))
    populations, stratum = np.array([s.population for s in plan.strata]), sample.stratum.to_numpy()
    by_stratum = [kw[stratum == s.number, None] for s in plan.strata]
    ours = stratified(populations, *stratum_sums(by_stratum))

    data = pl.DataFrame(
        {"kw": kw, "h": stratum, "w": sample.weight.to_numpy(), "N": populations[stratum - 1]}
    )
    survey = svy.Sample(data, svy.Design(stratum="h", wgt="w", pop_size="N"))
    (theirs,) = survey.estimation.mean("kw", alpha=1 - confidence_pct / 100).estimates
    assert ours.mean[0] == pytest.approx(theirs.est, rel=1e-9)
    assert ours.standard_error[0] == pytest.approx(theirs.se, rel=1e-9)
    assert ours.margin(confidence_pct)[0] == pytest.approx(theirs.uci - theirs.est, rel=1e-6)
    assert precision_at(populations, by_stratum, confidence_pct)[0] == pytest.approx(
        theirs.uci / theirs.est - 1
    )


def test_the_90_per_cent_band_holds_the_truth_nine_times_in_ten():
    city = london()
    population, truth = city.sized.population, city.truth(city.typical_kwh)
    meters = allocate(population, city.sized.spread, 100)
    held = []
    for seed in range(DRAWS):
        estimate = stratified(population, *stratum_sums(city.sample(city.typical_kwh, meters, seed)))
        held.append(np.abs(estimate.mean - truth) <= estimate.margin(90))
    print(f"All values: {np.mean(held):.1%}. The highest: {np.mean(held, axis=0)[truth.argmax()]:.1%}.")
    assert 0.87 <= np.mean(held) <= 0.93
    assert 0.87 <= np.mean(held, axis=0)[truth.argmax()] <= 0.93


def test_a_plan_sized_on_an_earlier_sample_meets_its_precision_at_the_peak_hour():
    """Each draw is sized on its own earlier cycle of 100 meters, so the noise of a measured spread counts."""
    city = london()
    sized, population = city.sized, city.sized.population
    kw = city.hourly_kwh[:, monthly_peaks(city.truth(city.hourly_kwh), city.month)]
    first_cycle, truth = allocate(population, sized.spread, 100), city.truth(kw)
    met, sizes = [], []
    for seed in range(DRAWS):
        earlier = measure_strata(sized.strata, city.sample(kw, first_cycle, DRAWS + seed))
        spread = measured_spread(sized.strata, earlier, sized.customers.annual_kwh.to_numpy(), sized.index)
        sizes.append(sample_size(population, spread, Target(10, 90)))
        sample = city.sample(kw, allocate(population, spread, sizes[-1]), seed)
        met.append(np.abs(stratified(population, *stratum_sums(sample)).mean / truth - 1) <= 0.1)
    print(
        f"Peak: {np.mean(met, axis=0)[0]:.1%}. All twelve: {np.mean(met):.1%}. Meters: {np.mean(sizes):.0f}."
    )
    assert np.mean(met, axis=0)[0] >= 0.87
    # Not by buying far more meters than the true spread asks for.
    true_sd = np.array([np.nanstd(kw[city.household[sized.index == h], 0]) for h in range(len(population))])
    assert np.mean(sizes) < 1.4 * sample_size(population, true_sd / truth[0], Target(10, 90))


def test_monthly_peaks_come_highest_first_and_skip_a_month_without_load():
    load = np.array([1, 5, np.nan, np.nan, 9, 2, 3, 3])
    assert monthly_peaks(load, np.repeat([1, 2, 3, 4], 2)) == [4, 1, 6]


def test_a_stratum_with_one_meter_takes_the_groups_spread_and_an_empty_hour_is_left_out():
    strata = [Stratum(h, None, None, {}, 10, 0, 0) for h in (1, 2)]
    low, high = measure_strata(strata, [np.array([[1, np.nan], [3, np.nan]]), np.array([[5.0, 1]])])
    assert (low.mean_kw, low.sd_kw) == ([2], [pytest.approx(2**0.5)])
    assert (high.mean_kw, high.sd_kw) == ([3], [2])


def test_hours_without_load_do_not_count_towards_a_profiles_precision():
    kwh, margin_kwh = np.array([0, 1, 2, 4, np.nan]), np.array([0, 0.3, 0.16, 0.2, np.nan])
    assert typical_precision(kwh, margin_kwh, 10) == pytest.approx((0.08, 2 / 3))
