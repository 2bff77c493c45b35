"""The measures behind the gate: how far typical days move, and which meters move them."""

from dataclasses import replace
from math import nan
from statistics import median

import numpy as np
import pytest

from clp.profiles.calc import movements
from clp.profiles.calc.members import SUMMARY, Members
from tests.clp.profiles.worked import YEAR, near


def members_with(point_ids, kwh_by_typical_day, other_kwh=10):
    """One stratum. Each customer's usual day, and each typical day that is not named, has `other_kwh`."""
    rows = np.zeros(len(point_ids), SUMMARY)
    rows["point_id"] = point_ids
    rows["usual_kwh"] = other_kwh
    rows["day_kwh"] = other_kwh
    for typical_day, kwh in kwh_by_typical_day.items():
        rows["day_kwh"][:, typical_day] = kwh
    counts = np.repeat((~np.isnan(rows["day_kwh"])).sum(axis=0), 24)[None]
    return Members(rows.view(np.uint8), np.array([1000]), counts, np.zeros(len(YEAR)))


def lever(point_id, typical_day, share):
    return (point_id, typical_day, pytest.approx(share))


def test_a_move_of_energy_nets_the_hours_and_an_hourly_move_does_not():
    before = np.full((12, 3, 24), 0.5)
    now = before.copy()
    now[0, 1, [3, 5]] += [0.3, -0.45]
    now[0, 2, 7] = nan
    assert movements.energy_moves(before, now) == near([0, 0.15 / 12] + [0] * 34)
    assert movements.hourly_moves(before, now) == near([0, 0.75 / 12] + [0] * 34)


def test_a_day_of_next_to_nothing_is_measured_against_a_twentieth_of_the_mean_day():
    before = np.full((12, 3, 24), nan)
    before[0] = [[1], [0.5], [0]]
    assert movements.energy_moves(before, before + 0.01)[:4] == near([0.24 / 24, 0.24 / 12, 0.24 / 0.6, 0])


def test_a_profile_of_zeros_is_measured_against_one_watt_hour_and_an_empty_one_does_not_move():
    now = np.full((12, 3, 24), 0.01)
    assert movements.energy_moves(now * 0, now) == near([0.24 / 0.001] * 36)
    assert movements.energy_moves(now * nan, now) == near([0] * 36)


def test_dominant_meters_are_listed_largest_first_with_their_largest_day():
    members = members_with([11, 12, 13, 14], {5: [10, 15, 10, 10], 8: [10, 10, 10, 30], 9: [10, 10, 10, 90]})
    both = [lever(14, 9, 90 / 120), lever(12, 5, 15 / 45)]
    assert movements.dominant_meters(members, 0.3, 4) == both
    assert movements.dominant_meters(members, 0.3, 5) == []
    # A share is compared to six places, and must be over the limit.
    assert movements.dominant_meters(members, 0.333332, 4) == both
    assert movements.dominant_meters(members, 0.333333, 4) == both[:1]
    assert movements.dominant_meters(members, 0.75, 4) == []


def test_a_day_is_judged_if_half_the_least_number_of_customers_have_it():
    members = members_with([11, 12, 13, 14, 15], {5: [10, 30, nan, nan, nan]})
    assert movements.dominant_meters(members, 0.3, 4) == [lever(12, 5, 30 / 40)]
    assert movements.dominant_meters(members, 0.3, 5) == []


@pytest.mark.parametrize(
    ("factor", "least_kwh", "least_share", "expected"),
    [
        # The typical day is 13.5 kWh. The two far days lift it by 4 / 4 and 8 / 4, from 10.5.
        (4, 30, 0.05, [(12, 2 / 10.5), (11, 1 / 10.5)]),
        (4, 30, 0.285713, [(12, 2 / 10.5), (11, 1 / 10.5)]),
        (4, 30, 0.285714, []),
        (4.5, 30, 0.05, [(12, 2 / 11.5)]),
        (4, 45, 0.05, [(12, 2 / 11.5)]),
        (4, 70, 0.05, []),
    ],
)
def test_days_far_above_a_meters_usual_lift_a_typical_day_together(factor, least_kwh, least_share, expected):
    members = members_with([11, 12, 13, 14], {6: [14, 18, 12, 10]})
    members.rows["highest_kwh"][:, 6] = [45, 70, 20, 10]
    members.rows["above_usual_kwh"][:, 6] = [4, 8, 2, 0]
    levers = movements.lifting_days(members, factor, least_kwh, least_share)
    assert levers == [lever(point_id, 6, share) for point_id, share in expected]


@pytest.mark.parametrize(
    ("saturday_kwh", "least_share", "expected"),
    [(6, 0.05, []), (6.1, 0.05, [10]), (0.5, 0.05, []), (0.4, 0.05, [10]), (8, 0.74, [10]), (8, 0.75, [])],
)
def test_a_groups_day_is_odd_beyond_its_limits_if_it_moves_the_typical_day(
    saturday_kwh, least_share, expected
):
    # Saturdays have 2 kWh an hour. With 8 on 11 January, that month's four move by (8 − 2) / (4 × 2) = 0.75.
    hourly_kwh = np.array([30.0, 2, 0.1])[YEAR.day_type]
    hourly_kwh[YEAR.day == 10] = saturday_kwh
    members = replace(members_with([11], {}), filled_kwh=hourly_kwh)
    assert movements.odd_group_days(members, YEAR, 0.25, 3, least_share) == expected


def test_odd_days_agree_with_a_plain_search_for_like_days_around_the_year():
    day_kwh = np.random.default_rng(3).uniform(1, 9, 365).tolist()
    day_type = YEAR.day_type[::24].tolist()
    typical_day = ((YEAR.month[::24] - 1) * 3 + day_type).tolist()
    unread = {15: nan, 17: nan}
    days = [day for day in range(365) if typical_day[day] not in unread]

    usual_kwh = {}
    for day in days:
        around = {(day + step) % 365 for step in range(-45, 46)}.intersection(days)
        usual_kwh[day] = median(day_kwh[other] for other in around if day_type[other] == day_type[day])
    odd = [day for day in days if not 0.8 * usual_kwh[day] <= day_kwh[day] <= 1.2 * usual_kwh[day]]
    allowed_kwh = [0] * 36
    for day in days:
        allowed_kwh[typical_day[day]] += 0.35 * usual_kwh[day]
    for day in odd:
        allowed_kwh[typical_day[day]] -= abs(day_kwh[day] - usual_kwh[day])
    expected = [day for day in odd if allowed_kwh[typical_day[day]] < 0]

    members = replace(members_with([11, 12], unread), filled_kwh=np.repeat(day_kwh, 24) / 24)
    assert 0 < len(expected) < len(odd)
    assert movements.odd_group_days(members, YEAR, 0.8, 1.2, 0.35) == expected


def test_a_change_is_laid_to_the_meters_that_changed_came_or_went():
    # Day 7 was 20 kWh. Days 8 and 9 are in only one of the versions, and so have not changed.
    before = members_with([3, 1, 2], {7: [30, 10, 20], 8: nan, 9: [1, 2, 60]})
    now = members_with([1, 2, 4, 5], {7: [10, 28, 44, 20], 8: 500, 9: nan})
    assert movements.causes_of_change(before, now) == [
        lever(4, 7, (44 - 20) / 4 / 20),
        lever(3, 7, (30 - 20) / 3 / 20),
        lever(2, 7, (28 - 20) / 4 / 20),
        lever(1, 7, ((10 - 20) / 4 - (10 - 20) / 3) / 20),
    ]
