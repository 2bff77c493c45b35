"""Article 7, against figures worked by hand."""

from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.calc.gaps import fill_gaps
from clp.profiles.calc import years
from clp.profiles.calc.days import SHAPE, DayState, Method, year_hours
from clp.profiles.calc.groups import Design, Tally, group_results
from portal.calendar.calc import KOSOVO_ZONE, SATURDAY, SUNDAY, WORKING, Holidays
from portal.errors import InputError
from tests.clp.support import span

NEW_YEARS = Holidays.of(date(year, 1, 1) for year in range(2023, 2030))
GAP = None


def method(year=2025, holidays=NEW_YEARS, month=1):
    return Method(year_hours(date(year, month, 1), KOSOVO_ZONE, holidays))


def state(customer, day):
    return customer.day_states[(day - date(day.year, 1, 1)).days]


TUESDAY = "2025-01-06 23:00"  # the start of 7 January in Kosovo


def test_eight_quarter_hours_are_filled_in_a_straight_line():
    customer = method().customer([span(TUESDAY, [1] * 40 + [GAP] * 8 + [10] * 48, 15)])
    assert state(customer, date(2025, 1, 7)) == DayState.FILLED
    assert customer.typical_days()[0, WORKING, 9:13] == pytest.approx([4, 2 + 3 + 4 + 5, 6 + 7 + 8 + 9, 40])


def test_nine_quarter_hours_drop_the_day():
    customer = method().customer([span(TUESDAY, [1] * 40 + [GAP] * 9 + [10] * 47, 15)])
    assert state(customer, date(2025, 1, 7)) == DayState.DROPPED
    assert not customer.has_value.any()


def test_a_gap_is_measured_across_midnight():
    three_hours = method().customer([span(TUESDAY, [1] * 23 + [GAP] * 3 + [4] * 22)])
    assert [state(three_hours, date(2025, 1, day)) for day in (7, 8)] == [DayState.DROPPED] * 2
    two_hours = method().customer([span(TUESDAY, [1] * 23 + [GAP] * 2 + [4] * 23)])
    assert [state(two_hours, date(2025, 1, day)) for day in (7, 8)] == [DayState.FILLED] * 2
    assert two_hours.typical_days()[0, WORKING, [23, 0]] == pytest.approx([(2 + 4) / 2, (1 + 3) / 2])


def test_a_gap_needs_a_reading_on_both_sides_which_may_lie_outside_the_cycle():
    alone = method().customer([span("2025-01-01 00:00", [3] * 23)])
    assert state(alone, date(2025, 1, 1)) == DayState.DROPPED
    bounded = method().customer([span("2024-12-31 22:00", [1, GAP] + [3] * 23)])
    assert bounded.typical_days()[0, SUNDAY, 0] == 2


def test_filling_is_at_the_meters_own_interval():
    readings = span(TUESDAY, [2, GAP, GAP, GAP, 10, 10], 30)
    filled = fill_gaps([readings], readings.start_minute, readings.end_minute)
    assert filled.kwh.tolist() == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 5, 5]


def test_a_change_of_interval_leaves_no_gap_and_a_gap_across_one_keeps_the_power():
    hourly, quarterly = span(TUESDAY, [4] * 10), span("2025-01-07 10:00", [1] * 52, 15)
    assert method().customer([hourly, quarterly]).typical_days()[0, WORKING].tolist() == [4] * 24


def test_the_short_day_gives_no_observation_for_its_absent_hour():
    # Sunday 23 March has 1 in every hour, and Sunday 30 March has 3 in its 23.
    customer = method().customer([span("2025-03-22 23:00", [1] * 24), span("2025-03-29 23:00", [3] * 23)])
    assert customer.typical_days()[2, SUNDAY, :4].tolist() == [2, 2, 1, 2]
    only_short = method().customer([span("2025-03-29 23:00", [3] * 23)])
    assert np.isnan(only_short.typical_days()[2, SUNDAY]).nonzero()[0].tolist() == [2]


def test_the_long_day_averages_its_like_named_hours_and_counts_once():
    customer = method().customer(
        [span("2025-10-18 22:00", [1] * 24), span("2025-10-25 22:00", [1, 1, 4, 6] + [1] * 21)]
    )
    assert customer.typical_days()[9, SUNDAY, :4].tolist() == [1, 1, (1 + 5) / 2, 1]


def test_a_leap_year_has_its_day():
    leap = method(2024)
    assert len(leap.hours) == 8784
    assert leap.customer([span("2024-02-28 23:00", [7] * 24)]).typical_days()[1, WORKING, 0] == 7


def test_a_holiday_on_a_saturday_is_a_sunday():
    saturday = [span("2025-01-03 23:00", [5] * 24)]
    assert method().customer(saturday).typical_days()[0, SATURDAY, 0] == 5
    typical = method(holidays=Holidays.of([date(2025, 1, 4)])).customer(saturday).typical_days()
    assert typical[0, SUNDAY, 0] == 5
    assert np.isnan(typical[0, SATURDAY]).all()


def test_a_year_without_a_calendar_is_an_error():
    with pytest.raises(InputError, match="no days for 2030"):
        method(2029, month=7)


def test_each_customer_counts_once_however_many_days_it_has():
    tally = Tally(method())
    tally.add(1, 0, [span(TUESDAY, [1] * 72)])
    tally.add(2, 0, [span(TUESDAY, [5] * 24)])
    [result] = group_results(tally, [Design("g", [""], [1000], 90)])
    values = result.values
    assert (values.kwh[0, WORKING, 0], values.customers[0, WORKING, 0]) == (3, 2)
    # s = √8; standard error = √((1 − 2/1000) × 8/2); t(1, 90%) = 6.313752
    assert values.margin_kwh[0, WORKING, 0] == pytest.approx(6.313752 * (0.998 * 4) ** 0.5)
    assert np.isnan(values.kwh[1]).all()
    assert values.measured_kwh[[6 * 24, 7 * 24]].tolist() == [3, 1]


def test_a_season_weights_its_months_by_their_days_of_the_type():
    typical = np.broadcast_to(np.arange(1.0, 13)[:, None, None], SHAPE)
    seasons = years.season_means(typical, method().hours)
    # December, January and February have 23, 22 and 20 working days; spring has 5, 4 and 5 Saturdays.
    assert seasons[0, WORKING, 0] == pytest.approx((12 * 23 + 1 * 22 + 2 * 20) / 65)
    assert seasons[1, SATURDAY, 0] == pytest.approx((3 * 5 + 4 * 4 + 5 * 5) / 14)


def test_expansion_follows_the_clock():
    hours = method().hours
    kwh = years.expand(np.broadcast_to(np.arange(24.0), SHAPE), hours)
    spring, autumn = (
        hours.start_utc.get_loc(datetime(2025, *day, tzinfo=UTC)) for day in ((3, 30), (10, 26))
    )
    assert kwh[spring : spring + 2].tolist() == [1, 3]
    assert kwh[autumn : autumn + 3].tolist() == [2, 2, 3]


def random_year(seed, minutes, gaps=0):
    random = np.random.default_rng(seed)
    kwh = random.integers(0, 5000, 8760 * 60 // minutes) / 1000
    for at in random.integers(0, len(kwh), gaps):
        kwh[at : at + random.integers(1, 14)] = np.nan
    return kwh


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from([15, 30, 60]), st.sampled_from([1, 4, 11]))
def test_typical_days_laid_back_on_their_year_keep_its_energy(seed, minutes, month):
    year, kwh = Method(year_hours(date(2025, month, 1), "UTC", NEW_YEARS)), random_year(seed, minutes)
    customer = year.customer([span(year.hours.start_utc[0], kwh, minutes)])
    assert customer.hourly_kwh.sum() == pytest.approx(kwh.sum(), rel=1e-12)
    assert years.expand(customer.typical_days(), year.hours).sum() == pytest.approx(kwh.sum(), rel=1e-12)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from([15, 30, 60]))
def test_filling_agrees_with_pandas_and_changes_no_reading(seed, minutes):
    kwh = pd.Series(random_year(seed, minutes, gaps=200))
    is_long = kwh.isna().groupby(kwh.notna().cumsum()).transform("sum") * minutes > 120
    expected = kwh.interpolate(limit_area="inside").mask(is_long & kwh.isna())
    readings = span(TUESDAY, kwh, minutes)
    filled = fill_gaps([readings], readings.start_minute, readings.end_minute)
    np.testing.assert_allclose(
        filled.hourly_kwh(), expected.to_numpy().reshape(8760, -1).sum(axis=1), atol=1e-12
    )


@settings(max_examples=10)
@given(st.permutations(range(6)), st.integers(0, 6))
def test_neither_the_order_of_meters_nor_their_split_into_parts_matters(order, cut):
    year = method()

    def tally(meters):
        sums = Tally(year)
        for meter in meters:
            sums.add(meter, meter % 2, [span(year.hours.start_utc[0], random_year(meter, 60, gaps=300))])
        return sums

    merged = Tally(year)
    for part in (order[:cut], order[cut:]):
        merged.merge(tally(part).to_bytes())
    design = [Design("g", ["a", "b"], [70, 30], 90)]
    [whole], [parts] = group_results(tally(range(6)), design), group_results(merged, design)
    np.testing.assert_allclose(parts.values.kwh, whole.values.kwh, rtol=1e-12)
    np.testing.assert_array_equal(parts.values.customers, whole.values.customers)


@given(st.integers(0, 2**32), st.sampled_from([0, 3, 9]))
@settings(max_examples=15)
def test_rounded_values_keep_their_sum_and_stay_within_one_step(seed, decimals):
    kwh = np.random.default_rng(seed).random(8760)
    rounded = years.round_keeping_sum(kwh := kwh * 1000 / kwh.sum(), decimals)
    assert sum(Decimal(f"{value:.{decimals}f}") for value in rounded) == 1000
    assert np.abs(rounded - kwh).max() < 10.0**-decimals
