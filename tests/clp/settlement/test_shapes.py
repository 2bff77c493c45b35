"""Shapes from publications, the days that need one, and readings beyond a run's hours."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc.gaps import from_like_days
from clp.settlement.calc.portfolio import day_number, day_of
from clp.settlement.calc.shapes import night_hours, span_around
from clp.settlement.calc.versions import Version, shapes_of, with_weather
from clp.weather.calc import Response, Weather
from tests.clp.settlement.by_hand import (
    NAN,
    SHAPES,
    START,
    days,
    readings_of,
)

SPAN = days(0, 4)
IS_NIGHT = SPAN.hour < 6
# Each hour is 2 degrees above the typical 1, at 0.5 kWh a degree.
RESPONSE = Response(np.ones((36, 24)), np.ones((36, 24, 1)), np.full((24, 1), 0.5))
WEATHER = Weather(np.zeros(96), np.full((96, 1), 3.0))


def typical(working, saturday, sunday):
    return np.broadcast_to(np.array([working, saturday, sunday], float)[:, None], (12, 3, 24)).copy()


def by_day(shapes):
    assert (shapes.hours, shapes.groups) == (SPAN, ["none", "homes"])
    assert shapes.is_night is IS_NIGHT
    assert np.isnan(shapes.profiles[0]).all()
    return shapes.profiles[1, ::24]


@pytest.mark.parametrize(("last_day", "anchor"), [(0, 0), (1, 0), (2, 1), (3, 1)])
@pytest.mark.parametrize("june_times", [1, 0])
def test_a_new_version_takes_the_level_of_the_old_ones_week(last_day, anchor, june_times):
    old = typical(2, 3, 7)
    new = typical(1, 2, 3)
    new[5] *= june_times
    new[6] *= 2 - june_times
    # A week in June has 20 against 10. If that is empty the means decide, which are 4 and 2.
    versions = [
        Version(day_of(START - 9), {"homes": 0 * old}),
        Version(day_of(START + 1), {"homes": old}),
        Version(day_of(START + 2), {"homes": new}),
    ]
    shapes = shapes_of(SPAN, ["none", "homes"], versions, IS_NIGHT, day_of(START + last_day))
    levels = [2 / 4, june_times / 2]
    assert_allclose(by_day(shapes), np.repeat(levels, 2))
    assert_allclose(by_day(shapes.for_history), [levels[anchor]] * 4)
    assert_allclose(by_day(shapes.for_years), [levels[anchor]] * 4)


@pytest.mark.parametrize(("last_day", "level"), [(0, 2 / 4), (1, 1 / 3), (2, 4 / 4)])
def test_the_version_of_the_last_day_has_a_mean_of_one(last_day, level):
    # The weeks hold 20, 13 and 28, so the working days stand as 2 / 20, 1 / 13 and 4 / 28.
    publications = [typical(2, 3, 7), typical(1, 2, 6), typical(4, 4, 4)]
    versions = [Version(day_of(START + day), {"homes": kwh}) for day, kwh in enumerate(publications)]
    shapes = shapes_of(SPAN, ["none", "homes"], versions, IS_NIGHT, day_of(START + last_day))
    shares = np.array([2 / 20, 1 / 13, 4 / 28, 4 / 28])
    assert_allclose(by_day(shapes), shares * level / shares[last_day])


@pytest.mark.parametrize(
    ("follows_weather", "in_turn", "latest"),
    [(None, [5, 5, 5, 5], 5), (SPAN.day == 2, [4, 4, 5, 4], 5), (SPAN.day != 2, [5, 5, 4, 5], 4)],
)
def test_shapes_follow_the_weather_on_the_chosen_days_and_a_year_never_does(follows_weather, in_turn, latest):
    versions = [Version(day_of(START), {"homes": typical(4, 4, 4)}, {"homes": RESPONSE})]
    shapes = shapes_of(
        SPAN, ["none", "homes"], versions, IS_NIGHT, day_of(START + 2), WEATHER, follows_weather
    )
    assert_allclose(4 * by_day(shapes), in_turn)
    assert_allclose(4 * by_day(shapes.for_history), [latest] * 4)
    assert_allclose(by_day(shapes.for_years), [1] * 4)


def test_an_hour_without_temperature_or_measured_day_stays_typical():
    terms = np.array([3, NAN, -99] + [3] * 93)[:, None]
    measured = np.ones((36, 24))
    measured[:, 3] = NAN
    kwh = with_weather(
        typical(4, 4, 4), replace(RESPONSE, typical=measured), SPAN, Weather(np.zeros(96), terms)
    )
    assert_allclose(kwh[:5], [5, 4, 0.4, 4, 5])


@pytest.mark.parametrize(
    ("period", "billed", "span"),
    [
        (["2025-06-02", "2026-01-01"], ["2025-06-02", "2025-07-01"], ["2025-01-01", "2026-01-01"]),
        (["2025-01-05", "2026-01-02"], ["2025-01-05", "2025-07-01"], ["2024-12-01", "2027-01-01"]),
        (["2025-06-02", "2025-06-03"], ["2024-11-29", "2026-02-03"], ["2024-11-01", "2026-02-03"]),
    ],
)
def test_shapes_cover_the_years_35_days_before_the_run_and_28_before_a_bill(period, billed, span):
    billed_days = [day_number(date.fromisoformat(day)) for day in billed]
    assert [str(day) for day in span_around(*map(date.fromisoformat, period), *billed_days)] == span


def test_the_day_register_starts_an_hour_later_from_april():
    is_night = night_hours(days(-63, -61), (7, 22), (8, 23))
    assert np.flatnonzero(~is_night).tolist() == [*range(7, 22), *range(24 + 8, 24 + 23)]


def test_some_days_of_the_shapes_are_labelled_like_any_hours():
    within = SHAPES.within(START - 3, START + 1)
    for name in ("zone", "first_day", "end_day", "start_utc", "day", "hour", "month", "day_type"):
        assert np.all(getattr(within, name) == getattr(days(-3, 1), name))


def test_readings_beyond_those_at_hand_are_fetched_or_else_missing():
    readings = readings_of({4: [1] * 48, 2: range(48)})
    point = np.array([2])
    assert_allclose(readings.over(point, days(-1, 1)).kwh, [[NAN] * 24 + list(range(24))])

    stored = replace(readings, fetch=lambda points, hours: np.outer(points, np.ones(len(hours))))
    assert stored.over(point, days(0, 1)).kwh.tolist() == [list(range(24))]
    assert stored.looking_back(point).kwh.tolist() == [list(range(48))]
    fetched = replace(stored, look_back=days(-1, 2)).looking_back(point)
    assert (fetched.points.tolist(), len(fetched.hours), fetched.kwh.tolist()) == ([2], 72, [[2] * 72])


def test_a_gap_takes_the_mean_of_its_hour_on_days_of_its_type():
    # From Thursday to Tuesday.
    kwh = np.add.outer([10, 20, 500, 700, 60, 0], np.arange(24.0))
    kwh[5, [0, 23]] = NAN
    kwh[3, 1] = NAN
    filled = from_like_days(readings_of({0: kwh.ravel()}), 72).reshape(3, 24)
    assert_allclose([filled[2, 0], filled[2, 23], filled[2, 5], filled[0, 1]], [30, 30 + 23, 5, NAN])
