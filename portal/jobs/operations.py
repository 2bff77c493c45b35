"""Queueing and carrying out jobs. The row is the truth; a message only says "look at this row"."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.db import DatabaseError, InterfaceError, connection, transaction
from django.db.models import F, Q
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError
from redis import RedisError

from portal import logs
from portal.accounts.models import User
from portal.bulk import fetch_rows
from portal.celery import app
from portal.errors import InputError
from portal.files import tidying
from portal.jobs import broker
from portal.jobs.kinds import kind_of
from portal.jobs.models import Job
from portal.outages import DISK_FULL, is_database_lost, is_disk_full
from portal.text import Text, msg

logger = logging.getLogger(__name__)
TASK = "portal.jobs.run"
MOST_ATTEMPTS = 3
MOST_PROBLEMS = 1000
RESEND_AFTER = timedelta(seconds=20)
LOCK_SPACE = 1
# Parts run to megabytes, which the ORM would pass as hexadecimal text.
KEEP_PART = "UPDATE jobs_job SET part_result = %b WHERE id = %s"
READ_PART = "SELECT part_result FROM jobs_job WHERE id = %s"
Status = Job.Status


def enqueue(kind: str, title: Text, user: User | None, /, **params: Any) -> Job:
    """Make a job, which is sent to the workers when the transaction commits. `params` must be JSON."""
    job = Job.objects.create(kind=kind, title=title, user=user, params=params)
    _send_on_commit([job.pk])
    return job


def _send_on_commit(job_ids: list[int]) -> None:
    def send() -> None:
        try:
            for job_id in job_ids:
                app.send_task(TASK, [job_id], task_id=broker.message_id(job_id), ignore_result=True)
        except (BrokerError, RedisError):
            logger.warning("The broker is down; jobs %s will be sent again.", job_ids)

    transaction.on_commit(send)


@contextmanager
def _claim(job_id: int) -> Iterator[bool]:
    """Whether this process has the job to itself.

    The lock dies with the connection, so a killed worker leaves its job free for another.
    """
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s, %s)", [LOCK_SPACE, job_id])
        claimed = cursor.fetchone()[0]
    try:
        yield claimed
    finally:
        if claimed:
            with suppress(DatabaseError, InterfaceError), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s, %s)", [LOCK_SPACE, job_id])


def execute(job_id: int) -> None:
    """Carry out a job's next step, unless it is finished or another worker has it."""
    with _claim(job_id) as claimed:
        waiting = Job.objects.filter(pk=job_id, status__in=[Status.QUEUED, Status.RUNNING])
        if not claimed or not waiting.update(status=Status.RUNNING, attempts=F("attempts") + 1):
            return
        job = Job.objects.get(pk=job_id)
        with logs.about(job=job.parent_id or job_id, kind=job.kind, attempt=job.attempts), tidying():
            _attempt(job)
    # A job that was split with this lock held may already have been woken for its merge, in vain.
    if Job.objects.filter(pk=job_id, status=Status.QUEUED).exists():
        _send_on_commit([job_id])


def _attempt(job: Job) -> None:
    """Run the job's next step in one transaction, and record whose fault it was if it fails."""
    if job.attempts > MOST_ATTEMPTS:
        _stop(job, Status.FAILED, msg("The worker stopped each time it tried this. Nothing was stored."))
        return
    started = time.monotonic()
    try:
        with transaction.atomic():
            _advance(job)
    except Exception as error:
        if is_database_lost(error):
            # The lock went with the connection, and the commit may or may not have happened.
            logger.warning("The database was lost; the job is sent again unless it is done.")
            raise
        if is_disk_full(error):
            logger.exception("The disk is full")
            _stop(job, Status.FAILED, DISK_FULL)
        elif isinstance(error, InputError):
            details = {"problems": error.problems[:MOST_PROBLEMS], "error_field": error.field or ""}
            with transaction.atomic():
                _stop(job, Status.REFUSED, error.message, **details)
                if refused := kind_of(job).refused:
                    refused(job, error)
        else:
            logger.exception("Job %s failed", job.pk)
            _stop(job, Status.FAILED, msg("The fault is ours, not your input's. Nothing was stored."))
    else:
        logger.info("A step is done", extra={"fields": {"ms": round(1000 * (time.monotonic() - started))}})


def _advance(job: Job) -> None:
    """Take one step: run a part, run a whole job, split a job into parts, or merge its finished parts."""
    kind = kind_of(job)
    if job.parent and kind.run_part:
        fetch_rows(KEEP_PART, [kind.run_part(job.parent, job.params), job.pk])
        _finish(job)
        _merge_if_ready(job.parent.pk)
    elif not kind.split:
        _finish(job, result_url=kind.finish(job) or "")
    elif not job.parts.exists() and (parts := kind.split(job)):
        part_jobs = [Job(kind=job.kind, title=job.title, parent=job, params=params) for params in parts]
        Job.objects.bulk_create(part_jobs)
        Job.objects.filter(pk=job.pk).update(status=Status.SPLIT, attempts=0)
        _send_on_commit([part.pk for part in part_jobs])
    else:
        part_ids = list(job.parts.order_by("pk").values_list("pk", flat=True))
        results = (fetch_rows(READ_PART, [pk])[0][0] for pk in part_ids)
        _finish(job, result_url=kind.finish(job, results) or "")
        job.parts.only("pk").delete()


def _finish(job: Job, **outcome: Any) -> None:
    Job.objects.filter(pk=job.pk).update(status=Status.DONE, finished_at=timezone.now(), **outcome)


def _merge_if_ready(parent_id: int) -> None:
    # Parts finish in turn under this lock, so exactly one of them sees that it is the last.
    parent = Job.objects.select_for_update(no_key=True).get(pk=parent_id)
    if parent.status == Status.SPLIT and not parent.parts.exclude(status=Status.DONE).exists():
        Job.objects.filter(pk=parent_id).update(status=Status.QUEUED, sent_at=timezone.now())
        _send_on_commit([parent_id])


@transaction.atomic
def _stop(job: Job, status: str, error: Text, **details: Any) -> None:
    """Mark a running job refused or failed, with its other parts.

    One that fails after its commit is done already, and must not run again.
    """
    outcome = {"status": status, "error": error, "finished_at": timezone.now(), **details}
    if not Job.objects.filter(pk=job.pk, status=Status.RUNNING).update(**outcome):
        return
    logger.info("The job is %s", status)
    if job.parent_id:
        Job.objects.filter(Q(pk=job.parent_id) | Q(parent=job.parent_id, status=Status.QUEUED)).update(
            **outcome
        )


@transaction.atomic
def retry(job: Job) -> None:
    """Run a refused or failed job again from its start."""
    stopped = Job.objects.filter(pk=job.pk, status__in=[Status.REFUSED, Status.FAILED])
    cleared: dict[str, Any] = {"finished_at": None, "error": None, "error_field": "", "problems": []}
    if stopped.update(status=Status.QUEUED, attempts=0, sent_at=timezone.now(), **cleared):
        job.parts.only("pk").delete()
        _send_on_commit([job.pk])


def resend_stalled() -> None:
    """Send again each job that is neither held nor in the queue: its worker died, or its message was lost."""
    unfinished = Job.objects.filter(status__in=[Status.QUEUED, Status.RUNNING])
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT objid::bigint FROM pg_locks JOIN pg_database ON database = pg_database.oid "
            "WHERE locktype = 'advisory' AND objsubid = 2 AND classid = %s AND datname = current_database()",
            [LOCK_SPACE],
        )
        held = [row[0] for row in cursor.fetchall()]
    stalled = unfinished.filter(sent_at__lt=timezone.now() - RESEND_AFTER).exclude(pk__in=held)
    job_ids = sorted(set(stalled.values_list("pk", flat=True)) - broker.waiting_jobs())
    Job.objects.filter(pk__in=job_ids).update(sent_at=timezone.now())
    _send_on_commit(job_ids)
