"""Each check of a run, at its limit and just beyond. Material is over 4% of the day, and over 30 kWh."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from clp.settlement.calc import plausibility
from clp.settlement.calc.limits import USUAL_LIMITS
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.portfolio import ADJUSTMENT, ESTIMATE, day_of
from clp.settlement.calc.precedents import Precedent, check_change
from tests.clp.settlement.by_hand import (
    BILL,
    LINE,
    NAN,
    SHAPES,
    START,
    SUPPLIERS,
    days,
    lives_of,
    loads_of,
    marked,
    readings_of,
    rows,
    stepped_shapes,
    worded,
)


def only(code, is_found, point=0):
    return {code: [point]} if is_found else {}


@pytest.mark.parametrize(
    ("bill", "beta_day_kwh", "code"),
    [
        ({"spread_kwh": 500}, 0, None),
        ({"spread_kwh": 501}, 0, "unusual-bill"),
        ({"spread_kwh": -501, "kind": ESTIMATE}, 0, "unusual-bill"),
        ({"spread_kwh": 501, "kind": ADJUSTMENT}, 0, None),
        # (900 − 100) / 4 days is 200 a day, which is 4% of 5,000.
        ({"spread_kwh": 900}, 5200, None),
        ({"spread_kwh": 900}, 5199, "unusual-bill"),
        # (130 − 10) / 4 days is 30 a day.
        ({"spread_kwh": 130, "usual_kwh": 10}, 0, None),
        ({"spread_kwh": 131, "usual_kwh": 10}, 0, "unusual-bill"),
        ({"spread_kwh": 900, "is_implausible": True}, 0, "implausible-bill"),
        ({"spread_kwh": -0.5, "is_implausible": True}, 0, "implausible-bill"),
        ({"spread_kwh": 0, "is_implausible": True}, 0, None),
    ],
)
def test_a_bill_over_five_times_the_usual_is_unusual_if_it_is_material(bill, beta_day_kwh, code):
    usual = BILL | {"start": -2, "spread_kwh": 100.0, "usual_kwh": 100.0, "is_implausible": False}
    bills = rows(usual, {}, {"point": 3} | bill)
    loads = loads_of({"bill": 0}, {"point": 3, "bill": 1}, beta_day_kwh=beta_day_kwh, bills=bills)
    plausibility.check_bills(loads, USUAL_LIMITS)
    assert marked(loads) == only(code, code, point=3)


@pytest.mark.parametrize(("day", "other_day", "points"), [(0, 0, [0, 1, 2]), (0, 1, []), (1, 1, [0, 1, 2])])
def test_odd_bills_are_material_together_on_the_days_that_they_share(day, other_day, points):
    # Each bill is 12 kWh a day too high, so it takes three to pass 30 kWh.
    usual = BILL | {"spread_kwh": 26.0, "usual_kwh": 2.0, "is_implausible": False}
    bills = rows(usual, *({"point": point} for point in range(5)))
    places = [(1, day), (1, day), (1, other_day), (1, 1 - day), (2, day)]
    lines = [
        {"point": point, "bill": point, "supplier": supplier, "start": start, "end": start + 1}
        for point, (supplier, start) in enumerate(places)
    ]
    loads = loads_of(*lines, bills=bills)
    plausibility.check_bills(loads, USUAL_LIMITS)
    assert marked(loads).get("unusual-bill", []) == points


@pytest.mark.parametrize(
    ("pv_kw", "line", "is_found"),
    [
        # Two days of 24 h × 0.5 kW + 30 kWh.
        (0.5, {"export_kwh": 84}, False),
        (0.5, {"export_kwh": 85}, True),
        (0.5, {"export_kwh": -85}, True),
        (NAN, {"export_kwh": 700, "day_kwh": 50, "night_kwh": 20}, False),
        (NAN, {"export_kwh": 701, "day_kwh": 50, "night_kwh": 20}, True),
        # Two days of 5,000 kWh / 30 are 333.3 kWh.
        (0, {"export_kwh": 333, "day_kwh": 1}, False),
        (0, {"export_kwh": 334, "day_kwh": 1}, True),
        (NAN, {"export_kwh": 9000}, False),
        (NAN, {"export_kwh": 9000, "day_kwh": 1, "is_metered": True}, False),
    ],
)
def test_export_is_held_against_the_panels_or_else_the_load(pv_kw, line, is_found):
    loads = loads_of({"day_kwh": 9000}, {"point": 2} | line)
    plausibility.check_export(loads, lives_of({"point": 2, "pv_kw": pv_kw}), USUAL_LIMITS)
    assert marked(loads) == only("implausible-export", is_found, point=2)


@pytest.mark.parametrize(
    ("known_batches", "findings"),
    [(None, {"implausible-bill": [0, 3]}), ([7], {"implausible-bill": [3], "bill-left-out": [0]})],
)
def test_a_bill_left_out_matters_only_where_energy_is_expected(known_batches, findings):
    loads = loads_of(
        {"point": 0, "basis": Basis.EARLIER_BILLS},
        {"point": 1, "bill": 0},
        {"point": 2, "basis": Basis.READINGS},
        {"point": 3, "basis": Basis.READINGS, "estimated_kwh": 0.5},
    )
    left_out = pd.DataFrame({"point": range(5), "batch": [7, 7, 8, 8, 8]})
    plausibility.check_left_out(loads, left_out, known_batches)
    assert marked(loads) == findings


def findings_of_readings(last_day, earlier_days=(10,) * 8, annual_kwh=NAN, beta_day_kwh=0):
    """Point 3 reads these kWh an hour on the earlier days, then 10 on day 0, and then `last_day`."""
    kwh = np.concatenate([np.repeat([*earlier_days, 10], 24), np.broadcast_to(last_day, 24)])
    readings = readings_of({1: np.full(len(kwh), 7), 3: kwh})
    loads = loads_of(
        {"point": 1, "basis": Basis.READINGS},
        {"point": 3, "basis": Basis.READINGS, "end": 1, "supplier": 0},
        {"point": 3, "basis": Basis.READINGS, "start": 1},
        beta_day_kwh=beta_day_kwh,
    )
    lives = lives_of(
        {"point": 3}, {"point": 3, "start": 1, "annual_kwh": annual_kwh}, {"point": 3, "start": 2}
    )
    plausibility.check_readings(loads, readings, lives, USUAL_LIMITS)
    return marked(loads)


def peak(kwh):
    return [10] * 22 + [NAN, kwh]


@pytest.mark.parametrize(
    ("last_day", "options", "is_found"),
    [
        (40, {}, False),
        (40.1, {}, True),
        # 24 × (41 − 10) = 744, which is 4% of 18,600.
        (41, {"beta_day_kwh": 19_344}, False),
        (41, {"beta_day_kwh": 19_343}, True),
        (peak(100), {}, False),
        # 101 − 10 = 91, which is 4% of 2,275.
        (peak(101), {"beta_day_kwh": 2366}, False),
        (peak(101), {"beta_day_kwh": 2365}, True),
        # The register vouches for 300 kWh a day, or 12.5 an hour.
        (50, {"annual_kwh": 109_500}, False),
        (50.1, {"annual_kwh": 109_500}, True),
        (peak(125), {"annual_kwh": 109_500}, False),
        (peak(126), {"annual_kwh": 109_500}, True),
        # Of ten other days the highest is passed over, and of nine it is the usual.
        (41, {"earlier_days": [20] + [10] * 7}, False),
        (41, {"earlier_days": [20] + [10] * 8}, True),
        (41, {"earlier_days": [20, 20] + [10] * 7}, False),
        (41, {"earlier_days": [20, 0] + [10] * 7}, False),
        (41, {"earlier_days": [0]}, True),
    ],
)
def test_a_day_over_four_times_or_an_hour_over_ten_times_the_usual(last_day, options, is_found):
    assert findings_of_readings(last_day, **options) == only("implausible-reading", is_found, point=3)


@pytest.mark.parametrize(
    ("last_day", "options", "is_found"),
    [
        (1.25, {}, False),
        (1.24, {}, True),
        (1.24, {"annual_kwh": 109_500}, True),
        (0.01, {}, True),
        (0, {}, False),
        ([1] * 23 + [NAN], {}, False),
        (1, {"earlier_days": [0] + [10] * 7}, True),
        (1, {"earlier_days": [0, NAN] + [10] * 6}, False),
        (1, {"earlier_days": [8] + [10] * 7}, False),
        (1, {"earlier_days": [0.01] + [10] * 7}, False),
        # The mean day is 24 × 11, so 240 kWh are lacking, which is 4% of 6,000.
        (1, {"earlier_days": [NAN, 17] + [10] * 6, "beta_day_kwh": 5760}, False),
        (1, {"earlier_days": [NAN, 17] + [10] * 6, "beta_day_kwh": 5759}, True),
    ],
)
def test_a_whole_day_under_an_eighth_of_the_lowest_of_seven(last_day, options, is_found):
    assert findings_of_readings(last_day, **options) == only("implausibly-low-reading", is_found, point=3)


@pytest.mark.parametrize(
    ("annual_kwh", "released_kwh", "peers_kwh", "beta_day_kwh", "is_found"),
    [
        (73_000, 730, [], 0, False),
        (73_001, 730, [], 0, True),
        (730, 73_000, [], 0, False),
        (729, 73_000, [], 0, True),
        (0.5, 73_000, [], 0, True),
        (73_000, 0.5, [], 0, True),
        (0, 73_000, [], 0, False),
        # 1 kWh a day in place of 200 lacks 199, which is 4% of 4,975.
        (365, 73_000, [], 4776, False),
        (365, 73_000, [], 4775, True),
        # A new point is one of the three of which 900 is the median.
        (90_000, NAN, [0.5, 900], 0, False),
        (90_001, NAN, [0.5, 900], 0, True),
        (90_001, 0, [0.5, 900, 0], 0, True),
        (900_000, NAN, [0, 900], 0, False),
        (1, NAN, [90_000, 90_000], 0, False),
    ],
)
def test_an_annual_energy_in_another_unit(annual_kwh, released_kwh, peers_kwh, beta_day_kwh, is_found):
    peers = [{"point": point, "annual_kwh": kwh} for point, kwh in enumerate(peers_kwh, 1)]
    lives = lives_of({"annual_kwh": annual_kwh}, *peers, {"point": 4, "annual_kwh": 5e6, "tariff": 2})
    loads = loads_of(
        {"basis": Basis.ANNUAL_ENERGY, "day_kwh": 2 * annual_kwh / 365},
        *({"point": peer["point"]} for peer in peers),
        {"point": 4, "day_kwh": 9000},
        beta_day_kwh=beta_day_kwh,
    )
    plausibility.check_annual_energy(loads, lives, np.array([released_kwh, NAN, NAN, NAN, 1]), USUAL_LIMITS)
    assert marked(loads) == only("implausible-annual-energy", is_found)


def findings_of_system_load(before, hour_kwh, after):
    """Each day around day 0 has one load in all its hours. Day 0 has 90 kWh, and `hour_kwh` at 5 and 6."""
    kwh = np.repeat([*before, 90.0, *after], 24)
    kwh[24 * len(before) + np.array([5, 6])] = hour_kwh
    around = days(-len(before), len(after) + 1)
    return worded(plausibility.check_system_load(days(0, 1), around, kwh, USUAL_LIMITS))


@pytest.mark.parametrize(
    ("before", "hour_kwh", "after", "usual_kwh"),
    [
        ([80, 90], 180, [130], None),
        ([80, 90], 181, [130], 90),
        ([80, 90], 30, [130], None),
        ([80, 90], 29, [130], 90),
        ([80, NAN], 900, [130], None),
        ([0, 0], 900, [0], None),
        # The 14 nearest days with a load are seven of 80 and seven of 100.
        ([500] * 9 + [NAN] + [80] * 7, 181, [100] * 7 + [500] * 3, 90),
        ([80] * 9 + [NAN] + [80] * 7, 181, [100] * 7 + [80] * 3, 90),
    ],
)
def test_system_load_is_held_against_the_median_of_the_nearest_days(before, hour_kwh, after, usual_kwh):
    sentence = (
        f"The system load at 2025-06-02 05:00 is {hour_kwh} kWh, but about {usual_kwh} kWh "
        "on the days around it. Such hours: 2."
    )
    expected = [("implausible-system-load", "error", sentence)] if usual_kwh else []
    assert findings_of_system_load(before, hour_kwh, after) == expected


def precedent(two_days_kwh, system_ratio=1.0, **line):
    """Four earlier days, on which point 1 was with another supplier."""
    usual = LINE | {"point": 1, "supplier": 0, "day_kwh": float(two_days_kwh)} | line
    lines = rows(usual, {"start": -4, "end": -2}, {"start": -2, "end": 0})
    return Precedent(day_of(START - 4), day_of(START), lines, system_ratio)


@pytest.mark.parametrize(
    ("kwh", "precedents", "times_before", "explained_kwh"),
    [
        (500, [precedent(400)], 1, None),
        (501, [precedent(400)], 1, 400),
        (300, [precedent(400)], 1, None),
        (299, [precedent(400)], 1, 400),
        # Two days of 30 kWh are never large.
        (160, [precedent(100)], 1, None),
        (161, [precedent(100)], 1, 100),
        # The weather explains 1.1² or 0.9² times as much, but only in its own direction.
        (700, [precedent(400, 1.1)], 1, 484),
        (200, [precedent(400, 1.1)], 1, 400),
        (200, [precedent(400, 0.9)], 1, 324),
        (700, [precedent(400, 0.9)], 1, 400),
        (100, [precedent(400)], 2, 200),
        (900, [precedent(300)], 0.5, 600),
        # Energy from a new source may halve or double.
        (900, [precedent(300, basis=int(Basis.READINGS))], 1, 600),
        (50, [precedent(300, basis=int(Basis.READINGS))], 1, 150),
        (900, [precedent(300, estimated_kwh=151.0)], 1, 600),
        (900, [precedent(300, estimated_kwh=150.0)], 1, 300),
        (500, [precedent(100), precedent(300), precedent(900)], 1, 300),
        (500, [precedent(100), precedent(450)], 1, None),
        (500, [precedent(100, point=2)], 1, None),
        (500, [], 1, None),
    ],
)
def test_a_large_change_is_what_no_earlier_run_explains(kwh, precedents, times_before, explained_kwh):
    loads = loads_of(
        {"point": 1, "day_kwh": kwh - 7, "night_kwh": 7},
        {"point": 1, "day_kwh": 5000, "basis": Basis.RECOVERY},
    )
    findings = check_change(loads, precedents, stepped_shapes(times_before), SUPPLIERS, USUAL_LIMITS)
    sentence = (
        f"The load of beta is {kwh} kWh. Earlier runs, switches and the weather explain {explained_kwh} kWh."
    )
    assert worded(findings) == ([("large-change", "error", sentence)] if explained_kwh else [])


def test_a_single_earlier_day_is_a_precedent():
    yesterday = replace(
        precedent(0), first_day=day_of(START - 1), lines=rows(LINE, {"start": -1, "end": 0, "day_kwh": 70})
    )
    [finding] = check_change(loads_of({"day_kwh": 900}), [yesterday], SHAPES, SUPPLIERS, USUAL_LIMITS)
    assert finding.message.values["usual"] == 2 * 70


def test_meters_are_checked_alike_in_whatever_turns(monkeypatch):
    monkeypatch.setattr(plausibility, "METERS_AT_ONCE", 2)
    readings = readings_of({point: np.repeat([10, 10, 10, 50], 24) for point in range(5)})
    loads = loads_of(*({"point": point, "basis": Basis.READINGS} for point in range(5)))
    plausibility.check_readings(loads, readings, lives_of({}), USUAL_LIMITS)
    assert marked(loads) == {"implausible-reading": [0, 1, 2, 3, 4]}
