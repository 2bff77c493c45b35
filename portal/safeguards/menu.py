from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from portal.safeguards import queries
from portal.safeguards.models import SecondPersonRule

ENTRIES = [Entry(Section.WORK, _("Safeguards"), "safeguards:safeguards", STAFF, icon="shield", order=1)]
HELP = [
    Help("safeguards.md#the-second-person", "safeguards:second-person"),
    Help("safeguards.md#when-the-inputs-of-a-result-change", "safeguards:supersession"),
    Help("safeguards.md", "safeguards:*"),
    Help("safeguards.md#forms", "forms:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role not in STAFF:
        return
    for request in queries.requests_awaiting(user):
        asked_by = _("Asked by %(name)s") % {"name": request.user}
        yield Todo(_("Check and confirm: %(title)s") % {"title": request.title}, request.url, asked_by)
    for supersession in queries.open_supersessions(user):
        title = _("Correct or leave: %(title)s") % {"title": supersession.title}
        yield Todo(title, supersession.get_absolute_url(), supersession.difference)
    rule = SecondPersonRule.objects.first() if user.role == Role.ERO else None
    if rule and not rule.user_id:
        detail = _("It has been off since the upgrade, so one person can publish and release alone.")
        yield Todo(_("Decide whether a second person must confirm"), reverse("safeguards:safeguards"), detail)
