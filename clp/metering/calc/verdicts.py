"""A meter's days against its own reference day. See docs/methods/readings.md."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import LocalDays, day_totals, local_days, stacked
from clp.metering.calc.layers import Intervals, Period, clip, held_back, merged_periods
from clp.metering.calc.screening import YEAR_DAYS, above_register
from clp.metering.calc.spans import MICRO, Span
from clp.metering.calc.thresholds import DatedThresholds, Thresholds

LOOK_BACK_DAYS = 366
# With fewer days than this, one wrong day would be the percentile.
SHORT_HISTORY_DAYS = 7


class Code(StrEnum):
    """The findings that follow from what is stored, whichever file brought it."""

    HELD = "held"
    IMPLAUSIBLE = "implausible"  # as bad as held, but stored earlier and still in use
    HIGH = "high-days"
    SPIKE = "spike"
    STUCK = "stuck"
    ZERO = "zero-days"


@dataclass(frozen=True)
class DayVerdict:
    """A day that is too high. `periods` are the intervals at fault, or else the whole day."""

    code: Code
    day: Period
    periods: list[Period]
    day_micro_kwh: int
    reference_kwh: float
    at_stake_kwh: float

    def touches(self, periods: Iterable[Period]) -> bool:
        """Whether its day shares time with any of the periods."""
        day_start, day_end = self.day
        return any(start < day_end and end > day_start for start, end in periods)


def reference_day_kwh(annual_kwh: float, accepted_kwh: NDArray[np.float64], thresholds: Thresholds) -> float:
    """The larger of the register's mean day and a high percentile of the meter's last accepted days.

    `accepted_kwh` is [day], oldest first. The percentile is one of the days, never a value between two.
    """
    last_days_kwh = np.sort(accepted_kwh[-int(thresholds.reference_days) :])
    register_kwh = float(np.nan_to_num(annual_kwh)) / YEAR_DAYS
    if not len(last_days_kwh):
        return register_kwh
    rank = int((len(last_days_kwh) - 1) * thresholds.reference_percentile / 100)
    return max(register_kwh, float(last_days_kwh[rank]))


def _at_fault(day: Intervals, rest_kwh: float, longest_minutes: float) -> NDArray[np.int64] | None:
    """The fewest intervals without which the day is at most `rest_kwh`, unless they last too long."""
    largest_first = np.argsort(-day.micro_kwh, kind="stable")
    micro_kwh = np.maximum(day.micro_kwh[largest_first], 0)
    left_micro_kwh = micro_kwh.sum() - micro_kwh.cumsum()
    faulty = largest_first[: int(np.argmax(left_micro_kwh <= rest_kwh * MICRO)) + 1]
    return np.sort(faulty) if day.minutes[faulty].sum() <= longest_minutes else None


def _verdict(
    spans: Sequence[Span], period: Period, reference_kwh: float, thresholds: Thresholds
) -> DayVerdict:
    """For a day that is known to be too high, or to have an interval that is."""
    day = Intervals.of(clip(spans, *period))
    day_micro_kwh = int(np.maximum(day.micro_kwh, 0).sum())
    day_kwh = day_micro_kwh / MICRO
    is_held = day_kwh > thresholds.held_above_kwh(reference_kwh)
    # What is left must be an ordinary day. Just under the limit for holding would let a day in Wh through.
    ordinary_kwh = min(thresholds.high_above_kwh(reference_kwh), thresholds.held_above_kwh(reference_kwh))
    faulty = _at_fault(day, ordinary_kwh, thresholds.fault_minutes)

    if faulty is not None:
        starts = day.start_minute[faulty]
        periods = merged_periods(starts, starts + day.minutes[faulty])
        faulty_kwh = int(day.micro_kwh[faulty].sum()) / MICRO
        if is_held:
            return DayVerdict(Code.HELD, period, periods, day_micro_kwh, reference_kwh, faulty_kwh)
        if faulty_kwh > reference_kwh and faulty_kwh > day_kwh / 2:
            return DayVerdict(Code.SPIKE, period, periods, day_micro_kwh, reference_kwh, faulty_kwh)

    whole_day = [period]
    if is_held:
        return DayVerdict(Code.HELD, period, whole_day, day_micro_kwh, reference_kwh, day_kwh)
    return DayVerdict(Code.HIGH, period, whole_day, day_micro_kwh, reference_kwh, day_kwh - reference_kwh)


def judge_days(
    spans: Sequence[Span],
    days: LocalDays,
    annual_kwh: float,
    thresholds: DatedThresholds,
    *,
    from_minute: int = 0,
    refused_earlier: Collection[Period] = (),
    accepted: Collection[tuple[int, int]] = (),
) -> Iterator[DayVerdict]:
    """One meter's days that are too high, in order. Each is judged on the days before it alone.

    Verdicts start at `from_minute`; before it, the days in `refused_earlier` are no part of the history.
    `accepted` pairs the start minute of each day that staff have accepted with its micro-kWh then.
    """
    totals = day_totals(stacked([spans]), 1, days)
    [day_micro_kwh] = totals.micro_kwh
    day_kwh = day_micro_kwh / MICRO
    [is_suspect] = above_register(totals, np.array([annual_kwh]), days, thresholds)
    for index in np.flatnonzero(is_suspect).tolist():
        is_suspect[index] = (days.midnights[index], day_micro_kwh[index]) not in accepted
    is_judged = days.midnights[:-1] >= from_minute
    is_accepted = (totals.read_minutes[0] > 0) & (is_judged | ~days.touched_by(refused_earlier))

    for index in np.flatnonzero(is_suspect & is_judged).tolist():
        history = np.flatnonzero(is_accepted[:index])
        history = history[history >= index - LOOK_BACK_DAYS]
        if len(history) < SHORT_HISTORY_DAYS:
            history = history[~is_suspect[history]]
        limits = thresholds.on(days.day(index))
        reference_kwh = reference_day_kwh(annual_kwh, day_kwh[history], limits)

        is_high = day_kwh[index] > min(
            limits.high_above_kwh(reference_kwh), limits.held_above_kwh(reference_kwh)
        )
        if is_high or totals.largest_micro_kwh[0, index] / MICRO > limits.spike_above_kwh(reference_kwh):
            verdict = _verdict(spans, days.period(index), reference_kwh, limits)
            is_accepted[index] = verdict.code != Code.HELD
            yield verdict


def screened_alone(
    spans: Sequence[Span], annual_kwh: float, zone: str
) -> tuple[list[Span], list[DayVerdict]]:
    """A meter's readings as a new site would use them if it had no others, and its days that are too high."""
    if not spans:
        return [], []
    days = local_days(spans[0].start_minute, spans[-1].end_minute, zone)
    verdicts = list(judge_days(spans, days, annual_kwh, DatedThresholds()))
    held = [period for verdict in verdicts if verdict.code == Code.HELD for period in verdict.periods]
    return held_back(spans, held) if held else list(spans), verdicts
