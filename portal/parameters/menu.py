from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF
from portal.manual.links import Help
from portal.navigation import Entry, Section

ENTRIES = [Entry(Section.SETTINGS, _("Parameters"), "parameters:parameters", STAFF)]
HELP = [Help("settings.md#parameters", "parameters:*")]
