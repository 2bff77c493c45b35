from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Count
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.accounts.models import Role, User
from portal.jobs.models import Job, ScheduledRun
from portal.jobs.status import BACKUP, current_status
from portal.notifications import mail
from portal.templatetags.portal import num
from portal.workplace.guide import Step
from portal.workplace.panels import Glance, Line, Mark, Panel
from portal.workplace.pictures import Bar, Bars

DAYS_SHOWN = 14


def steps(user: User) -> Iterator[Step]:
    if user.role != Role.ADMIN:
        return
    operator = _("Waits for the server's operator")
    yield Step(
        40,
        _("Connect a mail server"),
        _("Until then, invitations and reminders are only files on the server."),
        reverse("jobs:status"),
        is_done=mail.has_server(),
        waits_for=operator,
    )
    yield Step(
        50,
        _("Make the first backup"),
        _("The command “ngarkesa backup” saves the database and every uploaded file."),
        reverse("jobs:status"),
        is_done=ScheduledRun.objects.filter(name=BACKUP, error="").exists(),
        waits_for=operator,
    )


def _jobs_by_day() -> Bars:
    today = timezone.localdate()
    days = [today - timedelta(days=back) for back in reversed(range(DAYS_SHOWN))]
    jobs = Job.objects.filter(parent=None, created_at__date__gte=days[0]).order_by()
    counts = dict(jobs.values_list("created_at__date").annotate(Count("pk")))
    return Bars(_("Jobs a day"), [Bar(date_format(day), counts.get(day, 0)) for day in days])


def _system(user: User) -> Glance:
    site = current_status()
    troubles = site.troubles
    if site.backup and site.backup.finished_at:
        last_backup = date_format(timezone.localtime(site.backup.finished_at), "DATETIME_FORMAT")
    else:
        last_backup = _("Never")
    return Glance(
        " ".join(map(str, troubles)) or _("The workers, the schedule and the disk are in order."),
        mark=Mark(_("Needs attention"), "bad") if troubles else Mark(_("In order"), "good"),
        picture=_jobs_by_day(),
        lines=[
            Line(_("Jobs waiting or running"), reverse("jobs:jobs"), figure=num(site.waiting + site.running)),
            Line(_("Last backup"), figure=last_backup),
            Line(_("Free disk space"), figure=f"{num(site.free_gb, 1)} GB"),
        ],
    )


PANELS = [Panel("system", 10, gettext_lazy("System status"), "jobs:status", [Role.ADMIN], _system)]
