from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.navigation import Entry, Section, Todo
from tariffs.revenue import queries
from tariffs.revenue.calc.parts import SUPPLIER

ENTRIES = [Entry(Section.TARIFFS, _("Revenue model"), "revenue:scenarios", queries.MODEL_ROLES)]


def todos(user: User) -> Iterator[Todo]:
    if user.role != Role.ERO:
        return
    year = queries.tariff_year(timezone.localdate()) + 1
    if not queries.find_reference(year):
        yield Todo(_("Start the revenue model for %(year)s") % {"year": year}, reverse("revenue:new"))
    elif SUPPLIER not in queries.holders():
        yield Todo(_("Say who holds the licensed activities"), reverse("revenue:licences"))
