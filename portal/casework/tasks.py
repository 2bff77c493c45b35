from datetime import date

from celery.schedules import crontab
from django.urls import reverse
from django.utils import timezone

from portal.casework import filing
from portal.casework.obligations import all_duties
from portal.jobs.kinds import job_kind
from portal.jobs.schedule import scheduled
from portal.notifications.operations import notify
from portal.text import msg

job_kind(filing.KIND)(filing.run)


def remind(today: date) -> None:
    """Once for each duty and deadline, so a deadline that moves gets a new reminder."""
    for duty in all_duties(today):
        if duty.state_on(today) == "due":
            text = msg("Due on %(due)s: %(title)s", due=duty.due, title=duty.title)
            url = duty.url or reverse("casework:obligations")
            notify(duty.who, text, url, once=f"reminder {duty.key} {duty.due}")


# Hourly, so that a server which was down in the morning still reminds on that day.
@scheduled("casework.remind", crontab(minute="5", hour="7-18"), msg("Remind of deadlines"))
def remind_today() -> None:
    remind(timezone.localdate())
