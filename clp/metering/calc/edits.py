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
    """An edit takes whole readings, so it would otherwise reach beyond the period that was given."""
    for span in spans:
        for edge in (start_minute, end_minute):
            index, minutes_into = divmod(edge - span.start_minute, span.minutes)
            if minutes_into and 0 <= index < len(span.micro_kwh) and span.micro_kwh[index] != MISSING:
                raise _not_whole(span)


def exclusion(start_minute: int, end_minute: int) -> Span:
    count = (end_minute - start_minute) // QUARTER
    return _marked(Span(start_minute, QUARTER, np.full(count, MISSING)), Quality.EXCLUDED)


def scaled(spans: Sequence[Span], factor: float) -> list[Span]:
    """Gaps stay gaps."""
    edited = []
    for span in spans:
        is_gap = span.micro_kwh == MISSING
        values = np.where(is_gap, MISSING, np.rint(span.micro_kwh * factor)).astype(np.int64)
        edited.append(
            Span(span.start_minute, span.minutes, values, (~is_gap * Quality.EDITED).astype(np.uint8))
        )
    return edited


def replacement(nearby: Sequence[Span], start_minute: int, end_minute: int, kwh: Sequence[float]) -> Span:
    """One value for every interval, or a value for each. They are as long as the nearest stored ones."""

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
