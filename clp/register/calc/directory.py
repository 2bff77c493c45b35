"""From the name in a readings file, a point's code or a device's serial, to the point."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import pairwise
from typing import Generic, TypeVar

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


def _link(point: Key, start: datetime, end: datetime) -> Link[Key]:
    return Link(point, start.date(), end.date(), start.time(), end.time())


def device_links(assignments: Iterable[tuple[Key, str, date]]) -> dict[str, list[Link[Key]]]:
    """Where each serial was, and when, from rows of point, serial and date in the order of their entry.

    A date may have a time of day. A device stays until its point gets another, or until it is given to
    another point. Of a point's rows for one day the last holds.
    """
    at_point: dict[Key, dict[date, tuple[datetime, str]]] = defaultdict(dict)
    for point, serial, since in assignments:
        start = since if isinstance(since, datetime) else datetime.combine(since, MIDNIGHT)
        at_point[point][start.date()] = (start, serial)
    stays: dict[str, list[Link[Key]]] = defaultdict(list)
    for point, fittings in at_point.items():
        never = (datetime.combine(NEVER, MIDNIGHT), "")
        for (start, serial), (end, _next_serial) in pairwise([*sorted(fittings.values()), never]):
            stays[serial].append(_link(point, start, end))
    for links in stays.values():
        links.sort(key=lambda link: link.start)
        links[:-1] = [
            _link(stay.point, stay.start, min(stay.end, after.start)) for stay, after in pairwise(links)
        ]
    return dict(stays)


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
        midnight = datetime.combine(day, MIDNIGHT)
        links = (
            link.point for link in self.devices.get(name, []) if link.first_day <= day and midnight < link.end
        )
        return self.codes.get(name) or next(links, None)
