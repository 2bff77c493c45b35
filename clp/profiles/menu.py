from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.profiles.models import Cycle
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
    Help("sampling.md#the-cycles-page", "profiles:cycles", "profiles:cycle"),
    Help("profiles.md", "profiles:*"),
]


def todos(user: User) -> Iterator[Todo]:
    """Once there is a cycle, `clp.sampling` names its next step."""
    if user.role == Role.DSO and latest_version() and not Cycle.objects.exists():
        yield Todo(_("Open a measurement cycle"), reverse("profiles:new-cycle"))
