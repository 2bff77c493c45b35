"""Arithmetic on intervals: repeats, overlaps, sums and spans."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import MICRO, MISSING, Quality, Span
from clp.metering.reader.series import Series, joined

Conflict = Callable[[Series, int, int], None]
SAME_KWH = 1e-7
# A longer gap ends a span, so that a stray date costs no memory.
SPAN_GAP_MINUTES = 7 * 1440


def once_each(series: Series, conflict: Conflict) -> Series:
    """In order, with repeats counted once. `conflict` gets the places of two that differ."""
    if (series.at[1:] > series.at[:-1]).all():
        return series
    if isinstance(series.minutes, np.ndarray):
        series = series.take(np.lexsort((-series.minutes, series.at)))
    else:
        series = series.sorted()
    lengths = series.lengths
    again = np.r_[False, (series.at[1:] == series.at[:-1]) & (lengths[1:] == lengths[:-1])]
    places = np.flatnonzero(again)
    for i in places[np.abs(series.values[places] - series.values[places - 1]) > SAME_KWH][:20]:
        conflict(series, i - 1, i)
    return series.without(again)


def without_subtotals(series: Series, conflict: Conflict) -> Series:
    """An hour that is given beside its quarters must be their sum, and gives way to them."""
    ends = series.ends
    covering = ends[:-1] > series.at[1:]
    if not covering.any():
        return series
    places = np.flatnonzero(covering)
    stops = np.searchsorted(series.at, ends[places])
    for i, stop in zip(places.tolist(), stops.tolist(), strict=True):
        if (
            abs(series.values[i + 1 : stop].sum() - series.values[i]) > 0.001 * (stop - i)
            or ends[stop - 1] > ends[i]
        ):
            conflict(series, i, i + 1)
    return series.without(np.r_[covering, False])


def summed(series: Series) -> tuple[Series, Series]:
    """Short intervals summed to the first of 15, 30 or 60 minutes that they fill, and the broken sums."""
    lengths = series.lengths
    target = np.where(15 % lengths == 0, 15, np.where(30 % lengths == 0, 30, 60))
    starts = np.where(lengths == target, series.at, series.at // target * target)
    firsts = np.flatnonzero(np.r_[True, starts[1:] != starts[:-1]])
    estimated = None if series.estimated is None else np.logical_or.reduceat(series.estimated, firsts)
    sums = Series(
        starts[firsts], np.add.reduceat(series.values, firsts), series.rows[firsts], estimated, target[firsts]
    )
    whole = np.add.reduceat(lengths, firsts) == target[firsts]
    return sums.take(whole), sums.take(~whole)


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
    return total.without(counts < len(several)) if all_needed or np.median(counts) == len(several) else total


def covered(earlier: Series, later: Series) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which of `earlier` overlap one of `later`, and which of those say something else."""
    ends = later.ends
    # Register readings are instants, which cover only themselves.
    point = later.minutes is None
    places = np.searchsorted(ends, earlier.at, side="left" if point else "right").clip(max=len(later) - 1)
    same_time = (later.at[places] == earlier.at) & (ends[places] == earlier.ends)
    hit = same_time | ((later.at[places] < earlier.ends) & (ends[places] > earlier.at))
    return hit, hit & ~(same_time & (np.abs(later.values[places] - earlier.values) <= SAME_KWH))


def _breaks(series: Series) -> NDArray[np.intp]:
    """Where a span cannot go on: the interval changes, the grid shifts, or a gap is long."""
    steps = np.diff(series.at)
    minutes = series.minutes
    if isinstance(minutes, np.ndarray):
        wide = np.flatnonzero((steps != minutes[1:]) | (minutes[1:] != minutes[:-1]))
        before = minutes[wide]
        after = minutes[wide + 1]
    else:
        wide = np.flatnonzero(steps != minutes)
        before = after = np.full(len(wide), minutes)
    return wide[(before != after) | (steps[wide] % before > 0) | (steps[wide] > SPAN_GAP_MINUTES)] + 1


def spans_of(series: Series) -> list[Span]:
    scaled = series.values * MICRO
    micro = np.rint(scaled, out=scaled).astype(np.int64)
    quality = None
    if series.estimated is not None and series.estimated.any():
        quality = series.estimated.astype(np.uint8) * np.uint8(Quality.ESTIMATED)
    at = series.at
    minutes = series.minutes
    if isinstance(minutes, int) and at[-1] - at[0] == minutes * (len(at) - 1):
        return [Span(int(at[0]), minutes, micro, quality)]
    spans = []
    for first, end in pairwise([0, *_breaks(series), len(at)]):
        length = int(minutes[first] if isinstance(minutes, np.ndarray) else minutes or 0)
        places = (at[first:end] - at[first]) // length
        values = np.full(places[-1] + 1, MISSING, np.int64)
        marks = None
        values[places] = micro[first:end]
        if quality is not None and quality[first:end].any():
            marks = np.zeros(len(values), np.uint8)
            marks[places] = quality[first:end]
        spans.append(Span(int(at[first]), length, values, marks))
    return spans
