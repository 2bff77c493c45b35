from datetime import date
from functools import cached_property
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.db import MessageField
from portal.stamps import Stamped, StampedByUser
from portal.text import Text
from tariffs.consumers.calc.groups import group_choices, group_label
from tariffs.consumers.calc.selection import SelectionStep


class WithoutContent(models.Manager[Any]):
    def get_queryset(self) -> models.QuerySet[Any]:
        return super().get_queryset().defer("content")


class Study(Stamped):
    """Every meter with readings in one year, clustered. It never changes."""

    first_day = models.DateField()
    readings_as_of = models.IntegerField()
    register_as_of = models.IntegerField()
    weather_as_of = models.IntegerField(null=True)
    least_coverage = models.FloatField()
    meters = models.IntegerField()
    notes = MessageField(default=list)
    content = models.BinaryField()
    code_version = models.CharField(max_length=50)

    objects = WithoutContent()

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("consumers:study", args=[self.pk])


class Cluster(models.Model):
    """Clusters with one name are merged: they form one segment."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="clusters")
    number = models.PositiveSmallIntegerField()
    name = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["study", "number"], name="one_cluster_a_number")]


class TypeConsumer(models.Model):
    name = models.CharField(_("name"), max_length=100, unique=True)
    tariff_group = models.SmallIntegerField(_("tariff group"), choices=group_choices)
    annual_kwh = models.FloatField(
        _("annual energy (kWh)"), validators=[MinValueValidator(1), MaxValueValidator(1e10)]
    )
    fuse = models.CharField(
        _("fuse"), max_length=12, blank=True, help_text=_("Such as 3x25. Empty takes all.")
    )
    electric_heating = models.BooleanField(_("electric heating"), null=True, blank=True)
    activities = ArrayField(models.CharField(max_length=30), default=list, blank=True)
    segments = ArrayField(models.CharField(max_length=100), default=list, blank=True)
    in_use = models.BooleanField(_("in use"), default=True, help_text=_("Shown in statistics and impact."))

    class Meta:
        ordering = ["tariff_group", "annual_kwh", "pk"]

    def __str__(self) -> str:
        return str(Text(self.name))

    def get_absolute_url(self) -> str:
        return reverse("consumers:type", args=[self.pk])


class PeakWindow(models.Model):
    """A window in which some tariff measures demand. Models get a peak table for it."""

    definition = models.JSONField(unique=True)
    used_at = models.DateTimeField(auto_now=True)


class TypeModel(Stamped):
    """A version of a type consumer's model, with the definition that it was built from. It never changes."""

    consumer = models.ForeignKey(TypeConsumer, models.PROTECT, related_name="versions")
    version = models.PositiveIntegerField()
    study = models.ForeignKey(Study, models.PROTECT, related_name="+")
    name = models.CharField(max_length=100)
    tariff_group = models.SmallIntegerField()
    annual_kwh = models.FloatField()
    fuse = models.CharField(max_length=12, blank=True)
    criteria = models.JSONField()
    point_ids = ArrayField(models.BigIntegerField())
    stored_hurdles = models.JSONField()
    least_customers = models.IntegerField()
    largest_share = models.FloatField()
    notes = MessageField(default=list)
    content = models.BinaryField()
    code_version = models.CharField(max_length=50)

    objects = WithoutContent()

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["consumer", "version"], name="one_model_a_version")]

    def __str__(self) -> str:
        return str(Text(self.name))

    def get_absolute_url(self) -> str:
        return reverse("consumers:model", args=[self.pk])

    @property
    def customers(self) -> int:
        return len(self.point_ids)

    @property
    def is_withheld(self) -> bool:
        """Whether it is approved, but too close to an earlier model to be shown."""
        return hasattr(self, "screening") and self.screening.gives_away and not hasattr(self, "exception")

    @property
    def group_label(self) -> Text:
        return group_label(self.tariff_group)

    @property
    def measured_from(self) -> date:
        return self.study.first_day

    @cached_property
    def selection_steps(self) -> list[SelectionStep]:
        return [SelectionStep.from_json(step) for step in self.stored_hurdles]

    # Names of 0.1.0
    hurdles = property(lambda self: self.selection_steps)


class Approval(StampedByUser):
    model = models.OneToOneField(TypeModel, models.PROTECT, related_name="approval")
    reason = models.TextField(_("reason"), max_length=2000)
    # The reason as the public reads it, if the gate found errors: without meters' codes.
    why_passed = models.TextField(blank=True, default="", db_default="")


class Screening(models.Model):
    """Whether an approved model differs from public ones by too few customers. See `queries.screening`."""

    model = models.OneToOneField(TypeModel, models.PROTECT, related_name="screening")
    gives_away = models.BooleanField()


class PrivacyException(StampedByUser):
    """ERO's reasoned leave to show a model that its screening would withhold."""

    model = models.OneToOneField(TypeModel, models.PROTECT, related_name="exception")
    reason = models.TextField(_("reason"), max_length=2000)
