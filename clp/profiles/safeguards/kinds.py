"""A build goes through the gate, and the publication that comes of it is watched."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from copy import copy
from dataclasses import replace
from datetime import date, timedelta

from django.urls import reverse
from django.utils import timezone

from clp.profiles import queries
from clp.profiles.calc.absences import SOLAR
from clp.profiles.calc.prosumers import PROSUMER_GROUPS
from clp.profiles.models import Build, Publication
from clp.profiles.queries.checks import older_cycle_findings, profile_findings
from clp.profiles.queries.overviews import difference_today, overview_of
from clp.profiles.safeguards import sources
from clp.register.calc.life import DISCONNECTED
from portal.calculations.calc import Finding
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.review import Difference, Overview
from portal.safeguards.sources import DaysOff, Reliance, Scope
from portal.text import Text, msg


def reliances_of_build(build: Build, codes: Collection[str] | None = None) -> list[Reliance]:
    """What a build's profiles rest on, or those of some groups. Release 0.1.0 recorded enough for this."""
    hours = build.hours
    if codes is None:
        codes = [*build.frame.groups, *PROSUMER_GROUPS]
    members = build.member_frame()
    members = members[members["group"].isin(set(codes) - set(PROSUMER_GROUPS))]
    clp_codes = [code for code, group in build.frame.groups.items() if group.is_clp]
    sampled = members.loc[members["group"].isin(clp_codes), "point_id"].tolist()

    scope = Scope(hours.first_day, hours.end_day, members["point_id"].tolist(), hours.zone)
    # The years that the cycle touches are laid out on the build's own holidays.
    last_year = (hours.end_day - timedelta(days=1)).year
    whole_years = Scope(date(hours.first_day.year, 1, 1), date(last_year + 1, 1, 1))
    registered = [absence.to_json() for absence in build.absences if absence.cause in (DISCONNECTED, SOLAR)]
    recorded = [
        Reliance(sources.CycleReadings(build, codes), build.as_of, scope),
        Reliance(DaysOff(build.cycle.calendar), build.parameters["holidays"], whole_years),
        Reliance(sources.Samples(build.cycle, codes), build.parameters["sample_ids"], scope),
        Reliance(sources.Frames(build.cycle), build.frame_id, scope),
        Reliance(sources.CyclePeriod(build.cycle), [hours.first_day.isoformat(), hours.zone], scope),
        Reliance(sources.RegisteredAbsences(hours, sampled), registered, scope),
        Reliance(sources.Exports(hours, sampled), build.as_of, scope),
    ]
    if "prosumers" in build.parameters and not PROSUMER_GROUPS.keys().isdisjoint(codes):
        versions = [build.as_of, build.parameters["prosumers"]["register_version"]]
        recorded.append(Reliance(sources.ProsumerInputs(build), versions, scope))
    # What ERO knew of when it approved the figures is no longer news.
    approval = build.approvals.first()
    accepted = approval.accepted_versions if approval else {}
    return [
        replace(reliance, version=accepted.get(reliance.source.name, reliance.version))
        for reliance in recorded
    ]


def build_again(build: Build) -> Recalculation:
    return Recalculation(reverse("profiles:start-build", args=[build.cycle_id]), post={})


def on_a_current_build(build: Build, route: str) -> Recalculation:
    """Send the id of the cycle's latest build to `route`. If that build is stale, build again first."""
    latest = build.cycle.builds.latest("pk")
    if queries.stale_reasons(latest):
        return build_again(latest)
    return Recalculation(reverse(route, args=[latest.pk]), post={})


@register
class BuildKind(ResultKind[Build]):
    name = "profile-build"
    model = Build
    always_needs_second_person = True

    def title(self, result: Build) -> Text:
        return msg("Publishing the profiles of %(name)s", name=result.cycle.name)

    def rests_on(self, result: Build) -> Iterable[Reliance]:
        return reliances_of_build(result)

    def recalculation(self, result: Build) -> Recalculation:
        return build_again(result)

    def findings(self, result: Build) -> Iterable[Finding]:
        profiles = queries.draft_publication(result).own
        return [*older_cycle_findings(profiles), *profile_findings(profiles)]

    def overview(self, result: Build) -> Overview:
        return overview_of(result, queries.draft_publication(result).own)

    def is_released(self, result: Build) -> bool:
        return result.publications.exists()


@register
class PublicationKind(ResultKind[Publication]):
    name = "publication"
    model = Publication

    def title(self, result: Publication) -> Text:
        return msg("Version %(number)s of the profiles", number=result.number)

    def rests_on(self, result: Publication) -> Iterator[Reliance]:
        """Profiles that were carried over rest on their own builds."""
        codes: dict[Build, list[str]] = defaultdict(list)
        for entry in queries.entries_of(result):
            codes[entry.profile.build].append(entry.profile.code)
        for build, own_codes in codes.items():
            for reliance in reliances_of_build(build, own_codes):
                source = copy(reliance.source)
                source.name = f"{source.name} {build.pk}"
                yield replace(reliance, source=source)

    def recalculation(self, result: Publication) -> Recalculation:
        builds = {entry.profile.build for entry in queries.entries_of(result)}
        stale = [build for build in builds if queries.stale_reasons(build)]
        return build_again(max(stale or [result.build], key=lambda build: build.pk))

    def is_released(self, result: Publication) -> bool:
        return True

    def in_force(self) -> list[Publication]:
        """The latest, and today's if the latest is of another cycle and has yet to start."""
        latest = queries.latest_publication()
        today = queries.publication_on(timezone.localdate())
        if latest and today and today.build.cycle_id != latest.build.cycle_id:
            return [today, latest]
        return [latest] if latest else []

    def difference(self, result: Publication) -> Difference:
        return difference_today([entry.profile for entry in queries.entries_of(result, with_values=True)])
