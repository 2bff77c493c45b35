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
        """[hour], and NaN where a quarter is missing."""
        return by_hours(self.kwh)

    def gaps(self) -> list[tuple[int, int, bool]]:
        """Each gap's start minute, end minute and whether it was filled."""
        gaps = [
            (self.start_minute + QUARTER * int(first), self.start_minute + QUARTER * int(end), is_filled)
            for positions, is_filled in ((self.filled, True), (self.missing, False))
            for first, end in zip(*runs(positions), strict=True)
        ]
        return sorted(gaps)


def runs(positions: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first position and the end of each run of consecutive positions."""
    if not len(positions):
        return positions, positions
    is_break = np.ones(len(positions) + 1, bool)
    is_break[1:-1] = positions[1:] != positions[:-1] + 1
    return positions[is_break[:-1]], positions[is_break[1:]] + 1


class Quarters:
    """Some meters' readings by quarter-hours, in a period with its margins, before any gap is filled.

    `kwh` and `lengths` are [meter, quarter]. `kwh` is negative in a gap, and `lengths` counts the quarters
    in the interval that each belongs to.
    """

    def __init__(self, meter_count: int, start_minute: int, end_minute: int) -> None:
        self.count = (end_minute - start_minute) // QUARTER
        self.start_minute = start_minute - MARGIN_MINUTES
        # An interval that starts before this minute ends within the arrays.
        self.last_start_minute = self.start_minute + (self.count + 2 * MARGIN) * QUARTER - 45
        self.kwh = np.full((meter_count, self.count + 2 * MARGIN), -1.0)
        self.lengths = np.ones(self.kwh.shape, np.int8)

    def put(self, rows: int | NDArray[np.int64], start_minute: int, minutes: int, micro_kwh: NDArray) -> None:
        """Spread one meter's intervals, or those of [row, interval], evenly over their quarters."""
        first = (start_minute - self.start_minute) // QUARTER
        length = minutes // QUARTER
        end = first + length * micro_kwh.shape[-1]
        quarter_kwh = micro_kwh / (MICRO * length)
        if length > 1:
            quarter_kwh = quarter_kwh.repeat(length, axis=-1)
            self.lengths[rows, first:end] = length
        self.kwh[rows, first:end] = quarter_kwh

    def put_spans(self, row: int, spans: Sequence[Span]) -> None:
        """Put one meter's spans into its row, as far as they lie within the arrays."""
        for span in clip(spans, self.start_minute, self.last_start_minute):
            self.put(row, span.start_minute, span.minutes, span.micro_kwh)

    def fill(self, longest_minutes: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Fill the short gaps, as `fill_gaps` says, and make the others NaN.

        Returns the filled and the missing quarters, by their position among all meters' quarters.
        """
        kwh = self.kwh.reshape(-1)
        lengths = self.lengths.reshape(-1)
        absent = np.flatnonzero(kwh < 0)
        kwh[absent] = np.nan
        first, end = runs(absent)
        size = end - first
        # The readings on both sides must be there, and of the same meter.
        row_length = self.kwh.shape[1]
        can_fill = (size * QUARTER <= longest_minutes) & ((first - 1) // row_length == end // row_length)
        is_filled = np.repeat(can_fill, size)
        filled = absent[is_filled]
        if len(filled):
            # From here on, all arrays have an entry for each quarter that is filled.
            first = np.repeat(first[can_fill], size[can_fill])
            end = np.repeat(end[can_fill], size[can_fill])
            length_before = lengths[first - 1]
            length_after = lengths[end]
            keeps_interval = (length_before == length_after) & ((end - first) % length_before == 0)
            step = np.where(keeps_interval, length_before, 1)
            middle = (filled - first) // step * step + step / 2
            share = (middle + length_before / 2) / (end - first + (length_before + length_after) / 2)
            kwh[filled] = kwh[first - 1] + share * (kwh[end] - kwh[first - 1])
        return filled, absent[~is_filled]

    @property
    def period_kwh(self) -> NDArray[np.float64]:
        """[meter, quarter], without the margins."""
        return self.kwh[:, MARGIN : MARGIN + self.count]


def by_hours(quarter_kwh: NDArray[np.float64]) -> NDArray[np.float64]:
    """Sum the last axis from quarters to hours, always in the same order, so that the bytes are the same."""
    half_hour_kwh = quarter_kwh[..., 0::2] + quarter_kwh[..., 1::2]
    return half_hour_kwh[..., 0::2] + half_hour_kwh[..., 1::2]


def fill_gaps(
    spans: Sequence[Span], start_minute: int, end_minute: int, longest_minutes: int = LONGEST_FILL_MINUTES
) -> Filled:
    """One meter's quarter-hours, with each gap of at most `longest_minutes` filled (Art. 7.3.1 and 7.3.2).

    A gap needs a reading on both sides. Mean power runs in a straight line from the middle of the reading
    before to the middle of the one after. It is taken at the meter's own interval, or by quarters where
    that changes across the gap.
    """
    quarters = Quarters(1, start_minute, end_minute)
    quarters.put_spans(0, spans)
    filled, missing = quarters.fill(longest_minutes)

    def inside(positions: NDArray[np.int64]) -> NDArray[np.int64]:
        first, end = positions.searchsorted([MARGIN, MARGIN + quarters.count])
        return positions[first:end] - MARGIN

    return Filled(start_minute, quarters.period_kwh[0], inside(filled), inside(missing))
