"""Who made a row, and when. The two columns are the same in every table that has them."""

from django.conf import settings
from django.db import models


class Stamped(models.Model):
    """A row that a user or the site itself may make. `user` is None for the schedule or a command."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True


class StampedByUser(models.Model):
    """A row that somebody must answer for, so it always has a user."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
