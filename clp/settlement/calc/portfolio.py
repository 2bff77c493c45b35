"""Who is supplied by whom, and what was billed. Days are counted from 1970, and periods are half-open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
EPOCH = date(1970, 1, 1)
FOREVER = 2**30
# In place of a position: there is no such thing, or it has a name that we do not know.
NONE = -1
UNKNOWN = -2

DETAILS = {
    "point": int,
    "start": int,
    "group": int,
    "supplier": int,
    "annual_kwh": float,
    "metered": bool,
}
CONTRACTS = {"point": int, "start": int, "end": int, "supplier": int}
BILLS = {"point": int, "start": int, "end": int, "kwh": float, "night_kwh": float}
ACTUAL, ESTIMATE, ADJUSTMENT, RECOVERY = range(4)
BILL_KINDS = ("actual", "estimated", "adjustment", "recovery")
# Columns that a table may leave out, with what then holds.
USUAL_DETAILS = {"connected": True, "open_market": False, "pv_kw": np.nan, "two_rate": False, "tariff": 0}
USUAL_BILL = {"kind": ACTUAL, "export_kwh": np.nan, "batch": 0}


def day_number(day: date) -> int:
    """The days since 1 January 1970."""
    return (day - EPOCH).days


def day_of(number: int) -> date:
    """The date with this `day_number`."""
    return EPOCH + timedelta(days=int(number))


def day_numbers(days: pd.Series) -> Ints:
    """The `day_number` of each date."""
    return days.to_numpy().astype("datetime64[D]").astype(np.int64)


def table(columns: Mapping[str, type], rows: Any) -> pd.DataFrame:
    """The rows as a table with these columns and types, also if there are none."""
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def completed(rows: pd.DataFrame, usual: Mapping[str, Any]) -> pd.DataFrame:
    """The rows with every column of `usual`."""
    return rows.assign(**{name: value for name, value in usual.items() if name not in rows})


def arrays_of(rows: pd.DataFrame, *columns: str) -> list[NDArray[Any]]:
    """These columns as plain arrays."""
    return [rows[name].to_numpy() for name in columns]


def rows_where(rows: pd.DataFrame, chosen: pd.Series | Flags) -> pd.DataFrame:
    """The chosen rows, numbered from 0. If all are chosen, nothing is copied."""
    if not chosen.all():
        rows = rows[chosen]
    return rows.reset_index(drop=True)


def point_day_keys(points: Ints, days: Ints | int) -> Ints:
    """One number for a point and a day, which sorts by point and then by day."""
    return (points.astype(np.int64) << 32) + days + FOREVER


def ranges(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Every number from each `first` up to its `end`, beside the position of the range that holds it."""
    lengths = end - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (first - lengths.cumsum() + lengths)[owner]


class Timeline:
    """Rows that each hold from their `start` until the point's next row."""

    def __init__(self, rows: pd.DataFrame) -> None:
        keys = point_day_keys(rows["point"].to_numpy(), rows["start"].to_numpy())
        order: Any = slice(None)
        if (np.diff(keys) < 0).any():
            order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._columns = {name: rows[name].to_numpy()[order] for name in rows}

    def rows_on(self, points: Ints, days: Ints | int) -> Ints:
        """Each point's row on its day, or NONE before its first."""
        rows = np.searchsorted(self._keys, point_day_keys(points, days), side="right") - 1
        return np.where(self.take("point", rows, NONE) == points, rows, NONE)

    def take(self, column: str, rows: Ints, missing: Any) -> NDArray[Any]:
        """A column's value in each of `rows`, and `missing` for NONE."""
        values = self._columns[column]
        if not len(values):
            return np.append(values, missing)[rows]
        return np.where(rows == NONE, missing, values[rows])

    def has(self, column: str) -> bool:
        return column in self._columns

    def on(self, column: str, points: Ints, days: Ints | int, missing: Any) -> NDArray[Any]:
        """A column's value for each point on its day."""
        return self.take(column, self.rows_on(points, days), missing)

    def periods(self, *columns: str) -> pd.DataFrame:
        """Each row that holds on some day, by point and start, with the day on which it ends."""
        points = self._columns["point"]
        starts = self._columns["start"]
        has_next = points == np.append(points[1:], NONE)
        ends = np.where(has_next, np.roll(starts, -1), FOREVER)
        values = {name: self._columns[name] for name in columns}
        return pd.DataFrame({"point": points, "start": starts, "end": ends, **values})[ends > starts]


@dataclass(frozen=True)
class Portfolio:
    """The customers of a calculation. Points, groups and suppliers are positions in the lists of their names.

    `bills` are in the order in which they came; `night_kwh` is the part of `kwh` on a night register, or NaN.
    `details` and `bills` may have the columns of USUAL_DETAILS and USUAL_BILL. A row of `details` that
    only repeats an earlier one has that one's day as `stated_on`.
    """

    points: Sequence[str]
    suppliers: Sequence[str]
    details: pd.DataFrame
    contracts: pd.DataFrame
    bills: pd.DataFrame
    default_supplier: int | None = None
    last_resort_supplier: int | None = None


def suppliers_on(day: int | Ints, points: Ints, details: Timeline, contracts: Timeline) -> tuple[Ints, Flags]:
    """Each point's supplier, and whether a later row of the register names another one.

    From a point's first contract on, its latest contract decides. Before that, the register does.
    """
    detail = details.rows_on(points, day)
    contract = contracts.rows_on(points, day)
    registered = details.take("supplier", detail, NONE)
    is_running = contracts.take("end", contract, day) > day
    contracted = np.where(is_running, contracts.take("supplier", contract, NONE), NONE)

    stated_on = details.take("stated_on" if details.has("stated_on") else "start", detail, 0)
    is_newer = stated_on > contracts.take("start", contract, FOREVER)
    is_disputed = is_newer & (registered != NONE) & (registered != contracted)
    return np.where(contract == NONE, registered, contracted), is_disputed
