from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from losses.models import APPLICATION, GRID_ROLES, READERS
from losses.queries import approved_level
from losses.queries.balances import Terms, all_filed
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.casework.queries import cases_for
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.LOSSES, _("Energy balances"), "losses:company", READERS),
    Entry(Section.LOSSES, _("Losses by the hour"), "losses:hourly", STAFF),
    Entry(Section.LOSSES, _("Companies compared"), "losses:compare", READERS),
    Entry(Section.LOSSES, _("Level calculator"), "losses:calculator", READERS),
    Entry(
        Section.PUBLIC,
        _("Approved losses"),
        "losses:approved",
        summary=_("How much lost energy each grid company may recover in its tariffs, and why."),
    ),
]
HELP = [
    Help("methods/settlement.md#losses-by-the-hour", "losses:hourly"),
    Help("losses.md#for-everyone", "losses:approved", "losses:decision"),
    Help(
        "losses.md#file-a-balance", "losses:file", "losses:balance", "losses:upload", "losses:licence-report"
    ),
    Help("losses.md#apply-for-a-level", "losses:apply", "losses:adjust"),
    Help("losses.md#for-ero", "losses:*", roles=[Role.ERO]),
    Help("losses.md#for-a-grid-company", "losses:*"),
]


def todos(user: User) -> Iterator[Todo]:
    """Once last year's balance is filed, the years that it would set should have a level."""
    if user.role not in GRID_ROLES or not user.organisation:
        return
    test_year = timezone.localdate().year - 1
    if not all_filed().filter(case__organisation=user.organisation, case__key=str(test_year)).exists():
        return
    year = test_year + Terms().level_term(test_year)["lead_years"]
    level = approved_level(user.organisation, year)
    applied = cases_for(user).filter(kind=APPLICATION).exclude(waits_for="")
    if (not level or level.is_provisional) and not applied.exists():
        yield Todo(_("Apply for a loss level from %(year)s") % {"year": year}, reverse("losses:apply"))
