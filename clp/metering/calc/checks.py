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
    """Something odd in one meter's readings, before it is stored as a finding."""

    code: str
    message: Text
    start_minute: int
    end_minute: int
    kwh: float | None = None  # at stake, where that can be told

    @property
    def period(self) -> tuple[int, int]:
        return self.start_minute, self.end_minute


def _minute_at(span: Span, position: int) -> int:
    return span.start_minute + int(position) * span.minutes


def _spikes(span: Span, annual_kwh: float) -> Iterator[Flag]:
    """Values that are far above both the register's mean power and the meter's other high values."""
    micro_kwh = span.micro_kwh
    register_limit = SPIKE_TIMES_MEAN * annual_kwh * MICRO * span.minutes / YEAR_MINUTES
    if len(micro_kwh) < 8 or micro_kwh.max() <= register_limit:
        return
    # The highest hundredth may all be spikes, so the value below them stands for "high".
    rank = max(4, len(micro_kwh) // 100)
    high_micro_kwh = float(np.partition(micro_kwh, -rank)[-rank])
    limit = max(register_limit, SPIKE_TIMES_HIGH * high_micro_kwh, 0)
    for first, end in zip(*runs(np.flatnonzero(micro_kwh > limit)), strict=True):
        message = msg("A spike of %(kwh)s kWh in one interval.", kwh=micro_kwh[first] / MICRO)
        yield Flag("spike", message, _minute_at(span, first), _minute_at(span, end))


def _whole_days(start_minute: int, end_minute: int, zone: tzinfo) -> tuple[int, int]:
    """The first and the last local midnight within a period."""
    first_day = instant_of(start_minute - 1).astimezone(zone).date() + timedelta(days=1)
    end_day = instant_of(end_minute).astimezone(zone).date()
    first_midnight = datetime.combine(first_day, time(), zone)
    last_midnight = datetime.combine(end_day, time(), zone)
    return minute_of(first_midnight), minute_of(last_midnight)


def _constant_runs(span: Span, zone: tzinfo) -> Iterator[Flag]:
    """Long runs of one value: a stuck meter, or whole days at zero."""
    micro_kwh = span.micro_kwh
    firsts, lasts = runs(np.flatnonzero(micro_kwh[1:] == micro_kwh[:-1]))
    is_long = (lasts + 1 - firsts) * span.minutes >= STUCK_MINUTES
    for first, last in zip(firsts[is_long], lasts[is_long], strict=True):
        start_minute = _minute_at(span, first)
        end_minute = _minute_at(span, last + 1)
        if micro_kwh[first] > 0:
            hours = (end_minute - start_minute) // 60
            message = msg(
                "Stuck at %(kwh)s kWh for %(hours)s hours.", kwh=micro_kwh[first] / MICRO, hours=hours
            )
            yield Flag("stuck", message, start_minute, end_minute)
        elif micro_kwh[first] == 0:
            first_midnight, last_midnight = _whole_days(start_minute, end_minute, zone)
            if first_midnight < last_midnight:
                days = round((last_midnight - first_midnight) / 1440)
                message = msg("Whole days at zero: %(days)s.", days=days)
                yield Flag("zero-days", message, first_midnight, last_midnight)


def is_far_from_register(energy_kwh: float, minutes: float, annual_kwh: float) -> bool:
    """Whether the energy of so many minutes, made up to a year, is far from the register's annual energy.

    Far is over three times or under a third, and under four weeks say nothing (Art. 12.5).
    See docs/methods/readings.md, "What only a file shows".
    """
    if minutes < ENERGY_LEAST_MINUTES or np.isnan(annual_kwh):
        return False
    return not annual_kwh / ENERGY_FACTOR <= energy_kwh * YEAR_MINUTES / minutes <= annual_kwh * ENERGY_FACTOR


def register_mismatch(spans: Sequence[Span], annual_kwh: float) -> Iterator[Flag]:
    """A finding, if four weeks or more of readings do not fit the register's annual energy."""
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
