"""The inputs that can change under a build, and the publications as an input to others."""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from django.core.cache import cache

from clp.metering.queries import hourly_kwh, latest_revision
from clp.metering.safeguards import READINGS
from clp.profiles.calc.prosumers import channel_of
from clp.profiles.models import Build, Cycle, Publication
from clp.profiles.queries.absences import export_absences, period_of, registered_absences
from clp.profiles.queries.builds import current_samples
from clp.profiles.queries.prosumers import prosumers_of
from clp.profiles.queries.publications import latest_publication
from clp.profiles.queries.recipes import groups_of_read_points
from clp.register.queries import latest_version
from portal.calendar.calc import Hours
from portal.safeguards.sources import InputVersion, Scope, Source
from portal.text import Text, msg

KEPT_S = 24 * 3600


class CycleReadings(Source):
    """The readings of the scope's meters, and of those that a new build of these groups would add."""

    name = READINGS.name

    def __init__(self, build: Build, codes: Collection[str]) -> None:
        self.build = build
        self.without_sample = set(codes) - set(build.parameters["sample_ids"])

    def version(self, scope: Scope) -> int:
        return latest_revision()

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        # Finding the newcomers reads the whole frame, so first see whether anything at all has changed.
        if not any(READINGS.changes(since, replace(scope, point_ids=None))):
            return
        read = groups_of_read_points(self.build.cycle, self.build.frame)
        point_ids = {point_id for point_id, code in read.items() if code in self.without_sample}
        yield from READINGS.changes(since, replace(scope, point_ids=point_ids.union(scope.point_ids or ())))


class Samples(Source):
    """The current sample of each of these groups."""

    name = "samples"
    changed = msg("The sample has changed.")

    def __init__(self, cycle: Cycle, codes: Collection[str]) -> None:
        self.cycle = cycle
        self.codes = codes

    def version(self, scope: Scope) -> dict[str, int]:
        return {code: sample.pk for code, sample in current_samples(self.cycle).items()}

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        current = self.version(scope)
        if any(since.get(code) != current.get(code) for code in self.codes):
            yield self.changed


class Frames(Source):
    """The cycle's customers and their groups, as taken from the register."""

    name = "frame"
    changed = msg("The customers' groups have been taken anew from the register.")

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle

    def version(self, scope: Scope) -> int:
        return self.cycle.frame.pk


class CyclePeriod(Source):
    """The cycle's first day and clock."""

    name = "period"
    changed = msg("The cycle's months or clock have changed.")

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle

    def version(self, scope: Scope) -> list[str]:
        # Read afresh: the cycle in hand may be older than the edit.
        first_day, zone = Cycle.objects.values_list("first_day", "zone").get(pk=self.cycle.pk)
        return [first_day.isoformat(), zone]


class RegisteredAbsences(Source):
    """The days on which the register has the scope's customers disconnected, or with solar panels."""

    name = "absences"

    def __init__(self, hours: Hours, sampled: Collection[int]) -> None:
        self.hours = hours
        self.sampled = sampled

    def version(self, scope: Scope) -> list[list]:
        absences = registered_absences(scope.point_ids or [], self.sampled, self.hours)
        return [absence.to_json() for absence in absences]

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        differing = set(map(tuple, since)) ^ set(map(tuple, self.version(scope)))
        point_ids = {point_id for point_id, *_details in differing}.intersection(scope.point_ids or ())
        if point_ids:
            yield msg(
                "The register's disconnections or solar panels have changed. Meters: %(count)s.",
                count=len(point_ids),
            )


class Exports(Source):
    """The day from which each sampled customer exports. The version is a revision of the readings."""

    name = "exports"

    def __init__(self, hours: Hours, sampled: Collection[int]) -> None:
        self.hours = hours
        self.sampled = sampled

    def version(self, scope: Scope) -> int:
        return latest_revision()

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        if since == latest_revision():
            return
        before = set(export_absences(self.sampled, self.hours, since))
        point_ids = {absence.point for absence in before ^ set(export_absences(self.sampled, self.hours))}
        if point_ids:
            yield msg(
                "The day from which customers export has changed. Meters: %(count)s.", count=len(point_ids)
            )


class ProsumerInputs(Source):
    """Who generates on which days, and their readings. The version is the readings' and the register's."""

    name = "prosumers"
    changed = msg("The customers who generate, or their readings, have changed.")

    def __init__(self, build: Build) -> None:
        self.build = build

    def version(self, scope: Scope) -> list[int]:
        return [latest_revision(), latest_version()]

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        now = self.version(scope)
        if since != now and self._digest(*since) != self._digest(*now):
            yield self.changed

    def _digest(self, as_of: int, register_version: int) -> str | None:
        """A checksum of the prosumers and their readings. It is cached, since a version never changes."""
        build = self.build

        def work_out() -> str:
            least_customers = build.parameters["prosumers"]["least_customers"]
            prosumers = prosumers_of(build.frame, build.hours, as_of, register_version, least_customers)
            digest = hashlib.sha256(repr(sorted(prosumers.absences)).encode())
            for code, point_ids in prosumers.point_ids.items():
                kwh = hourly_kwh(point_ids, *period_of(build.hours), as_of, channel_of(code))
                digest.update(np.nan_to_num(kwh, nan=-1).tobytes())
            return digest.hexdigest()

        key = f"prosumers:{build.pk}:{build.created_at.timestamp()}:{as_of}:{register_version}"
        return cache.get_or_set(key, work_out, KEPT_S)


class Publications(Source):
    """The published profiles. The version is the latest one's number, or 0 before the first."""

    name = "publications"

    def version(self, scope: Scope) -> int:
        latest = latest_publication()
        return latest.number if latest else 0

    def changes(self, since: InputVersion, scope: Scope) -> Iterator[Text]:
        # No version starts before an earlier one, so the latest to start in time holds on the last day.
        later = Publication.objects.filter(number__gt=since or 0, in_force_from__lt=scope.end_day)
        if newest := later.defer("manifest").order_by("-number").first():
            yield msg(
                "Version %(number)s of the profiles has been published, in force from %(day)s.",
                number=newest.number,
                day=newest.in_force_from,
            )


PUBLICATIONS = Publications()
