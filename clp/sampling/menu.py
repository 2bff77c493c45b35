from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.models import Cycle
from clp.sampling import queries
from clp.sampling.models import Plan
from clp.sampling.progress import CYCLES_LOOKED_AT, CycleProgress, next_step
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Todo
from portal.text import msg

# Samples and reports are reached through their cycle.
ENTRIES: list[Entry] = []
HELP = [
    Help("tutorials/first-publication.md", "sampling:practice*"),
    Help("sampling.md#ero-reviewers", "sampling:*", roles=[Role.ERO]),
    Help("sampling.md", "sampling:*"),
]


def todos(user: User) -> Iterator[Todo]:
    """Each recent cycle's next step, and the meters to replace."""
    if user.role != Role.DSO:
        return
    for cycle in Cycle.objects.all()[:CYCLES_LOOKED_AT]:
        step = next_step(CycleProgress(cycle, user, timezone.localdate()))
        if step.is_task:
            url = cycle.get_absolute_url() if step.post else step.url
            yield Todo(step.label, url, cycle.name, step.due)
    for plan in queries.plans_being_measured():
        yield from _replacements_due(plan)


def _replacements_due(plan: Plan) -> Iterator[Todo]:
    for pick, absence in queries.departures(plan).items():
        title = _("Replace %(meter)s") % {"meter": pick.point.code}
        detail = msg(
            "It left the sample's profile on %(day)s: %(cause)s", day=absence.first_day, cause=absence.label
        )
        yield Todo(title, reverse("sampling:replace", args=[pick.pk]), detail)
