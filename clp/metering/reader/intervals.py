"""Arithmetic on intervals: repeats, overlaps, sums and spans."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import MICRO, MISSING, Quality, Span
from clp.metering.reader.series import Series, joined

Conflict = Callable[[Series, int, int], None]
SAME_KWH = 1e-7
# A longer gap ends a span, so that a stray date costs no memory.
SPAN_GAP_MINUTES = 7 * 1440


def once_each(series: Series, conflict: Conflict) -> Series:
    """The series in order, with repeats counted once. `conflict` gets the places of two that differ."""
    if (series.at[1:] > series.at[:-1]).all():
        return series
    if isinstance(series.minutes, np.ndarray):
        series = series.take(np.lexsort((-series.minutes, series.at)))
    else:
        series = series.sorted()
    lengths = series.lengths
    is_repeat = np.r_[False, (series.at[1:] == series.at[:-1]) & (lengths[1:] == lengths[:-1])]
    places = np.flatnonzero(is_repeat)
    for place in places[np.abs(series.values[places] - series.values[places - 1]) > SAME_KWH][:20]:
        conflict(series, place - 1, place)
    return series.without(is_repeat)


def without_subtotals(series: Series, conflict: Conflict) -> Series:
    """Drop each hour that is given beside its quarters. It is a conflict unless it is their sum."""
    ends = series.ends
    is_covering = ends[:-1] > series.at[1:]
    if not is_covering.any():
        return series
    places = np.flatnonzero(is_covering)
    stops = np.searchsorted(series.at, ends[places])
    for place, stop in zip(places.tolist(), stops.tolist(), strict=True):
        difference_kwh = abs(series.values[place + 1 : stop].sum() - series.values[place])
        # Each value may have been rounded to three decimals.
        if difference_kwh > 0.001 * (stop - place) or ends[stop - 1] > ends[place]:
            conflict(series, place, place + 1)
    return series.without(np.r_[is_covering, False])


def summed(series: Series) -> tuple[Series, Series]:
    """Short intervals summed to the first of 15, 30 or 60 minutes that they fill, and the broken sums."""
    lengths = series.lengths
    target_minutes = np.where(15 % lengths == 0, 15, np.where(30 % lengths == 0, 30, 60))
    starts = np.where(lengths == target_minutes, series.at, series.at // target_minutes * target_minutes)
    firsts = np.flatnonzero(np.r_[True, starts[1:] != starts[:-1]])
    estimated = None if series.estimated is None else np.logical_or.reduceat(series.estimated, firsts)
    sums = Series(
        starts[firsts],
        np.add.reduceat(series.values, firsts),
        series.rows[firsts],
        estimated,
        target_minutes[firsts],
    )
    is_whole = np.add.reduceat(lengths, firsts) == target_minutes[firsts]
    return sums.take(is_whole), sums.take(~is_whole)


def added(several: list[Series], all_needed: bool) -> Series:
    """The sum of tariffs or phases. Tariffs that take turns need not all be there."""
    series = joined(several)
    series = series.take(np.lexsort((-series.lengths, series.at)))
    lengths = series.lengths
    firsts = np.flatnonzero(np.r_[True, (series.at[1:] != series.at[:-1]) | (lengths[1:] != lengths[:-1])])
    total = series.take(firsts).with_values(np.add.reduceat(series.values, firsts))
    if series.estimated is not None:
        total.estimated = np.logical_or.reduceat(series.estimated, firsts)
    counts = np.diff(firsts, append=len(series))
    usually_all_there = np.median(counts) == len(several)
    if all_needed or usually_all_there:
        return total.without(counts < len(several))
    return total


def covered(earlier: Series, later: Series) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which of `earlier` overlap one of `later`, and which of those say something else."""
    ends = later.ends
    # Register readings are instants, which cover only themselves.
    side: Literal["left", "right"] = "left" if later.minutes is None else "right"
    places = np.searchsorted(ends, earlier.at, side=side).clip(max=len(later) - 1)
    is_same_time = (later.at[places] == earlier.at) & (ends[places] == earlier.ends)
    is_same_value = np.abs(later.values[places] - earlier.values) <= SAME_KWH
    is_covered = is_same_time | ((later.at[places] < earlier.ends) & (ends[places] > earlier.at))
    return is_covered, is_covered & ~(is_same_time & is_same_value)


def _breaks(series: Series) -> NDArray[np.intp]:
    """Where a span cannot go on: the interval changes, the grid shifts, or a gap is long."""
    steps = np.diff(series.at)
    minutes = series.minutes
    if isinstance(minutes, np.ndarray):
        irregular = np.flatnonzero((steps != minutes[1:]) | (minutes[1:] != minutes[:-1]))
        before = minutes[irregular]
        after = minutes[irregular + 1]
    else:
        irregular = np.flatnonzero(steps != minutes)
        before = after = np.full(len(irregular), minutes)
    return (
        irregular[(before != after) | (steps[irregular] % before > 0) | (steps[irregular] > SPAN_GAP_MINUTES)]
        + 1
    )


def spans_of(series: Series) -> list[Span]:
    """The series as it is stored: runs of equal intervals in micro-kWh, with their gaps marked."""
    scaled = series.values * MICRO
    micro_kwh = np.rint(scaled, out=scaled).astype(np.int64)
    quality = None
    if series.estimated is not None and series.estimated.any():
        quality = series.estimated.astype(np.uint8) * np.uint8(Quality.ESTIMATED)
    starts = series.at
    minutes = series.minutes
    if isinstance(minutes, int) and starts[-1] - starts[0] == minutes * (len(starts) - 1):
        return [Span(int(starts[0]), minutes, micro_kwh, quality)]
    spans = []
    for first, end in pairwise([0, *_breaks(series), len(starts)]):
        length = int(minutes[first] if isinstance(minutes, np.ndarray) else minutes or 0)
        places = (starts[first:end] - starts[first]) // length
        values = np.full(places[-1] + 1, MISSING, np.int64)
        marks = None
        values[places] = micro_kwh[first:end]
        if quality is not None and quality[first:end].any():
            marks = np.zeros(len(values), np.uint8)
            marks[places] = quality[first:end]
        spans.append(Span(int(starts[first]), length, values, marks))
    return spans
