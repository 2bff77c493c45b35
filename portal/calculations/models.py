from functools import cached_property

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from portal.calculations.calc import Result
from portal.stamps import Stamped


class Calculation(Stamped):
    """A stored result with all that made it. Pages, files and the API show this record; it never changes."""

    kind = models.CharField(max_length=100)
    inputs = models.JSONField(encoder=DjangoJSONEncoder)
    outcome = models.JSONField(encoder=DjangoJSONEncoder)
    code_version = models.CharField(max_length=50)

    @cached_property
    def result(self) -> Result:
        return Result.from_json(self.outcome)
