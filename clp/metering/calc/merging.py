"""A month's layers as one packed span for each meter, for many meters at once."""

import numpy as np

from clp.metering.calc.layers import Period
from clp.metering.calc.packing import pack_rows
from clp.metering.calc.spans import MISSING
from clp.metering.calc.unpacking import AlikeSpans, stacks_in, with_overlaps


def _end_to_end(groups: list[AlikeSpans], owners: np.ndarray, month: Period) -> dict[int, bytes]:
    """Pack the sorted owners' spans, which have one interval length and do not overlap."""
    start_minute, end_minute = month
    minutes = groups[0].shape.minutes
    micro_kwh = np.full((len(owners), (end_minute - start_minute) // minutes), MISSING)
    for stack in stacks_in(groups, start_minute, end_minute):
        stack = stack.take(np.isin(stack.owners, owners))
        first = (stack.start_minute - start_minute) // minutes
        micro_kwh[owners.searchsorted(stack.owners), first : first + stack.micro_kwh.shape[1]] = (
            stack.micro_kwh
        )

    # A span starts and ends with a reading.
    is_read = micro_kwh != MISSING
    firsts = is_read.argmax(axis=1)
    ends = is_read.shape[1] - is_read[:, ::-1].argmax(axis=1)
    has_readings = is_read.any(axis=1)
    merged: dict[int, bytes] = {}
    for first, end in set(zip(firsts[has_readings].tolist(), ends[has_readings].tolist(), strict=True)):
        rows = np.flatnonzero(has_readings & (firsts == first) & (ends == end))
        packed = pack_rows(start_minute + first * minutes, minutes, micro_kwh[rows, first:end])
        merged.update(zip(owners[rows].tolist(), packed, strict=True))
    return merged


def merged_plainly(groups: list[AlikeSpans], month: Period) -> dict[int, bytes]:
    """By owner, what `pack(joined(spans))` gives, for the meters whose spans simply follow one another.

    Those with a correction, a quality mark or a change of interval are left out.
    """
    start_minute, _end_minute = month
    unusual = [with_overlaps(groups)]
    by_interval: dict[int, list[AlikeSpans]] = {}
    for group in groups:
        shape = group.shape
        if shape.has_marks or (shape.start_minute - start_minute) % shape.minutes:
            unusual.append(group.owners)
        else:
            by_interval.setdefault(shape.minutes, []).append(group)

    merged: dict[int, bytes] = {}
    for minutes, alike in by_interval.items():
        of_other_intervals = [group.owners for group in groups if group.shape.minutes != minutes]
        owners = np.concatenate([group.owners for group in alike])
        owners = np.setdiff1d(owners, np.concatenate([*unusual, *of_other_intervals]))
        if len(owners):
            merged |= _end_to_end(alike, owners, month)
    return merged
