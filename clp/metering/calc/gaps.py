"""From spans to hours, with short gaps filled (Art. 7.3.1 and 7.3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.layers import QUARTER, clip
from clp.metering.calc.spans import MICRO, Span

LONGEST_FILL_MINUTES = 120
# Readings this far outside a period can bound a gap that reaches into it.
MARGIN_MINUTES = 240
MARGIN = MARGIN_MINUTES // QUARTER


@dataclass(frozen=True, eq=False)
class Filled:
    """A period by quarter-hours; a longer interval is spread evenly over its quarters.

    `filled` and `missing` list quarters by position. A missing one is NaN in `kwh`.
    """

    start_minute: int
    kwh: NDArray[np.float64]
    filled: NDArray[np.int64]
    missing: NDArray[np.int64]

    def hourly_kwh(self) -> NDArray[np.float64]:
        halves = self.kwh[0::2] + self.kwh[1::2]
        return halves[0::2] + halves[1::2]

    def gaps(self) -> list[tuple[int, int, bool]]:
        """Each gap's start minute, end minute and whether it was filled."""
        found = [
            (self.start_minute + QUARTER * int(first), self.start_minute + QUARTER * int(end), is_filled)
            for positions, is_filled in ((self.filled, True), (self.missing, False))
            for first, end in zip(*runs(positions), strict=True)
        ]
        return sorted(found)


def runs(positions: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first position and the end of each run of consecutive positions."""
    if not len(positions):
        return positions, positions
    is_break = np.ones(len(positions) + 1, bool)
    is_break[1:-1] = positions[1:] != positions[:-1] + 1
    return positions[is_break[:-1]], positions[is_break[1:]] + 1


def _quarters(spans: Sequence[Span], start_minute: int, count: int) -> tuple[NDArray, NDArray]:
    """kWh in each quarter, negative in a gap, and the quarters in the interval that it belongs to."""
    kwh, lengths = np.full(count, -1.0), np.ones(count, np.int8)
    for span in clip(spans, start_minute, start_minute + count * QUARTER - 45):
        first, length = (span.start_minute - start_minute) // QUARTER, span.minutes // QUARTER
        end = first + length * len(span.micro_kwh)
        np.divide(span.micro_kwh, MICRO * length, out=kwh[first:end:length])
        if length > 1:
            lengths[first:end] = length
            for offset in range(1, length):
                kwh[first + offset : end : length] = kwh[first:end:length]
    return kwh, lengths


def fill_gaps(
    spans: Sequence[Span], start_minute: int, end_minute: int, longest_minutes: int = LONGEST_FILL_MINUTES
) -> Filled:
    """Fill each gap of at most `longest_minutes` that has a reading on both sides.

    Mean power runs in a straight line from the middle of the reading before to the middle of the one
    after. It is taken at the meter's own interval, or by quarters where that changes across the gap.
    """
    count = (end_minute - start_minute) // QUARTER
    kwh, lengths = _quarters(spans, start_minute - MARGIN_MINUTES, count + 2 * MARGIN)
    absent = np.flatnonzero(kwh < 0)
    kwh[absent] = np.nan
    first, end = runs(absent)
    size = end - first
    can_fill = (size * QUARTER <= longest_minutes) & (first > 0) & (end < len(kwh))
    is_filled = np.repeat(can_fill, size)
    at = absent[is_filled]
    if len(at):
        first, end = np.repeat(first[can_fill], size[can_fill]), np.repeat(end[can_fill], size[can_fill])
        before, after = lengths[first - 1], lengths[end]
        step = np.where((before == after) & ((end - first) % before == 0), before, 1)
        middle = (at - first) // step * step + step / 2
        share = (middle + before / 2) / (end - first + (before + after) / 2)
        kwh[at] = kwh[first - 1] + share * (kwh[end] - kwh[first - 1])

    def inside(positions: NDArray[np.int64]) -> NDArray[np.int64]:
        return positions[positions.searchsorted(MARGIN) : positions.searchsorted(MARGIN + count)] - MARGIN

    return Filled(start_minute, kwh[MARGIN : MARGIN + count], inside(at), inside(absent[~is_filled]))
