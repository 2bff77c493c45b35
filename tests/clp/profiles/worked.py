"""A calendar and a few customers, for examples that are worked by hand.

January 2025 has 22 working days, 4 Saturdays (4, 11, 18, 25) and, with New Year's Day, 5 Sundays.
"""

from datetime import date

import numpy as np
import pytest

from clp.profiles.calc.days import Method, year_hours
from clp.profiles.calc.members import DetailedTally
from portal.calendar.calc import Holidays
from tests.clp.support import span

NEW_YEARS = Holidays.of([date(2025, 1, 1), date(2026, 1, 1)])
YEAR = year_hours(date(2025, 1, 1), "UTC", NEW_YEARS)
METHOD = Method(YEAR)


def near(expected):
    return pytest.approx(np.asarray(expected, float), nan_ok=True)


def january(kwh_by_day):
    """Readings for some days of January 2025, with the same kWh in each hour of a day."""
    return [span(f"2025-01-{day:02}", [kwh] * 24) for day, kwh in sorted(kwh_by_day.items())]


def noon(day):
    """The position in YEAR of noon on a day of January."""
    return (day - 1) * 24 + 12


def tally_of(customers_by_stratum):
    """A tally of customers that are given as for `january`. Their ids count from 101."""
    tally = DetailedTally(METHOD)
    point_id = 101
    for stratum, customers in customers_by_stratum.items():
        for kwh_by_day in customers:
            tally.add(point_id, stratum, january(kwh_by_day))
            point_id += 1
    return tally
