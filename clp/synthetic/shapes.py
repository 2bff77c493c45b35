"""How each kind of invented customer uses a day."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.synthetic.weather import sun_height_deg, temperature_c
from portal.calendar.calc import KOSOVO_ZONE, SATURDAY, SUNDAY
from portal.calendar.kosovo import kosovo_holidays


@dataclass(frozen=True)
class Shape:
    """`humps` are (local hour, width in hours, height) over a base. A day off scales the humps."""

    base: float
    humps: tuple[tuple[float, float, float], ...]
    saturday: float = 1
    sunday: float = 1
    cooling: float = 0.03  # of the load, for each degree over 21 °C


SHAPES = {
    "home": Shape(
        0.4, ((7.5, 1.2, 0.4), (13, 2.4, 0.45), (19.5, 2.1, 1.0), (22.8, 1, 0.3)), 1.05, 1.1, 0.012
    ),
    "home-by-day": Shape(0.4, ((9, 1.6, 0.6), (12.5, 1.8, 0.9), (18.5, 2.2, 0.7)), 1.05, 1.1, 0.012),
    "home-by-night": Shape(0.35, ((0.5, 1.8, 1.1), (6.5, 1, 0.4), (20, 2, 0.7)), 1, 1.05, 0.012),
    "offices": Shape(0.25, ((9.8, 1.5, 1), (14.2, 1.8, 0.95)), 0.2, 0.03, 0.06),
    "institutions": Shape(0.25, ((9, 1.4, 1.1), (12.5, 1.9, 0.9), (16, 1.5, 0.3)), 0.15, 0.05, 0.01),
    "cafes-restaurants": Shape(0.3, ((9, 1.5, 0.55), (13, 1.8, 0.9), (20.3, 2.2, 1.1)), 1.2, 1.05, 0.05),
    "bakeries": Shape(0.25, ((4.3, 1.5, 1.7), (8, 1.6, 0.6), (14, 3, 0.35)), 1, 0.65),
    "markets-shops": Shape(0.45, ((10.5, 2.2, 0.7), (15, 2.4, 0.6), (19, 1.7, 0.65)), 1.05, 0.55, 0.05),
    "workshop": Shape(0.3, ((9, 1.7, 1), (14, 2, 0.95)), 0.55, 0.06, 0.01),
    "plant": Shape(0.9, ((9.5, 2.6, 0.6), (16.5, 3.2, 0.5)), 0.7, 0.3, 0.005),
}
_holidays = lru_cache(maxsize=1)(kosovo_holidays)


class Intervals:
    """Intervals between two instants, with what all customers share in them."""

    def __init__(self, start: datetime, end: datetime, minutes: int) -> None:
        self.minutes = minutes
        self.start_utc = pd.date_range(start, end, freq=f"{minutes}min", inclusive="left").tz_convert("UTC")
        self.middle = self.start_utc + pd.Timedelta(minutes=minutes / 2)
        self.minute = self.start_utc.as_unit("s").asi8 // 60
        local = self.middle.tz_convert(KOSOVO_ZONE).tz_localize(None)
        self.hour = (local.hour + local.minute / 60).to_numpy()
        first_day = local[0].date()
        day = (local.normalize() - local[0].normalize()).days.to_numpy()
        self.day_type = _holidays().day_types(first_day, (local[-1] + pd.Timedelta(days=1)).date())[day]
        self.is_summer_break = np.isin(local.month, (7, 8))

    @cached_property
    def felt_c(self) -> NDArray[np.float64]:
        """Buildings follow the weather with a delay."""
        earlier = [temperature_c(self.middle - pd.Timedelta(hours=lag)) for lag in (0, 4, 10, 20)]
        return np.asarray(np.mean(earlier, axis=0))

    @cached_property
    def darkness(self) -> NDArray[np.float64]:
        return np.clip(-sun_height_deg(self.middle) / (self.minutes / 5) + 0.3, 0, 1)


period = lru_cache(maxsize=8)(Intervals)


@lru_cache(maxsize=256)
def _raw(when: Intervals, kind: str, heats: bool, shift_h: float) -> NDArray[np.float64]:
    if kind == "lighting":
        return 0.02 + when.darkness * np.where((when.hour > 0.5 + shift_h) & (when.hour < 4.5), 0.75, 1)
    shape = SHAPES[kind]
    hour = when.hour - shift_h - 0.8 * kind.startswith("home") * (when.day_type != 0) * (when.hour < 12)
    humps = sum(
        high * np.exp(-0.5 * (((hour - at + 12) % 24 - 12) / wide) ** 2) for at, wide, high in shape.humps
    )
    active = humps * np.select(
        [when.day_type == SATURDAY, when.day_type == SUNDAY], [shape.saturday, shape.sunday], 1
    )
    if kind == "institutions":
        active *= np.where(when.is_summer_break, 0.45, 1)
    load = (shape.base + active * (1 + 0.2 * when.darkness)) * (
        1 + shape.cooling * np.maximum(when.felt_c - 21, 0)
    )
    return load + (0.1 if heats else 0.012) * np.maximum(15 - when.felt_c, 0) * (0.65 + 0.4 * active)


def share_of_year(when: Intervals, kind: str, heats: bool, shift_h: float) -> NDArray[np.float64]:
    """Each interval's part of a usual year's energy."""
    usual = period(pd.Timestamp("2025-01-01", tz="UTC"), pd.Timestamp("2026-01-01", tz="UTC"), 60)
    return _raw(when, kind, heats, shift_h) * (when.minutes / 60 / _raw(usual, kind, heats, shift_h).sum())


# Names of 0.1.0
Period = Intervals
