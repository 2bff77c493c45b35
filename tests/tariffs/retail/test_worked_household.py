"""The calculator's estimate of a month from its totals. April has 450 hours of day and 270 of night."""

import pytest

from tariffs.retail.calc.household import LEFT_OUT, SPREAD, UNPAID, estimate_month
from tests.tariffs.retail.support import flat, household
from tests.tariffs.retail.worked import months_of_2025, quantities

APRIL = months_of_2025(4)


def estimate(tariff, **known):
    return estimate_month(tariff, household(), APRIL, 360, 240, **known)


def two_periods(start, end, inside_eur, outside_eur):
    windows = [{"period": "in", "start": start, "end": end}, {"period": "out", "start": end, "end": start}]
    return flat(windows=windows, blocks=[{"eur_per_kwh": {"in": inside_eur, "out": outside_eur}}])


def test_on_the_meters_own_clock_the_totals_are_billed_as_they_are():
    bills = estimate(household())
    assert quantities(bills) == [1, 360, 240, 0, 0]
    assert bills.notes == []
    assert bills.credit_kwh is None


def test_on_another_clock_each_total_is_spread_over_its_hours():
    """06:00 to 09:00 has one of the night's 9 hours and two of the day's 15."""
    bills = estimate(two_periods("06:00", "09:00", 2, 1))
    inside_kwh = 240 / 9 + 360 * 2 / 15
    assert quantities(bills) == [inside_kwh, 600 - inside_kwh]
    assert bills.notes == [SPREAD]


def test_day_is_the_dearer_period():
    tariff = two_periods("01:00", "05:30", 1, 2)
    assert quantities(estimate_month(tariff, tariff, APRIL, 360, 240)) == [240, 360]


@pytest.mark.parametrize(
    ("month", "start", "end"), [(3, "07:00", "22:00"), (4, "08:00", "23:00"), (9, "08:00", "23:00")]
)
@pytest.mark.parametrize("metered_by", [flat(1), two_periods("01:00", "02:00", 1, 1)])
def test_without_a_dearer_period_kosovos_clock_holds(metered_by, month, start, end):
    bills = estimate_month(two_periods(start, end, 2, 1), metered_by, months_of_2025(month), 360, 240)
    assert quantities(bills) == [360, 240]


def test_only_charges_whose_quantities_are_known_are_made():
    tariff = flat(
        1,
        fuse_charges=[{"up_to_fuse": "3x25", "eur": 1}, {"eur": 2}],
        demand=[{"eur_per_kw": 1}, {"eur_per_kw": 1, "window": {"months": [1]}}],
        reactive={"power_factor": 0.8, "eur_per_kvarh": 1},
    )
    bills = estimate(tariff, fuse="3x35", peak_kw=6.5, kvarh=500)
    assert quantities(bills) == [0, 1, 600, 6.5, 0, 500 - 0.75 * 600]
    assert bills.notes == []
    assert quantities(estimate(tariff, fuse="3x25", peak_kw=0, kvarh=0)) == [1, 0, 600, 0, 0, 0]
    bills = estimate(tariff, fuse="3x25")
    assert quantities(bills) == [1, 0, 600]
    assert bills.notes == [LEFT_OUT]


def test_hourly_tiers_and_reactive_peaks_are_always_left_out():
    tariff = flat(
        1, tiers=[{"above_kwh": 0.1, "eur_per_kwh": 1}], demand=[{"eur_per_kw": 1, "power": "reactive"}]
    )
    assert quantities(estimate(tariff, peak_kw=5, kvarh=9)) == [600]


def test_earlier_credit_counts_as_export_by_day():
    tariff = household(export={"scheme": "net_metering"})
    bills = estimate(tariff, day_export_kwh=300, night_export_kwh=15, credit_kwh=97)
    assert quantities(bills) == [1, 0, 240 - 15, 0, 0, 0]
    assert [str(note) for note in bills.notes] == ["A credit of 37 kWh goes on to the next month."]
    assert bills.credit_kwh == pytest.approx([300 + 97 - 360])
    bills = estimate(tariff, credit_kwh=97)
    assert quantities(bills) == [1, 360 - 97, 240, 0, 0, 0]
    assert bills.notes == []


def test_without_net_metering_there_is_no_credit():
    bills = estimate(flat(1, export={"scheme": "net_billing"}), night_export_kwh=15, credit_kwh=97)
    assert quantities(bills) == [600, 15]
    assert estimate(flat(1), day_export_kwh=15).notes == [UNPAID]
