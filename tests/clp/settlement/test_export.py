"""Export: from readings, from a bill, or expected, and in the pattern of the meters or the sun."""

from math import cos, pi, radians, sin

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc.export import export_per_kw, export_per_sun, sun_height
from clp.settlement.calc.portfolio import ADJUSTMENT, ESTIMATE
from tests.clp.settlement.by_hand import (
    BILL,
    NAN,
    SHAPES,
    days,
    lives_of,
    marked,
    readings_of,
    rows,
    settle,
)


def sun(start, end):
    """Cooper's declination and the equation of time, hour by hour, at 42.6° N and 20.9° E."""
    heights = []
    for day_of_year in range(153 + start, 153 + end):
        declination = radians(23.45) * sin(2 * pi * (284 + day_of_year) / 365)
        season = 2 * pi * (day_of_year - 81) / 364
        minutes = 9.87 * sin(2 * season) - 7.53 * cos(season) - 1.5 * sin(season)
        for hour in range(24):
            # The earth turns by a degree in four minutes.
            angle = radians((60 * hour + 30 + minutes) / 4 + 20.9 - 180)
            height = sin(radians(42.6)) * sin(declination) + cos(radians(42.6)) * cos(declination) * cos(
                angle
            )
            heights.append(max(height, 0))
    return np.array(heights)


SUN = sun(0, 2)
HOME = {"annual_kwh": 365}


def test_the_suns_height_in_spring():
    assert_allclose(sun_height(days(-70, 2)), sun(-70, 2), atol=1e-12)


def test_the_pattern_is_the_reporting_prosumers_export_for_each_kw():
    lives = lives_of(
        {"pv_kw": 0.5}, {"point": 1, "pv_kw": 0}, {"point": 1, "start": 1, "pv_kw": 2}, {"point": 2}
    )
    first = np.full(48, 0.2)
    first[[10, 34]] = NAN
    exports = readings_of({0: first, 1: [1.3] * 48, 2: [99] * 48})
    expected = np.repeat([0.2 / 0.5, 1.5 / 2.5], 24)
    expected[34] = 1.3 / 2
    expected += 1e-9 * 0.5 * SUN
    expected[10] = 0.5 * SUN[10]
    assert_allclose(export_per_kw(exports, lives, days(0, 2)), expected, rtol=1e-12)


def test_export_is_measured_against_the_sun_from_the_first_bill_that_could_state_it():
    lives = lives_of({}, {"point": 1, "pv_kw": 0.5}, {"point": 2}, {"point": 3, "pv_kw": 0})
    bills = rows(
        BILL,
        {"start": -10, "end": 0},
        {"start": -28, "end": -10, "export_kwh": 70},
        {"start": -50, "end": -28},
        {"point": 1, "start": -40, "end": -10},
        {"point": 1, "start": -10, "end": 0, "export_kwh": 30},
        {"point": 2, "start": -27, "end": 0, "export_kwh": 5},
        {"point": 3, "start": -40, "end": 0},
        {"point": 1, "export_kwh": 999},
    )
    levels = export_per_sun(bills, np.arange(8) < 7, lives, SHAPES.hours, 28)
    assert levels.to_dict() == pytest.approx({0: 70 / sun(-28, 0).sum(), 1: 30 / sun(-40, 0).sum()})


EARLIER = {"start": -28, "end": 0, "kwh": 28, "export_kwh": 0.5 * 0.6 * sun(-28, 0).sum()}
PANELS = HOME | {"pv_kw": 0.5}


@pytest.mark.parametrize(
    ("detail", "bills", "times_sun", "is_generator", "codes"),
    [
        (HOME, [{"kwh": 2, "export_kwh": 3 * SUN.sum()}], 3, False, []),
        (HOME, [{"start": -3, "end": 5, "export_kwh": 3 * sun(-3, 5).sum()}], 3, True, []),
        (HOME, [{"export_kwh": 0.01 * SUN.sum()}], 0.01, True, []),
        (HOME, [EARLIER, {"export_kwh": SUN.sum()}], 1, False, []),
        (HOME, [EARLIER], 0.3, False, []),
        (HOME, [EARLIER | {"kwh": 0}], 0.3, True, []),
        (HOME | {"pv_kw": 1}, [EARLIER, {"kwh": 2, "kind": ESTIMATE}], 0.3, False, []),
        (HOME | {"pv_kw": 0}, [EARLIER], 0, False, []),
        (HOME | {"metered": True}, [EARLIER], 0.3, False, ["missing-readings"]),
        (PANELS, [], 0.5 * 0.5, False, []),
        ({"pv_kw": 0.5}, [], 0.5 * 0.5, False, ["missing-energy"]),
        (PANELS | {"metered": True}, [], 0, False, ["missing-readings"]),
        (PANELS, [EARLIER | {"export_kwh": 0}], 0, False, []),
        (PANELS, [{"kwh": 2}], 0, False, ["bill-without-export"]),
        (PANELS, [{"kwh": 2}, {"kwh": 1, "kind": ADJUSTMENT}], 0, False, ["bill-without-export"]),
        (PANELS, [{"kwh": 2}, {"export_kwh": SUN.sum(), "kind": ADJUSTMENT}], 1, False, []),
        (PANELS, [{"kwh": 2, "export_kwh": 0}], 0, False, []),
        (HOME | {"pv_kw": 0}, [{"kwh": 2}], 0, False, []),
    ],
)
def test_export_without_readings_follows_the_sun(detail, bills, times_sun, is_generator, codes):
    loads = settle([detail], bills)
    assert_allclose(loads.export.supplier_kwh, np.outer([0, times_sun, 0], SUN), atol=1e-9)
    assert_allclose(loads.export.generator_kwh, is_generator * times_sun * SUN, atol=1e-9)
    assert loads.lines["export_kwh"].sum() == pytest.approx(times_sun * SUN.sum())
    assert marked(loads) == {code: [0] for code in codes}


@pytest.mark.parametrize(
    ("bills", "gaps_kwh", "added_kwh"),
    [
        # Hour 9 has no like day, and hour 36 has one. The readings hold 23 × 2 + 22 × 3 = 112 kWh.
        ([], [0, 0, 2], 0),
        ([{"kwh": 2, "export_kwh": 112 + 7}], 7 * SUN[[9, 33, 36]] / SUN[[9, 33, 36]].sum(), 0),
        ([{"kwh": 2, "export_kwh": 100}], [0, 0, 0], 0),
        ([{"export_kwh": 5, "kind": ADJUSTMENT}], [0, 0, 2], 5),
    ],
)
def test_a_gap_in_export_takes_the_rest_of_the_bill_or_else_the_like_days(bills, gaps_kwh, added_kwh):
    read_kwh = np.repeat([2.0, 3.0], 24)
    read_kwh[[9, 33, 36]] = NAN
    loads = settle([HOME], bills, [{"start": 1, "supplier": 2}], exports={0: read_kwh})
    expected = read_kwh.copy()
    expected[[9, 33, 36]] = gaps_kwh
    expected += added_kwh * SUN / SUN.sum()
    is_second = np.arange(48) >= 24
    assert_allclose(loads.export.supplier_kwh, [0 * SUN, expected * ~is_second, expected * is_second])
    assert_allclose(loads.lines.groupby("start")["export_kwh"].sum(), expected.reshape(2, 24).sum(axis=1))
    assert marked(loads) == {"missing-readings": [0]}


def test_read_export_counts_without_a_connection_but_its_gaps_are_not_filled():
    details = [{"point": 1}, {"point": 1, "start": 1, "connected": False}, {"point": 2, "metered": True}]
    exports = {1: [2] * 24 + [0.5] + [NAN] * 23, 2: [3] * 48}
    loads = settle(details, readings={2: [0.5] * 48}, exports=exports)
    assert loads.lines["export_kwh"].tolist() == [48, 0.5, 144]
    assert loads.export.supplier_kwh[1].tolist() == [5] * 24 + [3.5] + [3] * 23
    assert loads.export.generator_kwh.tolist() == [2] * 24 + [0.5] + [0] * 23
    assert marked(loads) == {"energy-while-disconnected": [1]}


@pytest.mark.parametrize("exports", [None, {0: [NAN] * 48}])
def test_billed_export_leaves_out_the_days_without_a_connection(exports):
    loads = settle([HOME, {"start": 1, "connected": False}], [{"kwh": 2, "export_kwh": 9}], exports=exports)
    assert_allclose(loads.export.supplier_kwh[1], [*(9 * sun(0, 1) / sun(0, 1).sum()), *[0] * 24])


def test_expected_export_has_the_suns_amount_in_the_metered_pattern():
    details = [HOME, {"point": 1, "supplier": 0, "pv_kw": 4}, PANELS | {"point": 2, "supplier": 2}]
    loads = settle(details, [EARLIER], exports={1: [8] * 48})
    assert_allclose(loads.export.supplier_kwh, np.outer([8, 0.3 * SUN.mean(), 0.5 * 8 / 4], np.ones(48)))
