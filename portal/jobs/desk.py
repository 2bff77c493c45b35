from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.jobs.models import ScheduledRun
from portal.jobs.status import BACKUP
from portal.notifications import mail
from portal.workplace.guide import Step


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
        is_done=ScheduledRun.objects.filter(name=BACKUP).exists(),
        waits_for=operator,
    )
