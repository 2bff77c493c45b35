"""A fault of a whole upload: most of its meters in another unit, or on another clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import DAY_MINUTES, LocalDays, day_totals, local_days, stacked
from clp.metering.calc.gaps import fill_gaps
from clp.metering.calc.screening import YEAR_DAYS
from clp.metering.calc.spans import MICRO, Span
from clp.metering.calc.thresholds import Thresholds
from portal.errors import InputError
from portal.text import Text, msg

TOO_LARGE = msg("Most meters show about %(factor)s times their usual energy. Is the unit right?")
TOO_SMALL = msg("Most meters show about 1/%(factor)s of their usual energy. Is the unit right?")
TOO_LATE = msg("Most meters' days run later than usual, by about %(hours)s h. Is the clock right?")
TOO_EARLY = msg("Most meters' days run earlier than usual, by about %(hours)s h. Is the clock right?")
QUESTIONS = (TOO_LARGE, TOO_SMALL, TOO_LATE, TOO_EARLY)

HISTORY_DAYS = 28
LEAST_HISTORY_DAYS = 3
# Without history there is only the register, which knows no seasons and no empty months.
ABOVE_REGISTER = 8
BELOW_REGISTER = 1 / 100
# Meters that are off by one factor still differ by this much, either way.
FACTOR_SCATTER = 3
MWH_AS_KWH = 1 / 1000
SHIFTS_HOURS = range(-11, 13)
# A shift must leave at most this share of the mismatch between the shapes.
MISMATCH_LEFT = 0.5
# How many standard errors the meters' mean gain from a shift must be.
LEAST_T_VALUE = 3


@dataclass(frozen=True, eq=False)
class Witness:
    """One meter of an upload: what the upload gives, and what was stored for the weeks before that."""

    given: Sequence[Span]
    history: Sequence[Span]
    annual_kwh: float


def _days_of(spans: Sequence[Span], zone: str) -> LocalDays:
    return local_days(spans[0].start_minute, spans[-1].end_minute, zone)


def _daily_kwh(spans: Sequence[Span], zone: str) -> NDArray[np.float64]:
    """The days that are at least half read and not at zero, each made up to a whole day."""
    if not spans:
        return np.zeros(0)
    totals = day_totals(stacked([spans]), 1, _days_of(spans, zone))
    counts = (totals.read_minutes >= DAY_MINUTES / 2) & (totals.micro_kwh > 0)
    return totals.micro_kwh[counts] / MICRO * DAY_MINUTES / totals.read_minutes[counts]


def _factor(witness: Witness, zone: str, least_factor: float) -> float | None:
    """How many times its usual energy the meter shows: 1 if that is ordinary, None if it cannot be told."""
    given_kwh = _daily_kwh(witness.given, zone)
    history_kwh = _daily_kwh(witness.history, zone)
    if not len(given_kwh):
        return None
    day_kwh = float(np.median(given_kwh))
    if len(history_kwh) >= LEAST_HISTORY_DAYS:
        factor = day_kwh / float(np.median(history_kwh))
        # An office's Sunday is far below its usual day, but not below its other Sundays.
        is_low = factor < 1 / least_factor and day_kwh < history_kwh.min() / 2
        return factor if is_low or factor > least_factor else 1
    if not witness.annual_kwh > 0:
        return None
    factor = day_kwh / (witness.annual_kwh / YEAR_DAYS)
    return 1 if BELOW_REGISTER <= factor <= ABOVE_REGISTER else factor


def common_factor(witnesses: Sequence[Witness], zone: str, thresholds: Thresholds) -> float | None:
    """The factor by which most of the meters are off, if there is one."""
    factors = np.array([_factor(witness, zone, thresholds.upload_factor) for witness in witnesses], float)
    factors = factors[~np.isnan(factors)]
    odd = factors[factors != 1]
    if len(factors) < thresholds.upload_meters or not len(odd):
        return None
    factor = float(np.median(odd))
    agreeing = np.count_nonzero((odd > factor / FACTOR_SCATTER) & (odd < factor * FACTOR_SCATTER))
    return factor if agreeing > len(factors) / 2 else None


def thousandth_of_few(witnesses: Sequence[Witness], zone: str, thresholds: Thresholds) -> float | None:
    """The factor, if all meters of an upload, however few, show about a thousandth of their own history.

    Days that are far too high are held one by one, but nothing else stops days that are far too low.
    """
    factors = []
    for witness in witnesses:
        # The register is left out of it, because a home may have stood empty since its last bill.
        factor = _factor(replace(witness, annual_kwh=np.nan), zone, thresholds.upload_factor)
        if factor is None or not MWH_AS_KWH / FACTOR_SCATTER < factor < MWH_AS_KWH * FACTOR_SCATTER:
            return None
        factors.append(factor)
    return float(np.median(factors)) if factors else None


def _shape_by_weekday(spans: Sequence[Span], zone: str) -> NDArray[np.float64]:
    """[weekday, local hour]: each hour's share of its day, as a root, which tames a single kettle.

    It is NaN for a weekday without a whole day of 24 hours.
    """
    days = _days_of(spans, zone)
    hourly_kwh = fill_gaps(spans, days.start_minute, days.end_minute).hourly_kwh()
    whole_days = np.flatnonzero(np.diff(days.midnights) == DAY_MINUTES)
    first_hours = (days.midnights[whole_days] - days.start_minute) // 60
    kwh = hourly_kwh[first_hours[:, None] + np.arange(24)]
    is_usable = kwh.sum(axis=1) > 0
    kwh = kwh[is_usable]
    weekdays = (whole_days[is_usable] + days.first_day.weekday()) % 7

    sums = np.zeros((7, 24))
    np.add.at(sums, weekdays, np.sqrt(kwh / kwh.sum(axis=1, keepdims=True)))
    day_counts = np.bincount(weekdays, minlength=7)
    return sums / np.where(day_counts, day_counts, np.nan)[:, None]


def common_shift_hours(witnesses: Sequence[Witness], zone: str, thresholds: Thresholds) -> int | None:
    """The hours by which most meters' days come later than on the same weekdays before, if they do."""
    pairs = []
    for witness in witnesses:
        if witness.given and witness.history:
            pair = np.array([_shape_by_weekday(spans, zone) for spans in (witness.given, witness.history)])
            in_both = ~np.isnan(pair).any(axis=(0, 2))
            if in_both.any():
                pairs.append(pair[:, in_both].mean(axis=1))
    if len(pairs) < max(thresholds.upload_meters, 2):
        return None

    given, usual = np.array(pairs).transpose(1, 0, 2)
    # [shift, meter, hour]
    misfit = np.array([np.roll(given, -hours, axis=1) - usual for hours in SHIFTS_HOURS])
    mean_mismatch = (misfit.mean(axis=1) ** 2).sum(axis=1)
    best = int(mean_mismatch.argmin())
    unshifted = SHIFTS_HOURS.index(0)
    gain = (misfit[unshifted] ** 2).sum(axis=1) - (misfit[best] ** 2).sum(axis=1)
    is_clear = (
        mean_mismatch[best] < MISMATCH_LEFT * mean_mismatch[unshifted]
        and np.count_nonzero(gain > 1e-9) > len(gain) / 2
        and gain.mean() > LEAST_T_VALUE * gain.std(ddof=1) / np.sqrt(len(gain))
    )
    return SHIFTS_HOURS[best] if is_clear else None


def question_about(witnesses: Sequence[Witness], zone: str, thresholds: Thresholds) -> InputError | None:
    """The one question that an upload must wait with, if any. Its field is the option that would mend it."""
    factor = common_factor(witnesses, zone, thresholds) or thousandth_of_few(witnesses, zone, thresholds)
    if factor:
        question = TOO_LARGE if factor > 1 else TOO_SMALL
        two_digits = round(float(f"{max(factor, 1 / factor):.2g}"))
        return InputError(Text(question.template, {"factor": two_digits}), field="unit")
    if hours := common_shift_hours(witnesses, zone, thresholds):
        question = TOO_LATE if hours > 0 else TOO_EARLY
        return InputError(Text(question.template, {"hours": abs(hours)}), field="file_zone")
    return None
