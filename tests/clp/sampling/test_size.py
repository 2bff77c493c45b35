import numpy as np
import pytest
import svy
from hypothesis import given
from hypothesis import strategies as st

from clp.sampling.calc.design import CHOICES, Design, Target
from clp.sampling.calc.size import allocate, expected_precision, neyman_size, sample_size
from clp.sampling.calc.spread import Measured, assumed_spread, measured_spread
from clp.sampling.calc.strata import Stratum
from portal.errors import InputError

POPULATION = np.array([5200, 3100, 1400, 300])
SPREAD = np.array([0.4, 0.7, 1.2, 2.5])


def test_size_by_hand():
    # ΣWS = 0.668, ΣWS² = 0.6242; (1.644854 × 0.668)² / (0.01 + 2.705543 × 0.6242 / 10,000) = 118.72
    assert sample_size(POPULATION, SPREAD, Target(10, 90)) == 119


@pytest.mark.parametrize("target", CHOICES, ids=str)
def test_sizes_agree_with_svy(target):
    def by_svy(sigma, **options):
        alpha = 1 - target.confidence_pct / 100
        return svy.SampleSize().estimate_mean(sigma, target.precision_pct / 100, alpha=alpha, **options).n

    # svy sizes a simple random sample. In a large population Neyman's size is that for the mean deviation.
    assert neyman_size(POPULATION * 10**8, SPREAD, target) == by_svy(POPULATION @ SPREAD / POPULATION.sum())
    # It rounds up before its finite correction as well as after, and divides by N − 1 where we take N.
    assert 0 <= by_svy(0.9, pop_size=800) - neyman_size(np.array([800]), np.array([0.9]), target) <= 1


@pytest.mark.parametrize("meters", [30, 119, 500, 2500, 6000])
def test_allocation_agrees_with_svy(meters):
    theirs = svy.SampleSize().allocate(
        meters,
        pop_size=dict(enumerate(POPULATION.tolist())),
        method="neyman",
        sigma=dict(enumerate(SPREAD.tolist())),
        min_n=2,
    )
    assert allocate(POPULATION, SPREAD, meters).tolist() == [theirs.n[h] for h in range(4)]


@given(
    st.lists(st.tuples(st.integers(1, 3000), st.integers(0, 500)), min_size=1, max_size=12),
    st.sampled_from(CHOICES),
)
def test_any_allocation_keeps_its_bounds_its_sum_and_the_precision(strata, target):
    population, spread = np.array([n for n, _ in strata]), np.array([s / 100 for _, s in strata])
    size = sample_size(population, spread, target)
    meters = allocate(population, spread, size)
    assert meters.sum() == size
    assert (np.minimum(2, population) <= meters).all()
    assert (meters <= population).all()
    # Only rounding to whole meters may cost a little.
    assert expected_precision(population, spread, meters, target.z) <= 1.1 * target.precision_pct / 100


def test_the_minimums_raise_the_size():
    assert sample_size(POPULATION, SPREAD / 100, Target(20, 90)) == 8


def test_a_stratum_taken_whole_raises_the_size():
    population, spread, target = np.array([990, 10]), np.array([0.5, 50.0]), Target(10, 90)
    # Neyman's formula would put 17 meters on 10 customers. The others then need
    # 0.495² / ((0.1 / 1.644854)² + 0.495² / 990) = 62.1.
    assert neyman_size(population, spread, target) == 35
    assert allocate(population, spread, sample_size(population, spread, target)).tolist() == [63, 10]


def stratum(population, mean_kwh=0, sd_kwh=0):
    return Stratum(1, None, None, {}, population, mean_kwh, sd_kwh)


def test_the_assumed_spread_adds_the_error_ratio_to_the_spread_of_energy():
    # √(300² + 400²) = 500 and √(900² + 1200²) = 1500, over a mean of 1200.
    spread = assumed_spread([stratum(75, 800, 300), stratum(25, 2400, 900)], 0.5)
    assert spread == pytest.approx([500 / 1200, 1500 / 1200])


ENERGY = np.array([1500.0, 1800, 3000, 4000])


def test_a_measured_spread_carries_over_to_the_same_strata_and_mixes_into_wider_ones():
    earlier = [Measured(None, 2000, 50, [1.0], [0.6]), Measured(2000, None, 50, [3.0], [0.8])]
    same = measured_spread([stratum(2), stratum(2)], earlier, ENERGY, np.array([0, 0, 1, 1]))
    assert same == pytest.approx([0.3, 0.4])
    # Within: (0.36 + 0.64) / 2. Between: 1.
    assert measured_spread([stratum(4)], earlier, ENERGY, np.zeros(4, int)) == pytest.approx([1.5**0.5 / 2])


@pytest.mark.parametrize(("sd_kw", "expected"), [([1, 7], 5 / 10), ([7, 1], 7 / 10)])
def test_design_hours_are_pooled_unless_the_highest_peak_needs_more(sd_kw, expected):
    earlier = [Measured(None, None, 4, [10, 10], sd_kw)]
    assert measured_spread([stratum(4)], earlier, ENERGY, np.zeros(4, int)) == pytest.approx([expected])


def test_no_load_at_the_design_hours_gives_no_measured_spread():
    assert (
        measured_spread([stratum(4)], [Measured(None, None, 4, [0], [0])], ENERGY, np.zeros(4, int)) is None
    )


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Target(0, 90), "precision"),
        (lambda: Target(float("nan"), 90), "precision"),
        (lambda: Target(10, 100), "confidence"),
        (lambda: Target(10, 0.9), "confidence"),
        (lambda: Design(-1), "seed"),
        (lambda: Design(1, bands=0), "bands"),
        (lambda: Design(1, cross=("colour",)), "cross"),
        (lambda: Design(1, reserve_pct=-5), "reserve_pct"),
    ],
)
def test_an_impossible_choice_is_named(make, field):
    with pytest.raises(InputError) as refused:
        make()
    assert refused.value.field == field
