"""A fault of a whole upload: most of its meters in another unit, or on another clock.

See docs/methods/readings.md, "One question for a whole upload".
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import DAY_MINUTES, local_days
from clp.metering.calc.gaps import fill_gaps
from clp.metering.calc.screening import YEAR_DAYS
from clp.metering.calc.spans import Span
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
FRIDAY = 4
SUNDAY = 6
# Without history there is only the register, which knows no seasons and no empty months.
ABOVE_REGISTER = 8
BELOW_REGISTER = 1 / 100
# Meters that are off by one factor still differ by this much, either way.
FACTOR_SCATTER = 3
# A meter's quiet hours must be off by this much too, before its day is put down to the unit.
QUIET_FACTOR = 2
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


class MeterDays(NamedTuple):
    """A meter's days that are at least half read and not at zero.

    `hourly_kwh` is [day, local hour], with NaN in a gap, and the others are [day].
    A holiday has the weekday of a Sunday. `is_whole` marks the days of 24 hours without a gap.
    """

    weekdays: NDArray[np.int64]
    hourly_kwh: NDArray[np.float64]
    is_whole: NDArray[np.bool_]

    @property
    def day_types(self) -> NDArray[np.int64]:
        """One number for all working days, one for Saturdays, and one for Sundays and holidays."""
        return np.maximum(self.weekdays, FRIDAY)

    @property
    def kwh(self) -> NDArray[np.float64]:
        """Each day's energy, made up to a whole day."""
        return 24 * np.nansum(self.hourly_kwh, axis=1) / self._hours_read

    @property
    def quiet_kwh(self) -> NDArray[np.float64]:
        """The lower quartile of each day's hours."""
        lowest_first = np.sort(self.hourly_kwh, axis=1)
        return lowest_first[np.arange(len(lowest_first)), self._hours_read // 4]

    @property
    def _hours_read(self) -> NDArray[np.int64]:
        return np.count_nonzero(~np.isnan(self.hourly_kwh), axis=1)


class Testimony(NamedTuple):
    """A witness's readings, by local day."""

    given: MeterDays
    history: MeterDays
    annual_kwh: float


def _meter_days(spans: Sequence[Span], zone: str, holidays: Collection[date]) -> MeterDays:
    if not spans:
        return MeterDays(np.zeros(0, np.int64), np.zeros((0, 24)), np.zeros(0, bool))
    days = local_days(spans[0].start_minute, spans[-1].end_minute, zone)
    # An hour more, because the last day may be the short one of spring.
    hourly_kwh = fill_gaps(spans, days.start_minute, days.end_minute + 60).hourly_kwh()
    first_hours = (days.midnights[:-1] - days.start_minute) // 60
    hourly_kwh = hourly_kwh[first_hours[:, None] + np.arange(24)]

    hours_read = np.count_nonzero(~np.isnan(hourly_kwh), axis=1)
    is_whole = (hours_read == 24) & (np.diff(days.midnights) == DAY_MINUTES)
    is_usable = (hours_read >= 12) & (hourly_kwh > 0).any(axis=1)
    dates = map(days.day, range(len(days)))
    weekdays = np.array([SUNDAY if day in holidays else day.weekday() for day in dates])
    return MeterDays(weekdays[is_usable], hourly_kwh[is_usable], is_whole[is_usable])


def _times_like_days(given: MeterDays, history: MeterDays) -> float:
    """How many times the energy of earlier days of the same type the given days have."""
    history_kwh = history.kwh
    usual_kwh = np.empty(len(given.weekdays))
    for day_type in set(given.day_types.tolist()):
        like_days_kwh = history_kwh[history.day_types == day_type]
        if not len(like_days_kwh):
            like_days_kwh = history_kwh
        usual_kwh[given.day_types == day_type] = np.median(like_days_kwh)
    return float(np.median(given.kwh / usual_kwh))


def _factor_against_history(given: MeterDays, history: MeterDays, least_factor: float) -> float:
    """How many times its usual energy the meter shows, or 1 if that is ordinary."""
    factor = _times_like_days(given, history)
    if 1 / least_factor <= factor <= least_factor:
        return 1

    # A unit changes all hours alike. A day off, or work on a holiday, leaves the night as it was.
    given_level = np.median(given.quiet_kwh)
    lowest_usual, highest_usual = np.percentile(history.quiet_kwh, [25, 50])
    if not given_level or not lowest_usual:
        # A meter that rests at zero shows nothing by night, so its day must be unlike any that it has had.
        given_level = np.median(given.kwh)
        lowest_usual = history.kwh.min()
        highest_usual = np.median(history.kwh)
    if factor > 1:
        return factor if given_level > highest_usual * QUIET_FACTOR else 1
    return factor if given_level < lowest_usual / QUIET_FACTOR else 1


def _factor(meter: Testimony, least_factor: float) -> float:
    """How many times its usual energy the meter shows: 1 if that is ordinary, NaN if it cannot be told."""
    if not len(meter.given.weekdays):
        return np.nan
    if len(meter.history.weekdays) >= LEAST_HISTORY_DAYS:
        return _factor_against_history(meter.given, meter.history, least_factor)
    if not meter.annual_kwh > 0:
        return np.nan
    factor = float(np.median(meter.given.kwh)) / (meter.annual_kwh / YEAR_DAYS)
    return 1 if BELOW_REGISTER <= factor <= ABOVE_REGISTER else factor


def common_factor(meters: Sequence[Testimony], thresholds: Thresholds) -> float | None:
    """The factor by which most of the meters are off, if there is one."""
    factors = np.array([_factor(meter, thresholds.upload_factor) for meter in meters], float)
    factors = factors[~np.isnan(factors)]
    odd_factors = factors[factors != 1]
    if len(factors) < thresholds.upload_meters or not len(odd_factors):
        return None
    factor = float(np.median(odd_factors))
    agrees = (odd_factors > factor / FACTOR_SCATTER) & (odd_factors < factor * FACTOR_SCATTER)
    return factor if np.count_nonzero(agrees) > len(factors) / 2 else None


def thousandth_of_few(meters: Sequence[Testimony], thresholds: Thresholds) -> float | None:
    """The factor, if all meters of an upload, however few, show about a thousandth of their own history.

    Days that are far too high are held one by one, but nothing else stops days that are far too low.
    """
    factors = []
    for meter in meters:
        # The register is left out of it, because a home may have stood empty since its last bill.
        factor = _factor(meter._replace(annual_kwh=np.nan), thresholds.upload_factor)
        if not MWH_AS_KWH / FACTOR_SCATTER < factor < MWH_AS_KWH * FACTOR_SCATTER:
            return None
        factors.append(factor)
    return float(np.median(factors)) if factors else None


def _shape_by_weekday(days: MeterDays) -> NDArray[np.float64]:
    """[weekday, local hour]: each hour's share of its day, as a root, which tames a single kettle.

    It is NaN for a weekday without a whole day of 24 hours.
    """
    kwh = days.hourly_kwh[days.is_whole]
    weekdays = days.weekdays[days.is_whole]
    sums = np.zeros((7, 24))
    np.add.at(sums, weekdays, np.sqrt(kwh / kwh.sum(axis=1, keepdims=True)))
    day_counts = np.bincount(weekdays, minlength=7)
    return sums / np.where(day_counts, day_counts, np.nan)[:, None]


def _with_stand_ins(shapes: NDArray[np.float64]) -> NDArray[np.float64]:
    """A working day that the history lacks, as after a holiday, takes the mean shape of the others."""
    working_days = shapes[: FRIDAY + 1]
    is_known = np.isfinite(working_days.sum(axis=1))
    if is_known.any():
        working_days = np.where(is_known[:, None], working_days, working_days[is_known].mean(axis=0))
    return np.vstack([working_days, shapes[FRIDAY + 1 :]])


def common_shift_hours(meters: Sequence[Testimony], thresholds: Thresholds) -> int | None:
    """The hours by which most meters' days come later than on the same weekdays before, if they do."""
    given_shapes = []
    usual_shapes = []
    for meter in meters:
        if not meter.history.is_whole.any():
            continue
        given = _shape_by_weekday(meter.given)
        usual = _with_stand_ins(_shape_by_weekday(meter.history))
        is_in_both = ~np.isnan(given + usual).any(axis=1)
        if is_in_both.any():
            given_shapes.append(given[is_in_both].mean(axis=0))
            usual_shapes.append(usual[is_in_both].mean(axis=0))
    if len(given_shapes) < max(thresholds.upload_meters, 2):
        return None

    # [shift, meter, hour]
    shifted = np.array([np.roll(given_shapes, -hours, axis=1) for hours in SHIFTS_HOURS])
    misfit = shifted - np.array(usual_shapes)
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


def question_about(
    witnesses: Sequence[Witness], zone: str, thresholds: Thresholds, holidays: Collection[date] = ()
) -> InputError | None:
    """The one question that an upload must wait with, if any. Its field is the option that would mend it."""
    meters = [
        Testimony(
            _meter_days(witness.given, zone, holidays),
            _meter_days(witness.history, zone, holidays),
            witness.annual_kwh,
        )
        for witness in witnesses
    ]
    factor = common_factor(meters, thresholds) or thousandth_of_few(meters, thresholds)
    if factor:
        question = TOO_LARGE if factor > 1 else TOO_SMALL
        two_digits = round(float(f"{max(factor, 1 / factor):.2g}"))
        return InputError(Text(question.template, {"factor": two_digits}), field="unit")
    if hours := common_shift_hours(meters, thresholds):
        question = TOO_LATE if hours > 0 else TOO_EARLY
        return InputError(Text(question.template, {"hours": abs(hours)}), field="file_zone")
    return None
