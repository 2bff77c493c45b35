"""The list of an organisation's price lists."""

from django.db.models import F, Func, IntegerField, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.lists import columns, filters
from portal.lists.actions import ListAction
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.text import msg
from tariffs.retail.models import PriceList
from tariffs.retail.operations.lists import rename
from tariffs.retail.queries.lists import lists_for

PRICE_LIST_STATES = {
    "in_use": Badge(_("In use"), "good"),
    "archived": Badge(_("Archived")),
}


def _archive_all(user: User, price_lists: QuerySet[PriceList]) -> None:
    for price_list in price_lists:
        rename(price_list, price_list.name, is_archived=True, user=user)


ARCHIVE = ListAction(
    name="archive",
    label=_("Archive"),
    explanation=_("An archived price list is no longer offered for copying or comparing. It is not deleted."),
    roles=list(Role),
    applies_to=lambda price_lists: price_lists.filter(is_archived=False),
    perform=_archive_all,
)


class PriceListTable(columns.ListTable):
    price_list = columns.TextColumn(_("Price list"), accessor="name", linkify=True)
    state = columns.StateColumn(PRICE_LIST_STATES)
    starts = columns.DayColumn(_("In force from"))
    tariff_count = columns.NumberColumn(_("Tariffs"))
    changed_at = columns.MomentColumn(_("Changed"))


class PriceListFilters(filters.ListFilters):
    q = filters.SearchFilter("name")
    state = filters.StateFilter(PRICE_LIST_STATES)


class PriceLists(RecordList):
    name = "price-lists"
    title = msg("Tariff editor")
    table_class = PriceListTable
    filters_class = PriceListFilters
    actions = [ARCHIVE]

    def records(self) -> QuerySet:
        price_lists = lists_for(self.user).defer("stored_tariffs", "forecast")
        return price_lists.order_by("is_archived", "-changed_at").annotate(
            state_code=first_that_holds(archived=Q(is_archived=True), otherwise="in_use"),
            tariff_count=Func(
                F("stored_tariffs"), function="jsonb_array_length", output_field=IntegerField()
            ),
        )
