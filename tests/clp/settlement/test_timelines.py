"""Dated rows, the days without a connection, and the spells into which they cut a run."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc.lines import of_meter_hours, rates_of
from clp.settlement.calc.portfolio import FOREVER, NONE, Timeline, day_numbers, suppliers_on
from clp.settlement.calc.spells import Spells
from tests.clp.settlement.by_hand import (
    BILL,
    CONTRACT,
    DETAIL,
    LINE,
    START,
    days,
    lives_of,
    rows,
    stepped_shapes,
)


def test_days_are_counted_from_1970():
    numbers = day_numbers(pd.Series([date(1970, 1, 1), date(1971, 1, 3)]))
    assert (numbers.tolist(), numbers.dtype) == ([0, 367], np.int64)


def test_of_two_rows_of_one_day_the_later_holds_until_the_points_next():
    table = pd.DataFrame({"point": [0, 0, 0, 1], "start": [5, 4, 4, 2], "group": [7, 8, 9, 6]})
    timeline = Timeline(table)
    periods = [[0, 4, 5, 9], [0, 5, FOREVER, 7], [1, 2, FOREVER, 6]]
    assert timeline.periods("group").to_numpy().tolist() == periods
    assert timeline.on("group", np.array([0, 0, 1, 2]), np.array([3, 4, 1, 9]), 99).tolist() == [
        99,
        9,
        99,
        99,
    ]
    assert Timeline(table[:0]).on("group", np.array([0]), 4, 99).tolist() == [99]


def test_a_period_pauses_without_a_connection_unless_it_has_no_other_days():
    lives = lives_of(
        {"start": 2},
        {"point": 1},
        {"point": 1, "start": 4, "connected": False},
        {"point": 1, "start": 5},
        {"point": 2, "start": 9},
    )
    start = START + np.array([0, 0, 0, 5, 0])
    end = START + np.array([7, 7, 7, 6, 4])
    pauses, is_never_connected = lives.pauses_in(np.array([0, 1, 2, 1, 1]), start, end)
    assert list(zip(pauses.item, pauses.start - START, pauses.end - START, strict=True)) == [
        (0, 0, 2),
        (1, 4, 5),
    ]
    assert is_never_connected.tolist() == [False, False, True, False, False]


def test_a_point_is_open_since_its_own_first_open_day():
    lives = lives_of(
        {"start": 1, "open_market": True},
        {"point": 1, "start": 3, "open_market": True},
        {"point": 1, "start": 4, "open_market": True},
        {"point": 2},
    )
    assert lives.open_since(np.arange(3), np.full(3, START + 5)).tolist() == [START + 1, START + 3, FOREVER]


def test_a_spell_ends_with_an_event_and_with_the_year():
    # Day 213 is New Year's Day.
    events = rows(BILL, {"point": 1, "start": 210, "end": 212}, {"start": 200, "end": 215})
    spells = Spells(np.arange(2), START + 210, START + 215, events)
    listed = list(zip(spells.point, spells.start - START, spells.end - START, strict=True))
    assert listed == [(0, 210, 213), (0, 213, 215), (1, 210, 212), (1, 212, 213), (1, 213, 215)]


@pytest.mark.parametrize(("stated_on", "is_disputed"), [(-9, False), (-8, True)])
def test_a_row_that_repeats_an_old_supplier_does_not_dispute_a_later_contract(stated_on, is_disputed):
    details = Timeline(rows(DETAIL, {"start": -1}, {"point": 1}).assign(stated_on=START + stated_on))
    contracts = Timeline(rows(CONTRACT, {"start": -9}))
    supplier, disputed = suppliers_on(START, np.arange(3), details, contracts)
    assert (supplier.tolist(), disputed.tolist()) == ([0, 1, NONE], [is_disputed, False, False])


def test_a_meter_hour_takes_the_row_of_its_point_and_day():
    timeline = lives_of({"tariff": 4}, {"start": 1, "tariff": 5}, {"point": 1, "start": 1, "tariff": 6})
    meter_hours = pd.DataFrame({"point": [0, 0, 0, 1, 1, 2], "hour": [0, 23, 24, 24, 25, 25]})
    tariffs = of_meter_hours(timeline, "tariff", meter_hours, days(0, 2), 9)
    assert (tariffs.tolist(), tariffs.dtype) == ([4, 4, 5, 6, 6, 9], np.int32)


def test_a_line_without_weight_has_no_rate():
    lines = rows(LINE, {"day_kwh": 168, "night_kwh": 36}, {"start": -2, "end": 0, "day_kwh": 5})
    assert_allclose(rates_of(lines, stepped_shapes(times_before=0)), [[168 / 84, 0], [36 / 12, 0]])
