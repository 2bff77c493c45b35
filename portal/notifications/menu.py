from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from portal.notifications.queries import unread_of

ENTRIES = [
    Entry(Section.WORK, _("Notifications"), "notifications:notifications", list(Role), icon="bell", order=2)
]
HELP = [Help("casework.md#notifications", "notifications:*")]


def todos(user: User) -> Iterator[Todo]:
    unread = unread_of(user)
    if newest := unread.first():
        title = _("Read your new notifications (%(count)s)") % {"count": unread.count()}
        yield Todo(title, reverse("notifications:notifications"), newest.text)
