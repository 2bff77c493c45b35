from collections.abc import Iterator
from datetime import date

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.casework.models import Case
from portal.casework.obligations import all_duties
from portal.casework.queries import CASE_ROLES, cases_for, cases_with_unchosen_papers, side_of
from portal.known_names import cited
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

# A BRP has no kind of filing and no duty, so both pages would always be empty.
ROLES = [role for role in CASE_ROLES if role != Role.BRP]
ENTRIES = [
    Entry(Section.WORK, _("Cases"), "casework:cases", ROLES, icon="cases"),
    Entry(Section.WORK, _("Obligations"), "casework:obligations", ROLES, icon="calendar"),
    Entry(Section.SETTINGS, _("Wording of decisions"), "casework:wording", [Role.ERO]),
]
HELP = [
    Help("casework.md#obligations", "casework:obligations"),
    Help("casework.md#decisions", "casework:wording", "casework:decision"),
    Help("casework.md#who-sees-what", "casework:papers"),
    Help("casework.md#reviewing", "casework:*", roles=[Role.ERO]),
    Help("casework.md#filing", "casework:*"),
]


def _case_todo(case: Case, title: str, url: str, due: date | None = None) -> Todo:
    return Todo(title, url, f"{case.organisation} · {case.reference}", due)


def todos(user: User) -> Iterator[Todo]:
    """The cases that wait for the user's side, and their duties that are near or late."""
    if user.role not in CASE_ROLES:
        return
    for case in cases_for(user).filter(waits_for=side_of(user)):
        title = _("%(task)s: %(title)s") % {"task": case.current.todo or case.current.label, "title": case}
        yield _case_todo(case, title, case.get_absolute_url(), case.due)
    if user.role == Role.ERO:
        for case in cases_with_unchosen_papers():
            title = _("Choose the papers to publish: %(title)s") % {"title": case}
            yield _case_todo(case, title, reverse("casework:papers", args=[case.pk]))
    today = timezone.localdate()
    for duty in all_duties(today):
        if duty.todo and duty.is_held_by(user) and duty.state_on(today) in ("due", "overdue"):
            yield Todo(duty.title, duty.url or reverse("casework:obligations"), cited(duty.article), duty.due)
