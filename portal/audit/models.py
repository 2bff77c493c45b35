from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.module_loading import autodiscover_modules

from portal.text import Text

_events: dict[str, "Event"] = {}


@dataclass(frozen=True)
class Event:
    """A kind of audit entry, declared in an app's `events.py`.

    An administrator reads the data only if it `is_administrative`, and otherwise the bare wording.
    An entry that `is_private` is shown only to the organisation whose id is in its data as `owner`.
    `translated` names the places whose value may be one of the site's own English labels.
    """

    code: str
    wording: Text
    is_administrative: bool = False
    is_private: bool = False
    translated: Collection[str] = ()

    def __post_init__(self) -> None:
        _events[self.code] = self


@cache
def declared_events() -> dict[str, Event]:
    """Every app's events, by code."""
    autodiscover_modules("events")
    return _events


class AuditEntry(models.Model):
    """A code and its data, worded when shown. The database refuses to change or delete one."""

    at = models.DateTimeField(auto_now_add=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    code = models.CharField(max_length=100, db_index=True)
    data = models.JSONField(encoder=DjangoJSONEncoder)
    url = models.CharField(max_length=300, blank=True)

    personal_columns = ("data",)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        try:
            event = declared_events()[self.code]
            labels = {place: Text(self.data[place]) for place in event.translated}
            return str(Text(event.wording.template, self.data | labels | self._names()))
        except KeyError:
            # Written by a release whose wording had other places.
            return f"{self.code} {self.data}"

    def _names(self) -> dict[str, Text]:
        """What a person reads in place of the data's codes. They are stored under `worded`, by place."""
        worded = self.data.get("worded")
        # For a reader who may not see the data, a mark stands in place of each value.
        if not isinstance(worded, dict):
            return {}
        return {place: Text.from_json(name) for place, name in worded.items()}
