"""An upload against what is stored, for many meters at once."""

from collections.abc import Sequence

import numpy as np

from clp.metering.calc.days import Stack, stacked
from clp.metering.calc.layers import Difference, compare
from clp.metering.calc.spans import MISSING, Span

FEWEST_STACKED = 8
NO_CORRECTIONS = np.empty((0, 4), np.int64)


def _without_corrections(given: Stack, stored: Sequence[Sequence[Span]]) -> dict[int, Difference]:
    """By position, the meters whose file repeats what is stored and then goes on, as a daily export does."""
    length = given.micro_kwh.shape[1]
    old = np.full_like(given.micro_kwh, MISSING)
    is_plain = np.ones(len(old), bool)
    for stack in stacked([stored[owner] for owner in given.owners.tolist()]):
        offset, misfit = divmod(stack.start_minute - given.start_minute, given.minutes)
        first = max(offset, 0)
        end = min(offset + stack.micro_kwh.shape[1], length)
        if misfit or stack.minutes != given.minutes:
            is_plain[stack.owners] = False
        elif first < end:
            old[stack.owners, first:end] = stack.micro_kwh[:, first - offset : end - offset]

    is_given = given.micro_kwh != MISSING
    is_new = is_given & (old == MISSING)
    is_same = is_given & (old == given.micro_kwh)
    first_new = np.where(is_new.any(axis=1), is_new.argmax(axis=1), length)
    is_plain &= ~(is_given & ~is_new & ~is_same).any(axis=1)
    is_plain &= ~(is_same & (np.arange(length) > first_new[:, None])).any(axis=1)

    starts = given.start_minute + given.minutes * first_new
    ends = given.end_minute - given.minutes * is_new[:, ::-1].argmax(axis=1)
    rows = np.column_stack([given.owners, is_new.sum(axis=1), is_same.sum(axis=1), starts, ends])
    return {
        owner: Difference(new, same, NO_CORRECTIONS, [(start, end)] if new else [])
        for owner, new, same, start, end in rows[is_plain].tolist()
    }


def compare_all(stored: Sequence[Sequence[Span]], given: Sequence[Sequence[Span]]) -> list[Difference]:
    """`compare` for each meter, with the usual cases done as one array."""
    differences: dict[int, Difference] = {}
    for stack in stacked([spans if len(spans) == 1 else () for spans in given]):
        if len(stack.owners) >= FEWEST_STACKED:
            differences |= _without_corrections(stack, stored)
    return [
        differences.get(position) or compare(old, new)
        for position, (old, new) in enumerate(zip(stored, given, strict=True))
    ]
