"""One temperature for customers who live in several districts."""

import unicodedata
from collections.abc import Mapping

import pandas as pd

CHANNELS = ("temperature_c", "humidity_pct", "wind_kmh", "precipitation_mm", "snowfall_cm", "cloud_pct")


def district_key(name: str) -> str:
    """What two spellings share: case, accents and spacing do not count."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def weighted_temperature(by_district: pd.DataFrame, weights: Mapping[str, float]) -> pd.Series:
    """The weighted mean of the districts that have a value in each hour.

    Each counts with its usual difference from the mean taken off, so that the result does not jump when a
    cold district's record starts or stops.
    """
    table, weight = by_district.reindex(columns=list(weights)), pd.Series(weights, dtype=float)
    together = table.dropna()
    if len(together):
        table = table - together.sub(together @ weight / weight.sum(), axis=0).mean()
    return (table * weight).sum(axis=1, min_count=1) / (table.notna() * weight).sum(axis=1)
