"""Filed papers against their hashes. It stands here because only an erasure may change one."""

import hashlib
from collections.abc import Iterator

from django.db.models import Q

from clp.privacy.models import Erasure
from portal.casework.models import Document
from portal.text import msg
from portal.verification import Checked, verification


@verification
def filed_papers() -> Iterator[Checked]:
    erased = {file["sha256"] for files in Erasure.objects.values_list("files", flat=True) for file in files}
    removed_by_owner = Q(pk__in=Erasure.papers_left.through.objects.values("document"), content=b"")
    papers = Document.objects.exclude(Q(sha256__in=erased) | removed_by_owner).order_by("pk")
    differences = []
    for name, case_id, sha256, content in papers.values_list("name", "case", "sha256", "content").iterator(
        20
    ):
        if hashlib.sha256(content).hexdigest() != sha256:
            differences.append(
                msg("%(name)s of case %(case)s is not the file that was filed.", name=name, case=case_id)
            )
    if papers.exists():
        yield Checked("The archive of filed papers", differences)
