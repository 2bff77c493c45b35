"""Sampling plans, their meters, and what a cycle achieved with them.

All of these are only ever added. A draw that was never filed can be deleted, and leaves a `Discard`.
"""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.calc.names import group_name
from clp.profiles.models import Build, Cycle, Frame, Sample
from clp.register.models import Point
from clp.sampling.calc.achieved import Achieved
from clp.sampling.calc.design import Design
from clp.sampling.calc.plan import GroupPlan, Spreads
from clp.sampling.calc.spread import Measured
from clp.system.models import Analysis
from portal.stamps import StampedByUser
from portal.text import Text, msg

# The names of the two kinds of case.
SAMPLE_REPORT = "sample-report"
CYCLE_REPORT = "cycle-report"


class Basis(models.TextChoices):
    """Where a plan takes the spread of load from."""

    SYSTEM = "system", _("Measured at the monthly system peaks")
    OWN = "own", _("Measured at each group's own monthly peaks")
    ASSUMED = "assumed", _("Assumed from annual energy")


def group_names(frame: Frame) -> dict[str, Text]:
    """The name of each group by its code, in the register's order."""
    return {code: group_name(group) for code, group in frame.groups.items()}


class SamplingRecord(StampedByUser):
    """A step in the life of a sample. Deadlines are counted from it, so its time can be passed in."""

    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True
        ordering = ["-pk"]

    @property
    def day(self) -> date:
        return timezone.localdate(self.created_at)


class Plan(SamplingRecord):
    """One draw. A cycle's draws are numbered, so that ERO sees how many it took."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="plans")
    number = models.PositiveIntegerField()
    frame = models.ForeignKey(Frame, models.PROTECT, related_name="+")
    frame_hash = models.CharField(max_length=64)
    stored_design = models.JSONField()
    basis = models.CharField(max_length=10, choices=Basis.choices)
    sized_on = models.ForeignKey("Outcome", models.PROTECT, null=True, related_name="+")
    meter_cost_eur = models.DecimalField(max_digits=9, decimal_places=2)
    stored_groups = models.JSONField()
    code_version = models.CharField(max_length=50)

    class Meta(SamplingRecord.Meta):
        constraints = [models.UniqueConstraint(fields=["cycle", "number"], name="one_plan_a_number")]

    def __str__(self) -> str:
        return str(msg("Sample for %(name)s, draw %(number)s", name=self.cycle.name, number=self.number))

    def get_absolute_url(self) -> str:
        return reverse("sampling:plan", args=[self.pk])

    @cached_property
    def design(self) -> Design:
        return Design.from_json(self.stored_design)

    @cached_property
    def groups(self) -> list[GroupPlan]:
        return [GroupPlan.from_json(group) for group in self.stored_groups]

    @cached_property
    def names(self) -> dict[str, Text]:
        return group_names(self.frame)

    @property
    def sampled_names(self) -> list[tuple[str, Text]]:
        return [(group.group, self.names[group.group]) for group in self.groups]

    @property
    def hash_now(self) -> str:
        """`frame_hash`, carried through each erasure that found the frame unchanged."""
        expected = self.frame_hash
        for renaming in self.frame.renamings.all():
            if renaming.hash_before == expected:
                expected = renaming.hash_after
        return expected

    @property
    def population(self) -> int:
        return sum(group.population for group in self.groups)

    @property
    def meters(self) -> int:
        return sum(group.meters for group in self.groups)

    @property
    def reserves(self) -> int:
        return sum(group.reserves for group in self.groups)

    @property
    def cost_eur(self) -> Decimal:
        return self.meters * self.meter_cost_eur


class Discard(models.Model):
    """A deleted draw. It keeps its number, so that ERO still sees how many draws it took."""

    cycle = models.ForeignKey(Cycle, models.CASCADE, related_name="discards")
    number = models.PositiveIntegerField()


class Pick(models.Model):
    """A drawn customer. `rank` is 0 in the sample, and the order of use in the reserve."""

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="picks")
    point = models.ForeignKey(Point, models.PROTECT, related_name="+")
    group = models.SlugField(db_index=False)
    stratum = models.PositiveIntegerField()
    rank = models.PositiveIntegerField()
    weight = models.FloatField()
    details = models.JSONField()  # annual_kwh and the criteria

    class Meta:
        ordering = ["pk"]

    @property
    def role(self) -> str:
        """What the customer is today: sample, reserve or replaced. Read it from `queries.picks_of`."""
        if hasattr(self, "left"):
            return "replaced"
        if self.rank and not hasattr(self, "joined"):
            return "reserve"
        return "sample"

    @property
    def role_label(self) -> Any:
        return ROLES[self.role]


ROLES = {"sample": _("In the sample"), "reserve": _("In reserve"), "replaced": _("Replaced")}


class Replacement(SamplingRecord):
    """A meter that left the sample, and its successor. `new` is empty if the reserve had run out."""

    class Reason(models.TextChoices):
        FAILED = "failed", _("The meter failed")
        REFUSED = "refused", _("The customer refused")
        NO_ACCESS = "no-access", _("A meter cannot be fitted or read there")
        CLOSED = "closed", _("The connection was closed")
        EXPORTS = "exports", _("The customer has started to generate")
        OTHER = "other", _("Another reason")

    old = models.OneToOneField(Pick, models.PROTECT, related_name="left")
    new = models.OneToOneField(Pick, models.PROTECT, null=True, related_name="joined")
    reason = models.CharField(_("reason"), max_length=20, choices=Reason.choices)
    note = models.TextField(_("what happened"), max_length=2000, blank=True)
    keeps_readings = models.BooleanField(_("keep the readings that it has delivered"), default=False)
    # Kept readings count until the day before, and the new meter's from this day.
    from_day = models.DateField(_("replaced from"), null=True, blank=True)


class Repetition(SamplingRecord):
    """Someone drew a plan's sample again from its frame and seed."""

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="repetitions")
    is_same = models.BooleanField()
    code_version = models.CharField(max_length=50)


class Renaming(models.Model):
    """Erased codes in a frame. A draw depends on the order of codes, so the stand-ins keep their rows."""

    frame = models.ForeignKey(Frame, models.PROTECT, related_name="renamings")
    places = models.JSONField()
    hash_before = models.CharField(max_length=64)
    hash_after = models.CharField(max_length=64)

    class Meta:
        ordering = ["pk"]


class Adoption(models.Model):
    """The plan behind a sample that profiles are built on."""

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="adoptions")
    sample = models.OneToOneField(Sample, models.PROTECT, related_name="+")


class Outcome(SamplingRecord):
    """What a cycle report holds: a build, its precision, and its analysis if there is system load."""

    build = models.ForeignKey(Build, models.PROTECT, related_name="outcomes")
    plan = models.ForeignKey(Plan, models.PROTECT, null=True, related_name="+")
    analysis = models.ForeignKey(Analysis, models.PROTECT, null=True, related_name="+")
    stored_groups = models.JSONField()
    # By Basis and group: each stratum as a `Measured`.
    stored_spreads = models.JSONField()
    # Local starts of the monthly peaks, the highest first. Without system load, those of the groups' sum.
    design_hours = models.JSONField()
    code_version = models.CharField(max_length=50)

    def get_absolute_url(self) -> str:
        return reverse("sampling:precision", args=[self.pk])

    @cached_property
    def groups(self) -> list[Achieved]:
        return [Achieved(**group) for group in self.stored_groups]

    @cached_property
    def names(self) -> dict[str, Text]:
        return {code: group_name(group) for code, group in self.build.groups.items()}

    def spreads(self, basis: str) -> Spreads:
        """Each group's strata as this cycle measured them, at the hours that the `Basis` names."""
        stored = self.stored_spreads.get(basis, {})
        return {group: [Measured(**stratum) for stratum in strata] for group, strata in stored.items()}


# Names of 0.1.0
Made = SamplingRecord
