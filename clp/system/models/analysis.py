from functools import cached_property

from django.db import models
from django.urls import reverse

from clp.profiles.models import Build
from clp.profiles.queries.populations import group_label
from clp.series.models import StoredResult
from clp.system.calc.impact import Impact


class Analysis(StoredResult):
    """Parts 3 to 5 of the cycle report for one build.

    `figures` has `groups`, `levels` and `total` (each with the fields of `Share`), `peaks` and `trials`.
    """

    build = models.ForeignKey(Build, models.PROTECT, related_name="analyses")

    def get_absolute_url(self) -> str:
        return reverse("system:analysis", args=[self.pk])

    @cached_property
    def impact(self) -> Impact:
        return Impact(self.build.hours, self.arrays["groups_kwh"], self.arrays["quarter_kw"])

    def label(self, code: str) -> str:
        return group_label(self.build.frame.groups, code)
