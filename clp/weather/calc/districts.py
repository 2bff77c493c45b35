"""One temperature for customers who live in several districts."""

import unicodedata
from collections.abc import Mapping

import pandas as pd

CHANNELS = ("temperature_c", "humidity_pct", "wind_kmh", "precipitation_mm", "snowfall_cm", "cloud_pct")


def district_key(name: str) -> str:
    """A district's name without capitals, accents or extra spaces, so that its spellings are equal."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def weighted_temperature(by_district: pd.DataFrame, weights: Mapping[str, float]) -> pd.Series:
    """One temperature for each hour, in °C: the weighted mean of the districts that have a value then.

    `by_district` has a row for each hour and a column for each district. Each counts with its usual
    difference from the mean taken off, so that the result does not jump when a cold district's record starts
    or stops. See docs/methods/weather.md, "Temperature".
    """
    temperature_c = by_district.reindex(columns=list(weights))
    weight = pd.Series(weights, dtype=float)
    complete_c = temperature_c.dropna()
    if len(complete_c):
        mean_c = complete_c @ weight / weight.sum()
        usual_difference_c = complete_c.sub(mean_c, axis=0).mean()
        temperature_c = temperature_c - usual_difference_c
    weight_present = (temperature_c.notna() * weight).sum(axis=1)
    return (temperature_c * weight).sum(axis=1, min_count=1) / weight_present
