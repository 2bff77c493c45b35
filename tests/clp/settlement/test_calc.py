"""The pure calculation, against a plain customer-by-customer one that shares no code with it."""

from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.settlement.calc.balance import Balance, rounded
from clp.settlement.calculations import KINDS
from portal.calendar.calc import Holidays, hours_between
from portal.errors import InputError
from tests.support import CASES, assert_case_holds

ZONE = ZoneInfo("Europe/Belgrade")
DAY = timedelta(days=1)
HOLIDAYS = [date(2025, 3, 31), date(2025, 10, 25), date(2026, 1, 1)]
CASE = CASES / "settlement-switch-and-clock-change.yaml"
FLAT = {kind: [1] * 24 for kind in ["working", "saturday", "sunday"]}
settle = KINDS[0].run


def test_the_worked_case_holds():
    assert_case_holds(CASE)


@cache
def local_hours(first, last):
    start, end = (datetime.combine(day, time(), ZONE).astimezone(UTC) for day in (first, last + DAY))
    return [(start + timedelta(hours=i)).astimezone(ZONE) for i in range((end - start) // timedelta(hours=1))]


def plain(case):
    loads = defaultdict(float)
    for customer in case["customers"]:

        def weight(hour, profile=case["profiles"][customer["profile"]]):
            kind = {5: "saturday", 6: "sunday"}.get(
                6 if hour.date() in HOLIDAYS else hour.weekday(), "working"
            )
            return profile[kind][hour.hour]

        billed = local_hours(customer["billed_from"], customer["billed_to"])
        years = {}
        for hour in local_hours(case["first_day"], case["last_day"]):
            if not customer["billed_from"] <= hour.date() <= customer["billed_to"]:
                if hour.year not in years:
                    years[hour.year] = sum(
                        map(weight, local_hours(date(hour.year, 1, 1), date(hour.year, 12, 31)))
                    )
                rate = customer["annual_kwh"] / years[hour.year]
            elif customer["night_kwh"] is None:
                rate = customer["billed_kwh"] / sum(map(weight, billed))
            else:
                by_day = 7 <= hour.hour < 22
                kwh = customer["billed_kwh"] - customer["night_kwh"] if by_day else customer["night_kwh"]
                rate = kwh / sum(weight(h) for h in billed if (7 <= h.hour < 22) == by_day)
            begun = [(c["from"], c["name"]) for c in customer["suppliers"] if c["from"] <= hour.date()]
            name = max(begun)[1] if begun else "default"
            loads[f"kwh.{name}.{hour.astimezone(UTC):%Y-%m-%dT%HZ}"] += rate * weight(hour)
    return loads


@st.composite
def cases(draw):
    around = draw(st.sampled_from([date(2025, 3, 30), date(2025, 10, 26), date(2025, 12, 31)]))
    days = st.integers(-4, 4).map(lambda n: around + n * DAY)
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    customers = []
    for _ in range(draw(st.integers(1, 4))):
        first, last = sorted([draw(days), draw(days)])
        kwh = draw(st.integers(0, 5000))
        starts = draw(st.lists(days, unique=True, max_size=3))
        customers.append(
            {
                "profile": draw(st.sampled_from("ab")),
                "billed_from": first,
                "billed_to": last,
                "billed_kwh": kwh,
                "night_kwh": draw(st.none() | st.integers(0, kwh)),
                "annual_kwh": draw(st.integers(0, 9000)),
                "suppliers": [{"name": draw(st.sampled_from("xyz")), "from": start} for start in starts],
            }
        )
    return {
        "zone": ZONE.key,
        "first_day": around - draw(st.integers(0, 2)) * DAY,
        "last_day": around + draw(st.integers(0, 2)) * DAY,
        "holidays": HOLIDAYS,
        "profiles": {name: {kind: random.uniform(0.1, 9, 24).tolist() for kind in FLAT} for name in "ab"},
        "customers": customers,
        "inflow_kwh_per_hour": 50,
    }


def hourly(results):
    return {name: kwh for name, kwh in results.items() if name.startswith("kwh.") and name.endswith("Z")}


@settings(max_examples=30)
@given(cases())
def test_each_suppliers_hours_equal_the_plain_calculation(case):
    found, expected = hourly(settle(case).results), plain(case)
    assert found == pytest.approx(dict.fromkeys(found, 0) | expected, rel=1e-9, abs=1e-9)


@settings(max_examples=30)
@given(cases())
def test_a_customers_hours_add_up_to_its_bill_across_two_runs(case):
    customer = case["customers"][0]
    first, last = customer["billed_from"], customer["billed_to"]
    kwh = {}
    for start, end in [(first, first), (first + DAY, last)][: 1 + (last > first)]:
        kwh |= hourly(settle(case | {"customers": [customer], "first_day": start, "last_day": end}).results)
    assert sum(kwh.values()) == pytest.approx(customer["billed_kwh"])
    if customer["night_kwh"] is not None:
        clock = {name: datetime.fromisoformat(name[-14:]).astimezone(ZONE).hour for name in kwh}
        assert sum(kwh[n] for n in kwh if not 7 <= clock[n] < 22) == pytest.approx(customer["night_kwh"])


@given(st.integers(0, 10_000), st.sampled_from([0.01, 1, 1e5]))
def test_rounded_figures_add_up_and_stay_close(seed, size):
    hours = hours_between(date(2025, 10, 25), date(2025, 10, 27), ZONE.key, Holidays.of(HOLIDAYS))
    random = np.random.default_rng(seed)
    kwh = random.uniform(0, size, (5, 2, 4, 49)) * random.integers(0, 2, (5, 1, 4, 49))
    system_kwh = random.uniform(0, 40 * size, 49)
    parts, system, residual = rounded(Balance(hours, kwh, system_kwh, None))
    assert (parts.sum(axis=(0, 1)) + residual == system).all()
    assert (parts >= 0).all()
    assert not parts[kwh.sum(axis=1) == 0].any()
    error = parts.sum(axis=1) - kwh.sum(axis=(1, 2))
    assert np.abs(error).max() <= 1
    assert np.abs(error[:, 24:].sum(axis=1)).max() <= 0.5 + 1e-6


def small(customer, **changes):
    """Monday and Tuesday, with a flat profile."""
    contract = [{"name": "x", "from": date(2025, 1, 1)}]
    return {
        "zone": ZONE.key,
        "first_day": date(2025, 6, 2),
        "last_day": date(2025, 6, 3),
        "holidays": [],
        "profiles": {"flat": FLAT},
        "customers": [{"profile": "flat", "suppliers": contract} | customer],
        "inflow_kwh_per_hour": 10,
    } | changes


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_gap_is_filled_from_like_days_and_else_from_the_profile():
    readings = [None, 3] + [1] * 22 + [None, None] + [1] * 22
    result = settle(small({"readings_kwh": readings, "annual_kwh": 2 * 8760}))
    assert result.results["kwh.x.2025-06-02T23Z"] == 3
    assert result.results["kwh.x.2025-06-02T22Z"] == pytest.approx(2)
    assert result.results["estimated_share"] == pytest.approx(7 / 54)
    assert codes(result) == {"missing-readings"}


def test_what_is_missing_is_named_and_not_taken_for_zero():
    bill = {"billed_from": date(2025, 6, 2), "billed_to": date(2025, 6, 2), "billed_kwh": 24, "suppliers": []}
    result = settle(small(bill, inflow_kwh_per_hour=[None] + [10] * 47))
    assert codes(result) == {"missing-energy", "no-supplier", "missing-inflow"}
    assert result.results["kwh.default"] == pytest.approx(24)
    assert not {"residual_kwh", "residual_kwh.2025-06-01T22Z"} & {*result.results}


@pytest.mark.parametrize(("annual_kwh", "flagged"), [(8.5 * 8760, False), (8 * 8760, True)])
def test_with_a_loss_share_the_profiled_load_takes_the_rest(annual_kwh, flagged):
    result = settle(small({"annual_kwh": annual_kwh}, loss_share=0.1))
    assert (result.results["kwh.x"], result.results["residual_kwh"]) == pytest.approx((9 * 48, 48))
    assert ("correction-factor" in codes(result)) == flagged


@pytest.mark.parametrize(
    ("customer", "changes", "named"),
    [
        ({"billed_kwh": -1}, {}, "billed_kwh"),
        ({"billed_kwh": None}, {}, "billed_kwh"),
        ({"billed_to": date(2025, 9, 1)}, {}, "billed_to"),
        ({"night_kwh": 641}, {}, "night_kwh"),
        ({"profile": "farm"}, {}, "farm"),
        ({"suppliers": [{"name": n, "from": date(2025, 1, 1)} for n in "ab"]}, {}, "same day"),
        ({}, {"last_day": date(2025, 10, 1)}, "last_day"),
        ({}, {"zone": "Mars"}, "Mars"),
        ({}, {"inflow_kwh_per_hour": [1, 2]}, "97"),
        ({}, {"profiles": {"home": FLAT | {"sunday": [1] * 23}}}, "sunday"),
        ({}, {"profiles": {"home": {kind: [0] * 24 for kind in FLAT}}}, "zero"),
    ],
)
def test_an_impossible_input_is_named(customer, changes, named):
    case = yaml.safe_load(CASE.read_text())["inputs"]
    with pytest.raises(InputError, match=named):
        settle(case | {"customers": [case["customers"][0] | customer]} | changes)
