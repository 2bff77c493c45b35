"""A step that freezes a version typesets its papers, so pages take it in a job."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.urls import reverse
from django.utils import timezone, translation

from portal.accounts.models import User
from portal.casework import operations
from portal.casework.contents import as_json
from portal.casework.models import Case
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

KIND = "casework.file"


def start(user: User, case: Case, step: str, *, data: Mapping[str, Any], **arguments: Any) -> Job:
    """Queue `operations.act`. The filing counts from now, so that the queue never makes it late."""
    return enqueue(
        KIND,
        msg("Filing: %(title)s", title=case.title),
        user,
        case_id=case.pk,
        step=step,
        data=as_json(data),
        arguments=as_json(arguments),
        sent_at=timezone.now().isoformat(),
        language=translation.get_language(),
    )


def run(job: Job) -> str:
    """Take the step, and return the address of its receipt."""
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
    except PermissionDenied as error:
        raise InputError(msg("You no longer have access to this case.")) from error
    assert entry.version
    return reverse("casework:receipt", args=[case.pk, entry.version.number])
