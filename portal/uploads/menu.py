from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from portal.uploads import queries

ENTRIES = [Entry(Section.METERING, _("Uploaded tables"), "uploads:uploads", (Role.DSO, Role.ERO, Role.KOSTT))]
HELP = [
    Help("uploads.md#when-the-columns-are-not-understood", "uploads:columns"),
    Help("uploads.md#4-withdrawal", "uploads:withdraw"),
    Help("uploads.md", "uploads:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role not in queries.UPLOADERS:
        return
    for upload in queries.waiting().filter(user=user).only("name"):
        title = _("Import or delete %(file)s") % {"file": upload.name}
        yield Todo(title, upload.get_absolute_url(), _("Nothing of it counts until you import it."))
