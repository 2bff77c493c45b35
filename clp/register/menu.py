from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.register.queries import has_points
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.METERING, _("Register"), "register:points", STAFF),
    Entry(Section.SETTINGS, _("Profile groups"), "register:groups", STAFF),
]
HELP = [
    Help("meter-data.md#profile-groups", "register:*group*", "register:*map-*"),
    Help("meter-data.md#the-register", "register:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role == Role.DSO and not has_points():
        detail = _("It says which group each meter is in. Everything else starts from it.")
        yield Todo(_("Upload the register"), reverse("register:new-upload"), detail)
