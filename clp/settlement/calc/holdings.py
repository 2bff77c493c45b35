"""Which points a supplier gained and lost, and whose energy moved most."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from clp.settlement.calc.lines import line_kwh, main_lines
from clp.settlement.calc.portfolio import Floats, Ints, arrays_of


def points_held_on(day: int, lines: pd.DataFrame) -> Ints:
    """The points that have one of these lines on a day, in order."""
    points, start, end = arrays_of(main_lines(lines), "point", "start", "end")
    return points[(start <= day) & (day < end)]


def gains_and_losses(lines: pd.DataFrame, held_before: Ints | None, start: int, end: int) -> pd.DataFrame:
    """`point`, `day` and `is_gain`, from one supplier's lines of a run, which are by point and day.

    A point is gained on its first day with the supplier, and lost on its first day without.
    `held_before` are its points on the day before `start`. Without them, nothing is said of the first day.
    """
    points, first_days, end_days = arrays_of(main_lines(lines), "point", "start", "end")
    # Where a point's next line starts as the last one ends, nothing has happened.
    goes_on = np.flatnonzero((points[1:] == points[:-1]) & (first_days[1:] == end_days[:-1]))
    is_gain = first_days > start
    is_gain[goes_on + 1] = False
    is_loss = end_days < end
    is_loss[goes_on] = False
    changes = [
        {"point": points[is_gain], "day": first_days[is_gain], "is_gain": True},
        {"point": points[is_loss], "day": end_days[is_loss], "is_gain": False},
    ]

    if held_before is not None:
        held_at_start = points[first_days == start]
        changes += [
            {"point": held_at_start[~np.isin(held_at_start, held_before)], "day": start, "is_gain": True},
            {"point": held_before[~np.isin(held_before, held_at_start)], "day": start, "is_gain": False},
        ]
    return pd.concat(map(pd.DataFrame, changes)).sort_values(["day", "point"])


class Move(NamedTuple):
    """A point's energy with one supplier in two runs. It is None in a run that does not have it."""

    point: int
    supplier: int
    before_kwh: float | None
    now_kwh: float | None


def largest_moves(before: pd.DataFrame, now: pd.DataFrame, count: int) -> list[Move]:
    """The largest changes between two runs' lines, the largest first. One that rounds to 0 kWh is none."""

    def keys_of(lines: pd.DataFrame) -> Ints:
        return (lines["point"].to_numpy(np.int64) << 32) + lines["supplier"].to_numpy()

    def kwh_in(lines: pd.DataFrame, point: int, supplier: int) -> float | None:
        rows = np.flatnonzero(lines["point"].to_numpy() == point)
        of_point = lines.iloc[rows]
        kwh: Floats = line_kwh(of_point[of_point["supplier"] == supplier])
        return float(kwh.sum()) if len(kwh) else None

    keys = np.concatenate([keys_of(before), keys_of(now)])
    # Both runs are nearly in order, which makes this sort quick.
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    signed_kwh = np.concatenate([-line_kwh(before), line_kwh(now)])[order]
    moved_kwh = pd.Series(np.abs(np.add.reduceat(signed_kwh, firsts)).round())

    moves = []
    for key in keys[firsts[moved_kwh[moved_kwh > 0].nlargest(count).index]].tolist():
        point, supplier = divmod(key, 1 << 32)
        moves.append(Move(point, supplier, kwh_in(before, point, supplier), kwh_in(now, point, supplier)))
    return moves
