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
    rises = []
    for position, (starts, eur) in enumerate(charges):
        if starts < since:
            continue
        # A charge ends when the next one starts.
        for (_started, earlier_eur), (ended, _next_eur) in pairwise(charges[: position + 1]):
            if ended > year_later(starts, -1) and earlier_eur > 0:
                rises.append(eur / earlier_eur - 1)
    return max(rises, default=None)
