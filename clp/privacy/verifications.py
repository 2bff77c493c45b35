"""Filed papers against their hashes. It stands here because only an erasure may change one."""

import hashlib
from collections.abc import Iterator

from clp.privacy.models import Erasure
from portal.casework.models import Document
from portal.text import msg
from portal.verification import Checked, verification


@verification
def filed_papers() -> Iterator[Checked]:
    erased = {file["sha256"] for files in Erasure.objects.values_list("files", flat=True) for file in files}
    papers = (
        Document.objects.exclude(sha256__in=erased)
        .exclude(erasures__isnull=False, content=b"")
        .order_by("pk")
    )
    differences = [
        msg("%(name)s of case %(case)s is not the file that was filed.", name=name, case=case_id)
        for name, case_id, sha256, content in papers.values_list(
            "name", "case", "sha256", "content"
        ).iterator(20)
        if hashlib.sha256(content).hexdigest() != sha256
    ]
    if papers.exists():
        yield Checked("The archive of filed papers", differences)
