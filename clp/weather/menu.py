from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.weather.queries.overview import failed_downloads
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.navigation import Entry, Section, Todo

ENTRIES = [Entry(Section.METERING, _("Weather"), "weather:weather", STAFF)]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.DSO:
        return
    if failed := failed_downloads(timezone.now()):
        yield Todo(_("The weather download failed"), reverse("weather:weather"), failed[0].error)
