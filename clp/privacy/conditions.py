"""When an organisation's data agreement ends (Art. 14.3), the DSO's data close to it on every page."""

from django.core.exceptions import PermissionDenied
from django.urls import ResolverMatch
from django.utils.translation import gettext as _

from clp.settlement.queries.access import has_lapsed
from portal.accounts.models import User

# Whole packages, so that a new page is closed without being listed. Supplier loads explain it themselves.
CLOSED_CODE = ("clp.metering.", "clp.register.", "clp.system.", "clp.weather.")
# Groups and their rules are the regulator's own.
OPEN_CODE = ("clp.register.views.rules",)
# Single customers' data in apps that are otherwise open.
CLOSED_ROUTES = {
    "profiles:meter",
    "profiles:meters",
    "sampling:meters",
    "sampling:replacements",
    "settlement:reads",
}


def refuse_after_agreement(user: User, route: ResolverMatch) -> None:
    module = route.func.__module__
    is_closed_code = module.startswith(CLOSED_CODE) and not module.startswith(OPEN_CODE)
    if (is_closed_code or route.view_name in CLOSED_ROUTES) and has_lapsed(user):
        raise PermissionDenied(_("No data agreement is in force. Ask the DSO to record one."))
