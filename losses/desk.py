from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from losses.models import GRID_ROLES
from losses.queries.balances import all_filed
from portal.accounts.models import User
from portal.workplace.guide import Step


def steps(user: User) -> Iterator[Step]:
    if user.role in GRID_ROLES:
        yield Step(
            80,
            _("File the first energy balance"),
            _("ERO sets the losses that you may recover from your energy balances."),
            reverse("losses:file"),
            is_done=all_filed().filter(case__organisation=user.organisation_id).exists(),
        )
