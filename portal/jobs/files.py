"""Downloads that a job makes, such as PDFs and large workbooks.

A view checks who may have the file, and ends with one call:

    def workbook_file(run_id: int) -> File:
        return table_file("xlsx", f"run-{run_id}", sheets_of(Run.objects.get(pk=run_id)))

    @allow(*STAFF)
    def workbook(request, pk):
        run = get_object_or_404(runs_for(request.user), pk=pk)
        return file_by_job(request, msg("Workbook of the run"), workbook_file, run_id=run.pk, inputs=())

A browser is shown the progress and then gets the file. A program waits and gets the file. Both come back to
the view's own address, so the view's access rule is the only one.
"""

import hashlib
import json
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.db.models import F, Sum, Window
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils import timezone, translation
from django.utils.cache import patch_cache_control
from django.utils.module_loading import import_string

from portal.accounts.models import User
from portal.audit.models import AuditEntry
from portal.db import lock_until_commit
from portal.downloads import File, file_response
from portal.jobs.models import Job, MadeFile
from portal.jobs.operations import enqueue
from portal.jobs.waiting import is_from_browser, raise_if_refused, wait_in_request
from portal.text import Text
from portal.version import code_version

# As `inputs`, for a file that rests on too much to list: it is made again after any change, and each day.
WHOLE_SITE = object()
# Files may hold personal data, so none stays long.
KEPT = timedelta(days=2)
KEPT_BYTES = 500 << 20
# Whoever has waited for a file gets that file, even if its inputs have changed meanwhile.
COLLECTED_WITHIN = timedelta(minutes=15)
# Visitors must not be able to fill the queue.
MOST_WAITING_FOR_VISITORS = 4
STOPPED = (Job.Status.REFUSED, Job.Status.FAILED)


def file_by_job(
    request: HttpRequest,
    title: Text,
    make: Callable[..., File],
    /,
    *,
    inputs: object = WHOLE_SITE,
    **arguments: Any,
) -> HttpResponse:
    """Answer with the file that `make(**arguments)` returns in a worker, in the request's language.

    `make` is a function at the top of its module, and `arguments` are JSON. The file is kept and shared by
    all who ask with the same arguments, so they must include whatever depends on the user.
    `inputs` is anything whose `repr` changes when the file would, or `()` for records that never change.
    """
    recipe = {
        "function": f"{make.__module__}.{make.__name__}",
        "arguments": arguments,
        "language": translation.get_language(),
    }
    subject = _digest(json.dumps(recipe, cls=DjangoJSONEncoder, sort_keys=True))
    order = _awaited(request, subject) or _ordered(request, title, recipe, subject, _edition(inputs))
    if order is None:
        response = render(request, "jobs/file.html", {"title": title}, status=429)
        response["Retry-After"] = 10
    elif "progress" in request.GET:
        response = JsonResponse(wait_in_request(request, order.job, person_waits_s=0).progress_json())
    else:
        response = _file_or_progress(request, order)
    if "made" in request.GET or "Content-Disposition" not in response:
        # These answers are for one visitor at one moment.
        patch_cache_control(response, private=True, no_store=True)
    return response


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _edition(inputs: object) -> str:
    if inputs is WHOLE_SITE:
        # Every change leaves an audit entry. Several are taken, because an earlier one may commit late.
        latest_entries = list(AuditEntry.objects.order_by("-pk").values_list("pk", flat=True)[:200])
        inputs = (latest_entries, timezone.localdate())
    return _digest(repr((inputs, code_version())))


def _awaited(request: HttpRequest, subject: str) -> MadeFile | None:
    """The file that the progress page names, if it is what this view gives."""
    number = request.GET.get("made", "")
    if not (number.isdecimal() and len(number) < 10):
        return None
    recent = MadeFile.objects.exclude(job__finished_at__lt=timezone.now() - COLLECTED_WITHIN)
    return recent.select_related("job").filter(pk=int(number), subject=subject).first()


@transaction.atomic
def _ordered(
    request: HttpRequest, title: Text, recipe: dict[str, Any], subject: str, edition: str
) -> MadeFile | None:
    """The kept file, or a job for it that all who ask share. None if too many visitors are waiting."""
    lock_until_commit(f"made file {subject}")
    editions = MadeFile.objects.select_related("job").filter(subject=subject, edition=edition)
    if kept := editions.exclude(job__status__in=STOPPED).first():
        return kept
    user = request.user if isinstance(request.user, User) else None
    waiting = MadeFile.objects.filter(job__user=None, job__finished_at=None)
    if user is None and waiting.count() >= MOST_WAITING_FOR_VISITORS:
        return None
    job = enqueue(MadeFile.JOB_KIND, title, user, **recipe)
    return MadeFile.objects.create(job=job, subject=subject, edition=edition)


def _file_or_progress(request: HttpRequest, order: MadeFile) -> HttpResponse:
    job = wait_in_request(request, order.job)
    raise_if_refused(job)
    if job.status == Job.Status.DONE:
        file = MadeFile.objects.defer(None).filter(pk=order.pk).first()
        if file is None:
            # An erasure dropped it while it was being made.
            return redirect(request.get_full_path())
        return file_response(bytes(file.content), file.name, file.content_type)
    query = request.GET.copy()
    query.pop("made", None)
    context = {"title": job.title, "job": job, "again_url": f"{request.path}?{query.urlencode()}"}
    query["made"] = str(order.pk)
    context["file_url"] = f"{request.path}?{query.urlencode()}"
    if job.status == Job.Status.FAILED:
        status = 500
    elif is_from_browser(request):
        status = 202
    else:
        # A program would take any 2xx answer for the file.
        status = 503
    return render(request, "jobs/file.html", context, status=status)


def make_file(job: Job) -> None:
    """Carry out the job that `file_by_job` queued."""
    make = import_string(job.params["function"])
    with translation.override(job.params["language"]):
        file = make(**job.params["arguments"])
    MadeFile.objects.filter(job=job).update(**file._asdict(), size_bytes=len(file.content))


def forget_files() -> None:
    """Drop every kept file. An erasure of personal data does this, since any of them may name the person."""
    # Without its row, a file that is being made is not kept either.
    MadeFile.objects.all().delete()


def forget_old_files() -> None:
    """Drop the files that are old, and the oldest beyond the room that they may take."""
    now = timezone.now()
    collected = MadeFile.objects.filter(job__finished_at__lt=now - COLLECTED_WITHIN)
    room_bytes = Window(Sum("size_bytes"), order_by=F("pk").desc())
    beyond_room = list(
        collected.alias(room=room_bytes).filter(room__gt=KEPT_BYTES).values_list("pk", flat=True)
    )
    file_jobs = Job.objects.filter(kind=MadeFile.JOB_KIND)
    file_jobs.filter(made_file__in=beyond_room).delete()
    file_jobs.filter(finished_at__lt=now - KEPT).delete()
