from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.register.queries import has_points
from portal.accounts.models import Role, User
from portal.workplace.guide import Step


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.DSO:
        yield Step(
            10,
            _("Upload the register"),
            _("It says which group each meter is in. Everything else starts from it."),
            reverse("register:new-upload"),
            is_done=has_points(),
        )
