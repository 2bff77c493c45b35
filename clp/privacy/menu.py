from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF
from portal.manual.links import Help
from portal.navigation import Entry, Section

ENTRIES = [Entry(Section.METERING, _("Personal data"), "privacy:index", STAFF)]
HELP = [
    Help("personal-data.md#erasure", "privacy:erasure"),
    Help("personal-data.md", "privacy:*"),
]
