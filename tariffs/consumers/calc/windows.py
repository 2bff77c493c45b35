"""Times of the year, as tariffs and peak tables name them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from numpy.typing import NDArray

from portal.calculations.calc import Inputs
from portal.calendar.calc import DAY_TYPES, Hours

SLOTS = 48
MONTHS = tuple(range(1, 13))
Clock = Annotated[str, pydantic.Field(pattern=r"^(([01][0-9]|2[0-3]):[03]0|24:00)$")]
DayType = Literal["working", "saturday", "sunday"]


def clock(slot: int) -> str:
    """The time at which a half hour of the day starts: slot 3 is "01:30"."""
    return f"{slot // 2:02}:{slot % 2 * 30:02}"


def slot_of(time: str) -> int:
    return int(time[:2]) * 2 + int(time[3:]) // 30


def month_runs(months: Sequence[int]) -> list[tuple[int, int]]:
    """The first and last month of each unbroken run. A run may cross the new year."""
    runs = []
    for first in months:
        month_before = (first - 2) % 12 + 1
        if month_before in months:
            continue
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append((first, last))
    return runs or [(1, 12)]


class Window(Inputs):
    """From `start` to `end` on the local clock. Past midnight, each half hour goes by its own date."""

    months: tuple[Annotated[int, pydantic.Field(ge=1, le=12)], ...] = pydantic.Field(MONTHS, min_length=1)
    days: tuple[DayType, ...] = pydantic.Field(("working", "saturday", "sunday"), min_length=1)
    start: Clock = "00:00"
    end: Clock = "24:00"

    @pydantic.field_validator("months")
    @classmethod
    def _in_order(cls, months: Any) -> Any:
        return tuple(sorted(set(months)))

    def grid(self) -> NDArray[np.bool_]:
        """[month, day type, half hour]: the half hours inside. Ending when it starts, it lasts all day."""
        start = slot_of(self.start)
        length = (slot_of(self.end) - start) % SLOTS or SLOTS
        is_in_day = (np.arange(SLOTS) - start) % SLOTS < length
        is_in_months = np.array([month in self.months for month in MONTHS])
        is_in_days = np.array([day_type in self.days for day_type in DAY_TYPES])
        return is_in_months[:, None, None] & is_in_days[:, None] & is_in_day

    def whole_hours(self) -> NDArray[np.bool_]:
        """[month, day type, hour]: the hours that lie wholly inside."""
        return np.asarray(self.grid().reshape(12, 3, 24, 2).all(axis=3))

    def holds(self, hours: Hours) -> NDArray[np.bool_]:
        """[hour]: whether each hour lies wholly inside."""
        return self.whole_hours()[hours.month - 1, hours.day_type, hours.hour]


ALWAYS = Window()
