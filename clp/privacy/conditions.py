"""When an organisation's data agreement ends (Art. 14.3), the DSO's data close to it on every page."""

from django.core.exceptions import PermissionDenied
from django.urls import ResolverMatch
from django.utils.translation import gettext as _

from clp.settlement.queries.access import RECIPIENTS, has_lapsed
from portal.accounts.models import User
from portal.uploads.kinds import kind_of
from portal.uploads.models import TableUpload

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


def _module_behind(route: ResolverMatch) -> str:
    """The module whose data a route shows. For the shared pages of uploads, that is the kind's module."""
    module = route.func.__module__
    if module.startswith("portal.uploads."):
        upload = TableUpload.objects.filter(pk=route.kwargs.get("pk", 0)).first()
        if upload:
            return type(kind_of(upload)).__module__
    return module


def refuse_after_agreement(user: User, route: ResolverMatch) -> None:
    """One of settings.ACCESS_CONDITIONS: close the DSO's data to a user whose agreement has ended."""
    if user.role not in RECIPIENTS:
        return
    module = _module_behind(route)
    is_closed_code = module.startswith(CLOSED_CODE) and not module.startswith(OPEN_CODE)
    if (is_closed_code or route.view_name in CLOSED_ROUTES) and has_lapsed(user):
        raise PermissionDenied(_("No data agreement is in force. Ask the DSO to record one."))
