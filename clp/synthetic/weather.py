"""A continental climate at Kosovo's latitude."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.synthetic.customers import DISTRICTS
from clp.synthetic.noise import drift

LATITUDE_DEG, LONGITUDE_DEG = 42.66, 21.17


def days_since_1970(instants: pd.DatetimeIndex) -> NDArray[np.float64]:
    return instants.as_unit("s").asi8 / 86_400


def temperature_c(instants: pd.DatetimeIndex, district: str | None = None) -> NDArray[np.float64]:
    """Seasons, days, and spells of warm and cold weather. Without a district, the country's."""
    days = days_since_1970(instants)
    season = -np.cos(2 * np.pi * (days - 17) / 365.2425)
    daily = np.cos(2 * np.pi * (days - 13.5 / 24))
    offset_c = DISTRICTS[district].warmer_c if district else 0
    return (
        11 + 11 * season + (4.8 + 1.8 * season) * daily + 3.2 * drift(1, days / 5) + drift(5, days) + offset_c
    )


def sun_height_deg(instants: pd.DatetimeIndex) -> NDArray[np.float64]:
    days = days_since_1970(instants)
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365.2425)
    angle, latitude = 2 * np.pi * (days - 0.5 + LONGITUDE_DEG / 360), np.radians(LATITUDE_DEG)
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle)
    return np.degrees(np.arcsin(sine))
