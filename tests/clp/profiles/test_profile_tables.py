"""A profile's four tables, the year and seasons behind them, and the names in its messages."""

from dataclasses import replace
from datetime import date
from math import isnan, nan

import numpy as np
import pytest

from clp.profiles.calc import years
from clp.profiles.calc.groups import Values
from clp.profiles.calc.names import listed, name_of, value_name
from clp.profiles.calc.tables import ProfileOnYear, sheet
from clp.register.calc.groups import Group
from portal.calendar.calc import SATURDAY, WORKING, hours_between
from tests.clp.profiles.worked import NEW_YEARS, YEAR, near

# A Friday and a Saturday, which keep the sums short.
TWO_DAYS = hours_between(date(2026, 1, 2), date(2026, 1, 4), "+01:00", NEW_YEARS)
# January's working day has 2 kWh an hour, and its Saturday 0.5.
FACTOR = 1000 / (24 * 2 + 24 * 0.5)


def profile(**changes):
    kwh = np.full((12, 3, 24), nan)
    customers = np.zeros((12, 3, 24), np.int32)
    for month, day_type, day_kwh, count in [(0, WORKING, 2, 7), (0, SATURDAY, 0.5, 1), (1, WORKING, 5, 6)]:
        kwh[month, day_type] = day_kwh
        customers[month, day_type] = count
    values = Values(kwh, customers, kwh / 10 + 0.6, kwh + 0.25, None, None, None, None)
    return replace(ProfileOnYear("homes", values, YEAR, TWO_DAYS), **changes)


def rows_of(table, shown):
    return [pytest.approx(row) for row in sheet(table, [shown]).rows]


def test_a_sheet_has_the_rows_of_every_group_and_nine_places_for_energy():
    table = sheet("year", [profile(), profile(group="shops")])
    assert table.name == "year"
    assert table.columns == ["group", "start_utc", "start_local", "kwh", "normalised_kwh"]
    assert table.decimals == {"kwh": 9, "normalised_kwh": 9}
    assert [row[0] for row in table.rows] == ["homes"] * 48 + ["shops"] * 48


def test_typical_days_have_a_row_for_each_value_with_an_interval_that_stops_at_zero():
    rows = rows_of("typical-days", profile())
    assert len(rows) == 72
    assert rows[5::24] == [
        ("homes", 1, "working", 5, 2, 7, 2 - 0.8, 2 + 0.8, 2.25, 2 * FACTOR),
        ("homes", 1, "saturday", 5, 0.5, 1, 0, 0.5 + 0.65, 0.75, 0.5 * FACTOR),
        ("homes", 2, "working", 5, 5, 6, 5 - 1.1, 5 + 1.1, 5.25, 5 * FACTOR),
    ]


def test_the_last_row_of_a_full_profile_is_decembers_sunday():
    ones = np.ones((12, 3, 24))
    values = Values(ones, ones, ones, ones, None, None, None, None)
    *_, last_row = sheet("typical-days", [profile(values=values)]).rows
    assert last_row[:4] == ("homes", 12, "sunday", 23)


def test_a_season_rests_on_the_months_that_have_a_value_and_on_their_fewest_customers():
    kwh = (22 * 2 + 20 * 5) / 42
    margin_kwh = (22 * 0.8 + 20 * 1.1) / 42
    assert rows_of("seasons", profile())[5::24] == [
        ("homes", "winter", "working", 5, kwh, 6, kwh - margin_kwh, kwh + margin_kwh, 2, kwh * FACTOR),
        ("homes", "winter", "saturday", 5, 0.5, 1, 0, 1.15, 1, 0.5 * FACTOR),
    ]


def test_a_winter_from_november_leaves_february_to_spring():
    assert years.season_months(11).tolist() == [[10, 11, 0], [1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert rows_of("seasons", profile(winter_first_month=11))[5::48] == [
        ("homes", "winter", "working", 5, 2, 7, 1.2, 2.8, 1, 2 * FACTOR),
        ("homes", "spring", "working", 5, 5, 6, 3.9, 6.1, 1, 5 * FACTOR),
    ]


def test_a_season_with_no_day_in_the_period_is_empty():
    seasons = years.season_means(np.full((12, 3, 24), 2.0), TWO_DAYS)
    assert seasons[:, :, 0] == near([[2, 2, nan]] + [[nan] * 3] * 3)


def test_the_year_lays_typical_days_on_the_calendar_and_adds_up_to_a_thousand():
    assert rows_of("year", profile())[23:25] == [
        ("homes", "2026-01-02T22:00:00Z", "2026-01-02T23:00:00+01:00", 2, 2 * FACTOR),
        ("homes", "2026-01-02T23:00:00Z", "2026-01-03T00:00:00+01:00", 0.5, 0.5 * FACTOR),
    ]
    normalised_kwh = [row[-1] for row in sheet("year", [profile()]).rows]
    assert normalised_kwh == [round(kwh, 9) for kwh in normalised_kwh]
    assert sum(normalised_kwh) == pytest.approx(1000, abs=1e-10)


def test_an_hour_that_was_not_measured_counts_as_its_typical_value_in_normalising():
    measured_kwh = np.array([3] * 24 + [nan] * 24)
    values = replace(profile().values, measured_kwh=measured_kwh, measured_customers=np.repeat([4, 0], 24))
    shown = profile(values=values, cycle_hours=TWO_DAYS, year_hours=YEAR)
    rows = list(sheet("measured", [shown]).rows)
    assert rows[0][:3] == ("homes", "2026-01-01T23:00:00Z", "2026-01-02T00:00:00+01:00")
    assert np.array(rows[0][3:]) == near([3, 4, 3 * 1000 / (24 * 3 + 24 * 0.5)])
    assert np.array(rows[24][3:]) == near([nan, 0, nan])


def test_an_empty_value_is_taken_from_the_nearest_month_or_the_earlier_of_two():
    kwh = np.full((12, 3, 24), nan)
    kwh[1] = 2
    assert (years.with_nearest_months(kwh) == 2).all()
    kwh[5] = 6
    assert years.with_nearest_months(kwh)[:, 0, 0].tolist() == [2, 2, 2, 2, 6, 6, 6, 6, 6, 6, 2, 2]


def test_any_energy_can_be_normalised_but_none_cannot():
    kwh = np.full((12, 3, 24), nan)
    assert isnan(years.normal_factor(kwh, TWO_DAYS))
    kwh[6] = 0
    assert isnan(years.normal_factor(kwh, TWO_DAYS))
    kwh[6] = 0.01
    assert years.normal_factor(kwh, TWO_DAYS) == pytest.approx(1000 / 0.48)


def test_in_rounding_the_largest_remainders_go_up_and_of_equal_ones_the_first():
    assert years.round_keeping_sum(np.array([0.13, nan, 0.24, 0.63]), 1) == near([0.1, nan, 0.3, 0.6])
    rounded = years.round_keeping_sum(np.array([0.25, 0.5] * 40), 0)
    assert rounded.tolist() == [0, 1] * 30 + [0, 0] * 10


def test_names_are_worded_for_a_reader_and_unknown_ones_stay():
    groups = {"lamps": Group("lamps", "Lamps, lit", True, [8])}
    assert str(listed([name_of("lamps", groups), name_of("gone", groups)])) == "Lamps, lit; gone"
    assert [value_name(value) for value in ("two-rate", "", "hillside")] == [
        "Two rates",
        "Unknown",
        "hillside",
    ]
