from datetime import timedelta

from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from clp.metering.queries.board import board
from clp.metering.queries.findings import tasks
from portal.accounts.models import Role, User
from portal.templatetags.portal import num, percent
from portal.text import msg
from portal.workplace.panels import Glance, Line, Panel
from portal.workplace.pictures import Share, Shares


def _list_url(name: str) -> str:
    return reverse("metering:board", query={"show": name})


def _last_night(user: User) -> Glance:
    """The counts of the completeness page, for yesterday."""
    yesterday = timezone.localdate() - timedelta(days=1)
    counts = board(yesterday).counts
    # A meter that is read by hand is not awaited each night.
    awaited = counts["complete"] + counts["partial"] + counts["missing"]
    if not awaited:
        return Glance(_("No meter is awaited yet. Each morning, this shows which meters have reported."))
    shares = [
        Share(_("Whole day"), counts["complete"], "good", _list_url("complete")),
        Share(_("Part of the day"), counts["partial"], "warn", _list_url("partial")),
        Share(_("Not reported"), counts["missing"], "bad", _list_url("missing")),
    ]
    findings_url = reverse("metering:findings", query={"tasks": "true"})
    # Rounded down, so that 100% means every meter.
    complete_share = counts["complete"] * 1000 // awaited / 1000
    return Glance(
        msg("of the meters reported the whole of %(day)s", day=date_format(yesterday)),
        figure=percent(complete_share),
        picture=Shares(shares),
        lines=[
            Line(_("Silent for days"), _list_url("silent"), figure=num(counts["silent"])),
            Line(_("Findings to clear"), findings_url, figure=num(tasks().count())),
        ],
    )


PANELS = [Panel("readings", 10, _("Last night's readings"), "metering:board", [Role.DSO], _last_night)]
