"""The price cap: how far a type consumer's yearly charge rises within any twelve months."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from tariffs.retail.calc.schedules import year_later


def largest_rise(charges_eur: Sequence[tuple[date, float]], since: date) -> float | None:
    """The largest rise, as a share, to a charge that starts on or after `since`.

    Each is set against every charge that was in force in the twelve months before it, so successive
    rises count together. None if there was no earlier charge.
    """
    charges = sorted(charges_eur)
    rises = [
        eur / earlier - 1
        for index, (day, eur) in enumerate(charges)
        if day >= since
        for (_, earlier), (ended, _) in pairwise(charges[: index + 1])
        if ended > year_later(day, -1) and earlier > 0
    ]
    return max(rises, default=None)
