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
    return int(np.datetime64(month, "M").astype("datetime64[m]").astype(np.int64))


def _slice(span: Span, first: int, end: int) -> Span:
    quality = None if span.quality is None else span.quality[first:end]
    return Span(span.start_minute + first * span.minutes, span.minutes, span.micro_kwh[first:end], quality)


def clip(spans: Iterable[Span], start_minute: int, end_minute: int) -> list[Span]:
    """The intervals that start in the period."""
    clipped = []
    for span in spans:
        first = max(0, -((span.start_minute - start_minute) // span.minutes))
        end = min(len(span.micro_kwh), -((span.start_minute - end_minute) // span.minutes))
        if first < end:
            clipped.append(span if end - first == len(span.micro_kwh) else _slice(span, first, end))
    return clipped


def _is_given(span: Span) -> NDArray[np.bool_]:
    """An exclusion is given, although it has no value: it covers what lies under it."""
    given = span.micro_kwh != MISSING
    return given if span.quality is None else given | (span.quality >= Quality.EXCLUDED)


def by_month(spans: Sequence[Span]) -> Iterator[tuple[int, list[Span]]]:
    """Each month's spans, without the gaps at their ends."""
    if not spans:
        return
    for month in range(month_of(spans[0].start_minute), month_of(spans[-1].end_minute - 1) + 1):
        trimmed = []
        for span in clip(spans, month_start(month), month_start(month + 1)):
            given = _is_given(span)
            if given[first := int(given.argmax())]:
                trimmed.append(_slice(span, first, len(given) - int(given[::-1].argmax())))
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
        return cls(*np.hstack([np.empty((4, 0), np.int64), *map(_rows, spans)]))

    def take(self, which: NDArray) -> "Intervals":
        return Intervals(
            self.start_minute[which], self.minutes[which], self.micro_kwh[which], self.quality[which]
        )


def _rows(span: Span) -> NDArray[np.int64]:
    at = np.flatnonzero(_is_given(span))
    rows = np.empty((4, len(at)), np.int64)
    rows[0], rows[1], rows[2] = span.start_minute + at * span.minutes, span.minutes, span.micro_kwh[at]
    rows[3] = 0 if span.quality is None else span.quality[at]
    return rows


def _overlaps(starts: NDArray, minutes: NDArray, other_starts: NDArray, other_minutes: NDArray) -> NDArray:
    """Which intervals share time with any of the others."""
    if not len(other_starts):
        return np.zeros(len(starts), bool)
    last_before_end = np.searchsorted(other_starts, starts + minutes) - 1
    return (last_before_end >= 0) & ((other_starts + other_minutes)[last_before_end] > starts)


def _to_spans(rows: NDArray[np.int64]) -> list[Span]:
    starts, minutes, values, quality = rows
    breaks = np.flatnonzero((np.diff(minutes) != 0) | (np.diff(starts) % minutes[1:] != 0)) + 1
    spans = []
    for first, end in pairwise([0, *breaks, len(starts)] if len(starts) else []):
        at = (starts[first:end] - starts[first]) // minutes[first]
        energy, marks = np.full(at[-1] + 1, MISSING), np.zeros(at[-1] + 1, np.uint8)
        energy[at], marks[at] = values[first:end], quality[first:end]
        spans.append(Span(int(starts[first]), int(minutes[first]), energy, marks if marks.any() else None))
    return spans


def overlay(layers: Sequence[Span]) -> list[Span]:
    """What shows from above, when each span lies over those before it.

    A gap hides nothing. An interval that is partly covered is dropped whole, since its rest is unknown.
    """
    in_time = sorted(layers, key=lambda span: span.start_minute)
    if all(before.end_minute <= after.start_minute for before, after in pairwise(in_time)):
        return in_time
    rows = np.empty((4, 0), np.int64)
    for new in map(_rows, layers):
        if new.size and rows.size and new[0, 0] < rows[0, -1] + rows[1, -1]:
            rows = np.hstack([rows[:, ~_overlaps(rows[0], rows[1], new[0], new[1])], new])
            rows = rows[:, np.argsort(rows[0], kind="stable")]
        else:
            rows = np.hstack([rows, new])
    return _to_spans(rows)


def joined(spans: Iterable[Span]) -> list[Span]:
    """The same readings, in as few spans as possible."""
    return _to_spans(np.hstack([np.empty((4, 0), np.int64), *map(_rows, spans)]))


def held_back(spans: Sequence[Span], periods: Sequence[Period]) -> list[Span]:
    """The same spans, with the readings that start in the periods missing and marked as held."""
    shown = []
    for span in spans:
        starts = span.start_minute + span.minutes * np.arange(len(span.micro_kwh))
        is_held = np.zeros(len(starts), bool)
        for start_minute, end_minute in periods:
            is_held[starts.searchsorted(start_minute) : starts.searchsorted(end_minute)] = True
        is_held &= span.micro_kwh != MISSING
        quality = np.zeros(len(starts), np.uint8) if span.quality is None else span.quality.copy()
        quality[is_held] = Quality.HELD
        shown.append(replace(span, micro_kwh=np.where(is_held, MISSING, span.micro_kwh), quality=quality))
    return shown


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
    return sum(int(np.count_nonzero(span.micro_kwh != MISSING)) for span in spans)


@dataclass(frozen=True, eq=False)
class Difference:
    """`changed` has a row for each correction: start minute, minutes, old and new micro-kWh.

    The old value is MISSING where the stored interval had another length.
    `periods` cover the new readings and the corrections.
    """

    new: int
    same: int
    changed: NDArray[np.int64]
    periods: Sequence[Period] = ()


def compare(stored: Sequence[Span], given: Sequence[Span]) -> Difference:
    if not stored or not len((old := Intervals.of(stored)).start_minute):
        periods = [(span.start_minute, span.end_minute) for span in given if _is_given(span).any()]
        return Difference(reading_count(given), 0, np.empty((0, 4), np.int64), periods)
    new = Intervals.of(given)
    at = np.minimum(np.searchsorted(old.start_minute, new.start_minute), len(old.start_minute) - 1)
    is_twin = (old.start_minute[at] == new.start_minute) & (old.minutes[at] == new.minutes)
    was = np.where(is_twin, old.micro_kwh[at], MISSING)
    covers = _overlaps(new.start_minute, new.minutes, old.start_minute, old.minutes)
    changed = np.column_stack([new.start_minute, new.minutes, was, new.micro_kwh])[
        covers & (was != new.micro_kwh)
    ]
    news = new.take(was != new.micro_kwh)
    periods = merged_periods(news.start_minute, news.start_minute + news.minutes, CHANGE_GAP_MINUTES)
    return Difference(int((~covers).sum()), int(covers.sum()) - len(changed), changed, periods)
