from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.models import Cycle
from clp.sampling import queries
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT, Plan
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.casework.flow import WITHDRAWN
from portal.casework.models import Case
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from portal.text import msg

ENTRIES = [Entry(Section.PROFILES, _("Samples and reports"), "sampling:cycles", STAFF)]
HELP = [
    Help("sampling.md#ero-reviewers", "sampling:*", roles=[Role.ERO]),
    Help("sampling.md", "sampling:*"),
]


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
    for plan in queries.plans_being_measured():
        yield from _replacements_due(plan)


def _replacements_due(plan: Plan) -> Iterator[Todo]:
    for pick, absence in queries.departures(plan).items():
        title = _("Replace %(meter)s") % {"meter": pick.point.code}
        detail = msg(
            "It left the sample's profile on %(day)s: %(cause)s", day=absence.first_day, cause=absence.label
        )
        yield Todo(title, reverse("sampling:replace", args=[pick.pk]), detail)
