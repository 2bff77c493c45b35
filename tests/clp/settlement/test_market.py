"""A point's life, its bills and its export, in cases whose answers can be worked out by hand.

The profile is flat and the register says 8,760 kWh a year, so a customer is expected to take 1 kWh an hour.
June has 720 hours, and July 744.
"""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.settlement.calc.export import sun_height
from clp.settlement.calc.versions import Version, shapes_of, with_weather
from clp.settlement.calculations import KINDS
from clp.weather.calc import Response, Weather
from portal.calendar.calc import KOSOVO_ZONE, Holidays, add_months, hours_between

DAY = timedelta(days=1)
FLAT = {kind: [1] * 24 for kind in ["working", "saturday", "sunday"]}
JUNE, JULY = date(2025, 6, 1), date(2025, 7, 1)
CUSTOMER = {"profile": "flat", "annual_kwh": 8760, "suppliers": [{"name": "x", "from": date(2020, 1, 1)}]}
YEAR = hours_between(date(2025, 1, 1), date(2026, 1, 1), KOSOVO_ZONE, Holidays.of([date(2025, 1, 1)]))


def june(day):
    """A day counted from June: 1 is its first, and 0 is 31 May. 30 March, which is -62, has 23 hours."""
    return JUNE + (day - 1) * DAY


def settle(*customers, month=JUNE, **inputs):
    case = {
        "zone": KOSOVO_ZONE,
        "first_day": month,
        "last_day": add_months(month, 1) - DAY,
        "holidays": [],
        "profiles": {"flat": FLAT},
        "customers": [CUSTOMER | customer for customer in customers],
        "inflow_kwh_per_hour": 1000,
    }
    return KINDS[0].run(case | inputs)


def bill(first, last, kwh, kind="actual", **more):
    return {"billed_from": june(first), "billed_to": june(last), "billed_kwh": kwh, "kind": kind, **more}


def monthly_bills(*amounts, **more):
    """For the months that end with May."""
    months = [add_months(JUNE, -back) for back in range(len(amounts), 0, -1)]
    return [
        {"billed_from": month, "billed_to": add_months(month, 1) - DAY, "billed_kwh": kwh, **more}
        for month, kwh in zip(months, amounts, strict=True)
    ]


def changed(day, **details):
    return {"changes": [{"valid_from": june(day), **details}]}


def codes(result):
    return {finding.code for finding in result.findings}


def hours(result, name="kwh.x"):
    return np.array([kwh for key, kwh in result.results.items() if key.startswith(f"{name}.")])


DISCONNECTED = changed(11, status="disconnected")
# Each story has a customer, its kWh in June, and the codes of its findings with spaces between them.
STORIES = {
    "a disconnected meter is not estimated": (
        {"readings_kwh": [1] * 240 + [None] * 480} | DISCONNECTED,
        240,
        "",
    ),
    "a disconnected customer is not expected": (DISCONNECTED, 240, ""),
    "a reading without a connection counts": (
        {"readings_kwh": [1] * 250 + [None] * 470} | DISCONNECTED,
        250,
        "energy-while-disconnected",
    ),
    "a bill without a connection counts": (
        {"bills": [bill(15, 20, 60)]} | DISCONNECTED,
        300,
        "energy-while-disconnected",
    ),
    "a new connection has no load before it": ({"valid_from": june(21)}, 240, ""),
    "a meter fitted in mid-month and one bill": (
        {"interval_meter": False, "readings_kwh": [None] * 360 + [2] * 360, "bills": [bill(1, 30, 1080)]}
        | changed(16, interval_meter=True),
        1080,
        "",
    ),
    "a plant shut and silent for a week": (
        {"readings_kwh": [1] * 240 + [None] * 168 + [1] * 312, "bills": [bill(1, 30, 552)]},
        552,
        "missing-readings",
    ),
    "a bill within 2% of the readings": ({"readings_kwh": [1] * 720, "bills": [bill(1, 30, 734)]}, 720, ""),
    "a bill beyond 2% of the readings": (
        {"readings_kwh": [1] * 720, "bills": [bill(1, 30, 735)]},
        720,
        "bill-differs",
    ),
    "a credit that mends a read point's bill": (
        {"readings_kwh": [1] * 720, "bills": [bill(1, 30, 900), bill(1, 30, -180, "adjustment")]},
        720,
        "",
    ),
    "five bills of nothing": ({"bills": monthly_bills(0, 0, 0, 0, 0)}, 0, ""),
    "April and May give the level": ({"bills": monthly_bills(720, 3672)}, 3 * 720, ""),
    "27 billed days are too few": ({"bills": [bill(-26, 0, 27 * 48)]}, 720, ""),
    "28 billed days are enough": ({"bills": [bill(-27, 0, 28 * 48)]}, 1440, ""),
    "only actual bills give the level": ({"bills": monthly_bills(99, 99, kind="estimated")}, 720, ""),
    "a bill of over a year ago is forgotten": ({"bills": [bill(-400, -366, 5)]}, 720, ""),
    "a credit": ({"bills": [bill(1, 30, 600), bill(1, 30, -100, "adjustment")]}, 500, ""),
    "a bill as two readings": (
        {"bills": [bill(1, 30, None, start_reading=4572, end_reading=4590, multiplier=40)]},
        720,
        "",
    ),
    "a back-bill adds": ({"bills": [bill(1, 30, 600), bill(1, 30, 900, "recovery")]}, 1500, ""),
    "a later actual bill replaces its like": ({"bills": [bill(1, 30, 600), bill(1, 30, 900)]}, 900, ""),
    "an estimate gives way": ({"bills": [bill(1, 10, 50), bill(1, 30, 900, "estimated")]}, 50 + 600, ""),
    "two bills share their reading day": ({"bills": [bill(15, 30, 1600), bill(1, 15, 1500)]}, 3100, ""),
    "ten times the expected is plausible": ({"bills": [bill(1, 30, 7199)]}, 7199, "unusual-bill"),
    "more is not": ({"bills": [bill(1, 30, 7201)]}, 7201, "implausible-bill"),
    "unless it is under 5,000 kWh above": (
        {"annual_kwh": 876, "bills": [bill(1, 30, 5000)]},
        5000,
        "unusual-bill",
    ),
    "most bills outvote the register": (
        {"annual_kwh": 100, "bills": [*monthly_bills(7440, 7200, 7440), bill(1, 30, 7200)]},
        7200,
        "",
    ),
    "an implausible bill gives no level": ({"bills": monthly_bills(1440, 457_200)}, 1440, ""),
}


@pytest.mark.parametrize(("customer", "kwh", "findings"), STORIES.values(), ids=STORIES)
def test_june(customer, kwh, findings):
    result = settle(customer)
    assert (result.results["kwh.x"], codes(result)) == (pytest.approx(kwh), set(findings.split()))


def test_a_bill_leaves_out_the_days_without_a_connection():
    away = {
        "changes": [
            {"valid_from": june(11), "status": "disconnected"},
            {"valid_from": june(21), "status": "connected"},
        ]
    }
    assert hours(settle({"bills": [bill(1, 30, 960)]} | away)) == pytest.approx(
        [2] * 240 + [0] * 240 + [2] * 240
    )


def test_the_reading_day_is_the_earlier_bills():
    kwh = hours(settle({"bills": [bill(1, 15, 360), bill(15, 30, 720)]}))
    assert kwh == pytest.approx([1] * 360 + [2] * 360)


def test_expected_energy_keeps_the_registers_apart():
    # May has 31 × 15 day hours and 31 × 9 night hours.
    kwh = hours(settle({"bills": monthly_bills(465 + 4 * 279, night_kwh=4 * 279)}))
    assert kwh[:24] == pytest.approx([4] * 7 + [1] * 15 + [4] * 2)


def test_what_a_bill_holds_beyond_the_readings_follows_the_meters_like_days():
    day = [1] * 12 + [3] * 12
    customer = {"readings_kwh": day * 29 + [None] * 24, "bills": [bill(1, 30, 29 * 48 + 96)]}
    assert hours(settle(customer))[-24:] == pytest.approx([2] * 12 + [6] * 12)


def test_an_open_point_without_a_contract_goes_to_the_last_resort_and_after_60_days_is_an_error():
    def stranded(last_day_of_contract):
        contract = {"name": "x", "from": date(2020, 1, 1), "to": last_day_of_contract}
        return settle({"market": "open", "suppliers": [contract]}, last_resort_supplier="last")

    recent = stranded(june(10))
    assert (recent.results["kwh.x"], recent.results["kwh.last"]) == pytest.approx((240, 480))
    assert [codes(recent), codes(stranded(june(-30))), codes(stranded(june(-31)))] == [
        {"last-resort"},
        {"last-resort"},
        {"last-resort-overdue"},
    ]


def test_billed_export_is_its_own_series_by_the_sun_and_enters_the_balance():
    result = settle({"pv_kw": 5, "bills": [bill(1, 30, 300, export_kwh=540)]})
    totals = [result.results[name] for name in ("kwh.x", "export_kwh.x", "residual_kwh")]
    assert totals == pytest.approx([300, 540, 720_000 + 540 - 300])
    by_hour = hours(result, "export_kwh.x").reshape(30, 24).sum(axis=0)
    assert (by_hour.argmax(), by_hour[:4].any(), by_hour[21:].any()) == (12, False, False)


def test_the_suns_height_at_the_solstices():
    """At noon it stands at 90° − latitude ± 23.45°. The middle of the nearest hour is a little lower."""
    highest = np.degrees(np.arcsin(sun_height(YEAR)))
    assert [highest[YEAR.day == day].max() for day in (171, 354)] == pytest.approx([70.85, 23.95], abs=0.2)


def test_billed_export_follows_the_metered_prosumers():
    metered = {"pv_kw": 10, "export_readings_kwh": ([0] * 9 + [3, 1] + [0] * 13) * 30}
    billed = {
        "pv_kw": 5,
        "suppliers": [{"name": "y", "from": JUNE}],
        "bills": [bill(1, 30, 300, export_kwh=240)],
    }
    result = settle(metered, billed)
    assert result.results["export_kwh.x"] == 120
    assert hours(result, "export_kwh.y")[8:12] == pytest.approx([0, 6, 2, 0], abs=1e-6)


def export_in_july(customer, *others):
    return settle(customer, *others, month=JULY).results.get("export_kwh.x", 0)


def test_export_is_expected_from_earlier_bills_until_the_next_one_arrives():
    in_june = bill(1, 30, 300, export_kwh=540)
    june_sun, july_sun = (sun_height(YEAR)[YEAR.month == month].sum() for month in (6, 7))
    # Bills from before the panels do not water it down.
    for bills in [[in_june], [bill(-30, 0, 700), in_june]]:
        assert export_in_july({"bills": bills}) == pytest.approx(540 * july_sun / june_sun)
    assert export_in_july({"bills": [in_june, bill(31, 61, 300, export_kwh=410)]}) == pytest.approx(410)

    disconnected = [{"valid_from": JULY, "status": "disconnected"}]
    assert export_in_july({"bills": [in_june], "changes": disconnected}, {}) == 0
    assert export_in_july({"pv_kw": 5, "bills": [bill(1, 30, 300)]}) == 0


def test_a_bill_that_says_nothing_of_export_does_not_pass_for_zero():
    in_june = bill(1, 30, 300, export_kwh=540)
    expected_kwh = export_in_july({"bills": [in_june]})
    assert export_in_july({"bills": [in_june, bill(31, 61, 300, "estimated")]}) == pytest.approx(expected_kwh)
    assert export_in_july({"bills": [in_june, bill(31, 61, 300, "estimated", export_kwh=0)]}) == 0

    def codes_in_july(*bills):
        return codes(settle({"bills": [in_june, *bills]}, month=JULY))

    assert codes_in_july(bill(31, 61, 300)) == {"bill-without-export"}
    assert not codes_in_july(bill(31, 61, 300, export_kwh=0))
    assert not codes_in_july(bill(31, 61, 300), bill(31, 61, 0, "adjustment", export_kwh=500))


def test_new_panels_export_as_the_metered_ones_do_for_each_kw():
    metered = {
        "pv_kw": 10,
        "suppliers": [{"name": "y", "from": JUNE}],
        "export_readings_kwh": ([0] * 9 + [3, 1] + [0] * 13) * 31,
    }
    assert export_in_july({"pv_kw": 5}, metered) == pytest.approx(5 / 10 * 4 * 31)


@pytest.mark.parametrize(
    "bills",
    [
        [bill(1, 30, 300), bill(1, 30, 0, "adjustment", export_kwh=540)],
        [bill(-30, 0, 300), bill(1, 30, 0, export_kwh=540)],
    ],
)
def test_a_bill_of_export_alone_does_not_make_a_household_a_generator(bills):
    results = settle({"bills": bills}).results
    assert results["residual_kwh"] + results["kwh.x"] == pytest.approx(720_000 + 540)


@pytest.mark.parametrize(("adds", "residual_kwh"), [(False, 720_000), (True, 720_000 + 3600)])
def test_a_generator_enters_the_balance_once(adds, residual_kwh):
    generator = {"annual_kwh": 0, "interval_meter": True, "export_readings_kwh": [5] * 720}
    result = settle(generator, adds_generators=adds)
    assert (result.results["export_kwh.x"], result.results["residual_kwh"]) == (3600, residual_kwh)
    assert not codes(result)


@settings(max_examples=15)
@given(
    amounts=st.lists(st.integers(0, 900), min_size=3, max_size=3),
    reading_days=st.tuples(st.integers(2, 29), st.integers(32, 59)),
    pause=st.tuples(st.integers(1, 61), st.integers(0, 20)),
    credit=st.integers(-200, 200),
)
def test_two_months_add_up_to_their_bills_whatever_happened(amounts, reading_days, pause, credit):
    bounds = [1, *reading_days, 61]
    bills = [bill(*bounds[n : n + 2], kwh, export_kwh=kwh / 2) for n, kwh in enumerate(amounts)]
    changes = [
        {"valid_from": june(pause[0]), "status": "disconnected"},
        {"valid_from": june(sum(pause)), "status": "connected"},
    ]
    customer = {"bills": [*bills, bill(20, 40, credit, "adjustment")], "changes": changes}
    results = [settle(customer, month=month).results for month in (JUNE, JULY)]
    assert sum(month["kwh.x"] for month in results) == pytest.approx(sum(amounts) + credit, abs=1e-6)
    assert sum(month.get("export_kwh.x", 0) for month in results) == pytest.approx(sum(amounts) / 2)


def test_a_new_version_changes_the_pattern_and_the_level_holds():
    """The old profile puts a third more into October than the new one, which has its load in the morning."""
    old = np.ones((12, 3, 24))
    old[9] = 4 / 3
    new = np.tile([3.0] * 12 + [1.0] * 12, (12, 3, 1))
    versions = [Version(date(2025, 1, 1), {"home": old}), Version(date(2025, 10, 15), {"home": new})]
    shapes = shapes_of(YEAR, ["home"], versions, np.zeros(len(YEAR), bool), date(2025, 10, 31))
    before, after = (shapes.profiles[0, YEAR.day == day] for day in (286, 287))
    assert (before, after) == (pytest.approx([1] * 24), pytest.approx([1.5] * 12 + [0.5] * 12))
    # Earlier bills are measured by the new version alone, so that the old one's seasons do not bias them.
    assert shapes.for_history.profiles[0, :24] == pytest.approx(after)


def test_a_weather_shape_adds_the_response_and_keeps_a_tenth():
    slopes = np.tile([0.1, 0, 0, 0, 0], (24, 1))
    response = Response(np.ones((36, 24)), np.full((36, 24, 5), 20.0), slopes)
    terms = np.full((len(YEAR), 5), np.nan)
    terms[:2] = [[25] * 5, [0] * 5]
    shape = with_weather(np.full((12, 3, 24), 2.0), response, YEAR, Weather(terms[:, 0], terms))
    assert shape[:3] == pytest.approx([2.5, 0.2, 2])
