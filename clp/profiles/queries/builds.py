from django.db.models import Max, Q, QuerySet

from clp.profiles.models import Build, Cycle, Sample
from portal.calendar.queries import holidays_of
from portal.safeguards.queries import changes_under
from portal.text import Text


def cycles_with_progress() -> QuerySet:
    """With `last_build`, an id, and `last_version`, a publication's number; either may be None."""
    marks = {"last_build": Max("builds__pk"), "last_version": Max("builds__publications__number")}
    return Cycle.objects.annotate(**marks).order_by("-first_day", "-pk")


def current_samples(cycle: Cycle) -> dict[str, Sample]:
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
