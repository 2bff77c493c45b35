from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.jobs.status import current_status
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.SETTINGS, _("Background jobs"), "jobs:jobs", [Role.DSO, Role.ERO, Role.ADMIN]),
    Entry(Section.SETTINGS, _("System status"), "jobs:status", [Role.ADMIN]),
]
HELP = [
    Help("operations.md#logs-and-status", "jobs:status"),
    Help("settings.md#background-jobs", "jobs:*"),
]


def todos(user: User) -> list[Todo]:
    if user.role != Role.ADMIN or not (troubles := current_status().troubles):
        return []
    return [Todo(_("Check the system status"), reverse("jobs:status"), troubles[0])]
