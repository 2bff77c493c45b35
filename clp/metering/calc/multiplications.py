"""What is left of staff's multiplications when the readings under them change.

A factor is meant for the readings that staff saw. So a multiplied value stands only while its origin does:
the uploaded or typed value at the bottom, under any earlier multiplications.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from clp.metering.calc.edits import scaled
from clp.metering.calc.layers import Intervals, Period, clip, is_among, overlay
from clp.metering.calc.spans import MISSING, Span


@dataclass(frozen=True, eq=False)
class Layer:
    """What one revision first said of one month of one meter.

    `place` is the revision's own number, or that of the upload which it replaces.
    """

    revision: int
    place: int
    withdrawn_by: int | None
    is_edit: bool
    spans: list[Span]
    factor: float | None = None
    period: Period = (0, 0)

    def stands(self, as_of: int) -> bool:
        return self.revision <= as_of and (self.withdrawn_by is None or self.withdrawn_by > as_of)


class _Traced(NamedTuple):
    """The same intervals twice: with the values in use, and with their origins."""

    values: list[Span]
    origins: list[Span]


def _only(spans: Sequence[Span], kept: Intervals) -> list[Span]:
    """The intervals that start where one of `kept` does."""
    left = []
    for span in spans:
        starts = span.start_minute + span.minutes * np.arange(len(span.micro_kwh))
        micro_kwh = np.where(np.isin(starts, kept.start_minute), span.micro_kwh, MISSING)
        left.append(replace(span, micro_kwh=micro_kwh, quality=None))
    return left


def multiplied_values(layers: Sequence[Layer], as_of: int) -> dict[int, list[Span]]:
    """What each multiplication among the layers comes to as of a revision, by its own revision."""

    @cache
    def under(edit: Layer, moment: int) -> _Traced:
        in_order = sorted(layers, key=lambda layer: layer.revision)
        by_place = {layer.place: layer for layer in in_order if layer.stands(moment)}
        lower = [layer for place, layer in by_place.items() if place < edit.place]
        lower.sort(key=lambda layer: (layer.is_edit, layer.place))
        traced = [shown(layer, moment) for layer in lower]
        values = overlay([span for each in traced for span in each.values])
        origins = overlay([span for each in traced for span in each.origins])
        return _Traced(clip(values, *edit.period), clip(origins, *edit.period))

    def shown(layer: Layer, moment: int) -> _Traced:
        if layer.factor is None:
            return _Traced(layer.spans, layer.spans)
        now = under(layer, moment)
        origins = Intervals.of(now.origins)
        kept = origins.take(is_among(origins, Intervals.of(under(layer, layer.revision - 1).origins)))
        return _Traced(scaled(_only(now.values, kept), layer.factor), _only(now.origins, kept))

    return {
        layer.revision: shown(layer, as_of).values if layer.stands(as_of) else []
        for layer in layers
        if layer.factor is not None
    }
