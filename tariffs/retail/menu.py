from django.utils.translation import gettext_lazy as _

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
