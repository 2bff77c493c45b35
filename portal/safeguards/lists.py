"""The list of released figures whose inputs have changed."""

from functools import cached_property

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.safeguards.queries import supersessions_for
from portal.text import msg

SUPERSESSION_STATES = {
    "open": Badge(_("To decide"), "warn"),
    "corrected": Badge(_("Corrected"), "good"),
    "left": Badge(_("Left as it is")),
    "small": Badge(_("Nothing to do")),
}
NEEDS_NOTHING = Q(needs_decision=False, left_at=None, replaced_at=None)


class SupersessionTable(columns.ListTable):
    result = columns.MessageColumn(_("Result"), accessor="title", linkify=True)
    difference = columns.MessageColumn(_("Difference"))
    noticed_on = columns.DayColumn(_("When"), accessor="noticed_at")
    state = columns.StateColumn(SUPERSESSION_STATES)
    left_reason = columns.TextColumn(visible=False)


class SupersessionFilters(filters.ListFilters):
    q = filters.SearchFilter(messages=["title", "difference"])
    state = filters.StateFilter(SUPERSESSION_STATES)


class SupersessionList(RecordList):
    name = "changed-results"
    title = msg("Released figures whose inputs have changed")
    table_class = SupersessionTable
    filters_class = SupersessionFilters
    sorted_by = "state"

    def records(self) -> QuerySet:
        state_code = first_that_holds(
            corrected=Q(replaced_at__isnull=False),
            left=Q(left_at__isnull=False),
            open=Q(needs_decision=True),
            otherwise="small",
        )
        changed = supersessions_for(self.user).defer("changes", "measured_versions")
        changed = changed.annotate(state_code=state_code)
        if self.hides_small_changes:
            return changed.exclude(NEEDS_NOTHING)
        return changed

    @property
    def hides_small_changes(self) -> bool:
        """Late readings touch most daily runs a little. Those rows would bury the ones to decide."""
        return not self.query.get("state") and not self.query.get("q")

    @cached_property
    def hidden_count(self) -> int:
        if not self.hides_small_changes:
            return 0
        return supersessions_for(self.user).filter(NEEDS_NOTHING).count()
