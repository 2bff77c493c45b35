from django.db import models


class DemoStep(models.Model):
    """A part of the demo data. Any row here marks the whole database as synthetic."""

    name = models.CharField(max_length=200, unique=True)
    started_at = models.DateTimeField(auto_now_add=True)
    finished = models.BooleanField(default=False)
