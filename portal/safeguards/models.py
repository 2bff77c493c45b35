"""Who let a result out, and which released results have since lost their inputs."""

from functools import cached_property
from typing import Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse

from portal.calculations.calc import Finding
from portal.db import MessageField
from portal.safeguards.kinds import ResultKind, kind_of_result, result_kinds
from portal.stamps import Stamped, StampedByUser


def _person(**options: Any) -> Any:
    return models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", **options)


class SecondPersonRule(Stamped):
    """The latest row says whether a second person is needed. A row without a user comes from an upgrade."""

    is_on = models.BooleanField()
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]


class AboutResultQuerySet(models.QuerySet):
    def of(self, result: models.Model) -> "AboutResultQuerySet":
        return self.filter(kind=kind_of_result(result).name, result_id=result.pk)


class AboutResult(models.Model):
    """A row about a result of any app. The portal cannot hold a key to a model above it."""

    kind = models.CharField(max_length=50)
    result_id = models.BigIntegerField()

    objects = AboutResultQuerySet.as_manager()

    class Meta:
        abstract = True

    @property
    def definition(self) -> ResultKind:
        return result_kinds()[self.kind]

    @cached_property
    def result(self) -> Any:
        return self.definition.model._default_manager.get(pk=self.result_id)


class SignOffRequest(AboutResult, StampedByUser):
    """The first person has sent the gate's form, and a colleague is to confirm it."""

    title = MessageField()
    url = models.CharField(max_length=300)
    reason = models.TextField(blank=True)
    # What both must agree on, such as the day from which a publication holds, and the errors passed.
    terms = models.JSONField(encoder=DjangoJSONEncoder)
    # The form as the first person filled it in, to show to the second.
    typed = models.JSONField()
    closed_at = models.DateTimeField(null=True)

    personal_columns = ("terms", "typed")

    class Meta:
        ordering = ["-pk"]


class Passage(AboutResult, Stamped):
    """A result went through the gate. `user` is None for the schedule. It never changes."""

    first_user = _person(null=True)
    reason = models.TextField(blank=True)
    stored_errors = models.JSONField()
    # If it was let out on inputs that had changed: their versions then. Only later changes are news.
    accepted_versions = models.JSONField(default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["kind", "result_id"])]

    @property
    def errors(self) -> list[Finding]:
        return [Finding.from_json(error) for error in self.stored_errors]


class Supersession(AboutResult):
    """A released result whose inputs have changed. There is one for a result, however often they change."""

    title = MessageField()
    owner = models.CharField(max_length=20)
    changes = MessageField(default=list)
    difference = MessageField()
    needs_decision = models.BooleanField()
    # The versions on which the difference was measured, so that it is measured again only after a change.
    measured_versions = models.JSONField(encoder=DjangoJSONEncoder)
    noticed_at = models.DateTimeField(auto_now_add=True)
    measured_at = models.DateTimeField()
    left_by = _person(null=True)
    left_at = models.DateTimeField(null=True)
    left_reason = models.TextField(blank=True)
    replaced_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["kind", "result_id"], name="one_supersession_a_result")
        ]

    def get_absolute_url(self) -> str:
        return reverse("safeguards:supersession", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.needs_decision and not self.left_at and not self.replaced_at
