"""Metering points with their dated details and devices, and the rules that put them into groups."""

from datetime import date, datetime, time
from typing import Self

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.register.calc.groups import ACTIVITIES, TARIFF_GROUPS, Group
from clp.register.calc.history import ALWAYS
from clp.register.calc.life import CONNECTED, MARKETS, STATUSES, UNIVERSAL
from portal.db import MessageField
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.stamps import Stamped, StampedByUser

TARIFF_CHOICES = [(number, str(number)) for number in TARIFF_GROUPS]


def activity_choices() -> list[tuple[str, str]]:
    return [(code, str(name)) for code, name in ACTIVITIES.items()]


def status_choices() -> list[tuple[str, str]]:
    return [(code, str(name)) for code, name in STATUSES.items()]


def market_choices() -> list[tuple[str, str]]:
    return [(code, str(name)) for code, name in MARKETS.items()]


class ProfileGroup(models.Model):
    """A group as ERO last defined it. `rule` gives it to the calculations."""

    code = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=100)
    is_clp = models.BooleanField(
        _("characteristic load profile"),
        default=False,
        help_text=_("Measured on a sample. Otherwise its customers must have interval meters."),
    )
    tariff_groups = ArrayField(models.SmallIntegerField(choices=TARIFF_CHOICES))
    above_kwh = models.FloatField(_("above (kWh a year)"), null=True, blank=True)
    up_to_kwh = models.FloatField(_("up to and including (kWh a year)"), null=True, blank=True)
    activities = ArrayField(models.CharField(max_length=30), default=list, blank=True)
    electric_heating = models.BooleanField(_("electric heating"), null=True, blank=True)

    class Meta:
        ordering = ["-is_clp", "pk"]

    def __str__(self) -> str:
        return self.rule.label

    @property
    def rule(self) -> Group:
        return Group(
            code=self.code,
            name=self.name,
            is_clp=self.is_clp,
            tariff_groups=self.tariff_groups,
            above_kwh=self.above_kwh,
            up_to_kwh=self.up_to_kwh,
            activities=self.activities,
            electric_heating=self.electric_heating,
        )


class FormerGroup(models.Model):
    """What a group was before a dated change. `ProfileGroup` holds what it is after the last one."""

    code = models.SlugField()
    until = models.DateField()
    # The fields of a `Group`, or None if there was no such group yet.
    definition = models.JSONField(null=True)

    class Meta:
        ordering = ["until", "pk"]
        constraints = [models.UniqueConstraint(fields=["code", "until"], name="one_group_change_a_day")]

    @property
    def rule(self) -> Group | None:
        return Group(**self.definition) if self.definition else None


class BillingCode(models.Model):
    """What the billing system writes for a tariff group, such as 7/01."""

    code = models.CharField(_("billing code"), max_length=20, unique=True)
    tariff_group = models.SmallIntegerField(_("tariff group"), choices=TARIFF_CHOICES)

    class Meta:
        ordering = ["code"]


class ActivityWord(models.Model):
    """A word in the register's activity column, in lower case, and the activity that it means."""

    word = models.CharField(_("word in the register"), max_length=200, unique=True)
    activity = models.CharField(_("activity"), max_length=30, choices=activity_choices)

    class Meta:
        ordering = ["word"]


class RegisterUpload(KeptFile, StampedByUser):
    """A register file, kept as it came."""

    changes_from = models.DateField()
    # The day given with the upload, if one was. New points without a `valid_from` begin on it.
    connected_from = models.DateField(null=True)
    job = models.ForeignKey(Job, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("register:upload", args=[self.pk])


class RegisterVersion(Stamped):
    """One import, change or withdrawal. They are made in turn, so the register as of one never changes."""

    upload = models.OneToOneField(RegisterUpload, models.PROTECT, null=True, related_name="version")
    rows = models.IntegerField()
    new_points = models.IntegerField()
    changed_rows = models.IntegerField()
    notes = MessageField(default=list)
    # The earlier versions whose rows no longer count from this one on. Only a withdrawal has any.
    voids = ArrayField(models.BigIntegerField(), null=True)
    # A withdrawal applies each later version again, as a version that names the first one.
    replays = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    is_repeat = models.BooleanField(db_default=False)

    @property
    def origin(self) -> "RegisterVersion":
        """The version that has the file or the reason."""
        return self.replays or self


class Point(models.Model):
    """A metering point, which outlives any device."""

    code = models.TextField(db_collation="C")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["code"], name="one_point_a_code")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("register:point", args=[self.pk])


def void_versions(as_of: int | None = None) -> list[int]:
    """The versions whose rows withdrawals have taken out of the register, as of a version or today."""
    withdrawals = RegisterVersion.objects.exclude(voids=None)
    if as_of is not None:
        withdrawals = withdrawals.filter(pk__lte=as_of)
    return [pk for voids in withdrawals.values_list("voids", flat=True) for pk in voids or ()]


class DatedQuerySet(models.QuerySet):
    def standing(self) -> Self:
        """Without the rows that were withdrawn."""
        return self.exclude(version__in=void_versions())


class Dated(models.Model):
    """A row that holds for a point from a date.

    Foreign keys are not checked row by row, which would double the time of a national import.
    """

    point = models.ForeignKey(Point, models.DO_NOTHING, db_constraint=False)
    version = models.ForeignKey(
        RegisterVersion, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    valid_from = models.DateField()

    objects = DatedQuerySet.as_manager()

    class Meta:
        abstract = True

    @property
    def is_from_always(self) -> bool:
        return self.valid_from == ALWAYS


class Details(Dated):
    """A point's state from a date. Rows are only added."""

    tariff_group = models.SmallIntegerField()
    annual_kwh = models.FloatField(null=True)
    activity = models.TextField(default="")
    electric_heating = models.BooleanField(null=True)
    meter_type = models.TextField(default="")
    interval_meter = models.BooleanField(null=True)
    settlement_type = models.TextField(default="")
    district = models.TextField(default="")
    fuse = models.TextField(default="")
    multiplier = models.FloatField(null=True)
    supplier = models.TextField(default="")
    status = models.TextField(choices=status_choices, db_default=CONNECTED)
    market = models.TextField(choices=market_choices, db_default=UNIVERSAL)
    pv_kw = models.FloatField(null=True)
    # The columns that were given for this date and not carried over: see `calc.statements`.
    stated = models.IntegerField(null=True)


class Device(Dated):
    """A serial number at a point, from a date."""

    serial = models.TextField(db_collation="C")
    # After local midnight. Without it, the device counts for its whole first day.
    fitted_minute = models.SmallIntegerField(null=True)

    class Meta:
        indexes = [models.Index(fields=["serial"], name="device_serial")]

    @property
    def fitted_at(self) -> time | None:
        if self.fitted_minute is None:
            return None
        hour, minute = divmod(self.fitted_minute, 60)
        return time(hour, minute)

    @property
    def since(self) -> date:
        """When the device was fitted: the day, with the time if that is known."""
        if self.fitted_at:
            return datetime.combine(self.valid_from, self.fitted_at)
        return self.valid_from
