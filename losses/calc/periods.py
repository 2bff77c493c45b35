"""The quarters and years for which balances are filed."""

import re
from dataclasses import dataclass
from datetime import date

from losses.calc.inputs import FIRST_YEAR, LAST_YEAR
from portal.calendar.calc import add_months
from portal.errors import InputError
from portal.text import Text, msg


@dataclass(frozen=True, order=True)
class Period:
    """A calendar year or one of its quarters. Quarter 0 is the whole year."""

    year: int
    quarter: int = 0

    @classmethod
    def parse(cls, key: str) -> "Period":
        match = re.fullmatch(r"([0-9]{4})(?:-Q([1-4]))?", key)
        if not match or not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
            wrong = msg("“%(period)s” is not a period. Write it as 2025 or 2025-Q1.", period=key)
            raise InputError(wrong, field="period")
        return cls(int(match[1]), int(match[2] or 0))

    @classmethod
    def quarter_of(cls, day: date) -> "Period":
        return cls(day.year, (day.month + 2) // 3)

    def __str__(self) -> str:
        return f"{self.year}-Q{self.quarter}" if self.quarter else str(self.year)

    @property
    def title(self) -> Text:
        return msg("Energy balance for %(period)s", period=str(self))

    @property
    def first_day(self) -> date:
        first_month = 3 * self.quarter - 2 if self.quarter else 1
        return date(self.year, first_month, 1)

    @property
    def end_day(self) -> date:
        """The day after its last."""
        return add_months(self.first_day, 3 if self.quarter else 12)

    def shifted(self, count: int) -> "Period":
        """The period so many years or quarters later, or earlier if `count` is negative."""
        if not self.quarter:
            return Period(self.year + count)
        return Period.quarter_of(add_months(self.first_day, 3 * count))


def quarters_of(year: int) -> list[Period]:
    """A year's four quarters, in order."""
    return [Period(year, quarter) for quarter in (1, 2, 3, 4)]
