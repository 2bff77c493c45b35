"""What `ngarkesa calc` makes of a written case, and each of its refusals in full."""

import pytest

from clp.settlement.calc.case import Settlement, calculate
from portal.errors import InputError

PERIOD = {"billed_from": "2025-06-02", "billed_to": "2025-06-02"}
BILL = PERIOD | {"billed_kwh": 48}
ALPHA = {"name": "alpha", "from": "2025-01-01"}


def calculated(customer, **changes):
    """One Monday of one customer, whose profile is flat."""
    case = {
        "zone": "UTC",
        "first_day": "2025-06-02",
        "last_day": "2025-06-02",
        "holidays": [],
        "profiles": {"flat": dict.fromkeys(["working", "saturday", "sunday"], [1] * 24)},
        "customers": [{"profile": "flat", "suppliers": [ALPHA]} | customer],
        "inflow_kwh_per_hour": 100,
    }
    return calculate(Settlement.parse(case | changes))


def listed(**changes):
    return {"bills": [BILL | changes]}


@pytest.mark.parametrize(
    ("customer", "changes", "sentence", "field"),
    [
        (BILL, {"last_day": "2025-06-01"}, "last_day is before the period's first day.", "last_day"),
        (BILL, {"last_day": "2028-06-04"}, "last_day makes a period of more than 1098 days.", "last_day"),
        (BILL, {"day_hours": [7, 7]}, "day_hours must leave hours to both the day and the night.", None),
        (BILL, {"day_hours": [1, 24]}, "day_hours must leave hours to both the day and the night.", None),
        (BILL, {"inflow_kwh_per_hour": [1]}, "inflow_kwh_per_hour needs 24 hourly values.", None),
        ({"readings_kwh": [1]}, {}, "customers.0.readings_kwh needs 24 hourly values.", None),
        ({}, {}, "The input customers.0.billed_kwh is missing.", None),
        ({"billed_kwh": 1, "annual_kwh": 1}, {}, "The input customers.0.billed_from is missing.", None),
        (BILL | {"night_kwh": 49}, {}, "customers.0.night_kwh must be at most 48.0.", None),
        (BILL | {"profile": "shop"}, {}, "The profile “shop” of customers.0 is unknown.", None),
        (BILL | {"suppliers": [ALPHA] * 2}, {}, "Two suppliers of customers.0 start on the same day.", None),
        (
            BILL | {"suppliers": [ALPHA | {"to": "2024-12-31"}]},
            {},
            "customers.0.suppliers.to is before the period's first day.",
            "customers.0.suppliers.to",
        ),
        (
            listed(billed_to="2025-06-01"),
            {},
            "customers.0.bills.0.billed_to is before the period's first day.",
            "customers.0.bills.0.billed_to",
        ),
        (
            listed(billed_kwh=None, end_reading=1),
            {},
            "The input customers.0.bills.0.billed_kwh is missing.",
            None,
        ),
        (listed(billed_kwh=-0.5), {}, "customers.0.bills.0.billed_kwh must be at least 0.", None),
        (listed(night_kwh=-0.5), {}, "customers.0.bills.0.night_kwh must be at least 0.", None),
        (listed(export_kwh=-0.5), {}, "customers.0.bills.0.export_kwh must be at least 0.", None),
        (
            BILL,
            {"profiles": {"flat": dict.fromkeys(["working", "saturday", "sunday"], [0] * 24)}},
            "The profile of customers.0 is zero in the hours that it was billed for.",
            None,
        ),
    ],
)
def test_a_refusal_names_its_input(customer, changes, sentence, field):
    with pytest.raises(InputError) as refusal:
        calculated(customer, **changes)
    assert (str(refusal.value), refusal.value.field) == (sentence, field)


def test_true_is_no_reading():
    with pytest.raises(InputError, match="true or false is not a value here"):
        calculated({"readings_kwh": [True] * 24})


CREDIT = BILL | {"kind": "adjustment", "billed_kwh": -5}


@pytest.mark.parametrize(
    ("customer", "changes", "results"),
    [
        (listed(billed_kwh=None, start_reading=5, end_reading=17, multiplier=3), {}, {"kwh.alpha": 36}),
        (listed(billed_kwh=0, start_reading=5, end_reading=17), {}, {"kwh.alpha": 0}),
        (BILL | listed(billed_kwh=7), {}, {"kwh.alpha": 7}),
        ({"bills": [BILL, CREDIT, CREDIT, CREDIT | {"billed_kwh": -2}]}, {}, {"kwh.alpha": 41}),
        (BILL | {"night_kwh": 48}, {"day_hours": [1, 23]}, {"kwh.alpha.2025-06-02T23Z": 24}),
        (BILL | {"night_kwh": 0}, {"day_hours": [7, 8]}, {"kwh.alpha.2025-06-02T07Z": 48}),
        (BILL | {"suppliers": [ALPHA | {"to": "2025-06-02"}]}, {}, {"kwh.alpha": 48, "kwh.default": 0}),
        (BILL | {"suppliers": [ALPHA | {"to": "2025-06-01"}]}, {}, {"kwh.alpha": 0, "kwh.default": 48}),
        (BILL | {"suppliers": [], "market": "open"}, {"last_resort_supplier": "last"}, {"kwh.last": 48}),
        ({"export_readings_kwh": [3] * 24}, {}, {"export_kwh.alpha.2025-06-02T05Z": 3, "residual_kwh": 2400}),
        # Losses are 10 kWh, and 4 kW + 300 × 0.1² by the curve.
        (
            BILL,
            {"loss_share": 0.1, "no_load_kw": 4, "load_loss_kw_per_mw2": 300},
            {"residual_kwh.2025-06-02T05Z": 17, "kwh.alpha": 24 * 83},
        ),
    ],
)
def test_a_case_gives_these_results(customer, changes, results):
    given = calculated(customer, **changes).results
    assert {name: given[name] for name in results} == pytest.approx(results)


@pytest.mark.parametrize(
    ("customer", "changes", "findings"),
    [
        (BILL | {"suppliers": []}, {}, [("no-supplier", "info")]),
        (BILL | {"readings_kwh": [1] * 24}, {}, [("bill-differs", "warning")]),
        (BILL | {"readings_kwh": [1] * 24, "interval_meter": False}, {}, []),
        (BILL | {"pv_kw": 3}, {}, [("bill-without-export", "info")]),
        (BILL | {"status": "disconnected"}, {}, [("energy-while-disconnected", "info")]),
        (
            BILL | {"billed_kwh": 5002, "annual_kwh": 365},
            {"inflow_kwh_per_hour": 900},
            [("implausible-bill", "error")],
        ),
        (BILL, {"inflow_kwh_per_hour": [None] + [100] * 23}, [("missing-inflow", "info")]),
    ],
)
def test_most_findings_of_a_case_are_notes(customer, changes, findings):
    assert [
        (finding.code, finding.severity) for finding in calculated(customer, **changes).findings
    ] == findings


@pytest.mark.parametrize(
    ("billed_from", "billed_to", "kwh"),
    [("2024-05-06", "2024-06-02", 5), ("2024-05-05", "2024-06-01", 1), ("2025-06-03", "2025-06-30", 1)],
)
def test_a_bill_counts_if_it_reaches_into_the_last_365_days(billed_from, billed_to, kwh):
    bill = {"billed_from": billed_from, "billed_to": billed_to, "billed_kwh": 28 * 5}
    assert calculated(bill | {"annual_kwh": 365}).results["kwh.alpha"] == pytest.approx(kwh)
