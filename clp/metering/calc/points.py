"""From a file's meters to metering points: serial numbers and transformer multipliers, both by date."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time
from itertools import pairwise
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.batches import MeterBatch, MeterStack, PointBatch
from clp.metering.calc.days import Stack, local_days
from clp.metering.calc.layers import clip, reading_count
from clp.metering.calc.spans import MISSING, Channel, MeterSpans, Span, minute_of
from clp.register.calc.directory import MIDNIGHT, NEVER, Directory, Key, Link
from portal.calendar.calc import parse_zone
from portal.errors import InputError
from portal.text import Text, msg

Channels = dict[Channel, list[Span]]


def _minute_at(day: date, clock: time | None, zone: str) -> int:
    return minute_of(datetime.combine(day, clock or MIDNIGHT, parse_zone(zone)).astimezone(UTC))


def _during(spans: Sequence[Span], link: Link, zone: str, *, or_partly: bool = False) -> list[Span]:
    """The intervals of a device's stay. One in which it was swapped counts only with `or_partly`.

    Each of the two devices saw only a part of that interval, so it is left to be estimated.
    """
    start = _minute_at(link.first_day, link.first_time, zone)
    end = _minute_at(link.end_day, link.end_time, zone)
    during = []
    for span in spans:
        # `clip` goes by an interval's start, which lies up to this long before a swap within it.
        reach_minutes = span.minutes - 1
        first_start = start
        last_start = end
        if or_partly and link.first_time != MIDNIGHT:
            first_start -= reach_minutes
        if not or_partly and link.end_time != MIDNIGHT:
            last_start -= reach_minutes
        during += clip([span], first_start, last_start)
    return during


def _multiplied(micro_kwh: NDArray[np.int64], factor: float | NDArray[np.float64]) -> NDArray[np.int64]:
    return np.where(micro_kwh < 0, MISSING, np.rint(micro_kwh * factor).astype(int))


def _primary(spans: Sequence[Span], directory: Directory[Key], point: Key, zone: str) -> list[Span]:
    """Secondary readings times the point's multipliers. Days without one are left out: it is not 1."""
    multipliers = directory.multipliers[point]
    days = [*sorted(multipliers), NEVER]
    starts = {day: _minute_at(day, directory.swap_times.get((point, day)), zone) for day in days}
    primary = []
    for first_day, end_day in pairwise(days):
        if factor := multipliers[first_day]:
            secondary = clip(spans, starts[first_day], starts[end_day])
            primary += [replace(span, micro_kwh=_multiplied(span.micro_kwh, factor)) for span in secondary]
    return primary


def _count(channels: Channels) -> int:
    return sum(map(reading_count, channels.values()))


def unknown_meters(
    names: Iterable[str], directory: Directory, first_row: Callable[[str], tuple[str, int]]
) -> list[Text]:
    """A message for each name that the register knows neither as a code nor as a serial."""
    problems = []
    for name in names:
        if name not in directory:
            file, row = first_row(name)
            problems.append(
                msg(
                    "%(file)s, row %(row)s: %(meter)s is not in the register.", file=file, row=row, meter=name
                )
            )
    return problems


def refuse_unplaced(problems: Sequence[Text], skip: bool) -> None:
    """Refuse an upload with readings that the register cannot place, unless those are to be skipped."""
    if problems and not skip:
        message = msg("The register cannot place some of the readings, so none were taken.")
        raise InputError(message, field="skip_bad_rows", problems=problems)


def _by_device_stays(
    meter: MeterSpans, directory: Directory[Key], zone: str, refuse: Callable[[Text], None]
) -> dict[Key, Channels]:
    """A device's readings, by the point at which it was."""
    by_point: dict[Key, Channels] = {}
    accounted_for = 0
    for link in directory.devices[meter.meter]:
        for channel, spans in meter.channels.items():
            point_spans = by_point.setdefault(link.point, {}).setdefault(channel, [])
            point_spans.extend(_during(spans, link, zone))
            accounted_for += reading_count(_during(spans, link, zone, or_partly=True))
    lost_count = _count(meter.channels) - accounted_for
    if lost_count > 0:
        refuse(
            msg(
                "%(count)s readings of %(meter)s are from days when this device was at no point.",
                count=lost_count,
                meter=meter.meter,
            )
        )
    return by_point


def at_points(
    meter: MeterSpans, directory: Directory[Key], zone: str, secondary: bool, refuse: Callable[[Text], None]
) -> Iterator[tuple[Key, Channels]]:
    """The meter's readings by point. `refuse` is told of those that the register cannot place."""
    if meter.meter in directory.codes:
        by_point = {directory.codes[meter.meter]: meter.channels}
    else:
        by_point = _by_device_stays(meter, directory, zone, refuse)
    if not secondary:
        yield from by_point.items()
        return

    for point, channels in by_point.items():
        primary = {channel: _primary(spans, directory, point, zone) for channel, spans in channels.items()}
        if lost_count := _count(channels) - _count(primary):
            refuse(
                msg(
                    "The register has no multiplier for %(count)s readings of %(meter)s.",
                    count=lost_count,
                    meter=meter.meter,
                )
            )
        yield point, primary


def _sole_point(name: str, directory: Directory[int], first_day: date, last_day: date) -> int | None:
    """The point at which a name was from before the first of some days until after the last, if any."""
    if name in directory.codes:
        return directory.codes[name]
    for link in directory.devices.get(name, ()):
        if link.first_day < first_day and last_day < link.end_day:
            return link.point
    return None


def _sole_multiplier(multipliers: Mapping[date, float | None], first_day: date, last_day: date) -> float:
    """The multiplier that holds from before the first of some days until after the last, or else 0."""
    since = max((day for day in multipliers if day <= last_day), default=first_day)
    if since >= first_day:
        return 0
    return multipliers[since] or 0


def _stack_at_points(
    meters: MeterStack, directory: Directory[int], zone: str, secondary: bool
) -> tuple[list[tuple[Channel, Stack]], list[MeterSpans]]:
    """Place the meters whose point and multiplier stay the same throughout. The others are returned."""
    start_minute = min(stack.start_minute for stack in meters.channels.values())
    end_minute = max(stack.end_minute for stack in meters.channels.values())
    days = local_days(start_minute, end_minute, zone)
    first_day = days.first_day
    last_day = days.day(len(days) - 1)

    point_ids = np.array([_sole_point(name, directory, first_day, last_day) or 0 for name in meters.names])
    is_placed = point_ids > 0
    factors = np.zeros(len(point_ids))
    if secondary:
        factors[is_placed] = [
            _sole_multiplier(directory.multipliers[point_id], first_day, last_day)
            for point_id in point_ids[is_placed].tolist()
        ]
        is_placed = factors > 0

    stacks = []
    for channel, stack in meters.channels.items():
        stack = replace(stack, owners=point_ids).take(is_placed)
        if secondary:
            stack = replace(stack, micro_kwh=_multiplied(stack.micro_kwh, factors[is_placed, None]))
        if len(stack.owners):
            stacks.append((channel, stack))
    return stacks, [meters.meter(row) for row in np.flatnonzero(~is_placed).tolist()]


def batch_at_points(
    meters: MeterBatch, directory: Directory[int], zone: str, secondary: bool, refuse: Callable[[Text], None]
) -> PointBatch:
    """As `at_points`, for a batch. Meters that the register does not know are passed over."""
    batch = PointBatch()
    others = list(meters.others)
    for meter_stack in meters.stacks:
        stacks, left_over = _stack_at_points(meter_stack, directory, zone, secondary)
        batch.stacks += stacks
        others += left_over
    for meter in sorted(others, key=attrgetter("meter")):
        if meter.meter in directory:
            for point_id, channels in at_points(meter, directory, zone, secondary, refuse):
                batch.others += [(point_id, channel, spans) for channel, spans in channels.items() if spans]
    return batch
