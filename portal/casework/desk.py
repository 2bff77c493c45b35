from collections import Counter
from collections.abc import Iterator
from datetime import date

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from portal.accounts.models import Organisation, Role, User
from portal.casework.flow import Side
from portal.casework.kinds import kind_named
from portal.casework.obligations import Duty, duties_for
from portal.casework.queries import cases_for
from portal.templatetags.portal import num
from portal.text import counted
from portal.workplace.panels import Glance, Line, Mark, Panel
from portal.workplace.pictures import Share, Shares
from portal.workplace.search import Hit, Matches, Words

SOON_DAYS = 14
LINES_SHOWN = 4


def _queue(user: User) -> Glance:
    """The cases that wait for ERO, by urgency and by kind."""
    today = timezone.localdate()
    cases = list(cases_for(user).filter(waits_for=Side.ERO).defer("data"))
    if not cases:
        return Glance(_("No case waits for ERO."))
    days_left = [(case.due - today).days for case in cases if case.due]
    shares = [
        Share(_("Overdue"), sum(days < 0 for days in days_left), "bad"),
        Share(_("Due within two weeks"), sum(0 <= days <= SOON_DAYS for days in days_left), "warn"),
        Share(_("Due later"), sum(days > SOON_DAYS for days in days_left), "busy"),
        Share(_("No deadline"), len(cases) - len(days_left), "plain"),
    ]
    lines = [
        Line(kind_named(kind).label, reverse("casework:cases", query={"kind": kind}), figure=num(count))
        for kind, count in Counter(case.kind for case in cases).most_common(LINES_SHOWN)
    ]
    caption = ngettext("case waits for ERO", "cases wait for ERO", len(cases))
    return Glance(caption, figure=num(len(cases)), picture=Shares(shares), lines=lines)


def _late_holder(name: str, duties: list[Duty], today: date) -> Line:
    """`duties` are one licensee's overdue duties, the oldest first."""
    oldest = duties[0]
    days = (today - oldest.due).days if oldest.due else 0
    lateness = counted("%(count)s day late", "%(count)s days late", days) if days else _("Late")
    overdue = counted("%(count)s duty", "%(count)s duties", len(duties))
    return Line(name, note=oldest.title, figure=overdue, mark=Mark(lateness, "bad"))


def _who_is_late(user: User) -> Glance:
    today = timezone.localdate()
    of_licensees = [duty for duty in duties_for(user, today) if not duty.is_held_by(user)]
    states = Counter(duty.state_on(today) for duty in of_licensees)
    # Some duties are owed by “the DSO” and others by its organisation, yet it is one licensee.
    dso = Organisation.objects.filter(kind=Role.DSO).first()
    overdue_by_holder: dict[str, list[Duty]] = {}
    for duty in of_licensees:
        if duty.state_on(today) == "overdue":
            holder = dso.name if dso and duty.who == Role.DSO else duty.holder
            overdue_by_holder.setdefault(holder, []).append(duty)
    if not overdue_by_holder:
        return Glance(_("No licensee has missed a deadline."), mark=Mark(_("Nobody"), "good"))
    shares = [
        Share(_("Overdue"), states["overdue"], "bad"),
        Share(_("Due soon"), states["due"], "warn"),
        Share(_("Still open"), states["open"], "busy"),
    ]
    return Glance(
        ngettext("duty of a licensee is overdue", "duties of licensees are overdue", states["overdue"]),
        figure=num(states["overdue"]),
        picture=Shares(shares),
        lines=[_late_holder(name, duties, today) for name, duties in overdue_by_holder.items()],
    )


PANELS = [
    Panel("queue", 10, _("ERO's queue"), "casework:cases", [Role.ERO], _queue),
    Panel("late", 30, _("Who is late"), "casework:obligations", [Role.ERO], _who_is_late),
]


def _cases(user: User, words: Words) -> Iterator[Hit]:
    # A title is worded in the reader's language, so the database cannot search it.
    for case in cases_for(user).defer("data", "note"):
        if words.are_in(case.title, case.reference, case.organisation):
            note = f"{case.reference} · {case.organisation} · {case.current.label}"
            yield Hit(case.title, case.get_absolute_url(), note)


def search(user: User, words: Words) -> Iterator[Matches]:
    yield Matches(30, _("Cases"), _cases(user, words), reverse("casework:cases"))
