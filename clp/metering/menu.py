from collections.abc import Iterator

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.metering.queries import board, findings
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.METERING, _("Uploads"), "metering:uploads", STAFF),
    Entry(Section.METERING, _("Completeness"), "metering:board", STAFF),
    Entry(Section.METERING, _("Findings"), "metering:findings", STAFF),
]
HELP = [
    Help("meter-data.md#the-daily-check", "metering:board"),
    Help("meter-data.md#getting-readings-in", "metering:*upload*", "metering:confirm"),
    Help("file-formats.md#meter-files", "metering:preview"),
    Help("meter-data.md#corrections", "metering:meter", "metering:edit", "metering:withdraw"),
    Help("meter-data.md#findings-and-held-readings", "metering:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.DSO:
        return
    for upload in board.uploads().filter(Q(job=None) | Q(job__status__in=["refused", "failed"]))[:10]:
        title = _("Finish or discard the upload %(name)s") % {"name": upload.name}
        yield Todo(title, upload.get_absolute_url(), upload.job.error if upload.job else "")
    if count := findings.tasks().count():
        title = _("Findings on readings to clear: %(count)s") % {"count": count}
        yield Todo(title, reverse("metering:findings", query={"tasks": "true"}))
    if findings.awaits_first_check():
        yield Todo(_("Check the readings that were stored before the upgrade"), reverse("metering:findings"))
