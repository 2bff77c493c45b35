from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from tariffs.consumers.models import Study, TypeModel
from tariffs.consumers.queries.types import awaiting_approval

ENTRIES = [
    Entry(Section.TARIFFS, _("Clusters"), "consumers:studies", STAFF),
    Entry(Section.TARIFFS, _("Type consumers"), "consumers:types", STAFF),
]
HELP = [Help("retail.md#type-consumers-dso-and-ero", "consumers:*")]


def todos(user: User) -> Iterator[Todo]:
    if user.role == Role.ERO:
        for model in awaiting_approval():
            yield Todo(_("Review a type consumer's model"), model.get_absolute_url(), model)
    if user.role == Role.DSO and Study.objects.exists() and not TypeModel.objects.exists():
        yield Todo(_("Define and build the type consumers"), reverse("consumers:types"))
