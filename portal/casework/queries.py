"""Who sees which cases and files, and what they may do next."""

from django.contrib.auth.models import AnonymousUser
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from portal.accounts.models import Organisation, Role, User
from portal.casework.flow import WITHDRAWN, Side, Transition
from portal.casework.kinds import all_kinds, kind_of
from portal.casework.models import Case, Disclosure, Document, Entry

FILER_ROLES = (Role.DSO, Role.KOSTT, Role.SUPPLIER, Role.BRP, Role.LICENSEE)
CASE_ROLES = (*FILER_ROLES, Role.ERO)


def side_of(user: User) -> Side:
    """The side on which a user stands in any case."""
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
    """Whether a user may open the case's page."""
    return cases_for(user).filter(pk=case.pk).exists()


def _is_party(user: User, case: Case) -> bool:
    is_filer = user.role in FILER_ROLES and user.organisation_id == case.organisation_id
    return (is_filer or user.role == Role.ERO) and case.private_to in ("", side_of(user))


def may_edit(user: User, case: Case) -> bool:
    """Whether the case has a draft that this user may change now."""
    return _is_party(user, case) and case.current.editable and case.waits_for == side_of(user)


def steps_for(user: User, case: Case) -> list[Transition]:
    """The steps that a user may take now."""
    if not _is_party(user, case):
        return []
    kind = kind_of(case)
    steps = [step for step in kind.transitions if case.state in step.sources and step.by == side_of(user)]
    return [step for step in steps if kind.offers(case, step)]


def entries_for(user: User, case: Case) -> QuerySet[Entry]:
    """The timeline as a user sees it, without the other side's internal comments."""
    entries = case.entries.filter(Q(is_internal=False) | Q(side=side_of(user)))
    return entries.select_related("user", "version", "instrument").prefetch_related("documents")


def publishable_documents(case: Case) -> QuerySet[Document]:
    """The papers of the versions and steps that ERO may choose to publish.

    A paper is confidential also if its bytes were sent as such, or its name came again as such.
    """
    if case.private_to:
        return Document.objects.none()
    shared = case.entries.filter(is_internal=False)
    documents = Document.objects.filter(case=case)
    confidential = documents.filter(Q(versions__case=case) | Q(entries__in=shared), confidential=True)
    twins = confidential.filter(
        Q(sha256=OuterRef("sha256")) | Q(name=OuterRef("name"), pk__gt=OuterRef("pk"))
    )
    sent = Q(versions__case=case) | Q(entries__in=shared.exclude(action=Entry.COMMENT))
    return documents.filter(sent, ~Exists(twins), confidential=False).distinct()


def ticked_documents(case: Case) -> QuerySet[Document]:
    """The papers for which ERO's latest choice is to publish."""
    latest = Disclosure.objects.filter(document=OuterRef("pk")).order_by("-pk").values("is_public")[:1]
    return publishable_documents(case).alias(is_ticked=Subquery(latest)).filter(is_ticked=True)


def public_documents(case: Case) -> QuerySet[Document]:
    """The papers that ERO has ticked, if the kind of case publishes papers now."""
    if not kind_of(case).publishes_papers(case):
        return Document.objects.none()
    return ticked_documents(case)


def cases_with_unchosen_papers() -> list[Case]:
    """The cases that publish papers, and have some of which ERO has said neither yes nor no."""
    kinds = [name for name, kind in all_kinds().items() if kind.may_publish_papers]
    unchosen = Document.objects.filter(confidential=False, disclosures=None)
    cases = Case.objects.filter(kind__in=kinds, private_to="", pk__in=unchosen.values("case"))
    return [
        case
        for case in cases.exclude(waits_for="").select_related("organisation")
        if kind_of(case).publishes_papers(case)
        and publishable_documents(case).filter(disclosures=None).exists()
    ]


def may_download(user: User | AnonymousUser, document: Document) -> bool:
    """A party gets the papers that its pages list, and anyone else only the public ones."""
    case = document.case
    if isinstance(user, User) and _is_party(user, case):
        return (
            document.versions.exists()
            or entries_for(user, case).filter(documents=document).exists()
            or (may_edit(user, case) and document.drafts.exists())
        )
    return public_documents(case).filter(pk=document.pk).exists()


def may_read_decision(user: User | AnonymousUser, entry: Entry) -> bool:
    """Whether a user may have a decision's PDF: as a party, or because it is published."""
    return may_see(user, entry.case) or kind_of(entry.case).publishes_decision(entry)
