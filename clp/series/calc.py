"""Values on a regular grid of time. Missing is NaN."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portal.calendar.calc import KOSOVO_ZONE, local_midnight

Floats = NDArray[np.float64]


def hour_starts(first_day: date, end_day: date, zone: str = KOSOVO_ZONE) -> pd.DatetimeIndex:
    """The start of each hour of the local days from `first_day` up to, but not including, `end_day`."""
    start = local_midnight(first_day, zone)
    end = local_midnight(end_day, zone)
    return pd.date_range(start, end, freq="h", inclusive="left", unit="s")


def overlay(
    layers: Iterable[tuple[datetime, Floats]], start: datetime, shape: tuple[int, int], step_minutes: int
) -> Floats:
    """Combine uploads into one series. Each covers those before it wherever it has a value.

    A layer is its own start and its values. Those and the result are [channel, step].
    """
    _channel_count, step_count = shape
    result = np.full(shape, np.nan)
    for layer_start, values in layers:
        offset = int((layer_start - start).total_seconds() // (60 * step_minutes))
        begin = max(offset, 0)
        end = min(offset + values.shape[1], step_count)
        if begin < end:
            part = values[:, begin - offset : end - offset]
            np.copyto(result[:, begin:end], part, where=~np.isnan(part))
    return result


def on_grid(starts: pd.Series, values: Floats, step_minutes: int) -> tuple[datetime, Floats]:
    """Put a file's rows, which come in any order and with gaps, on a regular grid.

    `values` are [row, channel]. Returns the first start, and [channel, step].
    """
    first = starts.min()
    places = ((starts - first) // pd.Timedelta(minutes=step_minutes)).to_numpy()
    grid = np.full((values.shape[1], places.max() + 1), np.nan)
    grid[:, places] = values.T
    return first.to_pydatetime(), grid


def gaps(values: Floats) -> list[tuple[int, int]]:
    """Each run of NaN, as its first place and its length."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False)).reshape(-1, 2)
    return [(int(first), int(end - first)) for first, end in edges]


def storable(value: Any) -> Any:
    """Make a value fit for JSON, which has no NaN: None takes its place, at any depth."""
    if isinstance(value, dict):
        return {key: storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [storable(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else None
    return value


def differ(before: Floats, now: Floats) -> bool:
    """Whether any value has been added, changed or taken away."""
    return not np.allclose(before, now, rtol=0, atol=1e-6, equal_nan=True)
