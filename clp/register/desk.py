from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.register.queries import has_points
from clp.register.queries.search import matching
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.workplace.guide import Step
from portal.workplace.search import HITS_SHOWN, Hit, Matches, Words


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.DSO:
        yield Step(
            10,
            _("Upload the register"),
            _("The register says which group each meter is in. Everything else starts from it."),
            reverse("register:new-upload"),
            is_done=has_points(),
        )


def search(user: User, words: Words) -> Iterator[Matches]:
    if user.role in STAFF:
        points = matching(words.text)[: HITS_SHOWN + 1]
        hits = [Hit(point.code, reverse("register:point", args=[point.pk])) for point in points]
        yield Matches(20, _("Metering points"), hits, reverse("register:points", query={"q": words.text}))
