"""Reviews of filed applications, the figures that ERO approved, and public consultations."""

from datetime import date

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.casework.models import Case, Entry, Version
from portal.db import MessageField
from tariffs.revenue.calc.book import label_of
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Scenario
from tariffs.reviews.calc import published_decimals


class Review(models.Model):
    """A filed version as a locked scenario, and the one that ERO amends. An appeal opens a further review."""

    version = models.ForeignKey(Version, models.PROTECT, related_name="+")
    opened = models.OneToOneField(Entry, models.PROTECT, related_name="+")
    applied = models.ForeignKey(Scenario, models.PROTECT, related_name="+")
    allowed = models.ForeignKey(Scenario, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["pk"]


class ApprovedFigure(models.Model):
    """A revenue or a charge. It holds until one of a later year or decision does, and never changes."""

    decision = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    # Empty for a figure that ERO recorded from outside the site.
    scenario = models.ForeignKey(Scenario, models.PROTECT, null=True, related_name="+")
    part = models.CharField(max_length=20)
    name = models.CharField(max_length=60)
    year = models.PositiveSmallIntegerField()
    valid_from = models.DateField()
    value = models.DecimalField(max_digits=24, decimal_places=4)

    class Meta:
        ordering = ["year", "valid_from", "pk"]

    @property
    def label(self) -> str:
        return str(label_of(self.name))

    @property
    def activity(self) -> str:
        return str(PARTS[self.part])

    @property
    def unit(self) -> str:
        return term_of(self.name).unit

    @property
    def decimals(self) -> int:
        return published_decimals(self.name)


class Consultation(models.Model):
    """The public page of a case. Without dates, its papers are published but it takes no comments yet."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    summary = models.TextField(blank=True)
    opens_on = models.DateField(null=True)
    closes_on = models.DateField(null=True)
    link_label = MessageField(null=True)
    link_url = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return str(self.case.title)

    def get_absolute_url(self) -> str:
        return reverse("reviews:consultation", args=[self.pk])

    def is_open_on(self, day: date) -> bool:
        if self.opens_on is None or self.closes_on is None:
            return False
        return self.opens_on <= day <= self.closes_on and self.case.is_open

    @property
    def is_open(self) -> bool:
        return self.is_open_on(timezone.localdate())


class Paper(models.Model):
    """A paper that ERO made for the consultation. It never changes."""

    consultation = models.ForeignKey(Consultation, models.PROTECT, related_name="papers")
    name = models.CharField(max_length=200)
    content = models.BinaryField()

    class Meta:
        ordering = ["pk"]

    def get_absolute_url(self) -> str:
        return reverse("reviews:paper", args=[self.pk])


class Takedown(models.Model):
    """ERO has taken one of its own papers off the public page. The paper is kept."""

    paper = models.OneToOneField(Paper, models.PROTECT, related_name="takedown")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)


class Comment(models.Model):
    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        PUBLISHED = "published", _("Published")
        WITHHELD = "withheld", _("Withheld")

    consultation = models.ForeignKey(Consultation, models.PROTECT, related_name="comments")
    author = models.CharField(_("Name or organisation"), max_length=200)
    email = models.EmailField(_("Email"), blank=True, help_text=_("Optional, and never published."))
    text = models.TextField(_("Comment"), max_length=10_000)
    sent_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State.choices, default=State.WAITING)
    response = models.TextField(blank=True)
    moderator = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    personal_columns = ("author", "email")

    class Meta:
        ordering = ["pk"]
