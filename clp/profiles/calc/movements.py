"""How far typical days have moved, and which meters move them. Typical days are numbered from 0 to 35."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.profiles.calc.days import cells_of
from clp.profiles.calc.members import TYPICAL_DAYS, Members
from portal.calendar.calc import Hours

Floats = NDArray[np.float64]
# A day of next to nothing, such as an office's Sunday, is measured against this part of the mean day.
SMALLEST_DAY_SHARE = 0.05
# Like days are looked for this far on each side, so that a wrong month cannot be its own measure.
REACH_DAYS = 45


class Lever(NamedTuple):
    """One meter's hold on one typical day, as a share of that day."""

    point_id: int
    typical_day: int
    share: float


def day_energies(typical_kwh: Floats) -> Floats:
    """[typical day] from typical days by hour. NaN where an hour is empty."""
    return typical_kwh.reshape(TYPICAL_DAYS, 24).sum(axis=1)


def _share_of_day(kwh: Floats, day_kwh: Floats) -> Floats:
    known = day_kwh[~np.isnan(day_kwh)]
    smallest_kwh = SMALLEST_DAY_SHARE * known.mean() if len(known) else 0
    return np.nan_to_num(kwh / np.maximum(day_kwh, max(smallest_kwh, 1e-3)))


def energy_moves(before_kwh: Floats, now_kwh: Floats) -> Floats:
    """[typical day]: |Σ now − Σ before| / Σ before, and 0 where either is empty."""
    day_kwh = day_energies(before_kwh)
    return _share_of_day(np.abs(day_energies(now_kwh) - day_kwh), day_kwh)


def hourly_moves(before_kwh: Floats, now_kwh: Floats) -> Floats:
    """[typical day]: Σ |now − before| / Σ before. Unlike the energy, it also sees a shifted clock."""
    return _share_of_day(day_energies(np.abs(now_kwh - before_kwh)), day_energies(before_kwh))


def _levers(point_ids: NDArray, shares: Floats, least_share: float) -> list[Lever]:
    """Each meter's largest of `shares` [meter, typical day], if that is above the limit. Largest first."""
    days = shares.argmax(axis=1)
    largest = shares.max(axis=1)
    over = np.flatnonzero(largest.round(6) > least_share)
    levers = [Lever(int(point_ids[row]), int(days[row]), float(largest[row])) for row in over]
    return sorted(levers, key=lambda lever: -lever.share)


def dominant_meters(members: Members, largest_share: float, least_customers: int) -> list[Lever]:
    """Meters that give over `largest_share` of a typical day, in a group of at least `least_customers`."""
    if len(members.rows) < least_customers:
        return []
    shares = _share_of_day(members.parts_kwh, members.parts_kwh.sum(axis=0))
    # On a day that few of the meters have, a large share says nothing about any of them.
    is_judged = 2 * np.count_nonzero(members.day_weights, axis=0) >= least_customers
    return _levers(members.rows["point_id"], shares * is_judged, largest_share)


def lifting_days(members: Members, factor: float, least_kwh: float, least_share: float) -> list[Lever]:
    """Meters with a day far above their own usual, which lifts a typical day by over `least_share`.

    Far is over `factor` times the usual day, and over `least_kwh`.
    """
    rows = members.rows
    is_far = rows["highest_kwh"] > np.maximum(factor * rows["usual_kwh"], least_kwh)[:, None]
    lift_kwh = members.day_weights * rows["above_usual_kwh"] * is_far
    without_kwh = members.parts_kwh.sum(axis=0) - lift_kwh.sum(axis=0)
    shares = _share_of_day(lift_kwh, without_kwh)
    # Several small lifts of one day count together.
    is_lifted = shares.sum(axis=0).round(6) > least_share
    return _levers(rows["point_id"], shares * is_lifted, 0)


def odd_group_days(
    members: Members, hours: Hours, lowest: float, highest: float, least_share: float
) -> list[int]:
    """Real days on which the group's mean is outside `lowest` to `highest` times the median of like days.

    Only those count that together move their typical day by over `least_share`.
    """
    first_hours = np.unique(hours.day, return_index=True)[1]
    typical_day = cells_of(hours)[first_hours] // 24
    day_kwh = np.add.reduceat(members.filled_kwh, first_hours)
    days = np.flatnonzero(members.day_weights.sum(axis=0)[typical_day])
    typical_day = typical_day[days]
    day_kwh = day_kwh[days]

    # The year is taken as a circle, so that January has as many neighbours as July.
    apart = np.abs(days[:, None] - days)
    is_like = (np.minimum(apart, hours.day_count - apart) <= REACH_DAYS) & (
        typical_day[:, None] % 3 == typical_day % 3
    )
    usual_kwh = np.nanmedian(np.where(is_like, day_kwh, np.nan), axis=1)
    is_odd = (day_kwh < lowest * usual_kwh) | (day_kwh > highest * usual_kwh)
    off_kwh = np.bincount(typical_day, np.abs(day_kwh - usual_kwh) * is_odd, TYPICAL_DAYS)
    is_moved = off_kwh > least_share * np.bincount(typical_day, usual_kwh, TYPICAL_DAYS)
    return days[is_odd & is_moved[typical_day]].tolist()


def causes_of_change(before: Members, now: Members) -> list[Lever]:
    """Each meter's largest part in the change of a typical day, largest first.

    A meter's pull is its weight times its distance from the old mean. The changes of the pulls add up to the
    change of the day, also where meters have come or gone.
    """
    old_day_kwh = before.parts_kwh.sum(axis=0)
    point_ids = np.union1d(before.rows["point_id"], now.rows["point_id"])
    change_kwh = np.zeros((len(point_ids), TYPICAL_DAYS))
    for members, sign in ((now, 1), (before, -1)):
        pull_kwh = members.parts_kwh - members.day_weights * old_day_kwh
        change_kwh[np.searchsorted(point_ids, members.rows["point_id"])] += sign * pull_kwh
    is_in_both = before.day_weights.any(axis=0) & now.day_weights.any(axis=0)
    return _levers(point_ids, _share_of_day(np.abs(change_kwh), old_day_kwh) * is_in_both, 0)
