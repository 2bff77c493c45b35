"""From the name in a readings file, a point's code or a device's serial, to the point."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)
NEVER = date(2200, 1, 1)
MIDNIGHT = time()


@dataclass(frozen=True)
class Link(Generic[Key]):
    """A device's stay at a point: from a local day and time, up to another."""

    point: Key
    first_day: date
    end_day: date
    first_time: time = MIDNIGHT
    end_time: time = MIDNIGHT

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first_day, self.first_time)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.end_day, self.end_time)


class _Fitting(NamedTuple):
    start: datetime
    serial: str


def _link(point: Key, start: datetime, end: datetime) -> Link[Key]:
    return Link(point, start.date(), end.date(), start.time(), end.time())


def _as_moment(since: date) -> datetime:
    if isinstance(since, datetime):
        return since
    return datetime.combine(since, MIDNIGHT)


def device_links(assignments: Iterable[tuple[Key, str, date]]) -> dict[str, list[Link[Key]]]:
    """Where each serial was, and when, from rows of point, serial and date in the order of their entry.

    A date may have a time of day. A device stays until its point gets another, or until it is given to
    another point. Of a point's rows for one day the last holds.
    """
    fittings_by_point: dict[Key, dict[date, _Fitting]] = defaultdict(dict)
    for point, serial, since in assignments:
        start = _as_moment(since)
        fittings_by_point[point][start.date()] = _Fitting(start, serial)

    # A stay ends when the point gets its next device.
    stays_by_serial: dict[str, list[Link[Key]]] = defaultdict(list)
    never = _Fitting(_as_moment(NEVER), "")
    for point, fittings in fittings_by_point.items():
        for fitting, following in pairwise([*sorted(fittings.values()), never]):
            stays_by_serial[fitting.serial].append(_link(point, fitting.start, following.start))

    # It ends sooner if the device turns up at another point.
    for stays in stays_by_serial.values():
        stays.sort(key=lambda stay: stay.start)
        for index, (stay, next_stay) in enumerate(list(pairwise(stays))):
            stays[index] = _link(stay.point, stay.start, min(stay.end, next_stay.start))
    return dict(stays_by_serial)


@dataclass(frozen=True)
class Directory(Generic[Key]):
    """What the register says of the names in some files. A code wins over a serial that is spelled alike."""

    codes: dict[str, Key]
    devices: dict[str, list[Link[Key]]] = field(default_factory=dict)
    multipliers: dict[Key, dict[date, float | None]] = field(default_factory=dict)
    annual_kwh: dict[Key, float] = field(default_factory=dict)
    # By point and day: when its device was swapped. A multiplier of that day holds from then.
    swap_times: Mapping[tuple[Key, date], time | None] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.codes or name in self.devices

    def point_of(self, name: str, day: date) -> Key | None:
        """The point that a code or serial means on a day. A device that moves counts for its earlier one."""
        if point := self.codes.get(name):
            return point
        midnight = datetime.combine(day, MIDNIGHT)
        for stay in self.devices.get(name, []):
            if stay.first_day <= day and midnight < stay.end:
                return stay.point
        return None
