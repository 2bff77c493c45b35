"""Scenarios with their revisions, the determinations that ERO has made, and who holds each licence."""

import re
from functools import cached_property

from django.conf import settings
from django.db import models
from django.urls import reverse

from portal.accounts.models import Organisation
from portal.casework.models import Case, Entry
from portal.memo import once_a_page
from tariffs.revenue.calc.carryover import DecidedYear
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Sector


class Licence(models.Model):
    """Who holds an activity. Without a row, the DSO holds distribution and KOSTT its three."""

    activity = models.CharField(max_length=20, unique=True)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")


class Scenario(models.Model):
    """A named series of revisions of the sector's inputs.

    ERO's `is_reference` scenario of a period holds what is decided. A scenario with a `base` changes only
    its `parts`, and follows the base in everything else until it is locked.
    """

    name = models.CharField(max_length=200)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    first_year = models.PositiveSmallIntegerField()
    last_year = models.PositiveSmallIntegerField()
    is_reference = models.BooleanField(default=False)
    base = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    parts = models.JSONField(default=list)
    is_locked = models.BooleanField(default=False)
    is_archived = models.BooleanField(default=False)
    # Set for the applied and allowed scenarios of a review. ERO sees them, and every change needs a reason.
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+")
    # The application that a licensee's own scenario was made for. ERO does not see it.
    draft_for = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+")
    shared_with = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    # The year that its application is about. From that year on, its parts' determinations are left out.
    open_year = models.PositiveSmallIntegerField(null=True)
    # The versions of the sources that it took figures from, by the source's name.
    versions = models.JSONField(default=dict, db_default={})
    # Revisions are never removed, so a deleted scenario only disappears from the site.
    is_deleted = models.BooleanField(default=False, db_default=False)
    changed_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-first_year", "-is_reference", "-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["first_year"], condition=models.Q(is_reference=True), name="one_reference_a_period"
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("revenue:scenario", args=[self.pk])

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    def latest(self) -> "Revision":
        """The newest revision, which holds the inputs as they are now."""
        return once_a_page(("latest revision", self.pk), lambda: self.revisions.latest("pk"))

    # Names of 0.1.0

    @property
    def case_url(self) -> str:
        return _page_of(self.case_id)

    @case_url.setter
    def case_url(self, url: str) -> None:
        self.case_id = _case_id_in(url)

    @property
    def draft_url(self) -> str:
        return _page_of(self.draft_for_id)

    @draft_url.setter
    def draft_url(self, url: str) -> None:
        self.draft_for_id = _case_id_in(url)


class Revision(models.Model):
    """All the inputs after one change, and the base's revision that they were built on. It never changes."""

    scenario = models.ForeignKey(Scenario, models.PROTECT, related_name="revisions")
    inputs = models.JSONField()
    # Every figure by its key, kept when the scenario is locked.
    figures = models.JSONField(default=dict)
    built_on = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    changed = models.JSONField(default=list)
    # By key, for a changed figure that was or became untyped: the value that the model then used for it.
    automatic_values = models.JSONField(default=dict, db_default={})
    reason = models.TextField(blank=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    code_version = models.CharField(max_length=50)
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    @cached_property
    def sector(self) -> Sector:
        return Sector.model_validate(self.inputs)


class Determination(models.Model):
    """An activity's lines, forecasts and charges for one tariff year, as ERO decided them. It never changes.

    An appeal or an extraordinary review adds a new one, and the latest holds. One that ERO recorded from
    outside the site has no scenario.
    """

    decision = models.ForeignKey(Entry, models.PROTECT, related_name="+")
    scenario = models.ForeignKey(Scenario, models.PROTECT, null=True, related_name="+")
    part = models.CharField(max_length=20)
    year = models.PositiveSmallIntegerField()
    valid_from = models.DateField()
    # By key, as in a revision.
    figures = models.JSONField()

    class Meta:
        ordering = ["pk"]

    def get_absolute_url(self) -> str:
        return self.decision.case.get_absolute_url()

    @cached_property
    def decided(self) -> DecidedYear:
        figures = {Key.parse(key): value for key, value in self.figures.items()}
        return DecidedYear(self.part, self.year, figures)


# For the names of 0.1.0


def _page_of(case_id: int | None) -> str:
    return reverse("casework:case", args=[case_id]) if case_id else ""


def _case_id_in(url: str) -> int | None:
    if not url:
        return None
    page = re.fullmatch(r".*/cases/(\d+)/", url)
    if not page:
        raise ValueError(f"{url!r} is not the address of a case.")
    return int(page[1])
