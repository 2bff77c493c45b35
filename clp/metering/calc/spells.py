"""A finding is one spell of one meter: consecutive days with the same fault."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.checks import YEAR_MINUTES, Flag
from clp.metering.calc.days import DAY_MINUTES, LocalDays
from clp.metering.calc.gaps import runs
from clp.metering.calc.layers import Period, joined
from clp.metering.calc.spans import Span
from clp.metering.calc.thresholds import DatedThresholds
from clp.metering.calc.verdicts import Code, DayVerdict
from portal.text import Text, msg

STEADY_CODES = (Code.ZERO, Code.STUCK)
HIGH_MESSAGES = {
    Code.HELD: msg("Held: %(kwh)s kWh, where a usual day has up to %(usual)s kWh."),
    Code.IMPLAUSIBLE: msg(
        "Implausible, and still in use: %(kwh)s kWh, where a usual day has up to %(usual)s kWh."
    ),
    Code.HIGH: msg("%(kwh)s kWh more than usual, where a usual day has up to %(usual)s kWh."),
    Code.SPIKE: msg("A spike of %(kwh)s kWh, where a usual day has up to %(usual)s kWh."),
}


def _continues(previous: DayVerdict, verdict: DayVerdict) -> bool:
    _previous_start, previous_end = previous.day
    start, _end = verdict.day
    return previous.code == verdict.code and previous_end == start


def high_spells(verdicts: Sequence[DayVerdict]) -> Iterator[Flag]:
    """Verdicts, in the order of their days, joined where one follows another of its kind."""
    spells: list[list[DayVerdict]] = []
    for verdict in verdicts:
        if spells and _continues(spells[-1][-1], verdict):
            spells[-1].append(verdict)
        else:
            spells.append([verdict])

    for days in spells:
        first = days[0]
        kwh = sum(day.at_stake_kwh for day in days)
        figures = {"kwh": round(kwh), "usual": round(first.reference_kwh, 1)}
        message = Text(HIGH_MESSAGES[first.code].template, figures)
        yield Flag(first.code, message, first.periods[0][0], days[-1].periods[-1][1], kwh)


def steady_spell(code: Code, period: Period, annual_kwh: float) -> Flag:
    """A meter at zero or stuck. At stake is what the register expects in that time."""
    start_minute, end_minute = period
    minutes = end_minute - start_minute
    if code == Code.ZERO:
        message = msg("Whole days at zero: %(days)s.", days=round(minutes / DAY_MINUTES))
    else:
        message = msg("The same value in every interval for %(hours)s hours.", hours=minutes // 60)
    kwh = None if np.isnan(annual_kwh) else annual_kwh * minutes / YEAR_MINUTES
    return Flag(code, message, start_minute, end_minute, kwh)


def periods_of_days(is_marked: NDArray[np.bool_], days: LocalDays) -> list[Period]:
    """Each run of marked days. `is_marked` is [day]."""
    firsts, ends = runs(np.flatnonzero(is_marked))
    return list(zip(days.midnights[firsts].tolist(), days.midnights[ends].tolist(), strict=True))


def stuck_periods(spans: Sequence[Span], days: LocalDays, thresholds: DatedThresholds) -> list[Period]:
    """Each run of one value above zero that lasts too long."""
    least_minutes = thresholds.by_day("stuck_hours", days) * 60
    periods: list[Period] = []
    for span in joined(spans) if len(spans) > 1 else spans:
        values = span.micro_kwh
        firsts, lasts = runs(np.flatnonzero((values[1:] == values[:-1]) & (values[1:] > 0)))
        starts = span.start_minute + firsts * span.minutes
        ends = span.start_minute + (lasts + 1) * span.minutes
        is_long = ends - starts >= least_minutes[days.midnights.searchsorted(starts, "right") - 1]
        periods += zip(starts[is_long].tolist(), ends[is_long].tolist(), strict=True)
    return periods


def continued(inside: Sequence[Period], known: Sequence[Period], window: Period) -> list[Period]:
    """Spells as seen within a window, joined to what was known of them outside it."""
    start, end = window
    parts = [(max(first, start), min(last, end)) for first, last in inside]
    parts += [(first, min(last, start)) for first, last in known]
    parts += [(max(first, end), last) for first, last in known]

    periods: list[Period] = []
    for first, last in sorted(part for part in parts if part[0] < part[1]):
        if periods and first <= periods[-1][1]:
            periods[-1] = periods[-1][0], max(last, periods[-1][1])
        else:
            periods.append((first, last))
    return periods
