"""The list of ERO's changes to parameters."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.records import RecordList
from portal.parameters.models import ParameterValue, declared_parameters
from portal.text import msg


class ParameterChangeTable(columns.ListTable):
    parameter = columns.ChoiceColumn(_("Parameter"), accessor="key")
    value = columns.FigureColumn(_("Value"))
    valid_from = columns.DayColumn(_("Valid from"))
    reason = columns.TextColumn(_("Reason"))
    user = columns.PersonColumn(_("Who"))
    created_at = columns.MomentColumn(visible=False)


class ParameterChangeFilters(filters.ListFilters):
    q = filters.SearchFilter("reason", "user__name", "user__email")
    parameter = filters.ChoiceFilter(_("Parameter"), field_name="key")


class ParameterChangeList(RecordList):
    name = "parameter-changes"
    title = msg("Changes")
    table_class = ParameterChangeTable
    filters_class = ParameterChangeFilters

    def records(self) -> QuerySet:
        return ParameterValue.objects.select_related("user").order_by("-pk")

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        declared = declared_parameters()
        changed_keys = ParameterValue.objects.order_by("key").values_list("key", flat=True).distinct()
        # A key that no app declares any more is shown as it is.
        return {"parameter": {key: declared[key].label if key in declared else key for key in changed_keys}}
