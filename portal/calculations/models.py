from functools import cached_property

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from portal.calculations.calc import Result


class Calculation(models.Model):
    """A stored result with all that made it. Pages, files and the API show this record; it never changes."""

    kind = models.CharField(max_length=100)
    inputs = models.JSONField(encoder=DjangoJSONEncoder)
    outcome = models.JSONField(encoder=DjangoJSONEncoder)
    code_version = models.CharField(max_length=50)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    @cached_property
    def result(self) -> Result:
        return Result.from_json(self.outcome)
