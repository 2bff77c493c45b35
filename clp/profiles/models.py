"""A cycle is editable until a result of it goes out. Its samples, builds and publications are only added."""

import io
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from numpy.typing import NDArray

from clp.profiles.calc.absences import Absence
from clp.profiles.calc.days import year_hours
from clp.profiles.calc.groups import MEMBER, Design, Values
from clp.profiles.calc.privacy import NO_LIMITS, Limits
from clp.profiles.calc.prosumers import PROSUMER_GROUPS
from clp.register.calc.groups import Group
from portal import stamps
from portal.calendar.calc import KOSOVO_ZONE, Holidays, Hours, add_months, local_midnight
from portal.calendar.models import Calendar
from portal.text import Text, msg


class CycleRecord(stamps.Stamped):
    """A cycle or a step of one. The newest is listed first."""

    class Meta:
        abstract = True
        ordering = ["-pk"]


class Cycle(CycleRecord):
    """Twelve months from the first of any month, on one clock and holiday calendar."""

    name = models.CharField(_("name"), max_length=100, unique=True)
    first_day = models.DateField(_("first day"))
    zone = models.CharField(_("clock"), max_length=60, default=KOSOVO_ZONE)
    calendar = models.ForeignKey(Calendar, models.PROTECT, verbose_name=_("holiday calendar"))

    class Meta:
        ordering = ["-first_day", "-pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("profiles:cycle", args=[self.pk])

    @property
    def end_day(self) -> date:
        return add_months(self.first_day, 12)

    @property
    def last_day(self) -> date:
        return self.end_day - timedelta(days=1)

    @property
    def start(self) -> datetime:
        return local_midnight(self.first_day, self.zone)

    @property
    def end(self) -> datetime:
        return local_midnight(self.end_day, self.zone)

    @property
    def frame(self) -> "Frame":
        return self.frames.defer("data").latest("pk")


class Frame(CycleRecord):
    """The register and its groups as they stood when the cycle was planned."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="frames")
    register_version = models.IntegerField()
    register_day = models.DateField()
    group_rules = models.JSONField()
    # By group code, with "" for the unassigned: customers, those that may enter a profile, and their kWh.
    totals = models.JSONField()
    sha256 = models.CharField(max_length=64)
    data = models.BinaryField()

    @cached_property
    def groups(self) -> dict[str, Group]:
        return {rule["code"]: Group(**rule) for rule in self.group_rules}

    @property
    def columns(self) -> list[str]:
        return pq.read_schema(io.BytesIO(self.data)).names

    def customers(self, columns: list[str] | None = None) -> pd.DataFrame:
        """As `register_on`, sorted by `point_id`, but without codes: `with_codes` adds them."""
        return pd.read_parquet(io.BytesIO(self.data), columns=columns)


class Sample(CycleRecord):
    """A group's strata, each `{label, population, point_ids}`. The group's latest sample counts.

    `absences` are the days before a meter joined it, or after it was replaced.
    """

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="samples")
    group = models.SlugField()
    confidence_pct = models.FloatField()
    strata = models.JSONField()
    absences = models.JSONField(default=list, db_default=[])


class Build(CycleRecord):
    """One run of Article 7, with all that it rests on."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="builds")
    frame = models.ForeignKey(Frame, models.PROTECT, related_name="+")
    as_of = models.BigIntegerField()  # revision of the readings
    # first_day, zone, holidays, winter_first_month, sample_ids, designs, absences and prosumers
    parameters = models.JSONField(encoder=DjangoJSONEncoder)
    code_version = models.CharField(max_length=50)
    member_rows = models.BinaryField()

    def get_absolute_url(self) -> str:
        return reverse("profiles:build", args=[self.pk])

    @cached_property
    def hours(self) -> Hours:
        return hours_from(self.parameters)

    @cached_property
    def designs(self) -> list[Design]:
        return [Design(**design) for design in self.parameters["designs"]]

    @cached_property
    def groups(self) -> dict[str, Group]:
        """The frame's, and after them those of prosumers, where there were enough."""
        rules = PROSUMER_GROUPS | self.frame.groups
        return {design.group: rules[design.group] for design in self.designs}

    @cached_property
    def absences(self) -> list[Absence]:
        return absences_from(self.parameters)

    @cached_property
    def members(self) -> NDArray:
        """A row of MEMBER for each meter that was looked at."""
        return np.frombuffer(self.member_rows, MEMBER)

    def member_frame(self) -> pd.DataFrame:
        """`members`, with each one's `group`, `stratum_label` and the stratum's `population`."""
        strata = [
            (design.group, label, population)
            for design in self.designs
            for label, population in zip(design.labels, design.populations, strict=True)
        ]
        described = pd.DataFrame(strata, columns=["group", "stratum_label", "population"])
        return pd.DataFrame(self.members).join(described, on="stratum")


def absences_from(parameters: dict) -> list[Absence]:
    # Release 0.1.0 knew none.
    return [Absence.from_json(stored) for stored in parameters.get("absences", [])]


def holidays_from(parameters: dict) -> Holidays:
    return Holidays.of(map(date.fromisoformat, parameters["holidays"]))


def hours_from(parameters: dict) -> Hours:
    return year_hours(
        date.fromisoformat(parameters["first_day"]), parameters["zone"], holidays_from(parameters)
    )


class Profile(models.Model):
    build = models.ForeignKey(Build, models.PROTECT, related_name="profiles")
    code = models.SlugField()
    rule = models.JSONField()
    confidence_pct = models.FloatField()
    population = models.IntegerField()  # customers that may enter the profile
    customers = models.IntegerField()  # those that did
    fewest_customers = models.IntegerField()  # behind any value that is not empty
    most_customers = models.IntegerField()
    largest_share = models.FloatField()
    empty_values = models.IntegerField()
    merged_values = models.IntegerField()
    is_stratified = models.BooleanField()
    annual_kwh = models.FloatField(null=True)  # of the mean customer
    data = models.BinaryField()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["build", "code"], name="one_profile_a_group")]

    @cached_property
    def group(self) -> Group:
        return Group(**self.rule)

    @property
    def is_of_prosumers(self) -> bool:
        return self.code in PROSUMER_GROUPS

    @cached_property
    def values(self) -> Values:
        return Values.from_bytes(self.data)


class MemberSummary(models.Model):
    """A profile's `calc.members.Members`. It is derived, and worked out again if it is missing."""

    profile = models.OneToOneField(Profile, models.CASCADE, related_name="+")
    data = models.BinaryField()


class Approval(CycleRecord):
    """ERO's approval of the cycle report that holds this build."""

    build = models.ForeignKey(Build, models.PROTECT, related_name="approvals")
    url = models.CharField(max_length=300, blank=True)
    # If ERO kept the figures although their inputs had changed: the versions of those inputs then.
    accepted_versions = models.JSONField(default=dict, db_default={})


class PrivacyException(CycleRecord):
    """ERO's reasoned leave to show a profile that the limits would withhold."""

    profile = models.ForeignKey(Profile, models.PROTECT, related_name="exceptions")
    reason = models.TextField(_("reason"), max_length=2000)


class Publication(CycleRecord):
    number = models.PositiveIntegerField(unique=True)
    build = models.ForeignKey(Build, models.PROTECT, related_name="publications")
    in_force_from = models.DateField()
    remark = models.TextField(blank=True)
    # For a group without a profile, the code of the group whose profile settlement uses.
    substitutes = models.JSONField(default=dict)
    manifest = models.JSONField(encoder=DjangoJSONEncoder)
    # Why it went out although the checks found errors, as the public reads it: without meters' codes.
    why_passed = models.TextField(blank=True, default="", db_default="")

    def get_absolute_url(self) -> str:
        return reverse("profiles:publication", args=[self.number])


class Seal(models.Model):
    """A second record of what a publication decides, which `verify` holds the publication to."""

    publication = models.OneToOneField(Publication, models.PROTECT, related_name="seal")
    terms = models.JSONField()


class Published(models.Model):
    """A profile in a publication, with the limits that held then. It may come from an earlier build."""

    publication = models.ForeignKey(Publication, models.PROTECT, related_name="entries")
    profile = models.ForeignKey(Profile, models.PROTECT, related_name="+")
    least_customers = models.IntegerField()
    largest_share_pct = models.FloatField()
    exception = models.TextField(blank=True)
    remark = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]

    @property
    def limits(self) -> Limits:
        return NO_LIMITS if self.exception else Limits(self.least_customers, self.largest_share_pct)

    @property
    def differing_values(self) -> int:
        """How many values are withheld because they differ from another version by too few customers."""
        return self.public.differing_values if hasattr(self, "public") else 0

    @property
    def why_withheld(self) -> Text | None:
        if self.differing_values and not self.public.shows_anything:
            return msg(
                "Withheld: it differs from an earlier version by fewer than %(least)s customers.",
                least=self.least_customers,
            )
        return self.limits.why_withheld(self.profile.most_customers, self.profile.largest_share)

    @property
    def why_partly_withheld(self) -> Text | None:
        if not self.differing_values or self.why_withheld:
            return None
        return msg(
            "%(count)s of 864 values are withheld: they differ from an earlier version by fewer than "
            "%(least)s customers.",
            count=self.differing_values,
            least=self.least_customers,
        )

    @property
    def has_thin_values(self) -> bool:
        return self.profile.fewest_customers < self.limits.least_customers

    @property
    def is_partly_withheld(self) -> bool:
        return self.has_thin_values or self.differing_values > 0

    @cached_property
    def values(self) -> Values:
        """All that the public may see of the profile: nothing, until `queries.entries_of` has it screened."""
        if hasattr(self, "public"):
            return Values.from_bytes(self.public.data)
        return Limits(self.profile.most_customers + 1, 100).public(self.profile.values, 0)


class PublicProfile(models.Model):
    """The `Values` that the public gets of a published profile. See `queries.screening`."""

    entry = models.OneToOneField(Published, models.PROTECT, related_name="public")
    data = models.BinaryField()
    differing_values = models.IntegerField()
    shows_anything = models.BooleanField()


# Names of 0.1.0
Stamped = CycleRecord
