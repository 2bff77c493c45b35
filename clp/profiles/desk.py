from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.profiles.models import Cycle
from clp.profiles.queries import latest_publication
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.workplace.guide import Step
from portal.workplace.search import Hit, Matches, Words


def steps(user: User) -> Iterator[Step]:
    if user.role != Role.DSO:
        return
    # The earliest cycle is the first that can be published.
    cycle = Cycle.objects.last()
    yield Step(
        20,
        _("Open a measurement cycle"),
        _("A cycle is the twelve months whose readings make the load profiles."),
        reverse("profiles:new-cycle"),
        is_done=cycle is not None,
    )
    yield Step(
        30,
        _("Go to the cycle"),
        _("The cycle's page leads you from the readings to the first publication of the profiles."),
        cycle.get_absolute_url() if cycle else reverse("profiles:cycles"),
        is_done=latest_publication() is not None,
    )


def search(user: User, words: Words) -> Iterator[Matches]:
    if user.role in STAFF:
        cycles = [cycle for cycle in Cycle.objects.all() if words.are_in(cycle.name)]
        hits = [Hit(cycle.name, cycle.get_absolute_url()) for cycle in cycles]
        yield Matches(50, _("Measurement cycles"), hits, reverse("profiles:cycles"))
