"""The two tables that belong to no app of the portal."""

from django.db import models

from portal.files import KeptFile


class DemoStep(models.Model):
    """A part of the demo data. Any row here marks the whole database as synthetic."""

    name = models.CharField(max_length=200, unique=True)
    started_at = models.DateTimeField(auto_now_add=True)
    finished = models.BooleanField(default=False)


class RedactedCopy(KeptFile):
    """What is left of an upload after an erasure: the other customers' rows, as evidence of their figures."""

    original_sha256 = models.CharField(max_length=64, db_index=True)
