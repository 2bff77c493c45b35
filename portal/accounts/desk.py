from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Organisation, Role, StartDate, User
from portal.accounts.queries import user_counts
from portal.workplace.guide import Step


def steps(user: User) -> Iterator[Step]:
    if user.role != Role.ADMIN:
        return
    kinds = set(Organisation.objects.values_list("kind", flat=True))
    start = StartDate.objects.first()
    awaits_start_date = start is not None and start.is_provisional
    yield Step(
        10,
        _("Set up the site"),
        _("Choose the day on which duties begin, and add the DSO, the regulator and the market's parties."),
        reverse("accounts:site"),
        is_done={Role.DSO, Role.ERO} <= kinds and not awaits_start_date,
    )
    counts = user_counts()
    yield Step(
        20,
        _("Invite the staff of the DSO and ERO"),
        _("Each of them then gets a guide of their own."),
        reverse("accounts:invite-several"),
        is_done=counts[Role.DSO] > 0 and counts[Role.ERO] > 0,
    )
