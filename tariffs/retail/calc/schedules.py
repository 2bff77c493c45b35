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
    return [Dated.from_json(row) for row in rows]


def schedule_of(tariffs: Iterable[Dated], group: int) -> Schedule:
    """In date order. Of two for one date, the later in `tariffs` holds."""
    return sorted({t.valid_from: t.tariff for t in tariffs if t.group == group}.items())


def in_force(schedule: Schedule, day: date) -> Tariff | None:
    return next((tariff for since, tariff in reversed(schedule) if since <= day), None)


def year_later(day: date, years: int = 1) -> date:
    """A 29 February that does not exist becomes 1 March."""
    return add_months(day.replace(day=1), 12 * years) + timedelta(days=day.day - 1)


def laid_on(schedule: Schedule, measured_from: date) -> dict[date, tuple[date, Tariff]]:
    """A schedule's first twelve months, each date moved to the same day of a measured year.

    Gives each moved date the tariff and its own date, since a tariff that spans the measured year's
    start comes twice.
    """
    first = schedule[0][0]

    def moved(day: date, start: date) -> date:
        return year_later(day, start.year - day.year + ((day.month, day.day) < (start.month, start.day)))

    dated = [(since, tariff) for since, tariff in schedule if since < year_later(first)]
    at_start = [entry for entry in dated if entry[0] <= moved(measured_from, first)][-1]
    if len(dated) == 1:
        return {measured_from: at_start}
    return {measured_from: at_start} | {moved(entry[0], measured_from): entry for entry in dated}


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
