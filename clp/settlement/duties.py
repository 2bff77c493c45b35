from collections.abc import Iterator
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
DAYS_BACK, MONTHS_BACK = 31, 6


def duties(today: date) -> Iterator[Duty]:
    settings, url = Settings.current(), reverse("settlement:runs")
    if not settings.scheduled_from:
        title = msg("Give KOSTT, BRPs and suppliers their hourly loads")
        detail = msg("The schedule is off.")
        yield Duty(
            "loads",
            title,
            "Art. 17",
            Role.DSO,
            None,
            reverse("settlement:settings"),
            standing=True,
            detail=detail,
        )
        return
    first_day = max(settings.scheduled_from, today - timedelta(days=DAYS_BACK))
    released = timetable.first_releases(first_day)
    for back in range(1, (today - first_day).days + 1):
        day = today - timedelta(days=back)
        deadline, at = timetable.daily_deadline(settings, day), released.get(day)
        is_late = (at or timezone.now()) > deadline
        # Earlier days that went out in time would crowd out everything else.
        if back == 1 or is_late:
            yield Duty(
                f"loads-{day}",
                msg("Release the supplier loads of %(period)s", period=day),
                DAILY_ARTICLES,
                Role.DSO,
                deadline.date(),
                url,
                done_on=timezone.localdate(at) if at else None,
                late=is_late,
                detail=msg("By %(time)s", time=f"{deadline:%H:%M}"),
                remind_days=0,
            )
    holidays, months = holidays_of(), timetable.monthly_releases()
    for month in timetable.ended_months(settings, today, MONTHS_BACK):
        release = months.get(month)
        yield Duty(
            f"loads-{month:%Y-%m}",
            msg("Release the supplier loads of %(period)s", period=f"{month:%Y-%m}"),
            "Art. 17.2",
            Role.DSO,
            timetable.business_day_after(month, settings.monthly_business_day, holidays),
            release.run.get_absolute_url() if release else url,
            done_on=timezone.localdate(release.at) if release else None,
        )
