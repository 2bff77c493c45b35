"""The list of scenarios."""

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.text import msg
from tariffs.revenue.models import Scenario
from tariffs.revenue.queries import scenarios_for

SCENARIO_STATES = {
    "reference": Badge(_("Reference"), "good"),
    "draft": Badge(_("Draft")),
    "locked": Badge(_("Locked")),
    "hidden": Badge(_("Hidden")),
}


class ScenarioTable(columns.ListTable):
    scenario = columns.TextColumn(_("Scenario"), accessor="name", linkify=True)
    state = columns.StateColumn(SCENARIO_STATES)
    first_year = columns.NumberColumn(_("Tariff years"))
    last_year = columns.NumberColumn(visible=False)
    organisation = columns.TextColumn(_("Organisation"), accessor="organisation__name")
    changed_on = columns.DayColumn(_("Changed"), accessor="changed_at")

    def render_first_year(self, record: Scenario) -> str:
        return f"{record.first_year}–{record.last_year}"


class ScenarioFilters(filters.ListFilters):
    q = filters.SearchFilter("name", "organisation__name")
    state = filters.StateFilter(SCENARIO_STATES)


class ScenarioList(RecordList):
    """Hidden scenarios and those of applications are listed only on request, or to a search."""

    name = "scenarios"
    title = msg("Revenue model")
    table_class = ScenarioTable
    filters_class = ScenarioFilters

    def records(self) -> QuerySet:
        scenarios = scenarios_for(self.user)
        if "all" not in self.query and not self.filters.is_narrowing:
            scenarios = scenarios.filter(case=None, is_archived=False)
        state_code = first_that_holds(
            reference=Q(is_reference=True),
            locked=Q(is_locked=True),
            hidden=Q(is_archived=True),
            otherwise="draft",
        )
        return scenarios.annotate(state_code=state_code)
