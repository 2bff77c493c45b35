"""What changed between two runs: by cause, by point, and in who holds which points."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc import causes
from clp.settlement.calc.causes import Settled
from clp.settlement.calc.holdings import Move, gains_and_losses, largest_moves, points_held_on
from clp.settlement.calc.lines import Basis
from tests.clp.settlement.by_hand import (
    DAY_SHAPE,
    LINE,
    NAN,
    SHAPES,
    START,
    days,
    rows,
)

METER_HOUR = {"point": 0, "supplier": 0, "hour": 0, "kwh": 0.0, "is_estimated": False}


def meter(point, suppliers_by_day, kwh):
    return [
        {"point": point, "supplier": suppliers_by_day[hour // 24], "hour": hour, "kwh": kwh[hour]}
        for hour in range(24 * len(suppliers_by_day))
    ]


def at_rate(rate, start=0, end=2, **line):
    """A line with `rate` kWh for each unit of the shape."""
    weight = end - start
    return {"start": start, "end": end, "day_kwh": 42 * weight * rate, "night_kwh": 6 * weight * rate} | line


def by_day(first_rate, second_rate):
    return np.concatenate([first_rate * DAY_SHAPE, second_rate * DAY_SHAPE])


@pytest.mark.parametrize("factor", [None, np.array([NAN] + [1.5] * 47)])
def test_a_runs_lines_give_its_hours_and_the_factor_scales_only_profiled_load(factor):
    lines = rows(
        LINE,
        at_rate(2),
        at_rate(5, start=1, point=1, is_metered=True),
        at_rate(7, end=1, point=2, supplier=2),
        at_rate(9, point=3, supplier=2, basis=Basis.READINGS),
    )
    run = Settled(lines, rows(METER_HOUR, *meter(3, [2, 2], range(48))), SHAPES, factor)
    scale = 1 if factor is None else np.array([1] + [1.5] * 47)
    expected = [np.zeros(48), scale * by_day(2, 2) + by_day(0, 5), scale * by_day(7, 0) + np.arange(48)]
    assert_allclose(run.supplier_kwh(3, days(0, 2)), expected)


def test_a_switch_moves_the_old_energy_and_the_rest_goes_to_the_points_cause():
    read_kwh = np.arange(48.0)
    before = Settled(
        rows(
            LINE,
            at_rate(2, supplier=0),
            at_rate(7, point=2, supplier=2),
            at_rate(0, point=1, basis=Basis.READINGS),
            at_rate(0, point=3, supplier=2, basis=Basis.READINGS),
        ),
        rows(METER_HOUR, *meter(1, [1, 1], read_kwh), *meter(3, [2, 2], [4] * 48)),
        SHAPES,
    )
    # On day 1, points 0 and 1 switch, and points 2 and 3 are gone. A bill and the readings have risen.
    now = Settled(
        rows(
            LINE,
            at_rate(5, end=1, supplier=0),
            at_rate(5, start=1),
            at_rate(0, end=1, point=1, basis=Basis.READINGS),
            at_rate(0, start=1, point=1, supplier=2, basis=Basis.READINGS),
            at_rate(7, end=1, point=2, supplier=0),
            at_rate(0, end=1, point=3, supplier=0, basis=Basis.READINGS),
        ),
        rows(METER_HOUR, *meter(1, [1, 2], read_kwh + 0.5), *meter(3, [0], [4] * 24)),
        SHAPES,
    )
    is_second = np.arange(48) >= 24
    expected = np.zeros((3, 5, 48))
    expected[0, causes.SWITCHES] = by_day(7, -2) + 4 * ~is_second
    expected[1, causes.SWITCHES] = by_day(0, 2) - read_kwh * is_second
    expected[2, causes.SWITCHES] = by_day(-7, 0) + read_kwh * is_second - 4 * ~is_second
    expected[0, causes.BILLS] = by_day(3, 0)
    expected[1, causes.BILLS] = by_day(0, 3)
    expected[1, causes.READINGS] = 0.5 * ~is_second
    expected[2, causes.READINGS] = 0.5 * is_second
    expected[2, causes.REGISTER] = by_day(0, -7) - 4 * is_second

    cause_of_point = np.array([causes.BILLS, causes.READINGS, causes.REGISTER, causes.REGISTER])
    assert_allclose(
        causes.difference_by_cause(before, now, cause_of_point, 3, days(0, 2)), expected, atol=1e-9
    )


def test_rounded_causes_add_up_and_the_largest_takes_what_rounding_leaves():
    by_cause = np.zeros((2, 5, 3))
    by_cause[0, causes.BILLS] = [-5.4, -5.4, -5.4]
    by_cause[0, causes.READINGS] = [0.4, 0.4, 0.4]
    exact_kwh = np.array([[-5, -3, -5], [0, 0, 0]])
    whole = causes.in_whole_kwh(by_cause, exact_kwh, np.array([[-5, -3, -4], [1, 0, -1]]))
    # The running sums round to −5, −11, −16 and 0, 1, 1. The last hour then lacks 1 kWh.
    nothing = [0, 0, 0]
    assert whole[0].tolist() == [nothing, [-5, -6, -4], [0, 1, 0], nothing, [0, 2, 0]]
    assert whole[1].tolist() == [nothing, nothing, nothing, nothing, [1, 0, -1]]
    assert whole.dtype == np.int64
    assert not by_cause[:, causes.SHAPES].any()


@pytest.mark.parametrize(
    ("before", "now", "points"),
    [
        ([{"kwh": 3}], [{"kwh": 3.00004}], []),
        ([{"kwh": 3}], [{"kwh": 3.001}], [2]),
        ([{"kwh": 3}, {"hour": 1, "kwh": 5}], [{"kwh": 5}, {"hour": 1, "kwh": 3}], [2]),
        ([{"kwh": 3, "is_estimated": True}], [{"kwh": 9, "is_estimated": True}], []),
        ([{"kwh": 0, "is_estimated": True}], [{"kwh": 0}], [2]),
        ([{"kwh": 1}], [{"kwh": 1, "is_estimated": True}], [2]),
        ([{}], [{}, {"point": 4}], [4]),
    ],
)
def test_a_point_is_read_otherwise_if_a_measured_hour_differs(before, now, points):
    runs = [
        Settled(pd.DataFrame(), rows(METER_HOUR | {"point": 2}, *hours), SHAPES) for hours in (before, now)
    ]
    assert causes.points_read_otherwise(*runs).tolist() == points


HELD = rows(
    LINE,
    {"point": 0, "end": 3},
    {"point": 0, "start": 3, "end": 9},
    {"point": 1, "end": 4},
    {"point": 2, "start": 4, "end": 5},
    {"point": 2, "start": 7, "end": 9},
    {"point": 3, "start": 1, "end": 6, "basis": Basis.ADJUSTMENT},
)


@pytest.mark.parametrize(("day", "points"), [(0, [0, 1]), (3, [0, 1]), (4, [0, 2]), (5, [0]), (9, [])])
def test_a_point_is_held_from_its_lines_start_until_before_its_end(day, points):
    assert points_held_on(START + day, HELD).tolist() == points


@pytest.mark.parametrize(
    ("held_before", "on_first_day"), [(None, []), (np.array([1, 4]), [(0, 0, True), (4, 0, False)])]
)
def test_a_point_is_gained_on_its_first_day_and_lost_on_its_first_day_without(held_before, on_first_day):
    changes = gains_and_losses(HELD, held_before, START, START + 9)
    listed = [(change.point, change.day - START, change.is_gain) for change in changes.itertuples()]
    assert listed == [*on_first_day, (1, 4, False), (2, 4, True), (2, 5, False), (2, 7, True)]


def test_the_largest_moves_come_first_and_one_under_half_a_kwh_is_none():
    before = rows(LINE, {"supplier": 0, "day_kwh": 9}, {"point": 1, "day_kwh": 5}, {"point": 2, "day_kwh": 3})
    now = rows(
        LINE,
        {"supplier": 2, "day_kwh": 11, "night_kwh": 2},
        {"point": 1, "day_kwh": 5.4},
        {"point": 2, "day_kwh": 1},
        {"point": 2, "day_kwh": 3},
    )
    moves = [Move(0, 2, None, 13), Move(0, 0, 9, None), Move(2, 1, 3, 4)]
    assert largest_moves(before, now, 9) == moves
    assert largest_moves(before, now, 2) == moves[:2]
