"""What a tariff refuses, and how each of its prices is named and charged."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from portal.calendar.calc import hours_between
from portal.text import Text
from tariffs.retail.calc.bills import Bills, Line
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import NO_QUARTERS, KnownPeak, Meters
from tests.tariffs.retail.support import DAY_AND_NIGHT, HOLIDAYS, flat
from tests.tariffs.retail.worked import months_of_2025, quantities, refusal

APRIL = months_of_2025(4)
ONE_KW = np.ones((1, 720))
ALL = {"eur_per_kwh": {"all": 1}}
FUSES = [{"up_to_fuse": "1x25", "eur": 2}, {"up_to_fuse": "3x25", "eur": 3}, {"eur": 5}]


@pytest.mark.parametrize(
    ("parts", "sentence", "field"),
    [
        (
            {"blocks": [ALL, ALL]},
            "In the monthly blocks, all but the last need an upper limit, and the last has none.",
            "blocks",
        ),
        (
            {"fuse_charges": FUSES[:2]},
            "In the fuse charges, all but the last need an upper limit, and the last has none.",
            "fuse_charges",
        ),
        (
            {"demand": [{"bands": [{"up_to_kw": 3, "eur": 1}] * 2 + [{"eur": 1}]}]},
            "In the power bands, each limit must be above the one before.",
            "bands",
        ),
        ({"windows": DAY_AND_NIGHT}, "Of the monthly blocks, number 1 has no price for “day”.", "blocks"),
        ({"blocks": [{"eur_per_kwh": {"all": 1, "peak": 2}}]}, "The period “peak” has no window.", "windows"),
        ({"demand": [{}]}, "A demand charge needs a price per kW or power bands.", "demand"),
        (
            {"demand": [{"eur_per_kw": 1, "above_kw": 3, "up_to_kw": 3}]},
            "A demand charge must end above the power at which it starts.",
            "demand",
        ),
        (
            {"demand": [{"eur_per_kw": 1, "minutes": 15, "power": "reactive"}]},
            "Only active power can be charged by the quarter-hour.",
            "demand",
        ),
        (
            {"demand": [{"eur_per_kw": 1, "window": {"start": "07:30", "end": "08:30"}}]},
            "A demand window must hold at least one whole hour.",
            "demand",
        ),
    ],
)
def test_an_impossible_tariff_is_refused(parts, sentence, field):
    assert refusal(flat, **parts) == (sentence, field)


def test_time_that_is_priced_twice_is_named_with_its_months():
    twice = {
        "period": "all",
        "months": [2, 7, 8, 9],
        "days": ["saturday", "sunday"],
        "start": "01:30",
        "end": "04:00",
    }
    when = "01:30 to 04:00, in months 2, 7–9"
    sentences = f"The tariff prices time twice: Saturday, {when}.\nSunday or holiday, {when}"
    assert refusal(flat, windows=[{"period": "all"}, twice]) == (sentences, "windows")


def test_time_without_a_price_is_named():
    when = "00:00 to 24:00, in months 1–12"
    sentences = f"The tariff leaves time without a price: Saturday, {when}.\nSunday or holiday, {when}"
    assert refusal(flat, windows=[{"period": "all", "days": ["working"]}]) == (sentences, "windows")


def test_every_kind_of_price_has_its_line():
    """April at 1 kW, but for 9 kW at 03:00, 6 kW at 18:00 and 4 kW at 19:00 on its first day: 736 kWh."""
    kwh = ONE_KW.copy()
    kwh[0, [3, 18, 19]] = [9, 6, 4]
    bands = [{"up_to_kw": 4, "eur": 13}, {"up_to_kw": 9, "eur": 17}, {"eur": 19}]
    tariff = flat(
        0.5,
        fixed_eur=7,
        fuse_charges=FUSES,
        tiers=[{"above_kwh": 4.5, "eur_per_kwh": 0.25}],
        demand=[
            {
                "eur_per_kw": 11,
                "above_kw": 2,
                "up_to_kw": 4.5,
                "highest": 2,
                "window": {"start": "17:00", "end": "21:00"},
            },
            {"per": "year", "bands": bands},
            {"eur_per_kw": 23, "power": "reactive"},
            {"minutes": 15, "bands": [{"eur": 29}]},
        ],
        reactive={"power_factor": 0.8, "eur_per_kvarh": 0.125},
        export={"scheme": "net_billing", "eur_per_kwh": 0.75},
    )
    meters = Meters(APRIL, kwh, kvarh=2 * ONE_KW, fuse_a=np.array([75.0]), export_kwh=ONE_KW / 8)
    bills = price(tariff, meters)
    lines = [
        (
            line.component,
            "/".join(map(str, line.path)),
            str(line.label),
            str(line.unit),
            line.price_eur,
            pytest.approx(line.quantity.item()),
        )
        for line in bills.lines
    ]
    assert lines == [
        ("fixed", "fixed_eur", "Fixed charge", "months", 7, 1),
        ("fixed", "fuse_charges/0/eur", "Fuse, up to 1x25 A", "months", 2, 0),
        ("fixed", "fuse_charges/1/eur", "Fuse, 1x25 to 3x25 A", "months", 3, 1),
        ("fixed", "fuse_charges/2/eur", "Fuse, above 3x25 A", "months", 5, 0),
        ("energy", "blocks/0/eur_per_kwh/all", "Energy (all)", "kWh", 0.5, 736),
        ("tier", "tiers/0/eur_per_kwh", "Energy in one hour, above 4.5 kWh", "kWh", 0.25, 4.5 + 1.5),
        (
            "demand",
            "demand/0/eur_per_kw",
            "Monthly peak (mean of 2 hours) 17:00–21:00, 2 to 4.5 kW",
            "kW",
            11,
            4.5 - 2,
        ),
        ("demand", "demand/1/bands/0/eur", "Yearly peak, up to 4 kW", "years", 13, 0),
        ("demand", "demand/1/bands/1/eur", "Yearly peak, 4 to 9 kW", "years", 17, 1 / 12),
        ("demand", "demand/1/bands/2/eur", "Yearly peak, above 9 kW", "years", 19, 0),
        ("demand", "demand/2/eur_per_kw", "Monthly peak, reactive", "kvar", 23, 2),
        ("demand", "demand/3/bands/0/eur", "Monthly peak, by quarter-hour", "months", 29, 1),
        # At a power factor of 0.8, each kWh has 0.75 kvarh free.
        (
            "reactive",
            "reactive/eur_per_kvarh",
            "Reactive energy beyond a power factor of 0.8",
            "kvarh",
            0.125,
            1440 - 0.75 * 736,
        ),
        ("export", "export/eur_per_kwh", "Net billing: exported energy", "kWh", -0.75, 90),
    ]
    assert bills.notes == [NO_QUARTERS]


def test_net_metering_pays_the_surplus_in_its_last_month():
    tariff = flat(1, export={"scheme": "net_metering", "last_month": 4})
    bills = price(tariff, Meters(APRIL, ONE_KW, export_kwh=1.5 * ONE_KW))
    assert quantities(bills) == [0, 360]
    assert str(bills.lines[1].label) == "Net metering: surplus at the end of month 4"


@pytest.mark.parametrize(
    ("first_day", "end_day"),
    [
        (date(2025, 1, 2), date(2025, 2, 1)),
        (date(2025, 1, 1), date(2025, 2, 2)),
        (date(2025, 1, 1), date(2026, 2, 1)),
    ],
)
def test_only_whole_months_up_to_a_year_are_billed(first_day, end_day):
    hours = hours_between(first_day, end_day, "UTC", HOLIDAYS)
    meters = Meters(hours, np.ones((1, len(hours))))
    assert refusal(price, flat(), meters) == ("A billing period is one to twelve whole months.", None)


def test_a_leap_year_is_billed():
    hours = hours_between(date(2024, 1, 1), date(2025, 1, 1), "UTC", HOLIDAYS)
    assert quantities(price(flat(), Meters(hours, np.ones((1, 8784))))) == [8784]


def test_what_is_missing_for_a_bill_is_named():
    meters = Meters(APRIL, ONE_KW)
    late = [(date(2025, 4, 2), flat())]
    assert refusal(price, late, meters) == ("No tariff is in force on 2025-04-01.", None)
    no_fuse = "The tariff charges by fuse size, and this customer's is not known."
    assert refusal(price, flat(fuse_charges=FUSES), meters) == (no_fuse, None)
    no_kvarh = "The tariff charges for reactive power, which this meter does not record."
    assert refusal(price, flat(reactive={"power_factor": 1, "eur_per_kvarh": 1}), meters) == (no_kvarh, None)
    for count in (721, 3 * 720):
        assert refusal(Meters, APRIL, np.ones((1, count))) == (
            "The readings do not cover the billing period.",
            None,
        )


def test_a_peak_passes_a_limit_only_by_more_than_a_rounding_error():
    assert KnownPeak(np.array([0.1 + 0.2, 0.300001])).above(0.3).tolist() == [0, 1]


def test_a_quarter_hour_peak_comes_from_the_finest_readings():
    tariff = flat(demand=[{"eur_per_kw": 1, "minutes": 15}])
    for intervals_an_hour, notes in [(2, [NO_QUARTERS]), (4, [])]:
        kwh = np.zeros((1, 720 * intervals_an_hour))
        kwh[0, 5] = 1.5
        bills = price(tariff, Meters(APRIL, kwh))
        assert quantities(bills) == [1.5, 1.5 * intervals_an_hour]
        assert bills.notes == notes
    assert quantities(price(tariff, Meters(APRIL, ONE_KW, quarter_kw=3 * ONE_KW))) == [720, 3]


def test_a_statement_is_stored_with_the_lines_that_its_customer_uses():
    """2.5 × 0.333 is €0.83, and 18% of that is €0.15."""
    kwh = np.array([[0, 0], [2, 0.5]])
    bills = Bills(
        [Line("energy", (), Text("Energy"), "kWh", Decimal("0.333"), kwh, Decimal(18), date(2025, 4, 9))]
    )
    line = {
        "label": {"template": "Energy", "values": {}},
        "since": "2025-04-09",
        "quantity": 2.5,
        "unit": {"template": "%(unit)s", "values": {"unit": "kWh"}},
        "price_eur": "0.333",
        "eur": "0.83",
    }
    assert bills.statement(1).to_json() == {
        "lines": [line],
        "net_eur": "0.83",
        "vat_eur": "0.15",
        "total_eur": "0.98",
    }
    assert bills.statement().to_json() == {
        "lines": [],
        "net_eur": "0.00",
        "vat_eur": "0.00",
        "total_eur": "0.00",
    }
    assert bills.eur(with_vat=True) == pytest.approx([0, 2.5 * 0.333 * 1.18])
    assert bills.monthly_eur()[1] == pytest.approx([0.666, 0.1665])
