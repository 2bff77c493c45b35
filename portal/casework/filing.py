"""Steps that typeset papers, which pages take in a job: filing a version, and opening a consultation."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse
from django.utils import timezone, translation

from portal.accounts.models import User
from portal.casework import operations
from portal.casework.contents import as_json
from portal.casework.flow import Side
from portal.casework.kinds import NewFile
from portal.casework.models import Case, Document
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

KIND = "casework.file"


@transaction.atomic
def start(
    user: User,
    case: Case,
    step: str,
    *,
    data: Mapping[str, Any],
    attach: Iterable[NewFile] = (),
    papers: Iterable[Document] | None = None,
    **arguments: Any,
) -> Job:
    """Queue `operations.act`. The step counts from now, so that the queue never makes it late.

    `papers` are those to publish with it. None leaves the published papers as they are.
    """
    return enqueue(
        KIND,
        msg("Preparing the papers: %(title)s", title=case.title),
        user,
        attached_ids=[document.pk for document in operations.store_files(case, attach)],
        paper_ids=None if papers is None else [document.pk for document in papers],
        case_id=case.pk,
        step=step,
        data=as_json(data),
        arguments=as_json(arguments),
        sent_at=timezone.now().isoformat(),
        language=translation.get_language(),
    )


def run(job: Job) -> str:
    """Take the step, and return the address of its receipt or its case."""
    assert job.user
    params = job.params
    case = Case.objects.get(pk=params["case_id"])
    arguments = dict(params["arguments"])
    for name in ("due", "meeting_date"):
        if arguments.get(name):
            arguments[name] = date.fromisoformat(arguments[name])
    sent_at = datetime.fromisoformat(params["sent_at"])
    try:
        with translation.override(params["language"]):
            entry = operations.act(
                job.user, case, params["step"], data=params["data"], now=sent_at, **arguments
            )
            entry.documents.add(*params["attached_ids"])
            if params["paper_ids"] is not None:
                operations.choose_papers(job.user, case, Document.objects.filter(pk__in=params["paper_ids"]))
    except PermissionDenied as error:
        raise InputError(msg("You no longer have access to this case.")) from error
    if entry.side == Side.ERO or not entry.version:
        return case.get_absolute_url()
    return reverse("casework:receipt", args=[case.pk, entry.version.number])
