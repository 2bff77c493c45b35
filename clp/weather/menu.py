from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.queries.cycle_results import cycle_rows
from clp.weather.queries.overview import failed_downloads
from clp.weather.queries.records import layers
from clp.weather.queries.results import FORECAST_READERS, studies
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.METERING, _("Weather"), "weather:weather", STAFF),
    Entry(Section.PROFILES, _("Temperature response"), "weather:studies", STAFF),
    Entry(Section.PROFILES, _("Load forecasts"), "weather:forecasts", FORECAST_READERS),
]
HELP = [
    Help("weather.md#temperature-response", "weather:stud*", "weather:fit"),
    Help("weather.md#forecasts", "weather:*forecast*"),
    Help("weather.md", "weather:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.DSO:
        return
    if failed := failed_downloads(timezone.now()):
        yield Todo(_("The weather download failed"), reverse("weather:weather"), failed[0].error)
    ended = next((row for row in cycle_rows(studies()) if row.cycle.end_day <= timezone.localdate()), None)
    if ended and not ended.run and layers().touching(ended.cycle.start, ended.cycle.end).exists():
        title = _("Fit the temperature response of %(cycle)s") % {"cycle": ended.cycle}
        yield Todo(title, reverse("weather:studies"))
