"""Other organisations' papers that name an erased customer are theirs to remove."""

from pathlib import PurePath

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from clp.privacy import events
from clp.privacy.calc import ERASED
from clp.privacy.models import Erasure
from clp.privacy.queries.papers import BY_ERO
from portal.accounts.models import Role, User
from portal.audit.operations import record, redact
from portal.casework.models import Document
from portal.notifications.operations import notify
from portal.text import msg


def leave_to_owners(erasure: Erasure, papers: QuerySet[Document]) -> None:
    """Note which papers the erasure has left alone, and ask their owners to decide on them."""
    erasure.papers_left.set(papers)
    owners = {
        Role.ERO if paper.is_by_ero else paper.case.organisation
        for paper in papers.annotate(is_by_ero=BY_ERO).select_related("case__organisation")
    }
    text = msg("A paper of yours names a customer whose data were erased. Decide whether to remove it.")
    notify(owners, text, reverse("privacy:papers"))


@transaction.atomic
def remove_paper(user: User, paper: Document) -> None:
    """Empty a paper of `queries.papers.left_to(user)`. Its hash stays."""
    entry = Erasure.objects.filter(papers_left=paper).latest("pk").entry
    row = Document.objects.filter(pk=paper.pk)
    redact(entry, row, "content", b"")
    redact(entry, row, "name", ERASED + PurePath(paper.name).suffix[:10])
    record(user, events.PAPER_REMOVED, url=paper.case.get_absolute_url(), case=paper.case.reference)
