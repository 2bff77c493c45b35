from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF
from portal.navigation import Entry, Section

ENTRIES = [Entry(Section.SETTINGS, _("Holidays"), "calendar:kosovo", STAFF)]
