"""From a few points' bills and readings to their lines, their suppliers' hours and the findings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc.bills import review
from clp.settlement.calc.limits import USUAL_LIMITS, Limits
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.portfolio import ADJUSTMENT, ESTIMATE, NONE, RECOVERY, UNKNOWN
from clp.settlement.calc.spread import BILLED, ESTIMATED, METERED, UNBILLED
from portal.errors import InputError
from tests.clp.settlement.by_hand import (
    BILL,
    DAY_SHAPE,
    NAN,
    SHAPES,
    START,
    days,
    lives_of,
    marked,
    rows,
    settle,
)

YEAR_WEIGHT = 365 * 48


def test_each_kind_of_point_gives_its_lines_and_its_part_of_the_hours():
    read_kwh = np.array([2.0] * 24 + [5.0] * 24)
    read_kwh[[3, 27, 30]] = NAN
    loads = settle(
        [
            {"annual_kwh": 700, "tariff": 5},
            {"point": 1, "annual_kwh": 2 * YEAR_WEIGHT},
            {"point": 2, "annual_kwh": 3 * YEAR_WEIGHT, "metered": True, "supplier": 2},
            {"point": 3, "annual_kwh": 7 * 8760, "metered": True, "group": NONE, "supplier": 2},
            {"point": 4, "supplier": 0},
        ],
        [
            # Ten days weigh 420 by day and 60 by night, so the rates are 1 and 2.
            {"start": -4, "end": 6, "kwh": 540, "night_kwh": 120},
            {"point": 4, "start": -30, "end": 0, "kwh": 30 * 48 * 4},
            {"point": 1, "start": 1, "kwh": 24, "kind": RECOVERY},
        ],
        [{"start": 1}],
        readings={2: read_kwh},
    )
    columns = ["point", "start", "end", "supplier", "shape", "bill", "is_metered", "basis", "tariff"]
    energies = ["day_kwh", "night_kwh", "estimated_kwh", "export_kwh"]
    lines = loads.lines.assign(start=loads.lines["start"] - START, end=loads.lines["end"] - START)
    assert list(lines) == columns + energies
    assert lines[columns].to_numpy(int).tolist() == [
        [0, 0, 1, 1, 0, 0, False, Basis.ACTUAL, 5],
        [0, 1, 2, 0, 0, 0, False, Basis.ACTUAL, 5],
        [1, 0, 1, 1, 0, NONE, False, Basis.ANNUAL_ENERGY, 0],
        [1, 1, 2, 1, 0, NONE, False, Basis.ANNUAL_ENERGY, 0],
        [2, 0, 2, 2, 0, NONE, True, Basis.READINGS, 0],
        [3, 0, 2, 2, 1, NONE, True, Basis.ANNUAL_ENERGY, 0],
        [4, 0, 2, 0, 0, NONE, False, Basis.EARLIER_BILLS, 0],
        [1, 1, 2, 1, 0, 1, False, Basis.RECOVERY, 0],
    ]
    assert [lines[name].dtype for name in ("point", "basis", "tariff")] == [np.int32, np.int8, np.int8]
    # Point 2 has no like day at 03:00, which takes its rate of 3. At 06:00 it takes the day before's 2 kWh.
    day_kwh = [42, 42, 84, 84, 18 * 2 + 17 * 5 + 2, 36 * 7, 84 * 4, 21]
    night_kwh = [12, 12, 12, 12, 5 * 2 + 5 * 5 + 2 * 3, 12 * 7, 12 * 4, 3]
    assert_allclose(lines[energies].T, [day_kwh, night_kwh, [0, 0, 0, 0, 8, 48 * 7, 0, 0], [0] * 8])

    kwh = np.zeros((3, 2, 4, 48))
    kwh[1, 0, BILLED, :24] = kwh[0, 0, BILLED, 24:] = [2] * 6 + [1] * 6 + [3] * 12
    kwh[1, 0, BILLED, 24:] = DAY_SHAPE / 2
    kwh[1, 0, UNBILLED] = 2 * np.tile(DAY_SHAPE, 2)
    kwh[0, 0, UNBILLED] = 4 * np.tile(DAY_SHAPE, 2)
    kwh[2, 0, METERED] = np.nan_to_num(read_kwh)
    kwh[2, 0, ESTIMATED, [3, 27, 30]] = [3, 3, 2]
    kwh[2, 1, ESTIMATED] = 7
    assert_allclose(loads.kwh, kwh)

    assert loads.meter_hours.to_dict("list") == {
        "point": [2] * 48,
        "supplier": [2] * 48,
        "hour": list(range(48)),
        "kwh": pytest.approx(kwh[2, 0].sum(axis=0).tolist()),
        "is_estimated": np.isnan(read_kwh).tolist(),
    }
    assert loads.meter_hours.dtypes.tolist()[:3] == [np.int32] * 3
    assert loads.customers.tolist() == [[1, 2], [2, 1], [2, 2]]
    assert loads.customers.dtype == np.int64
    assert loads.annual_kwh.tolist() == [
        [[0, 700], [0, 0]],
        [[700 + 2 * YEAR_WEIGHT, 2 * YEAR_WEIGHT], [0, 0]],
        [[3 * YEAR_WEIGHT] * 2, [7 * 8760] * 2],
    ]
    assert loads.bills["spread_kwh"].tolist() == [540, 24]
    assert marked(loads) == {"missing-profile": [3], "missing-readings": [2, 3]}


OFF = {"connected": False}
METER = {"metered": True}
READ = {0: [5] * 48}
GAPPED = {0: ([NAN] + [5] * 23) * 2}


@pytest.mark.parametrize(
    ("details", "bills", "readings", "kwh", "codes"),
    [
        ([{}], [], None, 0, ["missing-energy"]),
        ([{"group": NONE}], [], None, 0, ["missing-energy"]),
        ([{"group": NONE}], [{"kwh": 9}], None, 9, ["missing-profile"]),
        ([{"two_rate": True}], [{"kwh": 0.5}], None, 0.5, ["bill-without-registers"]),
        ([{"two_rate": True}], [{"kwh": 0}], None, 0, []),
        ([{"two_rate": True}], [{"kwh": 9, "night_kwh": 2}], None, 9, []),
        ([{"two_rate": True}], [{"kwh": 9, "kind": ESTIMATE}], None, 9, []),
        ([{"two_rate": True, "annual_kwh": 365}], [], None, 2, []),
        ([{}], [{"kwh": 9}, {"kwh": 7}], None, 7, ["overlapping-bills"]),
        ([{}], [{"kwh": 9, "start": 1}, {"kwh": 14, "kind": ESTIMATE}], None, 9 + 7, []),
        ([{}], [{"kwh": 9}, {"kwh": -2, "kind": ADJUSTMENT}], None, 7, []),
        ([{}], [{"kwh": 9}], READ, 9, []),
        # Without a connection
        ([OFF | {"annual_kwh": 365}], [], None, 0, []),
        ([OFF], [{"kwh": 0}], None, 0, []),
        ([OFF], [{"kwh": 0.5}], None, 0.5, ["energy-while-disconnected"]),
        ([OFF], [{"export_kwh": 0.5}], None, 0, ["energy-while-disconnected"]),
        ([OFF | {"annual_kwh": 365}], [{"kwh": 9, "kind": RECOVERY}], None, 9, ["energy-while-disconnected"]),
        ([{}, OFF | {"start": 1}], [{"kwh": 9}, {"kwh": 4, "kind": RECOVERY}], None, 13, []),
        (
            [{"start": 5}],
            [{"kwh": 9}],
            READ,
            9,
            ["energy-while-disconnected", "missing-profile", "no-supplier"],
        ),
        ([{"start": 1, "annual_kwh": 365}], [], READ, 1, []),
        ([OFF], [], READ, 0, []),
        ([OFF | METER], [], {0: [0] * 48}, 0, []),
        ([OFF | METER], [], {0: [0.5, NAN] + [0] * 46}, 0.5, ["energy-while-disconnected"]),
        ([OFF | METER], [], {1: [5] * 48}, 0, []),
        ([METER, OFF | METER | {"start": 1}], [], {0: [5] * 24 + [0] * 24}, 120, []),
        # With readings
        ([METER], [], GAPPED, 230, ["missing-energy", "missing-readings"]),
        ([METER | {"group": NONE}], [], GAPPED, 230, ["missing-energy", "missing-readings"]),
        ([METER | {"group": NONE}], [{"kwh": 237}], GAPPED, 237, ["missing-profile", "missing-readings"]),
        ([METER], [{"kwh": 230.5}], GAPPED, 230.5, ["missing-readings"]),
        ([METER], [{"kwh": 200}], GAPPED, 230, ["bill-differs", "missing-readings"]),
        ([METER, {"start": 1}], [{"kwh": 150}], READ, 150, []),
        # 2% of 240 kWh are 4.8, and 1 kWh is always allowed.
        ([METER], [{"kwh": 244.79}], READ, 240, []),
        ([METER], [{"kwh": 244.81}], READ, 240, ["bill-differs"]),
        ([METER], [{"kwh": 235.19}], READ, 240, ["bill-differs"]),
        ([METER], [{"kwh": 25}], {0: [0.5] * 48}, 24, []),
        ([METER], [{"kwh": 25.1}], {0: [0.5] * 48}, 24, ["bill-differs"]),
        ([METER], [{"kwh": 300, "kind": ESTIMATE}], READ, 240, []),
        ([METER], [{"kwh": 300}, {"kwh": -60, "kind": ADJUSTMENT}], READ, 240, []),
        ([METER], [{"kwh": 240}, {"kwh": 60, "kind": RECOVERY}], READ, 300, []),
    ],
)
def test_a_points_energy_and_findings(details, bills, readings, kwh, codes):
    loads = settle(details, bills, readings=readings)
    assert loads.kwh.sum() == pytest.approx(kwh)
    assert marked(loads) == {code: [0] for code in codes}


@pytest.mark.parametrize(
    ("night_kwh", "estimates"),
    [
        # The readings hold 150 kWh, of which 34 by night. The like days give 2 by night and 4 by day.
        (NAN, [2 * 3, 4 * 3]),
        (34 + 5, [5, 13]),
        (34, [0, 18]),
        (33, [2 * 3, 4 * 3]),
    ],
)
def test_the_rest_of_a_bill_fills_the_gaps_of_each_register(night_kwh, estimates):
    read_kwh = np.repeat([2.0, 4.0], 24)
    read_kwh[[26, 10]] = NAN
    read_kwh[[11, 40]] += 6
    read_kwh[[0, 12]] += [2, -2]
    assert (np.nansum(read_kwh), np.nansum(read_kwh.reshape(2, 24)[:, :6])) == (150, 34)
    # The switch cuts the bill into two lines.
    loads = settle([METER], [{"kwh": 168, "night_kwh": night_kwh}], [{"start": 1}], readings={0: read_kwh})
    assert_allclose(loads.kwh[:, 0, ESTIMATED].sum(axis=0)[[26, 10]], estimates)
    assert_allclose(loads.lines["estimated_kwh"], estimates[::-1])
    assert loads.bills["spread_kwh"].tolist() == [18]


@pytest.mark.parametrize(("other_kwh", "estimates"), [(0, [3, 9]), (0.01, [6, 6])])
def test_gaps_follow_the_profile_if_the_like_days_are_zero(other_kwh, estimates):
    read_kwh = np.full(48, float(other_kwh))
    read_kwh[[1, 13]] = NAN
    loads = settle([METER], [{"kwh": 12 + 46 * other_kwh}], readings={0: read_kwh})
    assert_allclose(loads.kwh[1, 0, ESTIMATED, [1, 13]], estimates)


def test_an_adjustment_changes_a_read_points_actual_bill_in_every_register():
    bills = [
        {"kwh": 1, "kind": ESTIMATE},
        {"kwh": 200, "night_kwh": 50, "export_kwh": 7},
        {"kwh": 40, "night_kwh": 10, "export_kwh": 2, "kind": ADJUSTMENT},
        {"kwh": 9000, "night_kwh": 0, "kind": ADJUSTMENT},
        {"kwh": 3, "end": 1, "kind": ADJUSTMENT},
    ]
    folded = settle([METER | {"annual_kwh": 365}], bills, readings=READ).bills
    assert_allclose(folded[["kwh", "night_kwh", "export_kwh"]], [[1, NAN, NAN], [9240, 60, 9], [3, NAN, NAN]])
    assert folded["is_implausible"].to_dict() == {0: False, 1: True, 2: False}


def test_a_review_of_the_bills_made_beforehand_is_used():
    billing = review(rows(BILL, {"kwh": 9}), lives_of({}), SHAPES, days(0, 2), USUAL_LIMITS)
    assert settle([{}], billing=billing).kwh.sum() == pytest.approx(9)
    assert marked(settle([METER], [{"kwh": 300}], readings=READ, limits=Limits(bill_differs_pct=25))) == {}


OPEN = {"open_market": True}


@pytest.mark.parametrize(
    ("details", "contracts", "supplier", "codes"),
    [
        ([{"supplier": NONE}], [], 2, ["no-supplier"]),
        ([{"supplier": UNKNOWN}], [], 2, ["unknown-supplier"]),
        ([{}], [{}], 0, []),
        ([{}], [{"end": 0}], 2, ["no-supplier"]),
        ([{"start": -399}], [{}], 0, ["supplier-conflict"]),
        ([{"start": -399, "supplier": 0}], [{}], 0, []),
        ([{"start": -399, "supplier": NONE}], [{}], 0, []),
        ([OPEN], [{"supplier": 1}], 1, []),
        # The run's last day is the 60th or the 61st with the supplier of last resort.
        ([OPEN | {"start": -399}], [{"end": -58}], 0, ["last-resort"]),
        ([OPEN], [{"end": -59}], 0, ["last-resort-overdue"]),
        ([OPEN], [{"end": 0}], 0, ["last-resort"]),
        ([{}, OPEN | {"start": -58}], [], 0, ["last-resort"]),
        ([OPEN, OPEN | {"start": -5}], [], 0, ["last-resort-overdue"]),
        ([OPEN, OPEN | OFF | {"start": -9}, OPEN | {"start": -5}], [], 0, ["last-resort"]),
    ],
)
def test_whose_load_it_is(details, contracts, supplier, codes):
    loads = settle(details, [{"kwh": 9}], contracts)
    assert loads.lines["supplier"].tolist() == [supplier]
    assert marked(loads) == {code: [0] for code in codes}


def test_without_a_supplier_of_last_resort_the_default_one_serves_and_without_that_none():
    assert settle([OPEN], last_resort=None).lines["supplier"].tolist() == [2]
    with pytest.raises(InputError) as refusal:
        settle([{}, {"point": 3}], contracts=[{"point": 3, "end": 1}], default=None)
    assert str(refusal.value) == "P3 has no known supplier on 2025-06-03. Choose a default supplier."


def test_a_bill_takes_the_group_of_its_last_day_and_not_of_the_next():
    # 96 kWh on two days that weigh 48 each. The next day's point has no group, and would be spread evenly.
    loads = settle([{}, {"start": 2, "group": NONE}], [{"kwh": 96.0}])
    assert loads.kwh.sum(axis=(0, 1, 2))[[0, 12]].tolist() == [1, 3]
