from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from django.urls import reverse
from django.utils import timezone

from clp.settlement.models import Settings
from clp.settlement.queries import timetable
from portal.accounts.models import Role
from portal.calendar.queries import holidays_of
from portal.casework.obligations import Duty
from portal.text import msg

DAILY_ARTICLES = msg("Art. 17.1, 17.3 and 17.4")
DAYS_BACK = 31
MONTHS_BACK = 6


def _without_schedule() -> Duty:
    return Duty(
        "loads",
        msg("Give KOSTT, BRPs and suppliers their hourly loads"),
        "Art. 17",
        Role.DSO,
        url=reverse("settlement:settings"),
        standing=True,
        detail=msg("The schedule is off."),
    )


def _daily(settings: Settings, first_day: date, today: date) -> Iterator[Duty]:
    """Yesterday's release, and the earlier ones that were late. Those in time would crowd out all else."""
    first_releases = timetable.first_releases(first_day)
    for days_back in range(1, (today - first_day).days + 1):
        day = today - timedelta(days=days_back)
        deadline = timetable.daily_deadline(settings, day)
        released_at = first_releases.get(day)
        is_late = (released_at or timezone.now()) > deadline
        if days_back == 1 or is_late:
            yield Duty(
                f"loads-{day}",
                msg("Release the supplier loads of %(period)s", period=day),
                DAILY_ARTICLES,
                Role.DSO,
                deadline.date(),
                reverse("settlement:runs"),
                done_on=timezone.localdate(released_at) if released_at else None,
                late=is_late,
                detail=msg("By %(time)s", time=f"{deadline:%H:%M}"),
                remind_days=0,
            )


def _monthly(settings: Settings, today: date) -> Iterator[Duty]:
    holidays = holidays_of()
    releases = timetable.monthly_releases()
    for month in timetable.ended_months(settings, today, MONTHS_BACK):
        duty = Duty(
            f"loads-{month:%Y-%m}",
            msg("Release the supplier loads of %(period)s", period=f"{month:%Y-%m}"),
            "Art. 17.2",
            Role.DSO,
            timetable.business_day_after(month, settings.monthly_business_day, holidays),
            reverse("settlement:runs"),
        )
        if release := releases.get(month):
            duty = replace(duty, url=release.run.get_absolute_url(), done_on=timezone.localdate(release.at))
        yield duty


def duties(today: date) -> Iterator[Duty]:
    settings = Settings.current()
    if not settings.scheduled_from:
        yield _without_schedule()
        return
    first_day = max(settings.scheduled_from, today - timedelta(days=DAYS_BACK))
    yield from _daily(settings, first_day, today)
    yield from _monthly(settings, today)
