"""Who sees which cases and files, and what they may do next."""

from django.contrib.auth.models import AnonymousUser
from django.db.models import Q, QuerySet

from portal.accounts.models import Organisation, Role, User
from portal.casework.flow import WITHDRAWN, Side, Transition
from portal.casework.models import Case, Document, Entry

FILER_ROLES = (Role.DSO, Role.KOSTT, Role.SUPPLIER, Role.BRP, Role.LICENSEE)
CASE_ROLES = (*FILER_ROLES, Role.ERO)


def side_of(user: User) -> Side:
    return Side.ERO if user.role == Role.ERO else Side.FILER


def cases_for(user: User | AnonymousUser) -> QuerySet[Case]:
    """A filer sees its organisation's cases, ERO all; neither sees one that the other has not yet sent."""
    if not isinstance(user, User) or user.role not in CASE_ROLES:
        return Case.objects.none()
    cases = Case.objects.filter(private_to__in=["", side_of(user)]).select_related("organisation")
    return cases if user.role == Role.ERO else cases.filter(organisation=user.organisation_id or 0)


def find_case(kind: str, key: object = "", organisation: Organisation | None = None) -> Case | None:
    """The newest case about `key` that was not withdrawn, whoever may see it."""
    cases = Case.objects.filter(kind=kind, key=str(key)).exclude(state=WITHDRAWN.name)
    return (cases.filter(organisation=organisation) if organisation else cases).first()


def may_see(user: User | AnonymousUser, case: Case) -> bool:
    return cases_for(user).filter(pk=case.pk).exists()


def _is_party(user: User, case: Case) -> bool:
    is_filer = user.role in FILER_ROLES and user.organisation_id == case.organisation_id
    return (is_filer or user.role == Role.ERO) and case.private_to in ("", side_of(user))


def may_edit(user: User, case: Case) -> bool:
    return _is_party(user, case) and case.current.editable and case.waits_for == side_of(user)


def steps_for(user: User, case: Case) -> list[Transition]:
    kind = case.definition
    steps = [step for step in kind.transitions if case.state in step.sources and step.by == side_of(user)]
    return [step for step in steps if kind.offers(case, step)] if _is_party(user, case) else []


def entries_for(user: User, case: Case) -> QuerySet[Entry]:
    entries = case.entries.filter(Q(is_internal=False) | Q(side=side_of(user)))
    return entries.select_related("user", "version").prefetch_related("documents")


def public_documents(case: Case) -> QuerySet[Document]:
    """The papers of the versions and steps that are not confidential, if the kind publishes them now."""
    if case.private_to or not case.definition.publishes_papers(case):
        return Document.objects.none()
    steps = case.entries.filter(is_internal=False).exclude(action=Entry.COMMENT)
    sent = Q(versions__case=case) | Q(entries__in=steps)
    return Document.objects.filter(sent, case=case, confidential=False).distinct()


def may_download(user: User | AnonymousUser, document: Document) -> bool:
    case = document.case
    if isinstance(user, User) and _is_party(user, case):
        return (
            document.versions.exists()
            or entries_for(user, case).filter(documents=document).exists()
            or (may_edit(user, case) and document.drafts.exists())
        )
    return public_documents(case).filter(pk=document.pk).exists()


def may_read_decision(user: User | AnonymousUser, entry: Entry) -> bool:
    return may_see(user, entry.case) or entry.case.definition.publishes_decision(entry)
