from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.workplace.guide import Step
from tariffs.revenue import queries
from tariffs.revenue.calc.parts import SUPPLIER
from tariffs.revenue.models import Scenario


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.ERO:
        yield Step(
            20,
            _("Say who holds the licensed activities"),
            _("A licensee can apply only for the activities that it holds."),
            reverse("revenue:licences"),
            is_done=SUPPLIER in queries.holders(),
        )
        yield Step(
            30,
            _("Start the revenue model"),
            _("The model holds ERO's own figures. Each licensee's application starts from them."),
            reverse("revenue:new"),
            is_done=Scenario.objects.filter(is_reference=True).exists(),
        )
    elif user.role == Role.LICENSEE:
        yield Step(
            10,
            _("Ask ERO to record your licence"),
            _("A licensee can apply only for the activities that it holds."),
            reverse("reviews:reviews"),
            is_done=bool(queries.activities_of(user.organisation)),
            waits_for=_("Waits for ERO"),
        )
