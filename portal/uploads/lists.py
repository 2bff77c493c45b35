"""The list of uploaded tables."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from portal.lists import columns, filters
from portal.lists.columns import Badge
from portal.lists.records import RecordList
from portal.text import msg
from portal.uploads.kinds import upload_kinds
from portal.uploads.models import TableUpload
from portal.uploads.queries import uploads_for

TABLE_STATES = {state.value: Badge(state.label, TableUpload(state=state).tone) for state in TableUpload.State}


class TableUploadTable(columns.ListTable):
    file = columns.TextColumn(_("File"), accessor="name", linkify=True)
    kind = columns.ChoiceColumn(_("Kind"))
    row_count = columns.NumberColumn(_("Rows"))
    user = columns.PersonColumn(_("Who"))
    created_at = columns.MomentColumn(_("When"))
    state = columns.StateColumn(TABLE_STATES, "state")
    sha256 = columns.TextColumn(visible=False)


class TableUploadFilters(filters.ListFilters):
    q = filters.SearchFilter("name", "user__name", "user__email")
    kind = filters.ChoiceFilter(_("Kind"))
    state = filters.StateFilter(TABLE_STATES, "state")
    since = filters.SinceFilter("created_at")
    until = filters.UntilFilter("created_at")


class TableUploadList(RecordList):
    name = "uploaded-tables"
    title = msg("Uploaded tables")
    table_class = TableUploadTable
    filters_class = TableUploadFilters
    sorted_by = "-created_at"

    def records(self) -> QuerySet:
        return uploads_for(self.user).defer("effect", "overwrites")

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        kinds = [kind for kind in upload_kinds().values() if self.user.role in kind.readers]
        return {"kind": {kind.name: kind.title for kind in kinds}}
