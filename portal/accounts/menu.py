from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.accounts.queries import invited_users
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

EMAILS_SHOWN = 5

ENTRIES = [
    Entry(Section.WORK, _("Desk"), "desk", list(Role), icon="desk"),
    Entry(Section.SETTINGS, _("Users"), "accounts:users", [Role.ADMIN]),
    Entry(Section.SETTINGS, _("Organisations"), "accounts:organisations", [Role.ADMIN]),
    Entry(Section.SETTINGS, _("Site set-up"), "accounts:site", [Role.ADMIN]),
    Entry(Section.SETTINGS, _("API tokens"), "accounts:tokens", list(Role)),
]
HELP = [
    Help("desk.md#the-administrator-sets-up-the-site", "accounts:setup", "accounts:site"),
    Help("api.md#with-a-token", "accounts:*token*"),
    Help("desk.md#inviting-more-people", "accounts:*"),
    Help("security.md#accounts", "account_*", "mfa_*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.ADMIN:
        return
    emails = list(invited_users().values_list("email", flat=True))
    if emails:
        title = _("Invitations that are not yet accepted: %(count)s") % {"count": len(emails)}
        yield Todo(title, reverse("accounts:users"), ", ".join(emails[:EMAILS_SHOWN]))
