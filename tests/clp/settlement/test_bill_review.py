"""A year of bills. A level is kWh for each unit of the shape, so level 1 is 48 kWh a day."""

import pytest
from numpy.testing import assert_allclose

from clp.settlement.calc.bills import overlapping_points, review, review_in_parts, with_reading_days_settled
from clp.settlement.calc.limits import USUAL_LIMITS
from clp.settlement.calc.portfolio import ADJUSTMENT, ESTIMATE
from tests.clp.settlement.by_hand import (
    BILL,
    NAN,
    SHAPES,
    START,
    days,
    lives_of,
    rows,
)

YEAR_WEIGHT = 365 * 48


def at_level(level, start, end, **bill):
    return {"start": start, "end": end, "kwh": level * 48 * (end - start)} | bill


def reviewed(*bills, register_level=1, details=()):
    registered = [{"point": point, "annual_kwh": register_level * YEAR_WEIGHT} for point in range(5)]
    return review(rows(BILL, *bills), lives_of(*registered, *details), SHAPES, days(0, 2), USUAL_LIMITS)


@pytest.mark.parametrize(
    ("bills", "register_level", "usual_kwh", "is_implausible"),
    [
        ([{"end": 10, "kwh": 480 + 5000}], 1, 480, False),
        ([{"end": 10, "kwh": 480 + 5001}], 1, 480, True),
        ([{"end": 10, "kwh": -5481, "kind": ADJUSTMENT}], 1, 480, True),
        ([at_level(10, 0, 30)], 1, 1440, False),
        ([at_level(10.01, 0, 30)], 1, 1440, True),
        # Earlier actual bills replace the register once they cover 28 days.
        ([at_level(3, -28, 0), at_level(30, 0, 10)], 1, 1440, False),
        ([at_level(3, -27, 0), at_level(30, 0, 10)], 1, 480, True),
        ([at_level(3, -28, 0, kind=ESTIMATE), at_level(30, 0, 10)], 1, 480, True),
        ([at_level(30, 0, 10), at_level(3, -28, 0)], 1, 1440, False),
        ([at_level(5, -28, -21), at_level(1, -21, 0), at_level(1, 0, 10, kind=ESTIMATE)], 1, 960, False),
        ([at_level(50, -28, 0), at_level(30, 0, 10)], 1, 480, True),
        ([at_level(0.25, -28, 0), at_level(20, 0, 10)], 4, 1920, True),
        # The median of three bills counts, whatever the register says.
        ([at_level(20, -9, -5), at_level(70, -5, 0), at_level(50, 0, 10)], 1, 50 * 480, False),
        ([at_level(50, -9, 0), at_level(50, 0, 10)], 1, 480, True),
    ],
)
def test_a_bill_is_implausible_ten_times_and_5000_kwh_above(bills, register_level, usual_kwh, is_implausible):
    [bill] = reviewed(*bills, register_level=register_level).bills.itertuples()
    assert (bill.Index, bill.usual_kwh, bill.is_implausible) == (0, pytest.approx(usual_kwh), is_implausible)


@pytest.mark.parametrize(
    ("bills", "level"),
    [
        ([at_level(3, -28, 0)], 3),
        ([at_level(0, -28, 0)], 0),
        ([at_level(3, -27, 0)], None),
        ([at_level(3, -26, 2)], 3),
        ([at_level(3, -26, 3)], None),
        ([at_level(3, -392, -364)], 3),
        ([at_level(3, -393, -365)], None),
        ([at_level(3, -28, 0, kind=ESTIMATE)], None),
        ([at_level(5, -40, -30), at_level(1, -30, 0)], (5 * 10 + 30) / 40),
        ([at_level(2, -60, -30), at_level(90, -30, 0)], 2),
    ],
)
def test_expected_energy_rests_on_28_days_of_plausible_actual_bills_of_the_last_year(bills, level):
    expected = reviewed(*bills).expected
    assert expected["kwh"].tolist() == ([] if level is None else [pytest.approx(level * YEAR_WEIGHT)])
    assert expected["night_kwh"].isna().all()


@pytest.mark.parametrize(
    ("split_days", "day_rate", "night_rate", "year_night_kwh"),
    [(28, 1, 5, 2 * 5 * 6 * 365), (28, 0, 12, 2 * 12 * 6 * 365), (27, 1, 5, NAN)],
)
def test_two_rate_bills_set_the_balance_and_all_bills_the_level(
    split_days, day_rate, night_rate, year_night_kwh
):
    # The two-rate bill has 72 kWh a day and the other three times that, so the mean is 144.
    night_kwh = 6 * night_rate * split_days
    split = {"start": -split_days, "end": 0, "kwh": 42 * day_rate * split_days + night_kwh}
    billing = reviewed(split | {"night_kwh": night_kwh}, at_level(4.5, -2 * split_days, -split_days))
    assert_allclose(billing.expected[["kwh", "night_kwh"]], [[144 * 365, year_night_kwh]])


@pytest.mark.parametrize(("back_on", "levels"), [(-18, [2]), (-17, [])])
def test_days_without_a_connection_do_not_count(back_on, levels):
    details = [{"start": -30, "connected": False}, {"start": back_on}]
    billing = reviewed({"start": -40, "end": 0, "kwh": 2 * 48 * 28}, details=details)
    assert_allclose(billing.expected["kwh"] / YEAR_WEIGHT, levels)


def test_a_point_is_judged_by_the_register_of_the_last_day_or_of_its_later_connection():
    lives = lives_of(
        {"annual_kwh": 365},
        {"start": 1, "annual_kwh": 730},
        {"start": 2, "annual_kwh": 9},
        {"point": 1, "start": 6, "annual_kwh": 3 * 365},
    )
    bills = rows(BILL, {"end": 10}, {"point": 1, "end": 10}, {"start": 2, "end": 4})
    assert_allclose(
        review(bills, lives, SHAPES, days(0, 2), USUAL_LIMITS).bills["usual_kwh"], [10 * 2, 4 * 3]
    )


def test_an_implausible_past_bill_is_left_out_unless_the_register_vouches_for_it():
    bills = [at_level(0.25, -60, -30), at_level(20, -30, 0, batch=7), at_level(90, 0, 10, batch=8)]
    assert reviewed(*bills[:2]).left_out.to_dict("list") == {"point": [0], "batch": [7]}
    assert reviewed(*bills[:2], register_level=2).left_out.empty
    assert reviewed(bills[2]).left_out.empty


@pytest.mark.parametrize(
    ("levels", "counts", "is_wrong"),
    [
        ([101, 101, 1], [3, 2, 0], True),
        ([100, 101, 1], [3, 1, 0], False),
        ([0.009, 0.009, 1], [3, 0, 2], True),
        ([0.01, 0.009, 1], [3, 0, 1], False),
        ([101, 0.009, 1], [3, 1, 1], False),
        ([101, 101, 1, 1], [4, 2, 0], False),
        ([101, 0, 0, 101, 1], [3, 2, 0], True),
        ([101, 101, 0], [2, 2, 0], False),
    ],
)
def test_a_file_is_in_another_unit_if_most_of_at_least_three_bills_are(levels, counts, is_wrong):
    bills = [at_level(level, 0, 2, point=point, batch=7) for point, level in enumerate(levels)]
    bills.append({"kwh": 1, "kind": ADJUSTMENT, "batch": 7})
    whole = reviewed(*bills)
    table = rows(BILL, *bills)
    lives = lives_of(*({"point": point, "annual_kwh": YEAR_WEIGHT} for point in range(5)))
    in_parts = review_in_parts(
        lambda: (part for _point, part in table.groupby("point")), lives, SHAPES, days(0, 2), USUAL_LIMITS
    )
    for billing in (whole, in_parts):
        assert billing.files[["batch", "comparable", "above", "below"]].to_numpy().tolist() == [[7, *counts]]
        is_implausible = billing.bills.sort_values(["kind", "point"])["is_implausible"]
        assert is_implausible.tolist()[-2:] == [is_wrong, False]


@pytest.mark.parametrize(
    ("first", "second", "start", "overlaps"),
    [
        ({}, {"start": 1, "end": 3}, 2, False),
        ({}, {"start": 2, "end": 4}, 2, False),
        ({}, {"start": 1, "end": 2}, 1, True),
        ({}, {"start": 0, "end": 4}, 0, True),
        ({}, {"start": 0, "end": 4, "kind": ESTIMATE}, 0, False),
        ({}, {"start": 1, "end": 4, "kind": ADJUSTMENT}, 1, False),
        ({"kind": ADJUSTMENT}, {"start": 1, "end": 4}, 1, False),
        ({"point": 1}, {"start": 1, "end": 4}, 1, False),
    ],
)
def test_a_shared_reading_day_is_the_earlier_bills_and_no_overlap(first, second, start, overlaps):
    bills = rows(BILL | {"point": 2}, second, first)
    settled = with_reading_days_settled(bills)
    assert (settled["start"] - START).tolist() == [start, 0]
    assert settled["delivered_start"].tolist() == bills["start"].tolist()
    assert overlapping_points(bills).tolist() == ([2] if overlaps else [])
