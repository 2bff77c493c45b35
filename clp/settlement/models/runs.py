"""Runs and their hourly figures, in whole kWh. None of these rows ever changes."""

from datetime import date, timedelta

from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation
from portal.calculations.calc import Finding
from portal.calculations.models import Calculation
from portal.jobs.models import Job
from portal.text import Text, msg


class Run(models.Model):
    class Kind(models.TextChoices):
        DAILY = "daily", _("Daily")
        MONTHLY = "monthly", _("Monthly")
        CORRECTION = "correction", _("Correction")

    kind = models.CharField(max_length=20, choices=Kind.choices)
    first_day = models.DateField(db_index=True)
    last_day = models.DateField()
    version = models.PositiveSmallIntegerField(help_text="One more than the period's releases before it.")
    calculation = models.OneToOneField(Calculation, models.PROTECT, related_name="+")
    concerns = models.BinaryField(help_text="The ids of the points that each finding concerns.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-first_day", "-pk"]

    def __str__(self) -> str:
        return str(self.title)

    def get_absolute_url(self) -> str:
        return reverse("settlement:run", args=[self.pk])

    @property
    def loads_url(self) -> str:
        return f"{reverse('settlement:loads')}?run={self.pk}"

    @property
    def title(self) -> Text:
        month = f"{self.first_day:%Y-%m}"
        if self.kind == self.Kind.CORRECTION:
            return msg("Correction %(number)s for %(month)s", number=self.version - 1, month=month)
        if self.kind == self.Kind.MONTHLY:
            return msg("Monthly run for %(month)s", month=month)
        if self.version > 1:
            return msg("Daily run for %(day)s, version %(number)s", day=self.first_day, number=self.version)
        return msg("Daily run for %(day)s", day=self.first_day)

    @property
    def end_day(self) -> date:
        return self.last_day + timedelta(days=1)

    @property
    def is_released(self) -> bool:
        return hasattr(self, "release")

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.calculation.result.findings if finding.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.calculation.result.findings if finding.severity == "warning"]


class RunDay(models.Model):
    """The whole system on one day of a run. Hours without system load are null."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="days")
    day = models.DateField(db_index=True)
    system_kwh = ArrayField(models.BigIntegerField(null=True))
    suppliers_kwh = ArrayField(models.BigIntegerField())
    factor = ArrayField(models.FloatField(null=True), null=True)
    group_kwh = models.JSONField(help_text="Hourly load by group code; the empty code has no profile.")
    export_kwh = ArrayField(
        models.BigIntegerField(), null=True, help_text="What the system load does not hold."
    )
    recovery_kwh = models.FloatField(
        null=True, help_text="The part of the suppliers' load that was billed back."
    )


class SupplierDay(models.Model):
    run_day = models.ForeignKey(RunDay, models.PROTECT, related_name="suppliers")
    supplier = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    customers = models.IntegerField()
    kwh = ArrayField(ArrayField(models.BigIntegerField()), help_text="[part, hour], as in calc.spread.PARTS.")
    previous_kwh = ArrayField(models.BigIntegerField(), null=True, help_text="As last released, if it was.")
    annual_kwh = models.JSONField(help_text="Its customers' energy in the register, by group code.")
    export_kwh = ArrayField(models.BigIntegerField(), null=True)
    voltage_kwh = models.JSONField(
        null=True, help_text="Its points' energy by voltage level, before any factor."
    )
    cause_kwh = ArrayField(
        ArrayField(models.BigIntegerField()), null=True, help_text="[cause, hour], as in calc.causes.CAUSES."
    )


class RunShapes(models.Model):
    """The shapes over which a run spread energy. Runs made by version 0.1.0 have none, and no statement."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="shapes")
    groups = models.JSONField(help_text="The code of each row of the weights. One more row is flat.")
    withheld = models.JSONField(help_text="The groups whose profile is not public.")
    packed = models.BinaryField(help_text="weights [row, hour] and is_night [hour].")


class StatementPart(models.Model):
    """A run point by point, for a range of point ids. Both tables are Parquet, as in `calc.lines`."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="statement_parts")
    number = models.IntegerField()
    lines = models.BinaryField()
    meter_hours = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "number"], name="one_statement_part_a_range")]


class Release(models.Model):
    run = models.OneToOneField(Run, models.PROTECT, related_name="release")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    note = models.TextField(blank=True)
    recipients = models.ManyToManyField(Organisation, related_name="+")
    at = models.DateTimeField(auto_now_add=True)


class Attempt(models.Model):
    """A run that the schedule has started, so that it does so once."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="+")
    key = models.CharField(max_length=200, unique=True)
