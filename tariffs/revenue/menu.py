from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from tariffs.revenue import queries
from tariffs.revenue.calc.parts import SUPPLIER

ENTRIES = [Entry(Section.TARIFFS, _("Revenue model"), "revenue:scenarios", queries.MODEL_ROLES)]
HELP = [
    Help("revenue.md#setting-up-for-ero", "revenue:new", "revenue:licences"),
    Help("revenue.md#entering-inputs", "revenue:inputs", "revenue:upload", "revenue:asset", "revenue:fetch"),
    Help(
        "revenue.md#reading-results", "revenue:part", "revenue:figure", "revenue:explain", "revenue:compare"
    ),
    Help("revenue.md#scenarios", "revenue:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.ERO:
        return
    year = queries.tariff_year(timezone.localdate()) + 1
    if not queries.find_reference(year):
        yield Todo(_("Start the revenue model for %(year)s") % {"year": year}, reverse("revenue:new"))
    elif SUPPLIER not in queries.holders():
        yield Todo(_("Say who holds the licensed activities"), reverse("revenue:licences"))
