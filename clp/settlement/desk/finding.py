"""What the search box finds here: runs, and a customer's own metering points."""

from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.settlement.queries import access
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.workplace.search import Hit, Matches, Words


def _runs(user: User, words: Words) -> Iterator[Hit]:
    """A date finds the runs that cover it. Other words are looked for in the title."""
    runs = access.runs_for(user).defer("concerns")
    day = words.as_day()
    if day:
        runs = runs.filter(first_day__lte=day, last_day__gte=day)
    for run in runs:
        if day or words.are_in(run.title, run.first_day.isoformat()):
            state = _("Released") if run.is_released else _("Not released")
            # A run's own page is for the DSO and ERO.
            url = run.get_absolute_url() if user.role in STAFF else run.loads_url
            yield Hit(run.title, url, state)


def _own_points(user: User, words: Words) -> Iterator[Hit]:
    for code in access.own_points(user).values_list("point__code", flat=True):
        if words.are_in(code):
            yield Hit(code, reverse("settlement:point", query={"meter": code}))


def search(user: User, words: Words) -> Iterator[Matches]:
    if user.role in access.READERS:
        yield Matches(40, _("Runs"), _runs(user, words), reverse("settlement:runs"))
    elif user.role == Role.CUSTOMER:
        yield Matches(20, _("Metering points"), _own_points(user, words))
