from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.settlement.models import Agreement, Collection, PointRead, Release, Settings
from clp.settlement.queries import access
from portal.accounts.models import Role, User
from portal.workplace.guide import Step


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.DSO:
        yield from _dso_steps()
    elif user.role == Role.CUSTOMER:
        yield from _customer_steps(user)
    elif user.role in access.RECIPIENTS:
        yield from _recipient_steps(user)


def _dso_steps() -> Iterator[Step]:
    yield Step(
        50,
        _("Record the first data agreements"),
        _("ERO, KOSTT, suppliers and BRPs see their loads only under a data agreement."),
        reverse("settlement:agreements"),
        is_done=Agreement.objects.exclude(organisation=None).exists(),
    )
    has_released = Release.objects.exists()
    yield Step(
        60,
        _("Set up the daily runs"),
        _("Name the default supplier, and the first day to settle by schedule."),
        reverse("settlement:settings"),
        is_done=has_released or Settings.objects.exists(),
    )
    yield Step(
        70,
        _("Release the first supplier loads"),
        _("Upload the contracts and bills, then calculate a run and release it."),
        reverse("settlement:runs"),
        is_done=has_released,
    )


def _agreement_step(url: str, *, is_done: bool) -> Step:
    return Step(
        10,
        _("Ask the DSO for a data agreement"),
        _("Hourly loads open to you once the DSO has recorded it."),
        url,
        is_done=is_done,
        waits_for=_("Waits for the DSO"),
    )


def _recipient_steps(user: User) -> Iterator[Step]:
    url = reverse("settlement:loads")
    yield _agreement_step(
        url, is_done=Agreement.objects.filter(organisation=user.organisation_id or 0).exists()
    )
    if user.role == Role.ERO:
        return
    has_collected = Collection.objects.filter(organisation=user.organisation_id or 0).exists()
    can_collect = has_collected or access.supplier_days(user).exists()
    yield Step(
        20,
        _("Collect your first hourly loads"),
        _("Download the loads, or let your own system fetch them with an API token."),
        url,
        is_done=has_collected,
        waits_for="" if can_collect else _("Waits for the DSO"),
    )


def _customer_steps(user: User) -> Iterator[Step]:
    url = reverse("settlement:point")
    has_agreement = Agreement.objects.filter(customer=user).exists()
    yield _agreement_step(url, is_done=has_agreement)
    yield Step(
        20,
        _("See your consumption by the hour"),
        _("You can see your hours, your bills, and who else has looked at your data."),
        url,
        is_done=PointRead.objects.filter(user=user).exists(),
        waits_for="" if has_agreement else _("Waits for the DSO"),
    )
