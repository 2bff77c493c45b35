"""What the public may see of one profile, and of a new mean beside those that are public (Art. 14)."""

from datetime import date
from math import nan

import numpy as np
import pytest

from clp.profiles.calc.days import Method, year_hours
from clp.profiles.calc.differencing import ABSENT, Census, Mean, gives_away, linked, solvable
from clp.profiles.calc.groups import Design, group_results
from clp.profiles.calc.members import DetailedTally
from clp.profiles.calc.privacy import NO_LIMITS, Limits, public_alone, without_values
from portal.calendar.calc import KOSOVO_ZONE, SATURDAY, WORKING
from tests.clp.profiles.worked import NEW_YEARS, YEAR, near, noon, tally_of
from tests.clp.support import span

THREE = Limits(3, 60)


def values_of(tally, populations):
    [result] = group_results(tally, [Design("homes", [""] * len(populations), populations, 90)])
    return result.values


def published(tally, populations, limits=THREE, largest_share=0.5):
    members = tally.members_of(0, populations)
    return public_alone(values_of(tally, populations), members, tally.method.hours, limits, largest_share)


def figures(values, day_type, day):
    """All that a profile says about noon of a day in January."""
    typical = [values.kwh, values.customers, values.margin_kwh, values.plain_kwh]
    measured = [values.measured_kwh[noon(day)], values.measured_customers[noon(day)]]
    return np.array([table[0, day_type, 12] for table in typical] + measured)


NOTHING = near([nan, 0, nan, nan, nan, 0])


def test_a_profile_needs_enough_customers_and_none_too_large():
    limits = Limits(5, 55.0)
    assert limits.why_withheld(5, 0.55) is None
    assert limits.why_withheld(5, 0.55 + 2e-12) is None
    assert str(limits.why_withheld(4, 0.55)) == "Withheld: it rests on fewer than 5 customers."
    too_large = "Withheld: one customer has over 55 per cent of its energy."
    assert str(limits.why_withheld(5, 0.55 + 1e-11)) == too_large


def test_values_of_too_few_customers_and_all_strata_are_withheld():
    values = values_of(tally_of({0: [{4: 1, 7: 1}, {4: 2, 7: 2}, {7: 6}]}), [3])
    public = THREE.public(values, 0.6)
    assert figures(public, WORKING, 7) == near([3, 3, 0, 3, 3, 3])
    assert figures(public, SATURDAY, 4) == NOTHING
    assert public.stratum_kwh.shape == public.stratum_sd_kwh.shape == (0, 12, 3, 24)
    assert figures(THREE.public(values, 0.61), WORKING, 7) == NOTHING


def test_a_withheld_value_takes_its_measured_hours_with_it():
    values = values_of(tally_of({0: [{4: 1, 7: 1}, {4: 2, 7: 6}]}), [2])
    public = without_values(values, np.arange(864) == SATURDAY * 24 + 12, YEAR)
    assert figures(public, SATURDAY, 4) == NOTHING
    assert figures(public, WORKING, 7) == near([3.5, 2, 0, 3.5, 3.5, 2])


@pytest.mark.parametrize(
    ("customers", "expected_kwh", "expected_customers"),
    [
        # The fourth's own mean of 4 stands in on the 18th.
        ([(1, 2, 6), (2, 4, 9), (3, 11, 7), (2, 6)], [8 / 4, 23 / 4, 26 / 4], [4, 4, 4]),
        # The typical value is 5. The two days that are shown average 23 / 6, so each rises by 7 / 6.
        ([(1, 2, 6), (2, 4, 9), (3, 11)], [6 / 3 + 7 / 6, 17 / 3 + 7 / 6, nan], [3, 3, 0]),
        ([(1, 2), (2, 4), (3,)], [(1.5 + 3 + 3) / 3, nan, nan], [3, 0, 0]),
        # The typical value is 14 / 3, so each falls by 4 / 3, but not below zero.
        ([(0, 12, 0), (0, 12, 0), (0, 12)], [0, 12 - 4 / 3, nan], [3, 3, 0]),
    ],
)
def test_public_hours_rest_on_the_customers_of_their_typical_day(customers, expected_kwh, expected_customers):
    saturdays = [4, 11, 18]
    tally = tally_of({0: [dict(zip(saturdays, kwh, strict=False)) for kwh in customers]})
    public = published(tally, [100])
    noons = [noon(day) for day in saturdays]
    assert public.measured_kwh[noons] == near(expected_kwh)
    assert public.measured_customers[noons].tolist() == expected_customers


def test_the_like_named_hours_of_the_long_day_are_shown_as_measured():
    tally = DetailedTally(Method(year_hours(date(2025, 1, 1), KOSOVO_ZONE, NEW_YEARS)))
    long_day = [1, 1, 4, 6] + [1] * 21
    tally.add(1, 0, [span("2025-10-18 22:00", [1] * 24), span("2025-10-25 22:00", long_day)])
    kwh = published(tally, [1], NO_LIMITS).measured_kwh
    assert kwh[~np.isnan(kwh)] == near([1] * 24 + long_day)


def test_too_large_a_customer_withholds_the_filled_hours_too():
    tally = tally_of({0: [{7: 1}, {7: 2}, {7: 6}]})
    assert figures(published(tally, [100], largest_share=6 / 9), WORKING, 7) == NOTHING


@pytest.mark.parametrize(
    ("meters", "populations", "plain_kwh", "margin_kwh"),
    [
        ([3, 3], [30, 10], 2, 0),
        ([3, 0], [30, 10], 2, 0),
        ([3, 2], [30, 10], nan, 0),
        ([3, 1], [30, 10], nan, 0),
        ([3, 2], [3, 3], nan, nan),
        ([3, 2], [3, 2], nan, 0),
        ([3, 3], [3, 4], 2, 0),
    ],
)
def test_a_plain_mean_or_margin_that_shows_a_thin_stratum_is_withheld(
    meters, populations, plain_kwh, margin_kwh
):
    tally = tally_of({stratum: [{7: 2}] * count for stratum, count in enumerate(meters)})
    expected = [2, sum(meters), margin_kwh, plain_kwh, 2, sum(meters)]
    assert figures(published(tally, populations), WORKING, 7) == near(expected)


def test_a_census_counts_customers_by_their_strata_and_by_where_their_values_agree():
    census = Census(5)
    census.add([4, 7], np.array([[1, 1, nan, 3, nan], [1, 2, 5, nan, nan]]))
    census.add([4, 7], np.array([[6, 8, nan, nan, nan], [6, 8, nan, nan, nan]]), customers=3)
    assert {likeness: count.tolist() for likeness, count in census.counts.items()} == {
        ((4, 7), (0, 0)): [4, 3, 0, 0, 0],
        ((4, 7), (0, 1)): [0, 1, 0, 0, 0],
        ((ABSENT, 7), (ABSENT, 1)): [0, 0, 1, 0, 0],
        ((4, ABSENT), (0, ABSENT)): [0, 0, 0, 1, 0],
    }
    assert census.differing(0, 1).tolist() == [0, 1, 1, 1, 0]
    assert census.differing(1, 1).tolist() == [0] * 5
    assert census.differing(0, 1).dtype == np.int64


def test_only_the_noise_of_arithmetic_leaves_a_value_the_same():
    census = Census(4)
    census.add([0, 0], np.array([[1000, 0, 1000, 0], [1000 + 1e-10, 1e-13, 1000 + 1e-6, 1e-9]]))
    assert census.differing(0, 1).tolist() == [0, 0, 1, 1]


def census_of_newcomers(*newcomers):
    """Ten customers in two strata are in both sources. At each position, the second has some more."""
    census = Census(len(newcomers))
    for stratum in (0, 1):
        census.add([stratum, stratum], np.ones((2, len(newcomers))), customers=5)
    for number in range(max(newcomers)):
        kwh = np.where(np.array(newcomers) > number, 1, nan)
        census.add([0, 0], np.array([kwh * nan, kwh]))
    return census


def test_a_mean_with_one_or_two_more_customers_gives_them_away_where_both_means_are_public():
    census = census_of_newcomers(0, 1, 2, 3, 4, 1, 1)
    old = Mean(0, np.array([[0.1, 0.1, 0.1, 0.1, 0.1, 0, 0.1]] * 2))
    new = Mean(1, np.array([[0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0]] * 2))
    expected = [False, True, True, False, False, False, False]
    assert solvable(census, [old], new, 3).tolist() == expected
    assert gives_away(census, [old], new, 3).tolist() == expected

    # With other weights the equations cannot be solved, but the difference is still mostly those customers.
    reweighted = Mean(1, new.weights * [[1], [1.001]])
    assert not solvable(census, [old], reweighted, 3).any()
    assert gives_away(census, [old], reweighted, 3).tolist() == expected
    assert gives_away(census, [old, Mean(0, old.weights * 0)], reweighted, 3).tolist() == expected


def test_a_mean_that_repeats_a_public_one_tells_nothing_more():
    census = census_of_newcomers(1, 1)
    old = Mean(0, np.full((2, 2), 0.1))
    new = Mean(1, np.full((2, 2), 0.3))
    public_at_first_position = Mean(1, new.weights * [1, 0])
    assert gives_away(census, [public_at_first_position, old], new, 3).tolist() == [False, True]


@pytest.mark.parametrize(("customers", "is_given_away"), [(1, True), (2, True), (3, False)])
def test_two_weightings_of_the_same_customers_give_a_thin_stratum_away(customers, is_given_away):
    census = Census(1)
    census.add([0], np.ones((1, 1)), customers=9)
    census.add([1], np.ones((1, 1)), customers=customers)
    plain = Mean(0, np.array([[0.1], [0.1]]))
    weighted = Mean(0, np.array([[0.05], [0.2]]))
    assert gives_away(census, [plain], weighted, 3).tolist() == [is_given_away]


def test_profiles_are_linked_through_any_chain_of_shared_customers():
    others = {"third": [4, 5], "apart": [8, 9], "second": [3, 4], "first": [2, 3]}
    assert linked([1, 2], others) == ["first", "second", "third"]
    assert linked([7], others) == []
