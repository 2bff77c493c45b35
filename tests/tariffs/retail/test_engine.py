"""Hand-worked bills for the forms that PySAM lacks."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from portal.calendar.calc import KOSOVO_ZONE, hours_between
from portal.errors import InputError
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.loads import Meters
from tests.tariffs.retail.support import DAY_AND_NIGHT, HOLIDAYS, YEAR, flat, household

JUNE = hours_between(date(2025, 6, 1), date(2025, 7, 1), KOSOVO_ZONE, HOLIDAYS)


def steady(hours=JUNE, kw=1.0):
    return np.full((1, len(hours)), kw)


def eur(tariff, kwh, hours=JUNE, **more):
    return price(tariff, Meters(hours, kwh, **more)).eur().item()


def test_a_statement_shows_each_line():
    kwh = np.where((JUNE.hour >= 7) & (JUNE.hour < 22), 910 / 450, 390 / 270)[None]
    statement = price(household(), Meters(JUNE, kwh)).statement()
    assert [(str(item.line.label), round(item.quantity), str(item.eur)) for item in statement.items] == [
        ("Fixed charge", 1, "1.74"),
        ("Energy (day), up to 800 kWh", 560, "37.80"),
        ("Energy (night), up to 800 kWh", 240, "6.94"),
        ("Energy (day), above 800 kWh", 350, "43.82"),
        ("Energy (night), above 800 kWh", 150, "8.85"),
    ]
    assert (statement.vat_eur, statement.total_eur) == (Decimal("7.93"), Decimal("107.08"))


def test_blocks_in_time_order():
    # At 2 kW the block fills after 400 hours: 16 days, then 7 night and 9 day hours.
    low_day, low_night = 2 * (16 * 15 + 9), 2 * (16 * 9 + 7)
    expected = low_day * 0.0675 + low_night * 0.0289 + (900 - low_day) * 0.1252 + (540 - low_night) * 0.059
    assert eur(household(block_sharing="time_order"), steady(kw=2)) == pytest.approx(expected + 1.74)


@pytest.mark.parametrize("sharing", ["pro_rata", "time_order"])
def test_a_window_on_the_half_hour_splits_an_hour_and_follows_finer_readings(sharing):
    windows = [
        {"period": "a", "start": "22:30", "end": "06:00"},
        {"period": "b", "start": "06:00", "end": "22:30"},
    ]
    tariff = flat(windows=windows, blocks=[{"eur_per_kwh": {"a": 1, "b": 0}}], block_sharing=sharing)
    assert eur(tariff, steady()) == pytest.approx(30 * 7.5)
    quarters = np.zeros((len(JUNE), 4))
    quarters[JUNE.hour == 22] = [1, 2, 4, 8]
    assert eur(tariff, quarters.reshape(1, -1)) == pytest.approx(30 * 12)


def test_holidays_and_clock_changes():
    windows = [{"period": "on", "days": ["working", "saturday"]}, {"period": "off", "days": ["sunday"]}]
    tariff = flat(windows=windows, blocks=[{"eur_per_kwh": {"on": 0, "off": 1}}])
    monthly = price(tariff, Meters(YEAR, steady(YEAR))).monthly_eur()[0]
    assert monthly[9] == 4 * 24 + 1
    assert monthly[1] == 5 * 24  # four Sundays and Independence Day


def test_prices_that_change_within_a_month():
    old = flat(
        fixed_eur=3, blocks=[{"up_to_kwh": 600, "eur_per_kwh": {"all": 0.1}}, {"eur_per_kwh": {"all": 0.2}}]
    )
    schedule = [(date(2020, 1, 1), old), (date(2025, 6, 11), flat(0.5, fixed_eur=6, vat_pct=10))]
    bills = price(schedule, Meters(JUNE, steady()))
    before, after = 1 + 200 * 0.1 + 40 * 0.2, 4 + 480 * 0.5
    assert bills.eur(with_vat=True).item() == pytest.approx(before + after * 1.1)
    with pytest.raises(InputError, match="No tariff is in force on 2025-06-01"):
        price(schedule[1:], Meters(JUNE, steady()))


def test_demand_forms():
    kwh = steady(YEAR)
    kwh[0, [3, 10, 11, 4000]] = [9, 7, 5, 6]  # three on 1 January, at 03:00, 10:00 and 11:00; one in June

    def demand(**charge):
        return eur(flat(demand=[charge]), kwh, YEAR)

    assert demand(per="year", eur_per_kw=10) == pytest.approx(90)
    assert demand(per="year", eur_per_kw=3, highest=3) == pytest.approx(9 + 7 + 6)
    assert demand(
        per="year", eur_per_kw=1, above_kw=4, window={"start": "07:00", "end": "22:00"}
    ) == pytest.approx(3)
    assert demand(eur_per_kw=1, window={"months": [6, 7]}) == pytest.approx(6 + 1)
    assert demand(bands=[{"up_to_kw": 6, "eur": 1}, {"eur": 100}]) == pytest.approx(111)
    assert eur(flat(tiers=[{"above_kwh": 5.5, "eur_per_kwh": 2}]), kwh, YEAR) == pytest.approx(2 * 5.5)


def test_reactive_energy_and_power():
    tariff = flat(
        reactive={"power_factor": 0.8, "eur_per_kvarh": 1}, demand=[{"power": "reactive", "eur_per_kw": 5}]
    )
    assert eur(tariff, steady(), kvarh=steady()) == pytest.approx(720 * 0.25 + 5)
    assert eur(tariff, steady(), kvarh=steady(kw=0.5)) == pytest.approx(2.5)
    with pytest.raises(InputError, match="does not record"):
        eur(tariff, steady())


def test_fixed_charges_by_fuse():
    tariff = flat(
        fuse_charges=[{"up_to_fuse": "1x35", "eur": 1}, {"up_to_fuse": "3x25", "eur": 2}, {"eur": 9}]
    )
    meters = Meters(JUNE, np.ones((4, 720)), fuse_a=np.array([25, 75, 76, 35.0]))
    assert price(tariff, meters).eur().tolist() == [1, 2, 9, 1]
    with pytest.raises(InputError, match="not known"):
        eur(tariff, steady())


def test_a_missing_hour_is_never_zero():
    kwh = steady()
    kwh[0, 5] = np.nan
    with pytest.raises(InputError, match="every hour"):
        eur(flat(1), kwh)


@pytest.mark.parametrize(
    ("night", "message"),
    [
        ({"end": "06:30"}, "without a price: Working day, 06:30 to 07:00, in months 1–12"),
        ({"start": "21:00"}, "prices time twice: Working day, 21:00 to 22:00"),
        ({"months": list(range(1, 12))}, "without a price: Working day, 00:00 to 07:00, in months 12"),
        ({"end": "07:15"}, "windows.1.end"),
    ],
)
def test_every_half_hour_has_one_price(night, message):
    with pytest.raises(InputError, match=message):
        household(windows=[DAY_AND_NIGHT[0], DAY_AND_NIGHT[1] | night])
