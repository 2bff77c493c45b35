"""Agreements on the use of data (Art. 14.3), and the logs of that use."""

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.register.models import Point
from clp.settlement.models.runs import Run
from portal.accounts.models import Organisation


class Agreement(models.Model):
    """With an organisation, or with a final customer about one metering point."""

    organisation = models.ForeignKey(
        Organisation, models.PROTECT, null=True, related_name="+", verbose_name=_("organisation")
    )
    customer = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    point = models.ForeignKey(Point, models.PROTECT, null=True, related_name="+")
    reference = models.CharField(_("reference"), max_length=200, help_text=_("As on the signed agreement."))
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    ended_at = models.DateTimeField(null=True)

    personal_columns = ("reference",)

    class Meta:
        ordering = ["-last_day", "-pk"]
        constraints = [
            models.CheckConstraint(
                name="agreement_has_one_party",
                condition=models.Q(organisation__isnull=False, customer=None, point=None)
                | models.Q(organisation=None, customer__isnull=False, point__isnull=False),
            )
        ]

    def __str__(self) -> str:
        return str(self.organisation or (self.customer and self.customer.email))

    @property
    def is_in_force(self) -> bool:
        return not self.ended_at and self.first_day <= timezone.localdate() <= self.last_day


class Use(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField()
    file_format = models.CharField(max_length=10, blank=True, help_text="Empty for a page.")
    by_api = models.BooleanField(default=False)
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        ordering = ["-pk"]


class Collection(Use):
    """A recipient took some days of a released run."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="collections")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")


class PointRead(Use):
    point = models.ForeignKey(Point, models.PROTECT, related_name="+")


class IssuedDocument(models.Model):
    """An XML document that was handed out. Its mRID and revision never stand for another content."""

    identifier = models.CharField(max_length=100)
    revision = models.PositiveSmallIntegerField()
    sha256 = models.CharField(max_length=64)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["identifier", "revision"], name="one_document_a_revision")
        ]
