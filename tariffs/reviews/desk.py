from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.casework.queries import cases_for
from portal.workplace.guide import Step
from tariffs.revenue.queries import activities_of


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.LICENSEE:
        yield Step(
            20,
            _("Start your first application"),
            _("Nobody else sees the draft until you submit it."),
            reverse("reviews:reviews"),
            is_done=cases_for(user).exists(),
            waits_for="" if activities_of(user.organisation) else _("Waits for ERO"),
        )
