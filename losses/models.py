"""Balances and applications are the frozen versions of their cases, so they need no table here."""

from decimal import Decimal

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation, Role
from portal.calculations.models import Calculation
from portal.casework.models import Entry

GRID_ROLES = (Role.DSO, Role.KOSTT)
READERS = (*GRID_ROLES, Role.ERO)
VOLTAGES = [f"{kv} kV" for kv in (500, 400, 330, 220, 110, 35, 20, 10, 6, 3.3, 0.4)]
BALANCE = "loss-balance"
LICENCE_REPORT = "loss-licence-report"
APPLICATION = "loss-level"
ADJUSTMENT = "loss-adjustment"
DIRECT = "loss-direct"


def from_the_top(by_level: dict[str, str]) -> list[tuple[str, Decimal]]:
    """Stored shares as decimals, from the highest voltage down."""
    return [(name, Decimal(by_level[name])) for name in VOLTAGES if name in by_level]


class Approval(models.Model):
    """A level that ERO approved. It never changes: for any year, the latest approval that covers it holds."""

    class Basis(models.TextChoices):
        TREND = "trend", _("The company's own trend")
        BENCHMARK = "benchmark", _("A benchmark trend")
        STUDY = "study", _("An engineering study")
        ADJUSTMENT = "adjustment", _("An adjustment on request")
        DIRECT = "direct", _("Set by ERO, with reasons")

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    entry = models.OneToOneField(Entry, models.PROTECT, related_name="+")
    first_year = models.PositiveSmallIntegerField()
    last_year = models.PositiveSmallIntegerField()
    total_pct = models.DecimalField(max_digits=4, decimal_places=2)
    by_level_pct = models.JSONField()
    # By year: a level that holds from that year on, in place of `total_pct`.
    later_pct = models.JSONField(default=dict, db_default={})
    basis = models.CharField(max_length=20, choices=Basis.choices)
    keeps_saving = models.BooleanField()
    calculation = models.ForeignKey(Calculation, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("losses:decision", args=[self.pk])

    @property
    def years(self) -> str:
        return "–".join(map(str, sorted({self.first_year, self.last_year})))

    def pct_in(self, year: int) -> Decimal:
        """The level of one year. After the last year, that year's level carries on."""
        started = [int(first) for first in self.later_pct if int(first) <= year]
        return Decimal(self.later_pct[str(max(started))]) if started else self.total_pct

    @property
    def levels(self) -> list[tuple[str, Decimal]]:
        return from_the_top(self.by_level_pct)


class Comparator(models.Model):
    """A company that does not file here, with its reported losses, for comparison and benchmarks."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    country = models.CharField(_("country"), max_length=100)
    source = models.CharField(_("source"), max_length=500)
    normative_pct = models.DecimalField(
        _("approved level, %"), max_digits=4, decimal_places=2, null=True, blank=True
    )
    reported_pct = models.JSONField(default=dict)

    class Meta:
        ordering = ["name"]

    @property
    def losses_pct(self) -> dict[int, float]:
        return {int(year): float(loss) for year, loss in sorted(self.reported_pct.items())}
