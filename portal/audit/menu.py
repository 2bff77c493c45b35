from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role
from portal.manual.links import Help
from portal.navigation import Entry, Section

ENTRIES = [Entry(Section.SETTINGS, _("Audit trail"), "audit:trail", [Role.DSO, Role.ERO, Role.ADMIN])]
HELP = [Help("settings.md#the-audit-trail", "audit:*")]
