"""The papers of cases that name a customer, and whose they are."""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, QuerySet

from clp.privacy.models import Erasure
from portal.accounts.models import Role, User
from portal.casework.flow import Side
from portal.casework.models import Document, Entry

BY_ERO = Exists(Entry.objects.filter(documents=OuterRef("pk"), side=Side.ERO))


def dsos_own(ids: Collection[int]) -> QuerySet[Document]:
    """The DSO's among these papers. It keeps the customers' data, so an erasure reaches no others."""
    return Document.objects.filter(~BY_ERO, pk__in=ids, case__organisation__kind=Role.DSO)


def left_to(user: User) -> QuerySet[Document]:
    """The papers that an erasure has left for the user's organisation to decide on."""
    if user.role == Role.ERO:
        papers = Document.objects.filter(BY_ERO)
    else:
        papers = Document.objects.filter(~BY_ERO, case__organisation=user.organisation_id or 0)
    left = Erasure.papers_left.through.objects.values("document")
    return papers.filter(pk__in=left).exclude(content=b"").select_related("case")
