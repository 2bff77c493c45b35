"""From a file's meters to metering points: serial numbers and transformer multipliers, both by date."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from clp.metering.calc.layers import clip, reading_count
from clp.metering.calc.spans import MISSING, Channel, MeterSpans, Span, minute_of
from clp.register.calc.directory import NEVER, Directory, Key
from portal.calendar.calc import local_midnight
from portal.errors import InputError
from portal.text import Text, msg

Channels = dict[Channel, list[Span]]


def _between(spans: Sequence[Span], first_day: date, end_day: date, zone: str) -> list[Span]:
    return clip(spans, *(minute_of(local_midnight(day, zone)) for day in (first_day, end_day)))


def _primary(spans: Sequence[Span], multipliers: Mapping[date, float | None], zone: str) -> list[Span]:
    """Readings on days without a multiplier are left out: an unknown one is not 1."""
    return [
        replace(
            span,
            micro_kwh=np.where(span.micro_kwh < 0, MISSING, np.rint(span.micro_kwh * factor).astype(int)),
        )
        for first_day, end_day in pairwise([*sorted(multipliers), NEVER])
        if (factor := multipliers[first_day])
        for span in _between(spans, first_day, end_day, zone)
    ]


def _count(channels: Channels) -> int:
    return sum(map(reading_count, channels.values()))


def unknown_meters(
    names: Iterable[str], directory: Directory, first_row: Callable[[str], tuple[str, int]]
) -> list[Text]:
    return [
        msg("%(file)s, row %(row)s: %(meter)s is not in the register.", file=file, row=row, meter=name)
        for name in names
        if name not in directory
        for file, row in [first_row(name)]
    ]


def refuse_unplaced(problems: Sequence[Text], skip: bool) -> None:
    if problems and not skip:
        message = msg("The register cannot place some of the readings, so none were taken.")
        raise InputError(message, field="skip_bad_rows", problems=problems)


def at_points(
    meter: MeterSpans, directory: Directory[Key], zone: str, secondary: bool, refuse: Callable[[Text], None]
) -> Iterator[tuple[Key, Channels]]:
    """The meter's readings by point. `refuse` is told of those that the register cannot place."""
    if meter.meter in directory.codes:
        placed = [(directory.codes[meter.meter], meter.channels)]
    else:
        by_point: dict[Key, Channels] = {}
        for link in directory.devices[meter.meter]:
            for channel, spans in meter.channels.items():
                own = by_point.setdefault(link.point, {}).setdefault(channel, [])
                own.extend(_between(spans, link.first_day, link.end_day, zone))
        placed = list(by_point.items())
        if lost := _count(meter.channels) - sum(_count(channels) for _point, channels in placed):
            refuse(
                msg(
                    "%(count)s readings of %(meter)s are from days when this device was at no point.",
                    count=lost,
                    meter=meter.meter,
                )
            )
    for point, channels in placed:
        if secondary:
            given = _count(channels)
            channels = {
                c: _primary(spans, directory.multipliers[point], zone) for c, spans in channels.items()
            }
            if lost := given - _count(channels):
                refuse(
                    msg(
                        "The register has no multiplier for %(count)s readings of %(meter)s.",
                        count=lost,
                        meter=meter.meter,
                    )
                )
        yield point, channels
