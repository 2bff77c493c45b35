from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.accounts.queries import user_counts
from portal.safeguards.queries import second_person_is_on
from portal.workplace.guide import Step


def steps(user: User) -> Iterator[Step]:
    if user.role != Role.ADMIN or not second_person_is_on():
        return
    counts = user_counts()
    yield Step(
        30,
        _("Invite a second person at the DSO and at ERO"),
        _("A colleague must confirm a publication, a monthly release, and anything that has an error."),
        reverse("accounts:invite-several"),
        is_done=counts[Role.DSO] > 1 and counts[Role.ERO] > 1,
    )
