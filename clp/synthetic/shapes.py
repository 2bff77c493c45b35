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
    """A day's load: bell-shaped humps over a base.

    Each hump is a local hour, a width in hours and a height. `saturday` and `sunday` scale the humps.
    """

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
        end_day = (local[-1] + pd.Timedelta(days=1)).date()
        day = (local.normalize() - local[0].normalize()).days.to_numpy()
        self.day_type = _holidays().day_types(first_day, end_day)[day]
        self.is_summer_break = np.isin(local.month, (7, 8))

    @cached_property
    def felt_c(self) -> NDArray[np.float64]:
        """The temperature that buildings follow, which lags behind the weather."""
        earlier = [temperature_c(self.middle - pd.Timedelta(hours=lag)) for lag in (0, 4, 10, 20)]
        return np.asarray(np.mean(earlier, axis=0))

    @cached_property
    def darkness(self) -> NDArray[np.float64]:
        """From 0 by day to 1 by night. An interval at dusk or dawn lies between."""
        return np.clip(-sun_height_deg(self.middle) / (self.minutes / 5) + 0.3, 0, 1)


period = lru_cache(maxsize=8)(Intervals)


def _activity(intervals: Intervals, kind: str, shift_h: float) -> NDArray[np.float64]:
    """The humps of the day, which stand on the base load."""
    shape = SHAPES[kind]
    hour = intervals.hour - shift_h
    if kind.startswith("home"):
        # People get up later on a day off.
        is_free_morning = np.isin(intervals.day_type, (SATURDAY, SUNDAY)) & (intervals.hour < 12)
        hour = hour - 0.8 * is_free_morning

    humps = np.zeros(len(hour))
    for peak_hour, width_h, height in shape.humps:
        from_peak_h = (hour - peak_hour + 12) % 24 - 12
        humps += height * np.exp(-0.5 * (from_peak_h / width_h) ** 2)
    is_day_off = [intervals.day_type == SATURDAY, intervals.day_type == SUNDAY]
    activity = humps * np.select(is_day_off, [shape.saturday, shape.sunday], 1)
    if kind == "institutions":
        activity *= np.where(intervals.is_summer_break, 0.45, 1)
    return activity


@lru_cache(maxsize=256)
def _relative_load(intervals: Intervals, kind: str, heats: bool, shift_h: float) -> NDArray[np.float64]:
    """The load in each interval, on no particular scale."""
    if kind == "lighting":
        is_dimmed = (intervals.hour > 0.5 + shift_h) & (intervals.hour < 4.5)
        return 0.02 + intervals.darkness * np.where(is_dimmed, 0.75, 1)

    shape = SHAPES[kind]
    activity = _activity(intervals, kind, shift_h)
    with_lights = shape.base + activity * (1 + 0.2 * intervals.darkness)
    cooling_degrees = np.maximum(intervals.felt_c - 21, 0)
    heating_degrees = np.maximum(15 - intervals.felt_c, 0)
    # Even without electric heating, a little more is used in the cold.
    heating_per_degree = 0.1 if heats else 0.012
    heating = heating_per_degree * heating_degrees * (0.65 + 0.4 * activity)
    return with_lights * (1 + shape.cooling * cooling_degrees) + heating


def share_of_year(when: Intervals, kind: str, heats: bool, shift_h: float) -> NDArray[np.float64]:
    """Each interval's part of a usual year's energy."""
    usual_year = period(pd.Timestamp("2025-01-01", tz="UTC"), pd.Timestamp("2026-01-01", tz="UTC"), 60)
    yearly_total = _relative_load(usual_year, kind, heats, shift_h).sum()
    return _relative_load(when, kind, heats, shift_h) * (when.minutes / 60 / yearly_total)


# Names of 0.1.0
Period = Intervals
