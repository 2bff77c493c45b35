"""When runs are due, and which have been released."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.utils import timezone

from clp.settlement.models import Release, Run, RunDay, Settings
from portal.calendar.calc import Holidays, add_months

DAY = timedelta(days=1)


def daily_deadline(settings: Settings, day: date) -> datetime:
    """When KOSTT must have a day's loads."""
    return timezone.make_aware(datetime.combine(day + DAY, settings.deadline_at))


def business_day_after(month: date, count: int, holidays: Holidays) -> date:
    """The business day with this number after a month, and at least the first."""
    return holidays.add_business_days(add_months(month, 1) - DAY, max(count, 1))


def ended_months(settings: Settings, today: date, count: int) -> Iterator[date]:
    """The first days of the last months that the schedule covers, newest first."""
    for back in range(1, count + 1):
        month = add_months(today.replace(day=1), -back)
        if settings.scheduled_from and month >= settings.scheduled_from.replace(day=1):
            yield month


def first_releases(since: date) -> dict[date, datetime]:
    """When each day's loads first went out."""
    days = RunDay.objects.filter(day__gte=since, run__release__isnull=False)
    return dict(days.values_list("day").annotate(at=Min("run__release__at")))


def monthly_releases() -> dict[date, Release]:
    """The release of each month's monthly run, by the month's first day."""
    releases = Release.objects.filter(run__kind=Run.Kind.MONTHLY).select_related("run").defer("run__concerns")
    return {release.run.first_day: release for release in releases}


def overtaking(run: Run) -> Run | None:
    """A run for some of the same days that was released after this one was calculated."""
    others = Run.objects.filter(first_day__lte=run.last_day, last_day__gte=run.first_day).exclude(pk=run.pk)
    return others.filter(release__at__gt=run.created_at).first()


def awaiting_release() -> QuerySet[Run]:
    """The newest run of each period, if it can still be released."""
    same = Q(first_day=OuterRef("first_day"), last_day=OuterRef("last_day"), pk__gt=OuterRef("pk"))
    overlapping = Q(first_day__lte=OuterRef("last_day"), last_day__gte=OuterRef("first_day"))
    later = Run.objects.filter(same | overlapping & Q(release__at__gt=OuterRef("created_at")))
    return Run.objects.filter(~Exists(later), release=None).defer("concerns")
