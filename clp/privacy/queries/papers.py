"""The papers of cases that name a customer, and whose they are."""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, Q, QuerySet

from clp.privacy.models import Erasure
from portal.accounts.models import Role, User
from portal.casework.flow import Side
from portal.casework.models import Document, Entry

BY_ERO = Exists(Entry.objects.filter(documents=OuterRef("pk"), side=Side.ERO))


def dsos_own(ids: Collection[int]) -> QuerySet[Document]:
    """The DSO keeps the customers' data, so an erasure reaches its papers and no others."""
    return Document.objects.filter(~BY_ERO, pk__in=ids, case__organisation__kind=Role.DSO)


def left_to(user: User) -> QuerySet[Document]:
    """The papers that an erasure has left for the user's organisation to decide on."""
    own = BY_ERO if user.role == Role.ERO else ~BY_ERO & Q(case__organisation=user.organisation_id or 0)
    left = Erasure.papers_left.through.objects.values("document")
    return Document.objects.filter(own, pk__in=left).exclude(content=b"").select_related("case")
