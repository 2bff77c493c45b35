"""Cutting spans, laying later ones over earlier ones, and comparing them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.spans import MISSING, Quality, Span

QUARTER = 15
# A start minute and an end minute.
Period = tuple[int, int]
# Changes closer than this count as one. No day fits between them, not even the short one of spring.
CHANGE_GAP_MINUTES = 22 * 60


def month_of(minute: int) -> int:
    """UTC months since 1970: the unit in which readings are stored."""
    return int(np.datetime64(int(minute), "m").astype("datetime64[M]").astype(np.int64))


@lru_cache(maxsize=4096)
def month_start(month: int) -> int:
    """The minute at which a month of `month_of` begins."""
    return int(np.datetime64(month, "M").astype("datetime64[m]").astype(np.int64))


def _slice(span: Span, first: int, end: int) -> Span:
    """The intervals of a span from one position up to another."""
    quality = None if span.quality is None else span.quality[first:end]
    return Span(span.start_minute + first * span.minutes, span.minutes, span.micro_kwh[first:end], quality)


def clip(spans: Iterable[Span], start_minute: int, end_minute: int) -> list[Span]:
    """The intervals that start in the period."""
    clipped = []
    for span in spans:
        # Negated floor division rounds up, to the first interval that starts at or after a minute.
        first = max(0, -((span.start_minute - start_minute) // span.minutes))
        end = min(len(span.micro_kwh), -((span.start_minute - end_minute) // span.minutes))
        if first >= end:
            continue
        if end - first < len(span.micro_kwh):
            span = _slice(span, first, end)
        clipped.append(span)
    return clipped


def _is_given(span: Span) -> NDArray[np.bool_]:
    """Which intervals a span says something of. An exclusion does, since it covers what lies under it."""
    is_given = span.micro_kwh != MISSING
    if span.quality is not None:
        is_given |= span.quality >= Quality.EXCLUDED
    return is_given


def by_month(spans: Sequence[Span]) -> Iterator[tuple[int, list[Span]]]:
    """Each month's spans, without the gaps at their ends."""
    if not spans:
        return
    for month in range(month_of(spans[0].start_minute), month_of(spans[-1].end_minute - 1) + 1):
        trimmed = []
        for span in clip(spans, month_start(month), month_start(month + 1)):
            is_given = _is_given(span)
            first = int(is_given.argmax())
            end = len(is_given) - int(is_given[::-1].argmax())
            if is_given[first]:
                trimmed.append(_slice(span, first, end))
        if trimmed:
            yield month, trimmed


@dataclass(frozen=True, eq=False)
class Intervals:
    """Given intervals one by one, in time order."""

    start_minute: NDArray[np.int64]
    minutes: NDArray[np.int64]
    micro_kwh: NDArray[np.int64]
    quality: NDArray[np.int64]

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Intervals":
        return cls(*_table_of(spans))

    @property
    def end_minute(self) -> NDArray[np.int64]:
        return self.start_minute + self.minutes

    def take(self, which: NDArray) -> "Intervals":
        return Intervals(
            self.start_minute[which], self.minutes[which], self.micro_kwh[which], self.quality[which]
        )


def _table(span: Span) -> NDArray[np.int64]:
    """[field, interval]: the given intervals of a span, with the four fields of `Intervals`."""
    positions = np.flatnonzero(_is_given(span))
    table = np.zeros((4, len(positions)), np.int64)
    starts, minutes, micro_kwh, quality = table
    starts[:] = span.start_minute + positions * span.minutes
    minutes[:] = span.minutes
    micro_kwh[:] = span.micro_kwh[positions]
    if span.quality is not None:
        quality[:] = span.quality[positions]
    return table


def _table_of(spans: Iterable[Span]) -> NDArray[np.int64]:
    return np.hstack([np.empty((4, 0), np.int64), *map(_table, spans)])


def _overlaps(intervals: Intervals, others: Intervals) -> NDArray[np.bool_]:
    """Which intervals share time with any of the others."""
    if not len(others.start_minute):
        return np.zeros(len(intervals.start_minute), bool)
    last_before_end = others.start_minute.searchsorted(intervals.end_minute) - 1
    return (last_before_end >= 0) & (others.end_minute[last_before_end] > intervals.start_minute)


def _to_spans(table: NDArray[np.int64]) -> list[Span]:
    """The reverse of `_table_of`. A new span begins where the intervals change their length or their grid."""
    starts, minutes, micro_kwh, quality = table
    if not len(starts):
        return []
    breaks = np.flatnonzero((np.diff(minutes) != 0) | (np.diff(starts) % minutes[1:] != 0)) + 1
    spans = []
    for first, end in pairwise([0, *breaks, len(starts)]):
        positions = (starts[first:end] - starts[first]) // minutes[first]
        span_micro_kwh = np.full(positions[-1] + 1, MISSING)
        span_micro_kwh[positions] = micro_kwh[first:end]
        marks = None
        if quality[first:end].any():
            marks = np.zeros(len(span_micro_kwh), np.uint8)
            marks[positions] = quality[first:end]
        spans.append(Span(int(starts[first]), int(minutes[first]), span_micro_kwh, marks))
    return spans


def overlay(layers: Sequence[Span]) -> list[Span]:
    """What shows from above, when each span lies over those before it.

    A gap hides nothing. An interval that is partly covered is dropped whole, since its rest is unknown.
    """
    in_time = sorted(layers, key=lambda span: span.start_minute)
    if all(before.end_minute <= after.start_minute for before, after in pairwise(in_time)):
        return in_time
    table = _table_of([])
    for layer in map(_table, layers):
        below = Intervals(*table)
        above = Intervals(*layer)
        if layer.size and table.size and above.start_minute[0] < below.start_minute[-1] + below.minutes[-1]:
            table = np.hstack([table[:, ~_overlaps(below, above)], layer])
            table = table[:, np.argsort(table[0], kind="stable")]
        else:
            table = np.hstack([table, layer])
    return _to_spans(table)


def joined(spans: Iterable[Span]) -> list[Span]:
    """The same readings, in as few spans as possible."""
    return _to_spans(_table_of(spans))


def held_back(spans: Sequence[Span], periods: Sequence[Period]) -> list[Span]:
    """The same spans, with the readings that start in the periods missing and marked as held."""
    with_holds = []
    for span in spans:
        starts = span.start_minute + span.minutes * np.arange(len(span.micro_kwh))
        is_held = np.zeros(len(starts), bool)
        for start_minute, end_minute in periods:
            is_held[starts.searchsorted(start_minute) : starts.searchsorted(end_minute)] = True
        is_held &= span.micro_kwh != MISSING
        quality = np.zeros(len(starts), np.uint8) if span.quality is None else span.quality.copy()
        quality[is_held] = Quality.HELD
        micro_kwh = np.where(is_held, MISSING, span.micro_kwh)
        with_holds.append(replace(span, micro_kwh=micro_kwh, quality=quality))
    return with_holds


def merged_periods(starts: NDArray[np.int64], ends: NDArray[np.int64], gap_minutes: int = 0) -> list[Period]:
    """The periods that some intervals cover, with gaps of up to `gap_minutes` closed."""
    if not len(starts):
        return []
    order = np.argsort(starts, kind="stable")
    starts = starts[order]
    reach = np.maximum.accumulate(ends[order])
    is_break = starts[1:] > reach[:-1] + gap_minutes
    firsts = starts[np.append(True, is_break)]
    lasts = reach[np.append(is_break, True)]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def is_among(intervals: Intervals, others: Intervals) -> NDArray[np.bool_]:
    """Which intervals are also among the others, with the same length and value."""
    if not len(others.start_minute):
        return np.zeros(len(intervals.start_minute), bool)
    nearest = others.start_minute.searchsorted(intervals.start_minute).clip(max=len(others.start_minute) - 1)
    twins = others.take(nearest)
    is_same_time = (twins.start_minute == intervals.start_minute) & (twins.minutes == intervals.minutes)
    return is_same_time & (twins.micro_kwh == intervals.micro_kwh)


def differing_periods(before: Sequence[Span], after: Sequence[Span]) -> list[Period]:
    """Where two states of one meter's readings differ."""
    old = Intervals.of(before)
    new = Intervals.of(after)
    differing = old.take(~is_among(old, new)), new.take(~is_among(new, old))
    starts = np.concatenate([intervals.start_minute for intervals in differing])
    minutes = np.concatenate([intervals.minutes for intervals in differing])
    return merged_periods(starts, starts + minutes, CHANGE_GAP_MINUTES)


def reading_count(spans: Iterable[Span]) -> int:
    """How many of the spans' intervals have a value."""
    return sum(int(np.count_nonzero(span.micro_kwh != MISSING)) for span in spans)


@dataclass(frozen=True, eq=False)
class Difference:
    """What an upload does to one meter's stored readings.

    `changed` has a row for each correction: start minute, minutes, old and new micro-kWh.
    The old value is MISSING where the stored interval had another length.
    `periods` cover the new readings and the corrections.
    """

    new: int
    same: int
    changed: NDArray[np.int64]
    periods: Sequence[Period] = ()


def compare(stored: Sequence[Span], given: Sequence[Span]) -> Difference:
    """Which of one meter's given readings are new, which repeat the stored ones, and which correct them."""
    old = Intervals.of(stored)
    if not len(old.start_minute):
        periods = [(span.start_minute, span.end_minute) for span in given if _is_given(span).any()]
        return Difference(reading_count(given), 0, np.empty((0, 4), np.int64), periods)

    new = Intervals.of(given)
    nearest = old.take(old.start_minute.searchsorted(new.start_minute).clip(max=len(old.start_minute) - 1))
    is_same_interval = (nearest.start_minute == new.start_minute) & (nearest.minutes == new.minutes)
    old_micro_kwh = np.where(is_same_interval, nearest.micro_kwh, MISSING)
    differs = old_micro_kwh != new.micro_kwh
    covers_old = _overlaps(new, old)

    corrections = np.column_stack([new.start_minute, new.minutes, old_micro_kwh, new.micro_kwh])
    corrections = corrections[covers_old & differs]
    periods = merged_periods(new.start_minute[differs], new.end_minute[differs], CHANGE_GAP_MINUTES)
    return Difference(
        int((~covers_old).sum()), int(covers_old.sum()) - len(corrections), corrections, periods
    )
