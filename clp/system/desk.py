from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.system.queries import last_upload_id
from portal.accounts.models import Role, User
from portal.workplace.guide import Step


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.DSO:
        yield Step(
            40,
            _("Upload system load"),
            _("System load is the energy that enters the grid each hour. Runs are checked against it."),
            reverse("system:new-upload"),
            is_done=bool(last_upload_id()),
        )
