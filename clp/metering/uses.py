"""What a point's readings are used for. Higher apps say so in their `point_uses.py`:

@register
class Runs(PointUser):
    def uses(self, point_ids, start, end):
        yield PointUse(msg("Supplier loads"), url, metered_ids, start, end, results_until=last_run_end)
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from typing import TypeVar

from django.utils.module_loading import autodiscover_modules

from portal.text import Text


@dataclass(frozen=True)
class PointUse:
    """These points' readings from `start` to `end` go into something, such as a cycle's profiles.

    Results have already been made from those before `results_until`, or from none if that is None.
    """

    label: Text
    url: str
    point_ids: frozenset[int]
    start: datetime
    end: datetime
    results_until: datetime | None = None

    def covers(self, point_id: int, start: datetime, end: datetime) -> bool:
        return point_id in self.point_ids and start < self.end and end > self.start

    def has_used(self, point_id: int, start: datetime, end: datetime) -> bool:
        return (
            self.covers(point_id, start, end)
            and self.results_until is not None
            and start < self.results_until
        )


class PointUser:
    """An app that makes results from readings."""

    def uses(self, point_ids: Collection[int], start: datetime, end: datetime) -> Iterable[PointUse]:
        """What it makes of these points' readings within the period."""
        raise NotImplementedError

    def awaited(self, day: date) -> Iterable[int]:
        """The points that should report for a day, whatever the register says of their meters."""
        return []


U = TypeVar("U", bound=type[PointUser])
_users: list[PointUser] = []


def register(user: U) -> U:
    _users.append(user())
    return user


@cache
def _declared() -> list[PointUser]:
    autodiscover_modules("point_uses")
    return _users


def uses_of(point_ids: Collection[int], start: datetime, end: datetime) -> list[PointUse]:
    return [use for user in _declared() for use in user.uses(point_ids, start, end) if use.point_ids]


def awaited_on(day: date) -> set[int]:
    return {point_id for user in _declared() for point_id in user.awaited(day)}
