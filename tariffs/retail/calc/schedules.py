"""The dated tariffs of every group, and the prices in them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from portal.calendar.calc import Holidays, add_months, hours_between
from tariffs.retail.calc.bills import Line
from tariffs.retail.calc.engine import Schedule, price
from tariffs.retail.calc.loads import Meters
from tariffs.retail.calc.tariff import Tariff

_JANUARY = hours_between(date(2018, 1, 1), date(2018, 2, 1), "UTC", Holidays.of([date(2018, 1, 1)]))


@dataclass(frozen=True)
class Dated:
    """A tariff group's tariff, from its first day."""

    group: int
    valid_from: date
    tariff: Tariff

    def to_json(self) -> dict[str, Any]:
        return {
            "group": self.group,
            "valid_from": self.valid_from.isoformat(),
            "tariff": self.tariff.to_json(),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Dated":
        return cls(data["group"], date.fromisoformat(data["valid_from"]), Tariff.parse(data["tariff"]))

    def key(self, line: Line) -> str:
        """Names one price among all those of a price list."""
        return "/".join(map(str, [self.group, self.valid_from, *line.path]))


def read_tariffs(rows: Iterable[Mapping[str, Any]]) -> list[Dated]:
    """The tariffs that `Dated.to_json` stored."""
    return [Dated.from_json(row) for row in rows]


def schedule_of(tariffs: Iterable[Dated], group: int) -> Schedule:
    """One group's tariffs in date order. Of two for one date, the later in `tariffs` holds."""
    return sorted({t.valid_from: t.tariff for t in tariffs if t.group == group}.items())


def in_force(schedule: Schedule, day: date) -> Tariff | None:
    """The schedule's tariff on a day, or None before its first."""
    return next((tariff for since, tariff in reversed(schedule) if since <= day), None)


def year_later(day: date, years: int = 1) -> date:
    """The same day some years later. A 29 February that does not exist becomes 1 March."""
    return add_months(day.replace(day=1), 12 * years) + timedelta(days=day.day - 1)


def _in_year_from(start: date, day: date) -> date:
    """The same day of the year as `day`, within the twelve months from `start`."""
    is_after_new_year = (day.month, day.day) < (start.month, start.day)
    return year_later(day, start.year - day.year + is_after_new_year)


def laid_on(schedule: Schedule, measured_from: date) -> dict[date, tuple[date, Tariff]]:
    """A schedule's first twelve months, each date moved to the same day of a measured year.

    Gives each moved date the tariff and its own date, since a tariff that spans the measured year's
    start comes twice.
    """
    starts, _tariff = schedule[0]
    first_year = [(since, tariff) for since, tariff in schedule if since < year_later(starts)]
    like_measured_start = _in_year_from(starts, measured_from)
    already_started = [(since, tariff) for since, tariff in first_year if since <= like_measured_start]
    laid = {measured_from: already_started[-1]}
    if len(first_year) > 1:
        laid |= {_in_year_from(measured_from, since): (since, tariff) for since, tariff in first_year}
    return laid


def price_lines(tariff: Tariff) -> Sequence[Line]:
    """Every price that a tariff charges, as a bill line without a quantity."""
    nothing = np.zeros((1, len(_JANUARY)))
    return price(tariff, Meters(_JANUARY, nothing, kvarh=nothing, fuse_a=np.zeros(1))).lines


def published_lines(tariff: Tariff) -> Sequence[Line]:
    """`price_lines`, and the price that the tariff pays for export, which is no part of its revenue."""
    nothing = np.zeros((1, len(_JANUARY)))
    meters = Meters(_JANUARY, nothing, kvarh=nothing, fuse_a=np.zeros(1), export_kwh=nothing)
    return price(tariff, meters).lines


def with_prices(tariff: Tariff, prices: Mapping[tuple[Any, ...], Decimal]) -> Tariff:
    """The tariff with other prices, given by `Line.path`."""
    data = tariff.to_json()
    for path, eur in prices.items():
        holder = data
        for part in path[:-1]:
            holder = holder[part]
        holder[path[-1]] = eur
    return Tariff.parse(data)
