from functools import cached_property

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation
from portal.casework.models import Case, Entry
from portal.db import MessageField
from portal.stamps import Stamped, StampedByUser
from tariffs.retail.calc.schedules import Dated, read_tariffs
from tariffs.retail.calc.tariff import Tariff


class PriceList(models.Model):
    """An organisation's draft of every group's tariff. `forecast` holds the billing determinants it typed."""

    name = models.CharField(_("name"), max_length=200)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    starts = models.DateField(_("in force from"))
    stored_tariffs = models.JSONField(default=list)
    forecast = models.JSONField(default=dict)
    is_archived = models.BooleanField(_("archived"), default=False)
    # Counts changes, so that an edit made on a stale page can be refused.
    revision = models.PositiveIntegerField(default=0)
    changed_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-changed_at"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("retail:list", args=[self.pk])

    @property
    def tariffs(self) -> list[Dated]:
        return read_tariffs(self.stored_tariffs)


class ApprovedTariff(StampedByUser):
    """Only added: of two for one group and date, the later holds."""

    group = models.SmallIntegerField()
    valid_from = models.DateField()
    definition = models.JSONField()
    decision = models.CharField(max_length=300)
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+")
    # The step of the case that set it. It is empty for a tariff recorded from outside the site.
    entry = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["pk"]

    @cached_property
    def dated(self) -> Dated:
        return Dated(self.group, self.valid_from, Tariff.parse(self.definition))


class Impact(Stamped):
    """A price list as it stood, set against the old tariffs. It never changes.

    `inputs` holds both sets of tariffs, the measured year, and the revisions of readings and register.
    """

    price_list = models.ForeignKey(PriceList, models.PROTECT, related_name="impacts")
    inputs = models.JSONField()
    groups = models.JSONField()
    types = models.JSONField()
    cell_hours = models.JSONField()
    notes = MessageField(default=list)
    filed_in = models.ManyToManyField(Case, related_name="+")
    code_version = models.CharField(max_length=50)

    class Meta:
        ordering = ["-pk"]

    def get_absolute_url(self) -> str:
        return reverse("retail:impact", args=[self.pk])

    @property
    def is_current(self) -> bool:
        return bool(self.inputs["new"] == self.price_list.stored_tariffs)

    @property
    def determinants(self) -> dict[str, float]:
        return {key: quantity for group in self.groups for key, quantity in group["determinants"].items()}
