"""Who has seen a metering point's data, gathered from every log that records it."""

from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain

from django.db.models import Q, QuerySet
from django.urls import reverse

from clp.metering.events import LISTED, READ
from clp.register.models import Point
from clp.settlement.models import PointRead
from clp.settlement.queries.point_files import hashes_of
from portal.accounts.models import Role, User
from portal.audit.events import DOWNLOADED
from portal.audit.models import AuditEntry
from portal.text import Text, msg

WHAT = {
    READ.code: msg("The meter's readings"),
    LISTED.code: msg("A list with some of the meter's readings"),
    DOWNLOADED.code: msg("An original file that holds this point"),
}


@dataclass(frozen=True)
class Look:
    at: datetime
    user: User
    what: Text

    @property
    def who(self) -> str | Text:
        """Staff appear as their organisation. One who has moved since was not of their present one."""
        if self.user.moved_at and self.user.moved_at > self.at:
            return msg("A former member of staff")
        return str(self.user.organisation or self.user)


def meter_page_entries(point: Point) -> Q:
    return Q(code=READ.code, url__startswith=reverse("metering:meter", args=[point.pk]))


def shared_entries(point: Point) -> Q:
    """The entries for lists and files that hold this point among others."""
    listed = Q(code=LISTED.code, data__point_ids__contains=[point.pk])
    return listed | Q(code=DOWNLOADED.code, data__sha256__in=sorted(hashes_of([point.pk])))


def looks_of(entries: QuerySet[AuditEntry]) -> list[Look]:
    return [Look(entry.at, entry.user, WHAT[entry.code]) for entry in entries if entry.user]


def _what_was_read(read: PointRead) -> Text:
    if read.file_format == "zip":
        return msg("An export of all personal data")
    return msg("The hours from %(first)s to %(last)s", first=read.first_day, last=read.last_day)


def looks_at(point: Point, viewer: User, moved_in: date | None, most: int) -> list[Look]:
    """The latest looks by others. A customer, who has `moved_in`, sees those of staff since that day."""
    reads = PointRead.objects.filter(point=point)
    entries = AuditEntry.objects.filter(meter_page_entries(point) | shared_entries(point))
    shown = ~Q(user=viewer)
    if moved_in:
        shown &= Q(at__date__gte=moved_in) & ~Q(user__role=Role.CUSTOMER)
    looks = chain(
        (
            Look(read.at, read.user, _what_was_read(read))
            for read in reads.filter(shown).select_related("user__organisation")[:most]
        ),
        looks_of(entries.filter(shown).select_related("user__organisation")[:most]),
    )
    return sorted(looks, key=lambda look: look.at, reverse=True)[:most]
