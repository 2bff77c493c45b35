from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation, Role, User
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.WORK, _("To do"), "desk", list(Role)),
    Entry(Section.SETTINGS, _("Users"), "accounts:users", [Role.ADMIN]),
    Entry(Section.SETTINGS, _("Organisations"), "accounts:organisations", [Role.ADMIN]),
    Entry(Section.SETTINGS, _("API tokens"), "accounts:tokens", list(Role)),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.ADMIN:
        return
    if not {Role.DSO, Role.ERO} <= set(Organisation.objects.values_list("kind", flat=True)):
        yield Todo(_("Add the DSO and the regulator as organisations"), reverse("accounts:new-organisation"))
        return
    roles = set(User.objects.filter(is_active=True).values_list("role", flat=True).distinct())
    if Role.DSO not in roles:
        yield Todo(_("Add a user for the DSO's staff"), reverse("accounts:new-user"))
    if Role.ERO not in roles:
        yield Todo(_("Add a user for the regulator's staff"), reverse("accounts:new-user"))
