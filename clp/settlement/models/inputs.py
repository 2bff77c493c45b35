"""Bills, contracts and BRP membership. Rows are only added: a later row with the same key replaces one."""

from datetime import time

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import BrinIndex
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.register.models import Point
from clp.settlement.calc import portfolio
from portal.accounts.models import Organisation, Role
from portal.db import MessageField
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.stamps import StampedByUser


class Batch(KeptFile, StampedByUser):
    """A file of inputs. Withdrawing it uncovers the rows that it replaced."""

    class Kind(models.TextChoices):
        BILLS = "bills", _("Bills")
        CONTRACTS = "contracts", _("Contracts and switches")
        MEMBERSHIPS = "memberships", _("BRP membership")
        PRICES = "prices", _("Prices")

    kind = models.CharField(max_length=20, choices=Kind.choices)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    loaded_at = models.DateTimeField(null=True)
    row_count = models.IntegerField(null=True)
    notes = MessageField(default=list)
    withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("settlement:batch", args=[self.pk])


class Row(models.Model):
    # Checking foreign keys row by row would triple the time that a month's bills take to load.
    batch = models.ForeignKey(Batch, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    first_day = models.DateField()
    cancelled = models.BooleanField(default=False)

    class Meta:
        abstract = True


class Bill(Row):
    class Kind(models.IntegerChoices):
        ACTUAL = portfolio.ACTUAL, _("Actual bill")
        ESTIMATED = portfolio.ESTIMATE, _("Estimated bill")
        ADJUSTMENT = portfolio.ADJUSTMENT, _("Adjustment of a bill")
        RECOVERY = portfolio.RECOVERY, _("Energy billed back")

    point = models.ForeignKey(Point, models.DO_NOTHING, db_constraint=False, related_name="+")
    last_day = models.DateField(db_index=True)
    kwh = models.FloatField()
    night_kwh = models.FloatField(null=True, help_text="The part of kwh on the night register.")
    kind = models.SmallIntegerField(choices=Kind.choices, db_default=portfolio.ACTUAL)
    export_kwh = models.FloatField(null=True)

    class Meta:
        # A file's rows lie together, so this index costs almost nothing.
        indexes = [BrinIndex(fields=["batch"], name="bill_batch")]


class Contract(Row):
    point = models.ForeignKey(Point, models.DO_NOTHING, db_constraint=False, related_name="+")
    supplier = models.ForeignKey(
        Organisation, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+"
    )
    last_day = models.DateField(null=True)

    class Meta:
        indexes = [BrinIndex(fields=["batch"], name="contract_batch")]


class Membership(Row):
    supplier = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    brp = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    last_day = models.DateField(null=True)


class Price(Row):
    """What a difference in load is worth in one hour. `first_day` is the hour's local day."""

    start = models.DateTimeField()
    eur_per_mwh = models.DecimalField(max_digits=12, decimal_places=4)

    class Meta:
        indexes = [models.Index(fields=["first_day"], name="price_day")]


def usual_later_corrections() -> list[int]:
    return [6, 14]


class Settings(models.Model):
    """One row. Each run records the values that it used."""

    default_supplier = models.ForeignKey(
        Organisation,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to={"kind": Role.SUPPLIER},
        verbose_name=_("default supplier"),
        help_text=_("Takes the load of customers who have no supplier."),
    )
    last_resort_supplier = models.ForeignKey(
        Organisation,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to={"kind": Role.SUPPLIER},
        verbose_name=_("supplier of last resort"),
        help_text=_(
            "Takes customers on the open market who have no contract. If empty, the default supplier does."
        ),
    )
    adds_generators = models.BooleanField(
        _("add the export of generators to the system load"),
        default=False,
        help_text=_(
            "Leave this off if the generation in your system load already holds the points that only export."
        ),
    )
    use_loss_share = models.BooleanField(
        _("take losses as a set share"),
        default=False,
        help_text=_("The rest of the residual is spread over the profiled load. ERO sets the share."),
    )
    use_loss_curve = models.BooleanField(
        _("with a set share, let technical losses follow the load"),
        default=False,
        help_text=_("Losses are then ERO's curve of technical loss, plus its share of commercial loss."),
    )
    scheduled_from = models.DateField(
        _("first day to settle by schedule"),
        null=True,
        blank=True,
        help_text=_("Leave it empty to start every run yourself."),
    )
    run_at = models.TimeField(_("daily run starts at"), default=time(6))
    deadline_at = models.TimeField(_("KOSTT's daily deadline"), default=time(10))
    release_daily = models.BooleanField(_("release daily runs that have no errors"), default=True)
    monthly_business_day = models.PositiveSmallIntegerField(
        _("KOSTT's monthly deadline, in business days after the month"),
        default=5,
        validators=[MinValueValidator(1), MaxValueValidator(15)],
    )
    correction_months = models.PositiveSmallIntegerField(
        _("months from the monthly run to its correction"),
        default=2,
        validators=[MinValueValidator(1), MaxValueValidator(24)],
    )
    later_correction_months = ArrayField(
        models.PositiveSmallIntegerField(validators=[MinValueValidator(1), MaxValueValidator(36)]),
        verbose_name=_("months to the later corrections"),
        default=usual_later_corrections,
        blank=True,
        help_text=_("Separate them with commas."),
    )
    xml_codes = models.JSONField(default=dict)

    @classmethod
    def current(cls) -> "Settings":
        return cls.objects.first() or cls(pk=1)

    @property
    def corrections_after(self) -> list[int]:
        """The numbers of months after its monthly run at which a month is corrected."""
        return sorted({self.correction_months, *self.later_correction_months})
