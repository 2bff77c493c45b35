"""Kosovo's two-rate clock, in tariffs and in settlement, and the rounding of a printed bill."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from clp.settlement.calc.shapes import night_hours
from portal.calendar.calc import KOSOVO_ZONE, add_months, hours_between
from tariffs.retail.calc.engine import price
from tariffs.retail.calc.kosovo import DAY_AND_NIGHT, IS_DAY
from tariffs.retail.calc.loads import Meters
from tests.tariffs.retail.support import HOLIDAYS, flat, household


def hours_of(month):
    first_day = date(2025, month, 1)
    return hours_between(first_day, add_months(first_day, 1), KOSOVO_ZONE, HOLIDAYS)


@pytest.mark.parametrize(
    ("month", "first_day_hour"), list(enumerate([7, 7, 7, 8, 8, 8, 8, 8, 8, 7, 7, 7], 1))
)
def test_day_starts_an_hour_later_from_april_to_september(month, first_day_hour):
    day_hours = range(first_day_hour, first_day_hour + 15)
    assert IS_DAY[month - 1].tolist() == [[slot // 2 in day_hours for slot in range(48)]] * 3
    hours = hours_of(month)
    assert set(hours.hour[~night_hours(hours, (7, 22), (8, 23))]) == set(day_hours)

    # One meter for each hour of the clock, which takes 1 kWh in that hour of the 15th.
    kwh = (hours.day == 14) & (hours.hour == np.arange(24)[:, None])
    tariff = household(fixed_eur=0, windows=[window.model_dump() for window in DAY_AND_NIGHT])
    expected_eur = [0.0675 if hour in day_hours else 0.0289 for hour in range(24)]
    assert price(tariff, Meters(hours, kwh.astype(float))).eur() == pytest.approx(expected_eur)


def bill_for(kwh, tariff):
    hours = hours_of(1)
    readings = np.zeros((1, len(hours)))
    readings[0, 0] = kwh
    return price(tariff, Meters(hours, readings)).statement()


def test_half_a_cent_is_rounded_up_also_after_an_even_cent():
    # 50 kWh at 2.89 cents are €1.445, and 18% of €1.25 is €0.225.
    assert bill_for(50, flat("0.0289")).net_eur == Decimal("1.45")
    assert bill_for(10, flat("0.125", vat_pct=18)).vat_eur == Decimal("0.23")
