from collections.abc import Iterator
from datetime import timedelta

import numpy as np
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.system.queries import system_load
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.navigation import Entry, Section, Todo

ENTRIES = [Entry(Section.METERING, _("System load"), "system:load", [*STAFF, Role.KOSTT])]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.DSO:
        return
    today = timezone.localdate()
    load = system_load(today - timedelta(days=7), today)
    if missing := int(np.isnan(load.kwh).sum()):
        detail = _("Hours missing in the last seven days: %(count)s.") % {"count": missing}
        yield Todo(_("Upload system load"), reverse("system:new-upload"), detail)
