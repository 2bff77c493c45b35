"""The list of erasures. It does not say whose data they were."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clp.privacy.models import Erasure
from portal.lists import columns, filters
from portal.lists.records import RecordList
from portal.text import msg


class ErasureTable(columns.ListTable):
    at = columns.MomentColumn(_("When"), accessor="entry__at", linkify=True)
    ground = columns.ChoiceColumn(_("Kind"), Erasure.Ground.choices)
    reason = columns.TextColumn(_("Reason"))
    what = columns.TextColumn(_("What"), accessor="entry", sort_by=["entry__data"])


class ErasureFilters(filters.ListFilters):
    ground = filters.ChoiceFilter(_("Kind"), Erasure.Ground.choices)
    since = filters.SinceFilter("entry__at")
    until = filters.UntilFilter("entry__at")


class ErasureList(RecordList):
    name = "erasures"
    title = msg("Erasures")
    table_class = ErasureTable
    filters_class = ErasureFilters
    sorted_by = "-at"

    def records(self) -> QuerySet:
        return Erasure.objects.select_related("entry__user")
