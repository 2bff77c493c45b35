from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role
from portal.manual.links import Help
from portal.navigation import Entry, Section

ENTRIES = [Entry(Section.SETTINGS, _("Set-up guide"), "workplace:guide", list(Role))]
HELP = [
    Help("desk.md#the-desk", "desk", "workplace:panel"),
    Help("desk.md#the-set-up-guide", "workplace:guide"),
    Help("desk.md#finding-things", "workplace:search"),
    Help("roles.md#visitor", "home"),
    Help("api.md", "api-docs"),
]
