from calendar import TUESDAY
from collections.abc import Iterator

from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.calendar import kosovo
from portal.calendar.models import KOSOVO, Holiday
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [Entry(Section.SETTINGS, _("Holidays"), "calendar:kosovo", STAFF)]
HELP = [Help("settings.md#holidays", "calendar:*")]


def todos(user: User) -> Iterator[Todo]:
    """Ask ERO to remove the false days off that release 0.1.0 installed. Results may rest on them."""
    if user.role != Role.ERO:
        return
    moved = Holiday.objects.filter(
        calendar__name=KOSOVO, name__endswith="Easter (observed)", day__iso_week_day=TUESDAY + 1
    )
    days = list(moved.order_by("day").values_list("day", flat=True))
    false_days = kosovo.false_days_off({day.year for day in days})
    if listed := ", ".join(date_format(day) for day in days if day in false_days):
        yield Todo(
            _("Remove working days that the calendar has as holidays"), reverse("calendar:kosovo"), listed
        )
