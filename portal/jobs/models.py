import time
from contextlib import suppress
from typing import Any, ClassVar

from django.core.cache import cache
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from redis import RedisError

from portal.db import MessageField
from portal.stamps import Stamped
from portal.text import Text

REPORT_EVERY_S = 0.25


class Job(Stamped):
    """A piece of long work. A job that is split has a child row for each part."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Waiting")
        RUNNING = "running", _("Running")
        SPLIT = "split", _("Running")
        DONE = "done", _("Done")
        REFUSED = "refused", _("Refused")
        FAILED = "failed", _("Failed")

    FINISHED = (Status.DONE, Status.REFUSED, Status.FAILED)
    _reported: tuple[Text | None, float] = None, -REPORT_EVERY_S

    kind = models.CharField(max_length=100)
    title = MessageField()
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="parts")
    params = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.QUEUED, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    part_result = models.BinaryField(null=True)
    result_url = models.CharField(max_length=300, blank=True)
    error = MessageField(null=True)
    error_field = models.CharField(max_length=100, blank=True)
    problems = MessageField(default=list)
    sent_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)

    personal_columns = ("params",)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return str(self.title)

    def get_absolute_url(self) -> str:
        return reverse("jobs:job", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.status in self.FINISHED

    @property
    def tone(self) -> str:
        return {"done": "good", "refused": "warn", "failed": "bad"}.get(self.status, "busy")

    def report(self, share: float, stage: Text | None = None) -> None:
        """Say how far the job is, from 0 to 1. It goes through Redis, as the job's writes are unseen."""
        if stage == self._reported[0] and time.monotonic() < self._reported[1] + REPORT_EVERY_S:
            return
        self._reported = stage, time.monotonic()
        with suppress(RedisError):
            cache.set(f"job:{self.pk}", (share, stage), 3600)

    def progress(self) -> tuple[float, Text | None]:
        """How far the job is, from 0 to 1, and the stage that it last reported."""
        if self.is_finished:
            return 1.0, None
        if statuses := list(self.parts.values_list("status", flat=True)):
            return statuses.count(self.Status.DONE) / (len(statuses) + 1), None
        with suppress(RedisError):
            return cache.get(f"job:{self.pk}", (0.0, None))
        return 0.0, None

    def progress_json(self, *, outlined: bool = False) -> dict[str, Any]:
        """What a progress bar asks for. `outlined` leaves names and codes out of the stage."""
        share, stage = self.progress()
        if stage and outlined:
            stage = stage.outline()
        label = str(stage or self.get_status_display())
        return {"finished": self.is_finished, "percent": round(100 * share), "stage": label}


class MadeFileManager(models.Manager["MadeFile"]):
    def get_queryset(self) -> models.QuerySet["MadeFile"]:
        return super().get_queryset().defer("content")


class MadeFile(models.Model):
    """A download that a job makes. It is only a copy: deleting it loses nothing. See `portal.jobs.files`."""

    JOB_KIND = "jobs.make-file"

    job = models.OneToOneField(Job, models.CASCADE, related_name="made_file")
    # Digests of what was asked for, and of the inputs as they then stood.
    subject = models.CharField(max_length=64, db_index=True)
    edition = models.CharField(max_length=64)
    name = models.CharField(max_length=255, blank=True)
    content_type = models.CharField(max_length=200, blank=True)
    content = models.BinaryField(default=b"")
    size_bytes = models.PositiveBigIntegerField(default=0)

    objects: ClassVar[MadeFileManager] = MadeFileManager()

    class Meta:
        base_manager_name = "objects"


class ScheduledRun(models.Model):
    """The last run of a scheduled task."""

    name = models.CharField(max_length=200, unique=True)
    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)
