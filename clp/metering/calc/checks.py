"""Checks on readings that need no history of the meter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from clp.metering.calc.gaps import runs
from clp.metering.calc.spans import MICRO, MISSING, Span, instant_of, minute_of
from portal.text import Text, msg

YEAR_MINUTES = 365 * 1440
SPIKE_TIMES_MEAN = 20
SPIKE_TIMES_HIGH = 8
STUCK_MINUTES = 20 * 60
ENERGY_FACTOR = 3
ENERGY_LEAST_MINUTES = 28 * 1440


@dataclass(frozen=True)
class Flag:
    code: str
    message: Text
    start_minute: int
    end_minute: int
    kwh: float | None = None  # at stake, where that can be told

    @property
    def period(self) -> tuple[int, int]:
        return self.start_minute, self.end_minute


def _periods(span: Span, marked: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Start minute, end minute and first position of each run of marked values."""
    for first, end in zip(*runs(np.flatnonzero(marked)), strict=True):
        yield (
            span.start_minute + int(first) * span.minutes,
            span.start_minute + int(end) * span.minutes,
            first,
        )


def _spikes(span: Span, annual_kwh: float) -> Iterator[Flag]:
    """Far above both the register's mean power and the meter's other high values."""
    values = span.micro_kwh
    limit = SPIKE_TIMES_MEAN * annual_kwh * MICRO * span.minutes / YEAR_MINUTES
    if len(values) < 8 or values.max() <= limit:
        return
    rank = max(4, len(values) // 100)
    limit = max(limit, SPIKE_TIMES_HIGH * float(np.partition(values, -rank)[-rank]), 0)
    for start, end, first in _periods(span, values > limit):
        yield Flag(
            "spike", msg("A spike of %(kwh)s kWh in one interval.", kwh=values[first] / MICRO), start, end
        )


def _whole_days(start_minute: int, end_minute: int, zone: tzinfo) -> tuple[int, int]:
    first = instant_of(start_minute - 1).astimezone(zone).date() + timedelta(days=1)
    end = instant_of(end_minute).astimezone(zone).date()
    return minute_of(datetime.combine(first, time(), zone)), minute_of(datetime.combine(end, time(), zone))


def _constant_runs(span: Span, zone: tzinfo) -> Iterator[Flag]:
    values = span.micro_kwh
    first, end = runs(np.flatnonzero(values[1:] == values[:-1]))
    for index in np.flatnonzero((end + 1 - first) * span.minutes >= STUCK_MINUTES):
        start, stop = (span.start_minute + int(at) * span.minutes for at in (first[index], end[index] + 1))
        value = values[first[index]]
        if value > 0:
            message = msg(
                "Stuck at %(kwh)s kWh for %(hours)s hours.", kwh=value / MICRO, hours=(stop - start) // 60
            )
            yield Flag("stuck", message, start, stop)
        elif value == 0 and (days := _whole_days(start, stop, zone))[0] < days[1]:
            yield Flag(
                "zero-days",
                msg("Whole days at zero: %(days)s.", days=round((days[1] - days[0]) / 1440)),
                *days,
            )


def is_far_from_register(energy_kwh: float, minutes: float, annual_kwh: float) -> bool:
    if minutes < ENERGY_LEAST_MINUTES or np.isnan(annual_kwh):
        return False
    return not annual_kwh / ENERGY_FACTOR <= energy_kwh * YEAR_MINUTES / minutes <= annual_kwh * ENERGY_FACTOR


def register_mismatch(spans: Sequence[Span], annual_kwh: float) -> Iterator[Flag]:
    """Four weeks or more that do not fit the register's annual energy."""
    energy_kwh = 0.0
    minutes = 0
    for span in spans:
        gaps = int(np.count_nonzero(span.micro_kwh == MISSING))
        energy_kwh += (float(span.micro_kwh.sum(dtype=np.float64)) - gaps * MISSING) / MICRO
        minutes += (len(span.micro_kwh) - gaps) * span.minutes
    if is_far_from_register(energy_kwh, minutes, annual_kwh):
        message = msg(
            "The readings come to %(measured)s kWh a year, and the register says %(registered)s.",
            measured=round(energy_kwh * YEAR_MINUTES / minutes),
            registered=round(annual_kwh),
        )
        kwh = abs(energy_kwh - annual_kwh * minutes / YEAR_MINUTES)
        yield Flag("far-from-register", message, spans[0].start_minute, spans[-1].end_minute, kwh)


def flags(spans: Sequence[Span], annual_kwh: float, zone: tzinfo) -> Iterator[Flag]:
    """A quick look at some spans on their own. The site judges days by `verdicts` and `spells` instead."""
    for span in spans:
        yield from _spikes(span, annual_kwh)
        yield from _constant_runs(span, zone)
    yield from register_mismatch(spans, annual_kwh)
