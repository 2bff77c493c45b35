"""How the queue, the workers, the schedule and the disk are doing."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import connection
from django.db.models import Count, Min, Q
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules
from redis import RedisError

from portal.celery import app
from portal.home import private_folder
from portal.jobs import broker
from portal.jobs.models import Job, ScheduledRun
from portal.jobs.queries import outlined
from portal.jobs.schedule import TITLES
from portal.notifications import mail
from portal.notifications.models import Notification
from portal.text import Text, msg
from portal.version import code_version

BACKUP = "backup"
FAILURES_SINCE = timedelta(days=7)
FAILURES_SHOWN = 20
LATE_AFTER = timedelta(minutes=10)
LEAST_FREE_GB = 2


@dataclass(frozen=True)
class Task:
    name: str
    last: ScheduledRun | None
    is_late: bool

    @property
    def title(self) -> Text | str:
        return TITLES.get(self.name) or self.name


@dataclass(frozen=True)
class SiteStatus:
    version: str
    messages: int | None  # None while the broker is down
    workers: list[broker.Worker]
    waiting: int
    running: int
    waiting_since: datetime | None
    failed: list[Job]
    tasks: list[Task]
    backup: ScheduledRun | None
    database_gb: float
    free_gb: float
    mail: ScheduledRun | None = None  # the last attempt to send an email
    emails_waiting: int = 0

    @property
    def troubles(self) -> list[Text]:
        alive = [worker for worker in self.workers if worker.is_alive]
        is_late = any(task.is_late for task in self.tasks) or not any(task.last for task in self.tasks)
        checks = [
            (self.messages is None, msg("Redis does not answer. Jobs wait until it is back.")),
            (
                self.messages is not None and not alive,
                msg("No worker is running. Jobs wait until one starts."),
            ),
            (self.free_gb < LEAST_FREE_GB, msg("The disk is nearly full.")),
            (any(worker.version != self.version for worker in alive), msg("A worker runs another version.")),
            (is_late, msg("Scheduled work is late.")),
            (any(task.last and task.last.error for task in self.tasks), msg("Scheduled work has failed.")),
            (self.backup and self.backup.error, msg("The last backup has a fault.")),
            (
                self.mail and self.mail.error,
                msg("The mail server does not take emails. They wait, and are tried again."),
            ),
            (self.failed, msg("Some jobs have failed.")),
        ]
        return [text for is_so, text in checks if is_so]


def _tasks(runs: dict[str, ScheduledRun]) -> list[Task]:
    autodiscover_modules("tasks")
    tasks = []
    for name, entry in sorted(app.conf.beat_schedule.items()):
        last = runs.get(name)
        when = entry["schedule"]
        is_late = False
        if last and isinstance(when, timedelta):
            is_late = timezone.now() - last.started_at > when + LATE_AFTER
        elif last:
            is_late = when.remaining_estimate(timezone.localtime(last.started_at)) < -LATE_AFTER
        tasks.append(Task(name, last, is_late))
    return tasks


def current_status() -> SiteStatus:
    messages = None
    workers = []
    with suppress(RedisError):
        workers = broker.workers()
        messages = broker.queue_length()
    is_waiting = Q(status=Job.Status.QUEUED)
    counts = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).aggregate(
        waiting=Count("pk", filter=is_waiting),
        running=Count("pk", filter=~is_waiting),
        waiting_since=Min("created_at", filter=is_waiting),
    )
    failed = Job.objects.filter(
        parent=None, status=Job.Status.FAILED, finished_at__gt=timezone.now() - FAILURES_SINCE
    )
    runs = {run.name: run for run in ScheduledRun.objects.all()}
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        database_bytes = cursor.fetchone()[0]
    return SiteStatus(
        version=code_version(),
        messages=messages,
        workers=workers,
        failed=[outlined(job) for job in failed.select_related("user")[:FAILURES_SHOWN]],
        tasks=_tasks(runs),
        backup=runs.get(BACKUP),
        mail=runs.get(mail.LAST_ATTEMPT),
        emails_waiting=Notification.objects.exclude(email_due_at=None).count(),
        database_gb=database_bytes / 1e9,
        free_gb=shutil.disk_usage(private_folder()).free / 1e9,
        **counts,
    )
