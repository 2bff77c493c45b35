from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles import queries
from clp.profiles.models import Build
from clp.register.queries import latest_version
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(
        Section.PUBLIC,
        _("Load profiles"),
        "profiles:index",
        summary=_("The typical days and year of each customer group, to look at or download."),
    ),
    Entry(Section.PROFILES, _("Measurement cycles"), "profiles:cycles", STAFF),
]
HELP = [
    Help("profiles.md#checking-a-publication", "profiles:versions", "profiles:compare"),
    Help(
        "profiles.md#looking-and-downloading-anyone",
        "profiles:index",
        "profiles:publication",
        "profiles:profile",
    ),
    Help("profiles.md", "profiles:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.DSO:
        return
    cycles = list(queries.cycles_with_progress())
    if not cycles and latest_version():
        yield Todo(_("Open a measurement cycle"), reverse("profiles:new-cycle"))
    for cycle in cycles:
        if cycle.first_day > timezone.localdate():
            continue
        if not cycle.last_build:
            yield Todo(_("Upload meter files and build the profiles"), cycle.get_absolute_url(), cycle.name)
            continue
        build = Build.objects.get(pk=cycle.last_build)
        # A publication whose inputs change has a task of its own.
        if build.publications.exists():
            continue
        reasons = queries.stale_reasons(build)
        if not reasons:
            yield Todo(_("Check and publish the profiles"), build.get_absolute_url(), cycle.name)
        # A running cycle goes stale daily.
        elif not cycle.last_version and cycle.end_day <= timezone.localdate():
            title = _("The profiles of %(name)s are stale") % {"name": cycle.name}
            yield Todo(title, cycle.get_absolute_url(), reasons[0])
