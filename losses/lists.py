"""The public list of ERO's decisions on loss levels."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from losses.models import Approval
from losses.queries.levels import approvals
from portal.lists import columns, filters
from portal.lists.records import RecordList
from portal.templatetags.portal import num
from portal.text import msg


class ApprovalTable(columns.ListTable):
    company = columns.TextColumn(_("Decision"), accessor="organisation__name")
    first_year = columns.NumberColumn(visible=False)
    last_year = columns.NumberColumn(visible=False)
    basis = columns.ChoiceColumn(_("Basis"), Approval.Basis.choices)
    total_pct = columns.NumberColumn(_("Approved level, %"))
    later_pct = columns.TextColumn(visible=False)
    decided_on = columns.DayColumn(_("Decided on"), accessor="entry__at")

    def render_company(self, record: Approval) -> str:
        return columns.link(f"{record.organisation}, {record.years}", record.get_absolute_url())

    def render_total_pct(self, record: Approval) -> str:
        """The first year's level, and then those of later years if they differ."""
        return " · ".join(num(pct, 2) for pct in [record.total_pct, *record.later_pct.values()])

    def value_later_pct(self, record: Approval) -> str:
        return ", ".join(f"{year}: {pct}" for year, pct in record.later_pct.items())


class ApprovalFilters(filters.ListFilters):
    q = filters.SearchFilter("organisation__name", "first_year", "last_year")
    basis = filters.ChoiceFilter(_("Basis"), Approval.Basis.choices)


class ApprovalList(RecordList):
    name = "loss-decisions"
    title = msg("Decisions")
    table_class = ApprovalTable
    filters_class = ApprovalFilters

    def records(self) -> QuerySet:
        return approvals()
