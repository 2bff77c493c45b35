from django.conf import settings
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

TARIFF_CHOICES = [(number, str(number)) for number in TARIFF_GROUPS]


def activity_choices() -> list[tuple[str, str]]:
    return [(code, str(name)) for code, name in ACTIVITIES.items()]


def status_choices() -> list[tuple[str, str]]:
    return [(code, str(name)) for code, name in STATUSES.items()]


def market_choices() -> list[tuple[str, str]]:
    return [(code, str(name)) for code, name in MARKETS.items()]


class ProfileGroup(models.Model):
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

    class Meta:
        ordering = ["-is_clp", "pk"]

    def __str__(self) -> str:
        return self.rule.label

    @property
    def rule(self) -> Group:
        limits = self.above_kwh, self.up_to_kwh
        return Group(self.code, self.name, self.is_clp, self.tariff_groups, *limits, self.activities)


class BillingCode(models.Model):
    code = models.CharField(_("billing code"), max_length=20, unique=True)
    tariff_group = models.SmallIntegerField(_("tariff group"), choices=TARIFF_CHOICES)

    class Meta:
        ordering = ["code"]


class ActivityWord(models.Model):
    word = models.CharField(_("word in the register"), max_length=200, unique=True)
    activity = models.CharField(_("activity"), max_length=30, choices=activity_choices)

    class Meta:
        ordering = ["word"]


class RegisterUpload(KeptFile):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    changes_from = models.DateField()
    # The day given with the upload, if one was. New points without a `valid_from` begin on it.
    connected_from = models.DateField(null=True)
    job = models.ForeignKey(Job, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("register:upload", args=[self.pk])


class RegisterVersion(models.Model):
    """One import. Versions are made in turn, so the register as of a version never changes."""

    upload = models.OneToOneField(RegisterUpload, models.PROTECT, null=True, related_name="version")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    rows = models.IntegerField()
    new_points = models.IntegerField()
    changed_rows = models.IntegerField()
    notes = MessageField(default=list)
    # The earlier versions whose rows no longer count from this one on. Only a withdrawal has any.
    voids = ArrayField(models.BigIntegerField(), null=True)


class Point(models.Model):
    """A metering point, which outlives any device."""

    code = models.TextField(db_collation="C")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["code"], name="one_point_a_code")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("register:point", args=[self.pk])


class Dated(models.Model):
    """Foreign keys are not checked row by row, which would double the time of a national import."""

    point = models.ForeignKey(Point, models.DO_NOTHING, db_constraint=False)
    version = models.ForeignKey(
        RegisterVersion, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    valid_from = models.DateField()

    class Meta:
        abstract = True

    @property
    def is_from_always(self) -> bool:
        return self.valid_from == ALWAYS


class Details(Dated):
    """A point's state from a date. Rows are only added."""

    tariff_group = models.SmallIntegerField()
    annual_kwh = models.FloatField()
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


class Device(Dated):
    """A serial number at a point, from a date."""

    serial = models.TextField(db_collation="C")

    class Meta:
        indexes = [models.Index(fields=["serial"], name="device_serial")]
