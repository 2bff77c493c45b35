"""The list of a user's notifications."""

from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_tables2 import A

from portal.accounts.models import Role
from portal.lists import columns, filters
from portal.lists.actions import ListAction
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.notifications.queries import notifications_of
from portal.text import msg

NOTIFICATION_STATES = {
    "new": Badge(_("New"), "busy"),
    "read": Badge(_("Already read")),
}
MARK_READ = ListAction(
    name="read",
    label=_("Mark as read"),
    explanation=_("They stay in the list, and no longer count as new."),
    roles=list(Role),
    applies_to=lambda notifications: notifications.filter(read_at=None),
    perform=lambda _user, notifications: notifications.update(read_at=timezone.now()),
)


class NotificationTable(columns.ListTable):
    message = columns.MessageColumn(
        _("Message"), accessor="text", linkify=("notifications:follow", [A("pk")])
    )
    created_at = columns.MomentColumn(_("When"))
    state = columns.StateColumn(NOTIFICATION_STATES)


class NotificationFilters(filters.ListFilters):
    q = filters.SearchFilter(messages=["text"])
    state = filters.StateFilter(NOTIFICATION_STATES)
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class NotificationList(RecordList):
    name = "notifications"
    title = msg("Notifications")
    table_class = NotificationTable
    filters_class = NotificationFilters
    sorted_by = "-created_at"
    actions = [MARK_READ]

    def records(self) -> QuerySet:
        return notifications_of(self.user).annotate(
            state_code=first_that_holds(new=Q(read_at=None), otherwise="read")
        )
