"""Everything that changes a case, each under the case's row lock. The `case` passed in is kept up to date.

`now` is for the demo and tests, which file in the past. Keep it in order within a case.
"""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import Organisation, Role, User
from portal.accounts.queries import deadline_counts
from portal.audit.operations import record
from portal.casework import events, queries
from portal.casework.contents import Contents, as_json
from portal.casework.flow import WITHDRAWN, Side, Transition
from portal.casework.instruments import issue
from portal.casework.kinds import NewFile, kind_named, kind_of
from portal.casework.models import Case, Disclosure, Document, Entry, Version
from portal.casework.safeguards import choice_of_figures, refuse_unseen_figures
from portal.db import lock_until_commit
from portal.downloads import safe_name
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.safeguards.operations import pass_gate, refuse_changes
from portal.text import Text, msg

LARGEST_FILE_MB = 50
STALE = msg("The case has changed since you opened this page. Look at it again before you act.")


@transaction.atomic
def open_case(
    user: User,
    kind: str,
    *,
    key: object = "",
    title: Text | None = None,
    due: date | None = None,
    organisation: Organisation | None = None,
    data: Mapping[str, Any] | None = None,
    now: datetime | None = None,
) -> Case:
    """Start a case, or return the one about the same `key` that is still open.

    `due` is the first state's deadline. ERO names the `organisation` concerned, or gets its own.
    """
    definition = kind_named(kind)
    side = queries.side_of(user)
    now = now or timezone.now()
    organisation = organisation or user.organisation
    is_filer = user.role in definition.filers and organisation == user.organisation
    if side not in definition.opened_by or not organisation or not (is_filer or side == Side.ERO):
        raise PermissionDenied
    lock_until_commit(f"case {kind} {organisation.pk}")
    same = queries.cases_for(user).filter(kind=kind, organisation=organisation, key=str(key))
    if existing := same.exclude(waits_for="").first():
        return existing
    usual_title, usual_due = definition.opening(organisation, str(key))
    if usual_due and not deadline_counts(usual_due):
        usual_due = None
    first_state = definition.states[0]
    case = Case(kind=kind, organisation=organisation, key=str(key), title=title or usual_title)
    case.state = first_state.name
    case.waits_for = first_state.waits_for or ""
    case.data = as_json(data or {})
    if (first_state.editable or first_state.private) and first_state.waits_for == side:
        case.private_to = side
    case.opened_at = case.changed_at = now
    case.due = due or usual_due or definition.deadline(case, timezone.localdate(now))
    case.save()
    entry = case.entries.create(action=Entry.OPEN, label=msg("Opened"), user=user, side=side, at=now)
    record(user, events.OPENED, url=case.get_absolute_url(), case=case.reference)
    _notify_parties(case, entry)
    return case


def _lock(user: User, case: Case) -> None:
    case.refresh_from_db(from_queryset=Case.objects.select_for_update(no_key=True))
    if not queries.may_see(user, case):
        raise PermissionDenied


@transaction.atomic
def save_draft(
    user: User,
    case: Case,
    *,
    data: Mapping[str, Any] | None = None,
    note: str | None = None,
    attach: Iterable[NewFile] = (),
    remove: Iterable[int] = (),
) -> None:
    """Change the draft. A file replaces an attachment of the same name; `remove` takes documents' ids.

    An app that keeps its draft in its own tables calls this first, in the same transaction: it takes the
    lock, and refuses once the draft is submitted.
    """
    _lock(user, case)
    if not queries.may_edit(user, case):
        raise InputError(msg("This case is no longer a draft, so it cannot be changed."))
    if data is not None:
        case.data = as_json(data)
    if note is not None:
        case.note = note
    case.draft_documents.remove(*remove)
    for document in store_files(case, attach):
        case.draft_documents.remove(*case.draft_documents.filter(name=document.name))
        case.draft_documents.add(document)
    case.revision += 1
    case.save()
    record(user, events.DRAFT_SAVED, url=case.get_absolute_url(), case=case.reference)


@transaction.atomic
def recalculate(user: User, case: Case) -> str:
    """Bring a stale draft up to date, and return the address of the page on which to go on."""
    _lock(user, case)
    if not queries.may_edit(user, case):
        raise InputError(msg("This case is no longer a draft, so it cannot be changed."))
    return kind_of(case).recalculate(user, case)


@transaction.atomic
def act(
    user: User,
    case: Case,
    step: str,
    *,
    reasons: str = "",
    data: Mapping[str, Any] | None = None,
    attach: Iterable[NewFile] = (),
    due: date | None = None,
    seen: int | None = None,
    now: datetime | None = None,
    take_new_figures: bool = False,
    why_figures_kept: str = "",
    decision_number: str = "",
    meeting_date: date | None = None,
    legal_basis: str = "",
    figures_seen: str = "",
) -> Entry:
    """Take a step. `seen` is the `revision` on the user's page, `due` the next deadline.

    If the inputs have changed since a version was filed, its approval needs `take_new_figures` or
    `why_figures_kept`, and `figures_seen` is the fingerprint of the figures on the approver's page.
    A decision takes the next number, the day itself and its kind's legal basis, unless
    it is given others.
    """
    _lock(user, case)
    if seen is not None and seen != case.revision:
        raise InputError(STALE)
    transition = _allowed(user, case, step, reasons)
    now = now or timezone.now()
    today = timezone.localdate(now)
    if due and due < today:
        raise InputError(msg("The deadline cannot be in the past."), field="due")
    version = _freeze(user, case, now) if transition.freezes else case.latest_version
    figures = {}
    if not transition.freezes and kind_of(case).approves(transition):
        if version:
            figures = choice_of_figures(version, take_new_figures, why_figures_kept)
        terms = {
            "data": as_json(data or {}),
            "takes_new_figures": take_new_figures,
            "figures": refuse_unseen_figures(case, figures_seen),
        }
        # A ruling that ERO makes on its own has no filed version.
        pass_gate(
            user, version or case, reason=reasons, reason_field="reasons", terms=terms, accept_changes=True
        )
    is_late = case.waits_for == transition.by and case.due is not None and today > case.due
    _enter(case, transition, now, due)
    entry = case.entries.create(
        action=step,
        label=transition.done,
        user=user,
        side=transition.by,
        at=now,
        text=reasons.strip(),
        data=as_json(data or {}),
        version=version,
        is_decision=transition.decides,
        is_late=is_late and case.state != WITHDRAWN.name,
        next_due=case.due,
        **figures,
    )
    entry.documents.add(*store_files(case, attach))
    kind_of(case).on_step(case, entry)
    if transition.decides:
        issue(entry, decision_number, meeting_date, legal_basis)
    record(
        user, events.MOVED, url=case.get_absolute_url(), case=case.reference, step=transition.label.template
    )
    _notify_parties(case, entry)
    return entry


def _allowed(user: User, case: Case, step: str, reasons: str) -> Transition:
    transition = next((offered for offered in queries.steps_for(user, case) if offered.name == step), None)
    if not transition:
        raise InputError(
            msg("You cannot take this step while the case is “%(state)s”.", state=case.current.label)
        )
    if transition.decides and case.versions.filter(user=user).exists():
        raise InputError(msg("You submitted this case, so someone else must decide it."))
    if (transition.decides or transition.needs_reasons) and not reasons.strip():
        raise InputError(msg("Give your reasons."), field="reasons")
    return transition


def _enter(case: Case, transition: Transition, now: datetime, due: date | None) -> None:
    """Put the case in the step's target state, with that state's deadline."""
    stays = case.state == transition.target
    case.state = transition.target
    case.changed_at = now
    case.revision += 1
    case.waits_for = case.current.waits_for or ""
    if not case.is_open:
        case.due = None
    elif due or not stays:
        case.due = due or kind_of(case).deadline(case, timezone.localdate(now))
    if case.state != WITHDRAWN.name:
        case.private_to = ""
    case.save()


def _freeze(user: User, case: Case, now: datetime) -> Version:
    """Make the draft a new version, with its findings and its generated papers."""
    draft = Contents.of_draft(case, timezone.localdate(now))
    refuse_changes(draft.input_changes)
    if draft.blocking:
        problems = [finding.message for finding in draft.blocking]
        raise InputError(msg("Correct the errors before you submit."), problems=problems)
    version = draft.as_next_version(now)
    version.user = user
    version.save()
    version.documents.add(*draft.documents)
    version.documents.add(*store_files(case, kind_of(case).files(case, version), generated=True))
    return version


@transaction.atomic
def comment(
    user: User,
    case: Case,
    text: str,
    *,
    attach: Iterable[NewFile] = (),
    internal: bool = False,
    now: datetime | None = None,
) -> Entry:
    """Add a comment. An `internal` one stays on its author's side, as does any before the case was sent."""
    _lock(user, case)
    if not text.strip():
        raise InputError(msg("Write a comment."), field="text")
    entry = case.entries.create(
        action=Entry.COMMENT,
        label=msg("Comment"),
        user=user,
        side=queries.side_of(user),
        at=now or timezone.now(),
        text=text.strip(),
        is_internal=internal or bool(case.private_to),
    )
    entry.documents.add(*store_files(case, attach))
    if not entry.is_internal:
        record(user, events.COMMENTED, url=case.get_absolute_url(), case=case.reference)
    _notify_parties(case, entry)
    return entry


@transaction.atomic
def choose_papers(user: User, case: Case, ticked: Iterable[Document], *, seen: int | None = None) -> None:
    """Make these papers public and all the case's others not. `seen` is the `revision` on the user's page."""
    if user.role != Role.ERO:
        raise PermissionDenied
    _lock(user, case)
    if seen is not None and seen != case.revision:
        raise InputError(STALE)
    publishable = list(queries.publishable_documents(case))
    wanted = set(ticked)
    if not wanted <= set(publishable):
        raise InputError(msg("A confidential paper cannot be published."), field="papers")
    before = set(queries.ticked_documents(case))
    Disclosure.objects.bulk_create(
        Disclosure(document=document, is_public=document in wanted, user=user) for document in publishable
    )
    for document in publishable:
        if (document in wanted) != (document in before):
            event = events.PAPER_PUBLISHED if document in wanted else events.PAPER_TAKEN_DOWN
            record(user, event, url=case.get_absolute_url(), name=document.name, case=case.reference)
    if wanted != before:
        text = msg("ERO has changed which papers of case %(case)s are public.", case=case.reference)
        notify(case.organisation, text, case.get_absolute_url(), but=user)


def check_size(name: str, size_bytes: int) -> None:
    """Refuse an attachment that is empty or too large."""
    if not size_bytes:
        raise InputError(msg("The file %(name)s is empty.", name=name), field="attachments")
    if size_bytes > LARGEST_FILE_MB * 2**20:
        too_large = msg("The file %(name)s is larger than %(limit)s MB.", name=name, limit=LARGEST_FILE_MB)
        raise InputError(too_large, field="attachments")


def store_files(case: Case, files: Iterable[NewFile], *, generated: bool = False) -> list[Document]:
    """Keep files with the case. Nobody sees one until a draft, a version or a step lists it."""
    documents = []
    for file in files:
        if not generated:
            check_size(file.name, len(file.content))
        documents.append(
            Document.objects.create(
                case=case,
                name=safe_name(file.name),
                content=file.content,
                size_bytes=len(file.content),
                sha256=hashlib.sha256(file.content).hexdigest(),
                confidential=file.confidential,
                generated=generated,
            )
        )
    return documents


def _notify_parties(case: Case, entry: Entry) -> None:
    if case.private_to:
        return
    sides: dict[str, Role | Organisation] = {Side.ERO: Role.ERO, Side.FILER: case.organisation}
    text = msg(
        "%(event)s: %(title)s (%(organisation)s, case %(case)s)",
        event=entry.label,
        title=case.title,
        organisation=case.organisation.name,
        case=case.reference,
    )
    recipients = [sides[entry.side]] if entry.is_internal else list(sides.values())
    notify(recipients, text, case.get_absolute_url(), but=entry.user)
