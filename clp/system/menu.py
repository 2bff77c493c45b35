from collections.abc import Iterator
from datetime import timedelta

import numpy as np
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.queries.cycle_results import cycle_rows
from clp.system.queries import system_load
from clp.system.queries.analysis import analyses
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.METERING, _("System load"), "system:load", [*STAFF, Role.KOSTT]),
    Entry(Section.PROFILES, _("System analysis"), "system:analyses", STAFF),
]
HELP = [
    Help("system-load.md#upload", "system:load", "system:*upload"),
    Help("system-load.md#analysis", "system:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.DSO:
        return
    today = timezone.localdate()
    load = system_load(today - timedelta(days=7), today)
    if missing := int(np.isnan(load.kwh).sum()):
        detail = _("Hours missing in the last seven days: %(count)s.") % {"count": missing}
        yield Todo(_("Upload system load"), reverse("system:new-upload"), detail)
    for row in cycle_rows(analyses())[:2]:
        if row.cycle.end_day <= today and not row.run:
            title = _("Analyse %(cycle)s against the system load") % {"cycle": row.cycle}
            yield Todo(title, reverse("system:analyses"), _("The cycle report needs it (Art. 16.2)."))
