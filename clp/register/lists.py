"""The register as a list, and the column and search for any other frame of metering points."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django_tables2 import A

from clp.register import queries
from clp.register.calc.groups import ACTIVITIES, TARIFF_GROUP_NAMES
from clp.register.calc.life import STATUSES
from clp.register.queries import search
from portal.accounts.models import Organisation
from portal.lists import columns, filters
from portal.lists.records import RecordList
from portal.tables.write import Sheet
from portal.templatetags.portal import status
from portal.text import msg

FLAGGED = {
    "metered": _("With an interval meter"),
    "lacking": _("Lacking one that Art. 3 requires"),
    "unassigned": _("Unassigned"),
    "without_energy": _("Annual energy not known yet"),
}


class PointColumn(columns.TextColumn):
    """A metering point's code, in a frame that has only its `point_id`. The list's `rows_of` adds `meter`."""

    def __init__(self, heading: Any, **options: Any) -> None:
        super().__init__(heading, accessor="meter", sort_by=["point_id"], **options)

    def sort_values(self, values: pd.Series) -> pd.Series:
        return pd.Series(search.places_by_code(values.to_numpy()), values.index)


class PointSearch(filters.SearchFilter):
    """Searches a frame with `point_id` by the start of a code or, `with_serials`, of a serial number."""

    def __init__(self, *, with_serials: bool = True) -> None:
        super().__init__(label=_("Code or serial starts with") if with_serials else _("Metering point"))
        self.with_serials = with_serials

    def filter(self, qs: Any, value: str) -> pd.DataFrame:
        if not value:
            return qs
        return qs[qs["point_id"].isin(search.ids_matching(value, with_serials=self.with_serials))]


def rows_in_force(point_ids: list[int]) -> list[dict[str, Any]]:
    """Today's details of some points, in the order given. What is not known is None."""
    state = queries.register_on(timezone.localdate(), point_ids=point_ids, with_later=True)
    state = state.set_index("point_id").loc[point_ids].reset_index()
    return state.astype(object).where(state.notna(), None).to_dict("records")


class PointTable(columns.ListTable):
    meter = PointColumn(_("Meter"), linkify=("register:point", [A("point_id")]))
    group = columns.ChoiceColumn(_("Group"), keeps_order=True)
    tariff_group = columns.NumberColumn(_("Tariff group"))
    annual_kwh = columns.NumberColumn(_("Annual energy (kWh)"))
    activity = columns.TextColumn(_("Activity"))
    district = columns.TextColumn(_("District"))
    supplier = columns.ChoiceColumn(_("Supplier"))
    interval_meter = columns.YesNoColumn(_("Interval meter"), sort_by=["lacking", "metered"], empty_values=())

    def render_activity(self, value: str) -> Any:
        return ACTIVITIES.get(value, value)

    def render_interval_meter(self, record: dict[str, Any], value: Any, column: Any) -> str:
        if record["needs_interval_meter"] and not value:
            return status(_("Required"), "warn")
        if value is None:
            return columns.MISSING
        return column.render(value)


class PointFilters(filters.ListFilters):
    q = PointSearch()
    show = filters.ChoiceFilter(_("Group"), method="in_group_or_flagged")
    tariff_group = filters.ChoiceFilter(
        _("Tariff group"),
        {number: format_lazy("{}: {}", number, name) for number, name in TARIFF_GROUP_NAMES.items()},
    )
    district = filters.ChoiceFilter(_("District"))
    supplier = filters.ChoiceFilter(_("Supplier"))
    status = filters.ChoiceFilter(_("State"), STATUSES)
    least_kwh = filters.LimitFilter(_("From (kWh a year)"), "annual_kwh", "gte")
    most_kwh = filters.LimitFilter(_("Up to (kWh a year)"), "annual_kwh", "lte")

    def in_group_or_flagged(self, points: pd.DataFrame, _name: str, code: str) -> pd.DataFrame:
        if code in FLAGGED:
            return points[points[code]]
        return points[points["group"] == code]


class PointList(RecordList):
    """Today's register. It sorts and filters a kept frame of all points, and reads only the rows shown."""

    name = "register"
    title = msg("Register")
    table_class = PointTable
    filters_class = PointFilters
    sorted_by = "meter"
    is_personal = True

    @cached_property
    def points(self) -> pd.DataFrame:
        return search.points_on(timezone.localdate())

    def records(self) -> pd.DataFrame:
        return self.points

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        group_labels = {group.code: group.label for group in queries.groups()}
        names = dict(Organisation.objects.values_list("code", "name"))
        return {
            "group": group_labels,
            "show": FLAGGED | group_labels,
            "district": {name: name for name in self.points["district"].cat.categories},
            "supplier": {code: names.get(code, code) for code in self.points["supplier"].cat.categories},
        }

    def rows_of(self, records: pd.DataFrame) -> list[dict[str, Any]]:
        return rows_in_force(records["point_id"].tolist())

    def sheet(self) -> Sheet:
        """With the columns of a register file, so that it can be changed and uploaded again."""
        names = ["meter", *queries.DETAILS, "group"]
        return Sheet("register", names, ([row[name] for name in names] for row in self.all_rows()))
