from collections.abc import Iterator
from datetime import timedelta

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.settlement.models import Agreement, Run
from clp.settlement.queries import access
from clp.settlement.queries.disputes import DISPUTERS, correction_for, disputes_for, may_answer
from clp.settlement.queries.timetable import awaiting_release
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo

ENTRIES = [
    Entry(Section.SETTLEMENT, _("Hourly loads"), "settlement:loads", access.READERS),
    Entry(Section.SETTLEMENT, _("Runs"), "settlement:runs", access.READERS),
    Entry(Section.SETTLEMENT, _("System view"), "settlement:system", access.SEE_ALL),
    Entry(Section.SETTLEMENT, _("Supplier forecast"), "settlement:forecast", access.READERS),
    Entry(Section.SETTLEMENT, _("Settlement shapes"), "settlement:shapes", access.READERS),
    Entry(Section.SETTLEMENT, _("Disputes"), "settlement:disputes", (*STAFF, *DISPUTERS)),
    Entry(Section.SETTLEMENT, _("Bills and contracts"), "settlement:inputs", [Role.DSO]),
    Entry(Section.SETTLEMENT, _("A customer's load"), "settlement:point", [Role.DSO]),
    Entry(Section.SETTLEMENT, _("Data agreements"), "settlement:agreements", STAFF),
    Entry(Section.WORK, _("My consumption"), "settlement:point", [Role.CUSTOMER], icon="profiles"),
]
HELP = [
    Help("supplier-loads.md#disputing-a-run", "settlement:*dispute*"),
    Help("supplier-loads.md#checking-a-run", "settlement:statement", "settlement:shapes"),
    Help("supplier-loads.md#for-final-customers", "settlement:point"),
    Help("supplier-loads.md#setting-up", "settlement:*agreement*", "settlement:settings", "settlement:reads"),
    Help(
        "supplier-loads.md#inputs",
        "settlement:inputs",
        "settlement:batch",
        "settlement:upload",
        "settlement:enter",
        "settlement:withdraw",
    ),
    Help(
        "supplier-loads.md#runs", "settlement:*run*", "settlement:release", "settlement:system", roles=STAFF
    ),
    Help("supplier-loads.md#for-suppliers-brps-and-kostt", "settlement:*"),
]
RENEW_WITHIN = timedelta(days=30)
SHOWN = 3


def _expiring(**filters: object) -> Iterator[Agreement]:
    soon = timezone.localdate() + RENEW_WITHIN
    longer = Agreement.objects.filter(ended_at=None, last_day__gt=soon).exclude(organisation=None)
    ending = access.agreements_in_force().filter(last_day__lte=soon, **filters).exclude(organisation=None)
    yield from ending.exclude(organisation__in=longer.values("organisation")).select_related("organisation")


def _dispute_todos(user: User) -> Iterator[Todo]:
    for dispute in disputes_for(user):
        url = dispute.get_absolute_url()
        if may_answer(user, dispute):
            yield Todo(
                _("Answer: %(title)s") % {"title": dispute.title},
                url,
                dispute.organisation,
                dispute.answer_due,
            )
        elif dispute.won_at and not correction_for(dispute):
            yield Todo(_("Correct the run: %(title)s") % {"title": dispute.title}, url, dispute.organisation)


def todos(user: User) -> Iterator[Todo]:
    if user.role == Role.DSO:
        for run in awaiting_release()[:SHOWN]:
            yield Todo(_("Review and release: %(run)s") % {"run": run.title}, run.get_absolute_url())
        yield from _dispute_todos(user)
        for agreement in _expiring():
            title = _("Renew the data agreement with %(party)s") % {"party": agreement}
            yield Todo(title, reverse("settlement:agreements"), due=agreement.last_day)
        # A party whose agreement has ended may have left the market, so only new ones are asked for.
        new = access.parties_without_agreement().exclude(
            pk__in=Agreement.objects.exclude(organisation=None).values("organisation")
        )
        if names := ", ".join(new.values_list("name", flat=True)):
            yield Todo(_("Record the missing data agreements"), reverse("settlement:agreements"), names)
    elif user.role == Role.CUSTOMER:
        yield Todo(_("See your consumption by the hour"), reverse("settlement:point"))
    elif user.role in access.RECIPIENTS:
        if not access.has_access(user):
            yield Todo(_("Ask the DSO for a data agreement"), reverse("settlement:loads"))
        for agreement in _expiring(organisation=user.organisation_id):
            yield Todo(
                _("Ask the DSO to renew your data agreement"),
                reverse("settlement:loads"),
                due=agreement.last_day,
            )
        if user.role == Role.ERO:
            return
        # The newest run of each kind, until someone in the organisation has collected it.
        sent = access.runs_for(user).filter(release__recipients=user.organisation_id)
        newest = sent.order_by("kind", "-pk").distinct("kind").values("pk")
        waiting = Run.objects.filter(pk__in=newest).exclude(collections__organisation=user.organisation_id)
        how = _("A download or an API call collects it.")
        for run in waiting.defer("concerns"):
            yield Todo(_("Collect: %(run)s") % {"run": run.title}, run.loads_url, how)
