"""Kosovo's official holidays, as the `holidays` package has them."""

from collections.abc import Iterable
from datetime import date

import holidays

from portal.calendar.calc import Holidays

YEARS = range(2008, 2051)


def named_holidays(years: Iterable[int]) -> dict[date, str]:
    """With the days off given for holidays on a weekend. Future Eids are estimates."""
    return dict(sorted(holidays.country_holidays("XK", years=list(years), language="en_US").items()))


def kosovo_holidays(years: Iterable[int] = YEARS) -> Holidays:
    return Holidays.of(named_holidays(years))
