"""Readings are layers. A revision adds blocks or withdraws an earlier revision; nothing is overwritten."""

from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clp.register.models import Point
from portal.db import MessageField
from portal.files import KeptFile
from portal.jobs.models import Job


class Format(models.Model):
    """The answers for one kind of export, found again by its header's signature."""

    name = models.CharField(_("name"), max_length=100, unique=True)
    signature = models.CharField(max_length=100)
    options = models.JSONField()
    secondary = models.BooleanField(default=False)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Upload(models.Model):
    class Source(models.TextChoices):
        PAGE = "page", _("Upload page")
        API = "api", _("API")
        FOLDER = "folder", _("Watched folder")

    name = models.CharField(max_length=300)
    digest = models.CharField(max_length=64, db_index=True)
    source = models.CharField(max_length=10, choices=Source.choices)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    options = models.JSONField(default=dict)
    secondary = models.BooleanField(default=False)
    by_hand = models.BooleanField(default=False)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    # A job to start once the readings are stored, as its kind, title and parameters.
    follow_up = models.JSONField(null=True)
    follow_up_job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    repeats = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    # Otherwise a meter may be called after its file, and the same bytes under another name are news.
    names_its_meters = models.BooleanField(default=False)
    counts = models.JSONField(default=dict)
    notes = MessageField(default=list)
    skipped = MessageField(default=list)
    # Point id, channel, start minute, minutes, old and new micro-kWh of the first corrections.
    corrections = models.JSONField(default=list)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("metering:upload", args=[self.pk])

    @property
    def is_open(self) -> bool:
        """Nothing of it is stored or on its way, so it can be started with other answers, or discarded."""
        return not self.job or self.job.status in (Job.Status.REFUSED, Job.Status.FAILED)

    @property
    def state(self) -> tuple[Any, str]:
        """A label and its tone."""
        if not self.job:
            return _("Not confirmed"), "plain"
        if self.repeats_id:
            return _("Nothing new"), "plain"
        if hasattr(self, "revision"):
            return (
                (_("Withdrawn"), "plain") if hasattr(self.revision, "withdrawal") else (_("Stored"), "good")
            )
        return self.job.get_status_display(), self.job.tone


class UploadFile(KeptFile):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")

    class Meta:
        ordering = ["pk"]


class Revision(models.Model):
    """One change to the readings. They are made in turn, so the readings as of one never change."""

    class Kind(models.TextChoices):
        UPLOAD = "upload", pgettext_lazy("noun", "Upload")
        EDIT = "edit", pgettext_lazy("noun", "Edit")
        EXCLUSION = "exclusion", _("Exclusion")
        WITHDRAWAL = "withdrawal", _("Withdrawal")

    kind = models.CharField(max_length=10, choices=Kind.choices)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    upload = models.OneToOneField(Upload, models.PROTECT, null=True, related_name="revision")
    withdraws = models.OneToOneField("self", models.PROTECT, null=True, related_name="withdrawal")
    reason = models.TextField(blank=True)
    point = models.ForeignKey(Point, models.PROTECT, null=True, related_name="+")
    start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        if self.withdraws:
            return self.withdraws.get_absolute_url()
        if self.upload_id:
            return reverse("metering:upload", args=[self.upload_id])
        return reverse("metering:meter", args=[self.point_id], query={"day": timezone.localdate(self.start)})


class MonthOfChannel(models.Model):
    point = models.ForeignKey(Point, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    revision = models.ForeignKey(
        Revision, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    month = models.SmallIntegerField()  # UTC months since 1970
    channel = models.SmallIntegerField()

    class Meta:
        abstract = True


class Block(MonthOfChannel):
    """What one revision says of one month, packed. Staff's edits lie over all uploads."""

    start_minute = models.IntegerField()
    end_minute = models.IntegerField()
    is_edit = models.BooleanField()
    data = models.BinaryField()

    class Meta:
        indexes = [
            models.Index(fields=["point", "channel", "month"], name="block_month"),
            models.Index(fields=["revision"], name="block_revision"),
        ]


class Month(MonthOfChannel):
    """Derived: the last revision that touched a month and, once it is whole, its layers merged into one."""

    pk = models.CompositePrimaryKey("point_id", "channel", "month")
    layers = models.IntegerField()
    merged = models.BinaryField(null=True)


class Reporting(models.Model):
    """Derived: where a point's uploaded readings end, and how the last of them came."""

    point = models.OneToOneField(Point, models.DO_NOTHING, primary_key=True, db_constraint=False)
    end_minute = models.IntegerField()
    by_hand = models.BooleanField()


class Finding(models.Model):
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="findings")
    point = models.ForeignKey(Point, models.PROTECT, related_name="+")
    code = models.CharField(max_length=50)
    message = MessageField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    cleared_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    cleared_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-start", "pk"]
