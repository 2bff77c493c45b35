"""The form in which readings leave a file, lie in the database and enter a calculation."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

MISSING = -1
MICRO = 1_000_000
INTERVALS_MINUTES = (15, 30, 60)


class Channel(IntEnum):
    """What a meter counts. The numbers are stored."""

    ACTIVE_IMPORT = 0
    ACTIVE_EXPORT = 1
    REACTIVE_IMPORT = 2
    REACTIVE_EXPORT = 3


class Quality(IntEnum):
    """Where a value comes from. The numbers are stored."""

    MEASURED = 0
    ESTIMATED = 1  # marked so by the system that exported it
    EDITED = 2
    EXCLUDED = 3
    HELD = 4  # never stored: holds are laid over the readings when they are read


@dataclass(frozen=True, eq=False)
class Span:
    """Consecutive intervals of one length, on one channel of one meter.

    `start_minute` counts UTC minutes from 1970 and is a multiple of 15. `micro_kwh` holds millionths of a
    kWh (or kvarh), and MISSING in a gap. `quality` is None where every value is measured.
    """

    start_minute: int
    minutes: int
    micro_kwh: NDArray[np.int64]
    quality: NDArray[np.uint8] | None = None

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.minutes * len(self.micro_kwh)


@dataclass(frozen=True, eq=False)
class MeterSpans:
    """All that some files say of one meter. A channel's spans are in time order and do not overlap."""

    meter: str
    channels: dict[Channel, list[Span]]


def minute_of(instant: datetime) -> int:
    """An instant as UTC minutes since 1970, which is how readings are timed."""
    return int(instant.timestamp()) // 60


def instant_of(minute: int) -> datetime:
    """The reverse of `minute_of`, in UTC."""
    return datetime.fromtimestamp(int(minute) * 60, UTC)
