"""From customers' days to a group's mean, its margin, and what each customer gives to it."""

from math import nan, sqrt

import numpy as np
import pytest

from clp.profiles.calc.days import calendar_days
from clp.profiles.calc.estimates import sample_variance, stratified, stratum_weights
from clp.profiles.calc.groups import Design, Values, first_strata, group_results
from clp.profiles.calc.members import DetailedTally, Members
from portal.calendar.calc import SATURDAY, WORKING
from tests.clp.profiles.worked import METHOD, YEAR, january, near, noon, tally_of
from tests.clp.support import span

# The meters 1, 3 of 30 customers have s² = 2, and the meters 4, 6, 11 of 10 customers have s² = 13.
TWO_STRATA_VARIANCE = 0.75**2 * (1 - 2 / 30) * 2 / 2 + 0.25**2 * (1 - 3 / 10) * 13 / 3


def estimate_of(populations, samples):
    count = np.array([[len(sample)] for sample in samples])
    total = np.array([[sum(sample)] for sample in samples], float)
    squares = np.array([[sum(kwh**2 for kwh in sample)] for sample in samples], float)
    return stratified(np.array(populations), count, total, squares)


@pytest.mark.parametrize(
    ("populations", "samples", "mean", "variance", "freedom", "is_merged"),
    [
        ([30, 10], [[1, 3], [4, 6, 11]], 0.75 * 2 + 0.25 * 7, TWO_STRATA_VARIANCE, 3, False),
        ([10, 30], [[4, 6, 11], [1, 3]], 3.25, TWO_STRATA_VARIANCE, 3, False),
        # A lone meter joins the next stratum, or at the end the one before.
        ([12, 18, 10], [[1], [3], [4, 6, 11]], 3.25, TWO_STRATA_VARIANCE, 3, True),
        ([30, 7, 3], [[1, 3], [4, 6], [11]], 3.25, TWO_STRATA_VARIANCE, 3, True),
        ([7, 3], [[4, 6, 11], []], 7, (1 - 3 / 10) * 13 / 3, 2, True),
        ([10], [[4, 6, 11]], 7, (1 - 3 / 10) * 13 / 3, 2, False),
        ([3], [[4, 6, 11]], 7, 0, 2, False),
        ([1], [[4]], 4, 0, 0, False),
        ([2], [[4]], 4, nan, 0, False),
        ([7, 3], [[4], []], 4, nan, 0, True),
        ([7, 3], [[], []], nan, nan, 0, False),
    ],
)
def test_a_stratified_mean_and_its_variance(populations, samples, mean, variance, freedom, is_merged):
    estimate = estimate_of(populations, samples)
    assert estimate.mean == near([mean])
    assert estimate.standard_error**2 == near([variance])
    assert estimate.degrees_of_freedom.tolist() == [freedom]
    assert estimate.merged.tolist() == [is_merged]


def test_without_squares_there_is_a_mean_but_no_error():
    plain = stratified(np.array([10]), np.array([[4, 0, 1]]), np.array([[10.0, 0, 3]]))
    assert plain.mean == near([2.5, nan, 3])
    assert plain.standard_error.tolist() == pytest.approx([nan] * 3, nan_ok=True)
    assert plain.degrees_of_freedom[[0, 2]].tolist() == [3, 0]
    assert plain.merged.dtype == bool
    assert plain.merged.tolist() == [False] * 3

    weighted = stratified(np.array([30, 10]), np.array([[2], [3]]), np.array([[4.0], [21]]))
    assert weighted.mean == near([3.25])
    assert weighted.standard_error == near([nan])


def test_a_variance_needs_two_values_and_is_never_negative():
    variance = sample_variance(np.array([0, 1, 2, 2]), np.array([0, 3, 1, 2]), np.array([0, 9.1, 0.68, 1.99]))
    assert variance == near([nan, nan, 0.68 - 1 / 2, 0])


def test_a_meter_counts_for_its_stratums_share_over_its_stratums_meters():
    weights = stratum_weights(np.array([30, 10]), np.array([[2, 1, 0, 0], [3, 4, 2, 0]]))
    assert weights == near([[0.75 / 2, 1 / 5, 0, 0], [0.25 / 3, 1 / 5, 1 / 2, 0]])


def test_a_month_has_its_days_of_each_type():
    assert calendar_days(YEAR)[[0, 1, 11]].tolist() == [[22, 4, 5], [20, 4, 4], [23, 4, 4]]


def test_a_members_row_counts_its_days_and_its_energy():
    # From Monday 6 January: two whole days, one filled, one with a gap that remains, and a day away.
    kwh = [2] * 24 + [5] * 24 + [2] * 10 + [None] + [2] * 13 + [9] * 10 + [None] * 3 + [9] * 11 + [7] * 24
    tally = DetailedTally(METHOD)
    tally.add(41, 3, [span("2025-01-06", kwh)], np.arange(365) == 9)
    assert tally.members().tolist() == [(41, 3, 2, 1, 1, 361, 72, 24 * (2 + 5 + 2), 22 * 24 * 3)]


def test_each_group_gets_the_figures_of_its_own_strata():
    designs = [Design("lone", [""], [1], 90), Design("unread", ["a", "b"], [5, 5], 90)]
    designs += [Design("homes", ["small", "large"], [30, 10], 95), Design("next", [""], [9], 90)]
    assert first_strata(designs) == {"lone": 0, "unread": 1, "homes": 3, "next": 5}
    tally = tally_of(
        {0: [{7: 0.001}], 1: [{}], 3: [{7: 1}, {7: 3}, {}], 4: [{7: 4}, {7: 6}, {7: 11}], 5: [{7: 0}]}
    )
    lone, homes, idle = group_results(tally, designs)
    assert [lone.largest_share, idle.largest_share] == [1, 0]
    assert homes.design == designs[2]
    assert homes.customers == 5
    assert homes.largest_share == pytest.approx(11 / 25)
    assert homes.merged_values == 0

    values = Values.from_bytes(homes.values.to_bytes())
    assert values.kwh[0, :, 12] == near([3.25, nan, nan])
    assert values.customers[0, :, 12].tolist() == [5, 0, 0]
    assert values.plain_kwh[0, :, 12] == near([25 / 5, nan, nan])
    # Student's t for 3 degrees of freedom at 95% is 3.182446.
    assert values.margin_kwh[0, :, 12] == near([3.182446 * sqrt(TWO_STRATA_VARIANCE), nan, nan])
    assert values.measured_kwh[[noon(7), noon(8)]] == near([3.25, nan])
    assert values.measured_customers[[noon(7), noon(8)]].tolist() == [5, 0]
    assert values.stratum_kwh[:, 0, WORKING, 12] == near([2, 7])
    assert values.stratum_sd_kwh[:, 0, WORKING, 12] ** 2 == near([2, 13])
    assert values.customers.dtype == values.measured_customers.dtype == np.int32


def test_the_values_in_which_strata_were_joined_are_counted():
    tally = tally_of({0: [{4: 1, 7: 1}, {7: 3}], 1: [{4: 4, 7: 4}, {4: 7, 7: 6}]})
    [result] = group_results(tally, [Design("homes", ["small", "large"], [30, 10], 90)])
    assert result.merged_values == 24
    assert result.values.kwh[0, SATURDAY, 12] == pytest.approx((1 + 4 + 7) / 3)


@pytest.mark.parametrize(
    ("saturday_kwh", "usual_kwh", "above_usual_kwh"), [(0.5, 9, [(12 - 9) / 10, 0]), (14, 12, [0, 14 - 12])]
)
def test_a_customers_usual_day_is_the_tenth_of_its_eleven(saturday_kwh, usual_kwh, above_usual_kwh):
    working_days = {6: 3, 7: 12, 8: 1, 9: 9, 10: 2, 13: 8, 14: 4, 15: 7, 16: 5, 17: 6}
    [row] = tally_of({0: [working_days | {4: saturday_kwh}]}).members_of(0, [10]).rows
    assert row["usual_kwh"] == 24 * usual_kwh
    assert row["day_kwh"] / 24 == near([57 / 10, saturday_kwh] + [nan] * 34)
    assert row["highest_kwh"] / 24 == near([12, saturday_kwh] + [0] * 34)
    assert row["above_usual_kwh"] / 24 == near(above_usual_kwh + [0] * 34)
    assert np.unpackbits(row["has_value"]).tolist() == [1] * 48 + [0] * 816


def test_a_filled_day_counts_in_a_customers_summary():
    tally = DetailedTally(METHOD)
    tally.add(1, 0, [span("2025-12-28", [2] * 10 + [None] + [2] * 13)])
    [row] = tally.members_of(0, [1]).rows
    assert row["highest_kwh"].tolist() == [0] * 35 + [48]


def test_a_checksum_tells_another_reading_and_a_day_of_zeros_from_the_same_readings():
    rows = tally_of({0: [{7: 1}, {7: 1}, {7: 2}, {7: 1, 8: 0}]}).members_of(0, [10]).rows
    assert (rows["checksum"] == rows["checksum"][0]).tolist() == [True, True, False, False]


def test_members_give_weighted_parts_and_their_own_typical_day_stands_in_for_one_that_they_lack():
    tally = DetailedTally(METHOD)
    tally.merge(tally_of({1: [{7: 50}], 2: [{4: 5, 7: 1, 8: 2}, {7: 3}, {}], 4: [{7: 60}]}).to_bytes())
    tally.add(201, 3, january({7: 4, 8: 8}))
    tally.add(202, 3, january({8: 10}))
    members = Members.from_bytes(tally.members_of(2, [30, 10]).to_bytes())

    assert members.rows[["point_id", "stratum"]].tolist() == [(102, 0), (103, 0), (201, 1), (202, 1)]
    assert members.populations.tolist() == [30, 10]
    assert members.counts[:, [12, 36, 60]].tolist() == [[2, 1, 0], [2, 0, 0]]
    assert members.day_weights[:, :2] == near([[3 / 8, 1], [3 / 8, 0], [1 / 8, 0], [1 / 8, 0]])
    assert members.parts_kwh[:, WORKING] / 24 == near([1.5 * 3 / 8, 3 * 3 / 8, 6 / 8, 10 / 8])
    assert members.filled_kwh[noon(7)] == pytest.approx((1 + 3) * 3 / 8 + (4 + 10) / 8)
    assert members.filled_kwh[noon(8)] == pytest.approx((2 + 3) * 3 / 8 + (8 + 10) / 8)
    assert members.filled_kwh[[noon(11), noon(12)]] == near([5, 0])
