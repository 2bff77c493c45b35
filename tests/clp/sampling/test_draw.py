import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.sampling.calc.design import CROSSABLE, Design, Target
from clp.sampling.calc.draw import systematic
from clp.sampling.calc.frame import frame_hash, make_frame
from clp.sampling.calc.plan import draw_plan
from clp.sampling.calc.strata import boundaries_kwh
from tests.clp.sampling.support import customers


def test_boundaries_cut_the_cumulative_root_frequency_evenly():
    # A density of 1 on the first 3,000 kWh and 9 on the next 1,000: both hold half of the cumulative √f.
    annual_kwh = np.concatenate([np.arange(1001, 4001), np.repeat(np.arange(4001, 5001), 9)]).astype(float)
    assert boundaries_kwh(annual_kwh, 4).tolist() == [2500, 4000, 4500]


@pytest.mark.parametrize(("population", "meters"), [(10, 3), (7, 7), (101, 2), (12, 8)])
def test_every_customer_has_the_same_chance(population, meters):
    draws = [systematic(population, meters, start) for start in range(population)]
    assert all(len(set(places)) == meters for places in draws)
    assert np.bincount(np.concatenate(draws)).tolist() == [meters] * population


def test_the_row_order_matters_neither_to_the_hash_nor_to_the_draw():
    register = pd.concat([customers(), customers(300, group="offices")], ignore_index=True)
    frame, shuffled = make_frame(register), make_frame(register.sample(frac=1, random_state=1))
    assert frame_hash(frame) == frame_hash(shuffled)
    pd.testing.assert_frame_equal(draw_plan(frame, Design(7))[1], draw_plan(shuffled, Design(7))[1])


@pytest.mark.parametrize(
    ("column", "value"), [("meter", "X"), ("annual_kwh", 1001.5), ("district", "Gjakovë")]
)
def test_any_change_to_the_frame_changes_its_hash(column, value):
    changed = customers(50)
    changed.loc[3, column] = value
    assert frame_hash(make_frame(changed)) != frame_hash(make_frame(customers(50)))


def test_another_seed_draws_others_and_another_group_changes_nothing():
    def meters(register, seed):
        picks = draw_plan(make_frame(register), Design(seed))[1]
        return set(picks.meter[picks.group == "household-1"])

    assert len(meters(customers(), 1) & meters(customers(), 2)) < 20
    assert meters(pd.concat([customers(40, group="bakeries"), customers()]), 1) == meters(customers(), 1)


def test_the_sample_mirrors_the_population():
    register = customers(20_000)
    (plan,), picks = draw_plan(make_frame(register), Design(3, Target(5, 90)))
    sample = picks[picks.role == "sample"]
    heating = next(s for s in plan.shares if (s.criterion, s.value) == ("electric_heating", "yes"))
    assert heating.population_share == pytest.approx(register.electric_heating.mean())
    assert heating.sample_share == pytest.approx(
        sample.weight[sample.electric_heating == "yes"].sum() / 20_000
    )
    # The first sort key is right to within one meter in each stratum.
    assert abs(heating.sample_share - heating.population_share) < sum(s.weight for s in plan.strata) / 20_000
    assert len({share.criterion for share in plan.shares}) == 6
    assert max(abs(share.sample_share - share.population_share) for share in plan.shares) < 0.04


@settings(max_examples=50)
@given(st.integers(1, 400), st.integers(1, 8), st.sets(st.sampled_from(CROSSABLE)), st.booleans())
def test_any_plan_is_whole(count, bands, cross, flat):
    register = customers(count, seed=count)
    if flat:
        register["annual_kwh"] = register.annual_kwh.round(-4) + 2000
    (plan,), picks = draw_plan(make_frame(register), Design(count, bands=bands, cross=tuple(cross)))
    assert picks.meter.is_unique
    assert picks.weight[picks.role == "sample"].sum() == pytest.approx(count)
    for stratum in plan.strata:
        own = picks[picks.stratum == stratum.number]
        assert min(2, count) <= (own.role == "sample").sum() == stratum.meters <= stratum.population
        reserves = min(math.ceil(stratum.meters / 5), stratum.population - stratum.meters)
        assert own["rank"][own.role == "reserve"].tolist() == list(range(1, reserves + 1))
        assert own.annual_kwh.between(stratum.above_kwh or 0, stratum.up_to_kwh or np.inf, "right").all()
        assert all(set(own[name]) <= set(stratum.traits[name]) for name in cross)
