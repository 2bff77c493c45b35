"""Duties and their deadlines. An app yields its own from `duties(today)` in its `duties.py`:

    def duties(today):
        reports = Filings("sample-report")
        for cycle in Cycle.objects.all():
            yield reports.duty(Role.DSO, cycle.pk, msg("File the sample report"), "Art. 16.1", due, url)
            yield Duty(f"publish-{cycle.pk}", msg("Publish"), "Art. 17", Role.DSO, due, url, done_on=day)

From `remind_days` before its deadline an open duty is in its holder's to-do list, and they are reminded once.
The deadlines inside a case, such as ERO's for deciding, are listed without the app's help.
A deadline before the site's start date is not watched.
"""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date, timedelta
from types import ModuleType
from typing import Any

from django.db.models import Min, Q
from django.utils import timezone

from portal.accounts.models import ORGANISATION_KINDS, Organisation, Role, User
from portal.accounts.queries import duties_begin
from portal.casework.flow import REJECTED, WITHDRAWN, Side
from portal.casework.kinds import kind_of
from portal.casework.models import Case
from portal.casework.queries import CASE_ROLES
from portal.declarations import modules_named
from portal.memo import once_a_page
from portal.text import Text, msg

STATES = {
    "overdue": (msg("Overdue"), "bad"),
    "due": (msg("Due soon"), "warn"),
    "open": (msg("Open"), "plain"),
    "standing": (msg("Standing duty"), "plain"),
    "late": (msg("Done late"), "warn"),
    "done": (msg("Done"), "good"),
}


@dataclass(frozen=True)
class Duty:
    """Something that must be done, mostly by a deadline.

    `key` is unique and stable. `who` is one organisation, or everyone in a role.
    It is met if `done_on` or `done` is set; `late` marks it late where the dates cannot tell.
    A `standing` duty is never finished. Set `todo=False` where the app's own `todos` covers it.
    """

    key: str
    title: Text
    article: Text | str
    who: Role | Organisation
    due: date | None = None
    url: str = ""
    _: KW_ONLY
    done_on: date | None = None
    done: bool = False
    late: bool = False
    standing: bool = False
    detail: Any = ""
    remind_days: int = 14
    todo: bool = True
    case: Case | None = None

    def state_on(self, today: date) -> str:
        """Where the duty stands on a day, as a key of STATES."""
        if self.done or self.done_on:
            is_after_deadline = self.due and self.done_on and self.done_on > self.due
            return "late" if self.late or is_after_deadline else "done"
        if self.late or (self.due and self.due < today):
            return "overdue"
        if self.due and self.due <= today + timedelta(days=self.remind_days):
            return "due"
        return "standing" if self.standing else "open"

    def is_held_by(self, user: User) -> bool:
        if isinstance(self.who, Organisation):
            return self.who.pk == user.organisation_id
        return self.who == user.role

    @property
    def holder(self) -> str:
        """The name of the organisation or the role that owes it."""
        if isinstance(self.who, Organisation):
            return self.who.name
        return str(dict(ORGANISATION_KINDS).get(self.who, self.who))


def _filings_by_kind() -> dict[str, list[Case]]:
    """The cases that can meet a duty, each with `filed_at`. They are in the order filed, with drafts last."""
    cases = Case.objects.exclude(state__in=[WITHDRAWN.name, REJECTED.name]).defer("data", "note")
    filed_at = Min("versions__submitted_at", filter=Q(versions__number=1))
    by_kind: dict[str, list[Case]] = {}
    for case in cases.annotate(filed_at=filed_at).select_related("organisation").order_by("filed_at", "pk"):
        by_kind.setdefault(case.kind, []).append(case)
    return by_kind


class Filings:
    """The cases of one kind, read once, for duties that a first submission meets."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._cases: dict[tuple[Any, str], Any] = {}
        # The first case that was filed stands for the duty; failing that, a draft.
        for case in once_a_page("filings", _filings_by_kind).get(kind, []):
            for who in (case.organisation_id, case.organisation.kind):
                self._cases.setdefault((who, case.key), case)

    def duty(
        self,
        who: Role | Organisation,
        key: object,
        title: Text,
        article: Text | str,
        due: date | None,
        url: str,
        **details: Any,
    ) -> Duty:
        """The duty to file about `key`. It leads to `url`, where the filing starts, until there is a case."""
        holder = who.pk if isinstance(who, Organisation) else str(who)
        case = self._cases.get((holder, str(key)))
        if case:
            url = case.get_absolute_url()
            details = {"case": case, "todo": False} | details
        if case and case.filed_at:
            details = {"done_on": timezone.localdate(case.filed_at), "detail": case.current.label} | details
        return Duty(f"{self.kind}:{holder}:{key}", title, article, who, due, url, **details)


def _modules() -> list[ModuleType]:
    return modules_named("duties")


def _case_deadlines(covered: set[tuple[int, date | None]]) -> Iterator[Duty]:
    """The deadlines inside cases, but for those that an app's own duty has `covered`."""
    waiting = Case.objects.filter(Q(due__isnull=False) | Q(waits_for=Side.ERO))
    for case in waiting.select_related("organisation"):
        if (case.pk, case.due) not in covered:
            yield Duty(
                f"case:{case.pk}:{case.state}",
                msg("%(task)s: %(title)s", task=case.current.todo or case.current.label, title=case.title),
                kind_of(case).article,
                Role.ERO if case.waits_for == Side.ERO else case.organisation,
                case.due,
                case.get_absolute_url(),
                detail=case.organisation.name if case.waits_for == Side.ERO else "",
                remind_days=7,
                todo=False,
                case=case,
            )


def _watched(duties: list[Duty]) -> Iterator[Duty]:
    """What fell due before the start date was dealt with elsewhere. If filed here too, it is not late."""
    first_day = duties_begin() or date.min
    for duty in duties:
        if duty.due is None or duty.due >= first_day:
            yield duty
        elif duty.case or duty.done or duty.done_on:
            yield replace(duty, due=None, late=False)


def all_duties(today: date) -> list[Duty]:
    """Everyone's duties: the most urgent first, then those that are met, the newest first."""
    return list(once_a_page(("duties", today), lambda: _read_duties(today)))


def _read_duties(today: date) -> list[Duty]:
    duties = [duty for module in _modules() for duty in module.duties(today)]
    duties += _case_deadlines({(duty.case.pk, duty.due) for duty in duties if duty.case and not duty.done_on})

    def urgency(duty: Duty) -> tuple[int, int]:
        state = duty.state_on(today)
        day = (duty.due or duty.done_on or date.max).toordinal()
        if state in ("done", "late"):
            return len(STATES), -day
        return list(STATES).index(state), day

    return sorted(_watched(duties), key=urgency)


def duties_for(user: User, today: date) -> list[Duty]:
    """A user's own duties. ERO also sees everyone else's, but nothing that exists only in a draft."""
    duties = all_duties(today)
    if user.role != Role.ERO:
        return [duty for duty in duties if duty.is_held_by(user)]
    return [duty for duty in duties if not _is_only_a_draft(duty)]


def coming_duties(user: User, today: date) -> list[Duty]:
    """The user's own deadlines that are still too far off for the to-do list, the nearest first."""
    if user.role not in CASE_ROLES:
        return []
    own_duties = [duty for duty in all_duties(today) if duty.is_held_by(user)]
    return [duty for duty in own_duties if duty.due and duty.state_on(today) == "open"]


def _is_only_a_draft(duty: Duty) -> bool:
    return duty.key.startswith("case:") and duty.case is not None and duty.case.private_to == Side.FILER
