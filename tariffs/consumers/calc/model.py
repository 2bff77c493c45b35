"""A type consumer's model. It is tied to no year's calendar, and holds no customer's data."""

import io
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portal.calendar.calc import Hours
from tariffs.consumers.calc.distributions import Distributions
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.peaks import PeakTable
from tariffs.consumers.calc.windows import Window

# The first day of each month in a leap year, so that every date has a place of its own.
MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
PLACES = 366


def places(hours: Hours) -> NDArray[np.int64]:
    """Each hour's date as a number from 0 to 365."""
    days = np.datetime64(hours.first_day) + hours.day
    return np.asarray(MONTH_STARTS[hours.month - 1] + (days - days.astype("datetime64[M]")).astype(np.int64))


@dataclass(frozen=True)
class Channel:
    """Active or reactive energy. The first peak table covers all hours."""

    like_hours: Floats  # [date, day type, hour]
    monthly: Distributions  # [month]
    peaks: tuple[PeakTable, ...]

    def profile(self, hours: Hours) -> Floats:
        """The energy of each hour of up to twelve whole months. Each month has its measured mean."""
        smoothed = self.like_hours[places(hours), hours.day_type, hours.hour]
        smoothed_by_month = np.bincount(hours.month - 1, smoothed, 12)
        to_measured_mean = self.monthly.mean / np.maximum(smoothed_by_month, 1e-30)
        return np.asarray(smoothed * to_measured_mean[hours.month - 1])


@dataclass(frozen=True)
class Model:
    """What a tariff is priced on: a type consumer's profile, distributions and peaks."""

    active: Channel
    hourly: Distributions  # [month, day type, hour]
    share_per_kwh: Floats  # [month, day type, hour]: how a cell's share of the month grows with its energy
    peak_hours: Floats  # [yearly or monthly peak, hour], as pooled shares
    peak_months: Floats  # [month] of the yearly peak, as pooled shares
    reactive: Channel | None = None
    kvarh_per_kwh: Distributions | None = None  # [month]

    def to_bytes(self) -> bytes:
        out = io.BytesIO()
        np.savez_compressed(out, **_flat("model", self))
        return out.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Model":
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            return _rebuilt(dict(stored), "model")


_CLASSES = {kind.__name__: kind for kind in (Model, Channel, PeakTable, Distributions)}


def _flat(name: str, value: Any) -> dict[str, Any]:
    """A model's parts as named arrays, which NumPy can store without pickling.

    A name with a colon tells `_rebuilt` what stood at that place.
    """
    if isinstance(value, Window):
        return {f"{name}:window": value.model_dump_json()}
    flat: dict[str, Any]
    if isinstance(value, tuple):
        flat = {f"{name}:count": len(value)}
        items = {str(position): item for position, item in enumerate(value)}
    elif is_dataclass(value):
        flat = {f"{name}:class": type(value).__name__}
        items = vars(value)
    elif value is None:
        return {}
    else:
        return {name: value}
    for key, item in items.items():
        flat |= _flat(f"{name}.{key}", item)
    return flat


def _rebuilt(stored: dict[str, Any], name: str) -> Any:
    """The value that `_flat` stored under `name`."""
    if f"{name}:window" in stored:
        return Window.model_validate_json(str(stored[f"{name}:window"]))
    if f"{name}:count" in stored:
        return tuple(_rebuilt(stored, f"{name}.{i}") for i in range(stored[f"{name}:count"]))
    if f"{name}:class" in stored:
        kind = _CLASSES[str(stored[f"{name}:class"])]
        return kind(*(_rebuilt(stored, f"{name}.{field.name}") for field in fields(kind)))
    return stored.get(name)
