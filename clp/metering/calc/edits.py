"""The layers that staff's edits add."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clp.metering.calc.layers import QUARTER
from clp.metering.calc.spans import MICRO, MISSING, Quality, Span
from portal.errors import InputError
from portal.text import msg


def _marked(span: Span, quality: Quality) -> Span:
    return replace(span, quality=np.full(len(span.micro_kwh), quality, np.uint8))


def _not_whole(span: Span) -> InputError:
    message = msg("This meter has intervals of %(minutes)s minutes. Give whole ones.", minutes=span.minutes)
    return InputError(message, field="start")


def refuse_cut_readings(spans: Sequence[Span], start_minute: int, end_minute: int) -> None:
    """Refuse a period that begins or ends inside a reading, since the edit would reach beyond it."""
    for span in spans:
        for edge in (start_minute, end_minute):
            index, minutes_into = divmod(edge - span.start_minute, span.minutes)
            if minutes_into and 0 <= index < len(span.micro_kwh) and span.micro_kwh[index] != MISSING:
                raise _not_whole(span)


def exclusion(start_minute: int, end_minute: int) -> Span:
    """The layer that makes a period's readings count as missing."""
    count = (end_minute - start_minute) // QUARTER
    return _marked(Span(start_minute, QUARTER, np.full(count, MISSING)), Quality.EXCLUDED)


def scaled(spans: Sequence[Span], factor: float) -> list[Span]:
    """The layer that multiplies readings by a factor, to the nearest micro-kWh. Gaps stay gaps."""
    edited = []
    for span in spans:
        is_gap = span.micro_kwh == MISSING
        micro_kwh = np.where(is_gap, MISSING, np.rint(span.micro_kwh * factor)).astype(np.int64)
        quality = np.where(is_gap, Quality.MEASURED, Quality.EDITED).astype(np.uint8)
        edited.append(Span(span.start_minute, span.minutes, micro_kwh, quality))
    return edited


def replacement(nearby: Sequence[Span], start_minute: int, end_minute: int, kwh: Sequence[float]) -> Span:
    """The layer with typed values: one for all intervals, or one for each.

    Its intervals are as long as those of the nearest stored readings, or an hour if there are none.
    """

    def distance(span: Span) -> int:
        return max(span.start_minute - start_minute, start_minute + 1 - span.end_minute, 0)

    nearest = min(nearby, key=distance, default=Span(0, 60, np.zeros(0, np.int64)))
    count, rest = divmod(end_minute - start_minute, nearest.minutes)
    if rest or (start_minute - nearest.start_minute) % nearest.minutes:
        raise _not_whole(nearest)
    if len(kwh) not in (1, count):
        message = msg("Give one value for all intervals, or %(count)s values: one for each.", count=count)
        raise InputError(message, field="values")
    values = np.rint(np.broadcast_to(np.array(kwh) * MICRO, count)).astype(np.int64)
    return _marked(Span(start_minute, nearest.minutes, values), Quality.EDITED)
