"""From the name in a readings file, a point's code or a device's serial, to the point."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
NEVER = date(2200, 1, 1)


@dataclass(frozen=True)
class Link(Generic[Key]):
    point: Key
    first_day: date
    end_day: date


def device_links(assignments: Iterable[tuple[Key, str, date]]) -> dict[str, list[Link[Key]]]:
    """Where each serial was, and when, from rows of point, serial and date in the order of their entry.

    A device stays until its point gets another, or until it is given to another point.
    """
    at_point: dict[Key, dict[date, str]] = defaultdict(dict)
    for point, serial, day in assignments:
        at_point[point][day] = serial
    stays: dict[str, list[Link[Key]]] = defaultdict(list)
    for point, serials in at_point.items():
        for first_day, end_day in pairwise([*sorted(serials), NEVER]):
            stays[serials[first_day]].append(Link(point, first_day, end_day))
    for links in stays.values():
        links.sort(key=lambda link: link.first_day)
        links[:-1] = [Link(a.point, a.first_day, min(a.end_day, b.first_day)) for a, b in pairwise(links)]
    return dict(stays)


@dataclass(frozen=True)
class Directory(Generic[Key]):
    """What the register says of the names in some files. A code wins over a serial that is spelled alike."""

    codes: dict[str, Key]
    devices: dict[str, list[Link[Key]]] = field(default_factory=dict)
    multipliers: dict[Key, dict[date, float | None]] = field(default_factory=dict)
    annual_kwh: dict[Key, float] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.codes or name in self.devices

    def point_of(self, name: str, day: date) -> Key | None:
        links = (link.point for link in self.devices.get(name, []) if link.first_day <= day < link.end_day)
        return self.codes.get(name) or next(links, None)
