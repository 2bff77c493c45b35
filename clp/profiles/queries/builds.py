from datetime import date
from enum import Enum
from typing import Any

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from clp.profiles.models import Build, Cycle, Profile, Published, Sample
from portal.calendar.queries import holidays_of
from portal.safeguards.queries import changes_under
from portal.text import Text, msg


class CycleState(Enum):
    """How far a cycle has come, in the word that every page uses for it."""

    PLANNED = msg("Planned"), "plain"
    COLLECTING = msg("Collecting"), "busy"
    BUILT = msg("Built"), "busy"
    # The profiles of interval-metered customers are out, and the characteristic ones are not.
    PARTLY_PUBLISHED = msg("Partly published"), "busy"
    PUBLISHED = msg("Published"), "good"

    def __init__(self, label: Text, tone: str) -> None:
        self.label = label
        self.tone = tone


def cycles_with_progress() -> QuerySet:
    """The cycles, newest first, each with how far it has come.

    `last_build` is an id and `last_version` a publication's number. Either may be None.
    """
    built_clps = Profile.objects.filter(build__cycle=OuterRef("pk"), rule__is_clp=True)
    published_clps = Published.objects.filter(
        profile__build__cycle=OuterRef("pk"), profile__rule__is_clp=True
    )
    cycles = Cycle.objects.annotate(
        last_build=Max("builds__pk"),
        last_version=Max("builds__publications__number"),
        awaits_clps=Exists(built_clps) & ~Exists(published_clps),
    )
    return cycles.order_by("-first_day", "-pk")


def state_of(cycle: Cycle, today: date) -> CycleState:
    """How far the cycle has come. A cycle from `cycles_with_progress` costs no further query."""
    progress: Any = cycle
    if not hasattr(cycle, "last_version"):
        progress = cycles_with_progress().get(pk=cycle.pk)
    if progress.last_version and progress.awaits_clps:
        return CycleState.PARTLY_PUBLISHED
    if progress.last_version:
        return CycleState.PUBLISHED
    if progress.last_build:
        return CycleState.BUILT
    if today < cycle.first_day:
        return CycleState.PLANNED
    return CycleState.COLLECTING


def current_samples(cycle: Cycle) -> dict[str, Sample]:
    """Each sampled group's latest sample, by its code."""
    return {sample.group: sample for sample in cycle.samples.order_by("group", "-pk").distinct("group")}


def cycle_holidays(cycle: Cycle) -> list[str]:
    """The days off in the calendar years that the cycle touches."""
    years = {cycle.first_day.year, cycle.last_day.year}
    return sorted(day.isoformat() for day in holidays_of(cycle.calendar).days if day.year in years)


def stale_reasons(build: Build) -> list[Text]:
    """What has changed since the build was made. It is current if there is nothing."""
    return changes_under(build)


def has_gone_out(cycle: Cycle) -> bool:
    """Whether a build of the cycle has been approved or published, after which the cycle stays as it is."""
    return cycle.builds.filter(Q(approvals__isnull=False) | Q(publications__isnull=False)).exists()
