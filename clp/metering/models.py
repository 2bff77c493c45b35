"""Readings are layers. A revision adds blocks or withdraws an earlier revision; nothing is overwritten."""

from typing import Any

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from clp.metering.calc.doubts import QUESTIONS
from clp.metering.calc.layers import Period
from clp.metering.calc.spans import minute_of
from clp.metering.calc.verdicts import Code
from clp.register.models import Point
from portal.db import MessageField
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.stamps import Stamped


class Format(models.Model):
    """The answers for one kind of export, found again by its header's signature."""

    name = models.CharField(_("name"), max_length=100, unique=True)
    signature = models.CharField(max_length=100)
    options = models.JSONField()
    secondary = models.BooleanField(default=False)
    updated_at = models.DateTimeField(auto_now=True)

    personal_columns = ("name",)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Upload(Stamped):
    """Meter files that came together, how they are to be read, and what their import gave."""

    class Source(models.TextChoices):
        PAGE = "page", _("Upload page")
        API = "api", _("API")
        FOLDER = "folder", _("Watched folder")

    name = models.CharField(max_length=300)
    digest = models.CharField(max_length=64, db_index=True)
    source = models.CharField(max_length=10, choices=Source.choices)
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
    # The register that linked its devices and gave its multipliers. None if it needed neither.
    register_version = models.IntegerField(null=True)
    # Staff have answered the question about its unit or clock: it is right as it is.
    confirmed = models.BooleanField(default=False, db_default=False)
    counts = models.JSONField(default=dict)
    notes = MessageField(default=list)
    skipped = MessageField(default=list)
    # Point id, channel, start minute, minutes, old and new micro-kWh of the first corrections.
    corrections = models.JSONField(default=list)

    personal_columns = ("name", "options")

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
    def is_doubted(self) -> bool:
        """It waits for an answer to the question about its unit or clock."""
        if not self.job or self.job.error is None:
            return False
        return any(self.job.error.template == question.template for question in QUESTIONS)

    @property
    def state(self) -> tuple[Any, str]:
        """What has become of it, as a label and its tone."""
        if not self.job:
            return _("Not confirmed"), "plain"
        if self.is_doubted:
            return _("Waits for an answer"), "warn"
        if self.repeats_id:
            return _("Nothing new"), "plain"
        if hasattr(self, "revision"):
            if hasattr(self.revision, "withdrawal"):
                return _("Withdrawn"), "plain"
            return _("Stored"), "good"
        return self.job.get_status_display(), self.job.tone


class UploadFile(KeptFile):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")

    class Meta:
        ordering = ["pk"]


class Revision(Stamped):
    """One change to the readings. They are made in turn, so the readings as of one never change."""

    class Kind(models.TextChoices):
        UPLOAD = "upload", pgettext_lazy("noun", "Upload")
        EDIT = "edit", pgettext_lazy("noun", "Edit")
        EXCLUSION = "exclusion", _("Exclusion")
        WITHDRAWAL = "withdrawal", _("Withdrawal")
        HOLD = "hold", pgettext_lazy("noun", "Hold")
        ACCEPTANCE = "acceptance", _("Acceptance")
        CHECK = "check", _("Check of stored readings")

    kind = models.CharField(max_length=10, choices=Kind.choices)
    upload = models.OneToOneField(Upload, models.PROTECT, null=True, related_name="revision")
    withdraws = models.OneToOneField("self", models.PROTECT, null=True, related_name="withdrawal")
    reason = models.TextField(blank=True)
    point = models.ForeignKey(Point, models.PROTECT, null=True, related_name="+")
    start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)
    factor = models.FloatField(null=True)  # of an edit that multiplies

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        if self.withdraws:
            return self.withdraws.get_absolute_url()
        if self.upload_id:
            return reverse("metering:upload", args=[self.upload_id])
        if not self.point_id:
            return reverse("metering:findings")
        return reverse("metering:meter", args=[self.point_id], query={"day": timezone.localdate(self.start)})

    @property
    def can_be_withdrawn(self) -> bool:
        """Whether staff may withdraw it. A hold ends by acceptance or correction instead."""
        return self.kind not in (self.Kind.WITHDRAWAL, self.Kind.HOLD, self.Kind.CHECK)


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
    """What one revision says of one month, packed. Staff's edits lie over all uploads.

    A block that `replaces` a revision takes the place of that revision's blocks for its month, and may be
    empty. A file that is sent again after the register was corrected gives such blocks, and so does a
    multiplication whose readings were withdrawn.
    """

    start_minute = models.IntegerField()
    end_minute = models.IntegerField()
    is_edit = models.BooleanField()
    data = models.BinaryField()
    replaces = models.ForeignKey(
        Revision, models.DO_NOTHING, null=True, db_constraint=False, db_index=False, related_name="+"
    )

    class Meta:
        indexes = [
            # The month leads, so that a day's import writes to one month's part of the index, however
            # many are stored. The minutes let a day be read without fetching the month's other days.
            models.Index(
                fields=["month", "channel", "point", "end_minute", "start_minute"], name="block_period"
            ),
            models.Index(fields=["revision"], name="block_revision"),
            models.Index(
                fields=["replaces", "point", "channel", "month"],
                name="block_replacement",
                condition=models.Q(replaces__isnull=False),
            ),
        ]


class Touch(models.Model):
    """The points whose active import a revision really changed within one period.

    It `is_whole` if the points had no readings there before, and now have one for every interval.
    """

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="touches")
    start_minute = models.IntegerField()
    end_minute = models.IntegerField()
    point_ids = ArrayField(models.BigIntegerField())
    is_whole = models.BooleanField(default=False, db_default=False)

    class Meta:
        indexes = [models.Index(fields=["end_minute"], name="touch_end")]


class Hold(models.Model):
    """From `revision` until that of its `end`, the active import in this period counts as missing."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="holds")
    point = models.ForeignKey(Point, models.PROTECT, related_name="+")
    start_minute = models.IntegerField()
    end_minute = models.IntegerField()

    @property
    def period(self) -> Period:
        return self.start_minute, self.end_minute


class HoldEnd(models.Model):
    """The revision from which a hold no longer applies."""

    hold = models.OneToOneField(Hold, models.PROTECT, primary_key=True, related_name="end")
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="+")


class AcceptedDay(models.Model):
    """Staff have found this energy true for the day that starts then. Another energy is judged afresh."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="accepted_days")
    point = models.ForeignKey(Point, models.PROTECT, related_name="+")
    start_minute = models.IntegerField()
    micro_kwh = models.BigIntegerField()


class Month(MonthOfChannel):
    """Derived: the last revision that touched a month and, once it is whole, its layers merged into one."""

    pk = models.CompositePrimaryKey("point_id", "channel", "month")
    layers = models.IntegerField()
    merged = models.BinaryField(null=True)


class Reporting(models.Model):
    """Derived: where a point's uploaded or typed readings end, and how the last of them came."""

    point = models.OneToOneField(Point, models.DO_NOTHING, primary_key=True, db_constraint=False)
    end_minute = models.IntegerField()
    by_hand = models.BooleanField()


class Watch(models.Model):
    """A change to the point's readings before this minute may alter a verdict on the days up to it."""

    point = models.OneToOneField(Point, models.PROTECT, primary_key=True, related_name="+")
    until_minute = models.IntegerField()


class Finding(models.Model):
    """One spell of one meter. It grows while the spell lasts, and ends when a revision removes its cause."""

    # The first and the latest upload that added to it.
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="findings")
    last_upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")
    point = models.ForeignKey(Point, models.PROTECT, related_name="+")
    code = models.CharField(max_length=50)
    message = MessageField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    kwh = models.FloatField(null=True)  # at stake
    # The revision that last changed it, and the one that removed its cause.
    revision = models.ForeignKey(Revision, models.PROTECT, null=True, related_name="+")
    ended_by = models.ForeignKey(Revision, models.PROTECT, null=True, related_name="+")
    cleared_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    cleared_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-start", "pk"]
        indexes = [models.Index(fields=["end"], name="finding_end", condition=models.Q(ended_by=None))]

    @property
    def period(self) -> Period:
        return minute_of(self.start), minute_of(self.end)

    def overlaps(self, period: Period) -> bool:
        start_minute, end_minute = period
        return minute_of(self.start) < end_minute and minute_of(self.end) > start_minute

    def touches(self, period: Period) -> bool:
        """Whether it overlaps the period or borders on it."""
        start_minute, end_minute = period
        return self.overlaps((start_minute - 1, end_minute + 1))

    @property
    def needs_decision(self) -> bool:
        """A note does not settle it: staff accept, hold or correct the readings."""
        return self.code in (Code.HELD, Code.IMPLAUSIBLE) and not self.ended_by_id
