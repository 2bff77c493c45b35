"""An uploaded table on its way through the four steps, its bad rows, and the formats that users save."""

from dataclasses import asdict
from typing import Any

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation
from portal.db import MessageField
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.stamps import StampedByUser
from portal.tables.faults import row_problem
from portal.tables.layouts import Layout, Reading
from portal.text import Text
from portal.uploads.calc.effects import Effect


class EffectField(MessageField):
    """Stores an `Effect`, whose messages each reader gets in their own language."""

    def to_python(self, value: Any) -> Any:
        return Effect.from_json(value) if isinstance(value, dict) else value

    def get_prep_value(self, value: Any) -> Any:
        return value.to_json() if isinstance(value, Effect) else value


class TableUpload(KeptFile, StampedByUser):
    """An uploaded table of any kind, from its preview to its withdrawal.

    On import, the file passes to the kind's own records, if it has any. `path` is then empty.
    """

    class State(models.TextChoices):
        CHECKING = "checking", _("Being checked")
        UNCLEAR = "unclear", _("Needs your help")
        READY = "ready", _("Not imported yet")
        IMPORTING = "importing", _("Being imported")
        IMPORTED = "imported", _("Imported")
        REPEATED = "repeated", _("Already imported")
        REFUSED = "refused", _("Refused")
        WITHDRAWING = "withdrawing", _("Being withdrawn")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    WAITING = (State.UNCLEAR, State.READY)
    AT_WORK = (State.CHECKING, State.IMPORTING, State.WITHDRAWING)
    TAKEN = (State.IMPORTED, State.REPEATED, State.WITHDRAWING, State.WITHDRAWN)

    kind = models.CharField(max_length=40)
    # What the file is for within its kind, such as a calendar or a scenario.
    target = models.CharField(max_length=300, blank=True)
    options = models.JSONField(default=dict)
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=20, choices=State.choices)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")

    layout = models.JSONField(null=True)
    is_mapped_by_hand = models.BooleanField(default=False)
    format_name = models.CharField(max_length=100, blank=True)
    header = MessageField(default=list)
    row_count = models.IntegerField(null=True)
    bad_row_count = models.IntegerField(default=0)
    holds_more = models.BooleanField(default=False)

    error = MessageField(null=True)
    effect = EffectField(null=True)
    # The import found something else than the preview had shown, and stopped.
    was_overtaken = models.BooleanField(default=False)
    repeats = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    imported_at = models.DateTimeField(null=True)
    record_ids = ArrayField(models.BigIntegerField(), default=list)
    overwrites = models.JSONField(default=dict)

    withdrawn_at = models.DateTimeField(null=True)
    withdrawn_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    withdrawal_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["sha256"], name="table_upload_sha256")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("uploads:upload", args=[self.pk])

    @property
    def is_waiting(self) -> bool:
        return self.state in self.WAITING

    @property
    def is_at_work(self) -> bool:
        return self.state in self.AT_WORK

    @property
    def can_be_deleted(self) -> bool:
        """Nothing of it is stored, and no worker is busy with it."""
        is_busy = self.is_at_work and not (self.job and self.job.is_finished)
        return self.state not in self.TAKEN and not is_busy

    @property
    def tone(self) -> str:
        if self.is_at_work:
            return "busy"
        tones = {"imported": "good", "unclear": "warn", "ready": "warn", "refused": "bad"}
        return tones.get(self.state, "plain")

    def note(self, reading: Reading) -> None:
        """Keep how the file was read."""
        self.layout = asdict(reading.layout) if reading.layout else None
        self.format_name = reading.saved_as
        self.header = [heading.replace("\0", "")[:200] for heading in reading.header]
        self.row_count = reading.row_count
        self.holds_more = reading.holds_more

    def as_laid_out(self) -> Layout | None:
        return Layout(**self.layout) if self.layout else None

    def hand_over_file(self) -> dict[str, Any]:
        """The fields for the record that keeps the file from now on."""
        fields = {"name": self.name, "path": self.path, "sha256": self.sha256, "size_bytes": self.size_bytes}
        self.path = ""
        return fields


class BadRow(models.Model):
    """A row that cannot be used. `cells` are those of the columns that are read, and of no others."""

    upload = models.ForeignKey(TableUpload, models.CASCADE, related_name="bad_rows")
    number = models.IntegerField()
    causes = MessageField()
    cells = MessageField()

    class Meta:
        ordering = ["number"]

    @property
    def problems(self) -> list[Text]:
        return [row_problem(self.number, cause) for cause in self.causes]


class TableFormat(models.Model):
    """A layout that an organisation has saved. It is used for each of their files with the same header."""

    organisation = models.ForeignKey(Organisation, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=40)
    name = models.CharField(max_length=100)
    signature = models.CharField(max_length=64)
    layout = models.JSONField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    saved_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["kind", "name"]
        constraints = [
            models.UniqueConstraint(fields=["organisation", "kind", "signature"], name="one_format_a_header")
        ]
