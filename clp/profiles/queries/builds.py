from datetime import timedelta

from django.db.models import Max, QuerySet

from clp.metering.calc.gaps import MARGIN_MINUTES
from clp.metering.queries import changed_since
from clp.profiles.models import Build, Cycle, Sample
from portal.calendar.queries import holidays_of
from portal.text import Text, msg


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
    cycle, margin = build.cycle, timedelta(minutes=MARGIN_MINUTES)
    sample_ids = {code: sample.pk for code, sample in current_samples(cycle).items()}
    changes = {
        msg("Readings have been added, corrected or withdrawn."): (
            changed_since(build.as_of, None, cycle.start, cycle.end)
            or changed_since(build.as_of, build.members["point_id"], cycle.start - margin, cycle.end + margin)
        ),
        msg("The holiday calendar has changed."): cycle_holidays(cycle) != build.parameters["holidays"],
        msg("The sample has changed."): sample_ids != build.parameters["sample_ids"],
        msg("The customers' groups have been taken anew from the register."): cycle.frame.pk
        != build.frame_id,
    }
    return [reason for reason, has_changed in changes.items() if has_changed]
