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
EPOCH = date(1970, 1, 1)
FOREVER = 2**30
NONE, UNKNOWN = -1, -2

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


def day_number(day: date) -> int:
    return (day - EPOCH).days


def day_of(number: int) -> date:
    return EPOCH + timedelta(days=int(number))


def table(columns: Mapping[str, type], rows: Any) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


class Timeline:
    """Rows that each hold from their `start` until the point's next row."""

    def __init__(self, rows: pd.DataFrame) -> None:
        keys = self._key(rows["point"].to_numpy(), rows["start"].to_numpy())
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._columns = {name: rows[name].to_numpy()[order] for name in rows}

    @staticmethod
    def _key(points: Ints, days: Ints | int) -> Ints:
        return (points.astype(np.int64) << 32) + days + FOREVER

    def rows_on(self, points: Ints, days: Ints | int) -> Ints:
        """Each point's row on its day, or NONE before its first."""
        rows = np.searchsorted(self._keys, self._key(points, days), side="right") - 1
        return np.where(self.take("point", rows, NONE) == points, rows, NONE)

    def take(self, column: str, rows: Ints, missing: Any) -> NDArray[Any]:
        return np.append(self._columns[column], missing)[rows]


@dataclass(frozen=True)
class Portfolio:
    """Points, groups and suppliers are positions in the lists of their names.

    `bills` are in the order in which they came; `night_kwh` is the part of `kwh` on a night register, or NaN.
    """

    points: Sequence[str]
    suppliers: Sequence[str]
    details: pd.DataFrame
    contracts: pd.DataFrame
    bills: pd.DataFrame
    default_supplier: int | None = None


def suppliers_on(day: int, points: Ints, details: Timeline, contracts: Timeline) -> tuple[Ints, NDArray[Any]]:
    """Each point's supplier, and whether a later row of the register names another one.

    From a point's first contract on, its latest contract decides. Before that, the register does.
    """
    detail, contract = details.rows_on(points, day), contracts.rows_on(points, day)
    registered = details.take("supplier", detail, NONE)
    is_running = contracts.take("end", contract, day) > day
    contracted = np.where(is_running, contracts.take("supplier", contract, NONE), NONE)
    is_newer = details.take("start", detail, 0) > contracts.take("start", contract, FOREVER)
    disputed = is_newer & (registered != NONE) & (registered != contracted)
    return np.where(contract == NONE, registered, contracted), disputed
