"""Kosovo's official holidays, from the `holidays` package and the government's calendars."""

from calendar import TUESDAY
from collections.abc import Iterable
from datetime import date, timedelta

import holidays

from portal.calendar.calc import Holidays

YEARS = range(2008, 2051)


def _from_package(years: Iterable[int]) -> dict[date, str]:
    return dict(sorted(holidays.country_holidays("XK", years=list(years), language="en_US").items()))


def false_days_off(years: Iterable[int]) -> dict[date, str]:
    """The Tuesdays that the package gives for an Easter whose Monday is a holiday in its own right.

    The government's calendar for 2018 gives 9 April for both Orthodox Easter and Constitution Day.
    Other holidays do move on: its calendar for 2022 has 3 May off, after Labour Day and Eid.
    """
    named = _from_package(years)
    return {
        day: name
        for day, name in named.items()
        if name.endswith("Easter (observed)")
        and day.weekday() == TUESDAY
        and "observed" not in named[day - timedelta(days=1)]
    }


def named_holidays(years: Iterable[int]) -> dict[date, str]:
    """Kosovo's days off with their names.

    They include the days given for holidays on a weekend. Future Eids are estimates.
    """
    years = list(years)
    false_days = false_days_off(years)
    return {day: name for day, name in _from_package(years).items() if day not in false_days}


def kosovo_holidays(years: Iterable[int] = YEARS) -> Holidays:
    return Holidays.of(named_holidays(years))
