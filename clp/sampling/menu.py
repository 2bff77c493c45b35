from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.models import Cycle
from clp.sampling import queries
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.casework.flow import WITHDRAWN
from portal.casework.models import Case
from portal.navigation import Entry, Section, Todo

ENTRIES = [Entry(Section.PROFILES, _("Samples and reports"), "sampling:cycles", STAFF)]


def todos(user: User) -> Iterator[Todo]:
    """A report that has been started has its case's to-do."""
    if user.role != Role.DSO:
        return
    cases = Case.objects.filter(kind__in=[SAMPLE_REPORT, CYCLE_REPORT]).exclude(state=WITHDRAWN.name)
    started, today = set(cases.values_list("kind", "key")), timezone.localdate()
    for cycle in Cycle.objects.all():
        if today < cycle.end_day and (SAMPLE_REPORT, str(cycle.pk)) not in started:
            url, due = (
                reverse("sampling:new-plan", args=[cycle.pk]),
                queries.sample_report_due(cycle.first_day),
            )
            yield Todo(_("Plan the sample"), url, cycle.name, due)
        if today >= cycle.end_day and (CYCLE_REPORT, str(cycle.pk)) not in started:
            url = reverse("sampling:cycle", args=[cycle.pk])
            yield Todo(_("Prepare the cycle report"), url, cycle.name, queries.cycle_report_due(cycle))
