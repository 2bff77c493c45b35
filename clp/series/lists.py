"""What the lists of system load's and of the weather's uploads share."""

from typing import Any

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.columns import Badge, with_note

LAYER_STATES = {
    "in_use": Badge(_("In use"), "good"),
    "withdrawn": Badge(_("Withdrawn"), "warn"),
}
IS_WITHDRAWN = Q(withdrawal__isnull=False)


class LayerTable(columns.ListTable):
    """A subclass adds the column `state`."""

    file = columns.TextColumn(_("File"), accessor="name", linkify=True)
    first_day = columns.DayColumn(_("Period"), accessor="start")
    last_day = columns.DayColumn(accessor="last_moment", visible=False)
    created_at = columns.MomentColumn(_("Uploaded"))
    user = columns.PersonColumn(visible=False)

    def render_first_day(self, record: Any) -> str:
        return columns.days(timezone.localdate(record.start), timezone.localdate(record.last_moment))

    def render_created_at(self, record: Any, column: columns.MomentColumn) -> str:
        return with_note(column.render(record.created_at), record.user)


class LayerFilters(filters.ListFilters):
    q = filters.SearchFilter("name")
