from dataclasses import dataclass
from functools import cache

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.module_loading import autodiscover_modules

from portal.text import Text

_wordings: dict[str, Text] = {}


@dataclass(frozen=True)
class Event:
    """A kind of audit entry, declared in an app's `events.py`."""

    code: str
    wording: Text

    def __post_init__(self) -> None:
        _wordings[self.code] = self.wording


@cache
def _all_wordings() -> dict[str, Text]:
    autodiscover_modules("events")
    return _wordings


class AuditEntry(models.Model):
    """A code and its data, worded when shown. The database refuses to change or delete one."""

    at = models.DateTimeField(auto_now_add=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    code = models.CharField(max_length=100, db_index=True)
    data = models.JSONField(encoder=DjangoJSONEncoder)
    url = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        try:
            return str(Text(_all_wordings()[self.code].template, self.data))
        except KeyError:
            # Written by a release whose wording had other places.
            return f"{self.code} {self.data}"
