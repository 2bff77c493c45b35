from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role
from portal.navigation import Entry, Section

ENTRIES = [Entry(Section.SETTINGS, _("Set-up guide"), "workplace:guide", list(Role))]
