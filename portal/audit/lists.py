"""The audit trail as a list."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.accounts.access import is_for_role
from portal.accounts.models import User
from portal.audit.models import AuditEntry, declared_events
from portal.audit.queries import as_seen_by, entries_for, matching
from portal.lists import columns, filters
from portal.lists.records import RecordList
from portal.lists.wordings import wording_of
from portal.tables.write import Sheet
from portal.text import msg


def _wordings() -> dict[str, str]:
    """Each event's fixed words in the reader's language, by its code."""
    return {code: wording_of(event.wording.template) for code, event in declared_events().items()}


class AuditTable(columns.ListTable):
    at = columns.MomentColumn(_("When"), sort_by=["pk"])
    user = columns.PersonColumn(_("Who"), default=_("The schedule"))
    what = columns.ChoiceColumn(_("What"), accessor="code")

    def render_what(self, record: AuditEntry) -> str:
        if record.url and is_for_role(record.url, self.record_list.user.role):
            return columns.link(record, record.url)
        return str(record)


class AuditFilters(filters.ListFilters):
    q = filters.SearchFilter(method="search")
    since = filters.SinceFilter("at")
    until = filters.UntilFilter("at")

    def search(self, entries: QuerySet, _name: str, text: str) -> QuerySet:
        """In codes, emails and data, and also in the names and fixed words that the page shows."""
        codes = [code for code, wording in _wordings().items() if text.casefold() in wording.casefold()]
        named = User.objects.filter(name__icontains=text)
        return entries.filter(matching(self.record_list.user, text) | Q(code__in=codes) | Q(user__in=named))


class AuditList(RecordList):
    name = "audit-trail"
    title = msg("Audit trail")
    table_class = AuditTable
    filters_class = AuditFilters
    sorted_by = "-at"
    is_personal = True

    def records(self) -> QuerySet:
        return entries_for(self.user)

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        return {"what": _wordings()}

    def rows_of(self, records: Any) -> list[AuditEntry]:
        return [as_seen_by(self.user, entry) for entry in records]

    def sheet(self) -> Sheet:
        rows = (
            (entry.at, entry.user and entry.user.email, entry.code, str(entry)) for entry in self.all_rows()
        )
        return Sheet("trail", ["at", "user", "code", "entry"], rows)
