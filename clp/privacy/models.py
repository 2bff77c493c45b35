from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.register.models import Point
from portal.audit.models import AuditEntry
from portal.casework.models import Document

STAND_IN_DOMAIN = "erased.invalid"


class Erasure(models.Model):
    """What one erasure did, without saying to whom. It never changes."""

    class Ground(models.TextChoices):
        REQUEST = "request", _("On request")
        RETENTION = "retention", _("Retention period ended")

    entry = models.OneToOneField(AuditEntry, models.PROTECT, related_name="+")
    ground = models.CharField(max_length=10, choices=Ground.choices)
    reason = models.TextField(blank=True)
    points = models.ManyToManyField(Point, related_name="erasures")
    accounts = models.ManyToManyField(settings.AUTH_USER_MODEL, related_name="erasures")
    # Each file's sha256, its path in the storage if it had one, and whether it was removed or redacted.
    files = models.JSONField()
    # The number of overwritten rows, by table and column.
    redactions = models.JSONField()
    # Other organisations' papers that name the customer. Their owners may remove them.
    papers_left = models.ManyToManyField(Document, related_name="erasures")

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("privacy:erasure", args=[self.entry_id])
