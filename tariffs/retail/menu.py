from django.utils.translation import gettext_lazy as _

from portal.manual.links import Help
from portal.navigation import Entry, Section
from tariffs.retail.queries.lists import EDITORS

ENTRIES = [
    Entry(Section.TARIFFS, _("Tariff editor"), "retail:lists", EDITORS),
    Entry(
        Section.PUBLIC,
        _("Retail tariffs"),
        "retail:tariffs",
        summary=_("Approved prices, and what a year costs each kind of customer."),
    ),
    Entry(
        Section.PUBLIC,
        _("Bill calculator"),
        "retail:calculator",
        summary=_("Your monthly bill at today's prices, and at those proposed."),
    ),
]
HELP = [
    Help("retail.md#for-the-public", "retail:tariffs", "retail:statistics", "retail:calculator"),
    Help("retail.md#the-retail-application-public-supplier-and-ero", "retail:apply", "retail:start-review"),
    Help("retail.md#the-tariff-editor-ero-dso-and-suppliers", "retail:*"),
]
