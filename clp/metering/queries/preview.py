"""What a meter file would change, worked out without storing it."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice

from django.utils import timezone

from clp.metering.calc.layers import compare, overlay
from clp.metering.calc.points import at_points
from clp.metering.calc.spans import Channel, Span
from clp.metering.calc.verdicts import Code
from clp.metering.queries.examination import examine, question_for
from clp.metering.queries.readings import latest_revision, spans_in
from clp.metering.reader import Readings
from clp.register.queries import directory
from portal.text import Text

METERS_PREVIEWED = 200


@dataclass
class Effect:
    """Counts of readings and of meter-days. With `is_partial` they are of the upload's start only."""

    is_partial: bool
    meters: int = 0
    new: int = 0
    same: int = 0
    changed: int = 0
    held_days: int = 0
    high_days: int = 0
    question: Text | None = None


def would_change(readings: Readings, zone: str, secondary: bool) -> Effect:
    """Compare the first meters of a file with what is stored, and judge their days."""
    names = readings.meter_names[:METERS_PREVIEWED]
    known = directory(names, timezone.localdate())
    as_of = latest_revision()
    given: dict[Channel, dict[int, list[Span]]] = defaultdict(dict)
    for meter in islice(readings.meters(), METERS_PREVIEWED):
        if meter.meter not in known:
            continue
        for point_id, channels in at_points(meter, known, zone, secondary, lambda _unplaced: None):
            for channel, spans in channels.items():
                if spans:
                    given[channel][point_id] = overlay([*given[channel].get(point_id, []), *spans])

    effect = Effect(is_partial=readings.partial or len(names) < len(readings.meter_names))
    effect.meters = len({point_id for points in given.values() for point_id in points})
    changed_periods = {}
    for channel, points in given.items():
        extents = {pk: (spans[0].start_minute - 45, spans[-1].end_minute) for pk, spans in points.items()}
        for point_id, stored in spans_in(extents, as_of, channel, with_edits=False):
            difference = compare(stored, points[point_id])
            effect.new += difference.new
            effect.same += difference.same
            effect.changed += len(difference.changed)
            if channel == Channel.ACTIVE_IMPORT and difference.periods:
                changed_periods[point_id] = difference.periods

    news = {point_id: given[Channel.ACTIVE_IMPORT][point_id] for point_id in changed_periods}
    extents = {pk: (periods[0][0], periods[-1][1]) for pk, periods in changed_periods.items()}
    for case in examine(extents, zone, as_of, news):
        codes = [day.code for day in case.verdicts if day.touches(changed_periods[case.point_id])]
        effect.held_days += codes.count(Code.HELD)
        effect.high_days += len(codes) - codes.count(Code.HELD)
    if question := question_for(news, known.annual_kwh, zone, as_of):
        effect.question = question.message
    return effect
