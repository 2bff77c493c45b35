"""Which meters' readings go into a cycle's profiles."""

from collections.abc import Collection, Iterator
from datetime import date, datetime

from clp.metering.uses import PointUse, PointUser, register
from clp.profiles.calc.absences import Absence
from clp.profiles.models import Cycle, Sample
from clp.profiles.queries.builds import current_samples
from portal.text import msg


def _members(samples: Collection[Sample]) -> set[int]:
    return {pk for sample in samples for stratum in sample.strata for pk in stratum["point_ids"]}


def _entering(cycle: Cycle, point_ids: Collection[int]) -> frozenset[int]:
    """A group with a sample rests on that alone, and any other on all of its customers with readings."""
    samples = current_samples(cycle)
    entering = _members(samples.values()).intersection(point_ids)
    frame = cycle.frame
    if any(totals["entering"] and group not in samples for group, totals in frame.totals.items()):
        customers = frame.customers(["point_id", "group", "enters_profile"])
        customers = customers[customers["enters_profile"] & customers["point_id"].isin(point_ids)]
        entering.update(customers["point_id"][~customers["group"].isin(samples)].tolist())
    return frozenset(entering)


@register
class Cycles(PointUser):
    def uses(self, point_ids: Collection[int], start: datetime, end: datetime) -> Iterator[PointUse]:
        for cycle in Cycle.objects.all():
            if cycle.start < end and cycle.end > start:
                yield PointUse(
                    msg("Profiles of %(name)s", name=cycle.name),
                    cycle.get_absolute_url(),
                    _entering(cycle, point_ids),
                    cycle.start,
                    cycle.end,
                    results_until=cycle.end if cycle.builds.exists() else None,
                )

    def awaited(self, day: date) -> Iterator[int]:
        for cycle in Cycle.objects.filter(first_day__lte=day):
            if day < cycle.end_day:
                samples = current_samples(cycle).values()
                absences = [Absence.from_json(stored) for sample in samples for stored in sample.absences]
                yield from _members(samples) - {
                    each.point for each in absences if each.first_day <= day < each.end_day
                }
