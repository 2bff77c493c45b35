"""A request that waits for a job of its own, because its sender wants the result as the answer."""

import time

from django.db import connection
from django.http import HttpRequest
from redis import RedisError

from portal.errors import InputError
from portal.jobs import broker
from portal.jobs.models import Job
from portal.jobs.operations import execute

# A person waits this long for a quick result, and is then shown the job's progress.
PERSON_WAITS_S = 1.5
PROGRAM_WAITS_S = 600
# A program cannot be shown progress, so it is not left for longer behind other work.
PROGRAM_QUEUES_S = 10
LOOK_EVERY_S = 0.05


def is_from_browser(request: HttpRequest) -> bool:
    """Whether a person will see the answer. Browsers ask for HTML by name, and programs do not."""
    return "text/html" in request.headers.get("Accept", "")


def _can_reach_a_worker() -> bool:
    if connection.in_atomic_block:
        # No other process sees a job before it is committed.
        return False
    try:
        return any(worker.is_alive for worker in broker.workers())
    except RedisError:
        return False


def wait_in_request(request: HttpRequest, job: Job, person_waits_s: float = PERSON_WAITS_S) -> Job:
    """The job as it stands when it has finished, or when the sender should wait no longer.

    If no worker can take it, the request does the work, so that a stopped queue withholds no paper.
    """
    if job.is_finished:
        return job
    is_program = not is_from_browser(request)
    most_s = PROGRAM_WAITS_S if is_program else person_waits_s
    has_worker = _can_reach_a_worker()
    started = time.monotonic()
    while True:
        waited_s = time.monotonic() - started
        if not has_worker or (is_program and waited_s > PROGRAM_QUEUES_S):
            # This does nothing if a worker has the job already.
            execute(job.pk)
        job.refresh_from_db()
        if job.is_finished or waited_s >= most_s:
            return job
        time.sleep(LOOK_EVERY_S)


def raise_if_refused(job: Job) -> None:
    """Raise the error with which the job refused its input, as if the request had done the work."""
    if job.status == Job.Status.REFUSED:
        raise InputError(job.error, field=job.error_field or None, problems=job.problems)
