"""A continental climate at Kosovo's latitude."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from clp.synthetic.customers import DISTRICTS
from clp.synthetic.noise import drift

LATITUDE_DEG = 42.66
LONGITUDE_DEG = 21.17


def days_since_1970(instants: pd.DatetimeIndex) -> NDArray[np.float64]:
    return instants.as_unit("s").asi8 / 86_400


def temperature_c(instants: pd.DatetimeIndex, district: str | None = None) -> NDArray[np.float64]:
    """The temperature at each instant, in °C. Without a district, the country's."""
    days = days_since_1970(instants)
    # Both run from -1 to 1. It is coldest on 18 January, and warmest at 13:30 UTC.
    season = -np.cos(2 * np.pi * (days - 17) / 365.2425)
    daily = np.cos(2 * np.pi * (days - 13.5 / 24))
    offset_c = DISTRICTS[district].warmer_c if district else 0
    usual_c = 11 + 11 * season + (4.8 + 1.8 * season) * daily
    spells_c = 3.2 * drift(1, days / 5)
    return usual_c + spells_c + drift(5, days) + offset_c


def sun_height_deg(instants: pd.DatetimeIndex) -> NDArray[np.float64]:
    """The sun's angle above the horizon at each instant, in degrees. It is negative at night."""
    days = days_since_1970(instants)
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365.2425)
    hour_angle = 2 * np.pi * (days - 0.5 + LONGITUDE_DEG / 360)
    latitude = np.radians(LATITUDE_DEG)
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(
        hour_angle
    )
    return np.degrees(np.arcsin(sine))
