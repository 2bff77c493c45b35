"""Who sees a dispute, and what is still open to whom."""

from datetime import date

from django.db.models import QuerySet
from django.utils import timezone

from clp.settlement.models import Dispute, Run
from clp.settlement.parameters import DISPUTE_DAYS, REFERRAL_DAYS
from clp.settlement.queries.outcomes import released_runs
from portal.accounts.access import STAFF
from portal.accounts.models import Role, User
from portal.calendar.queries import holidays_of
from portal.casework.models import Entry
from portal.parameters.models import Parameter
from portal.parameters.queries import value_on

DISPUTERS = (Role.SUPPLIER, Role.BRP)


def disputes_for(user: User) -> QuerySet[Dispute]:
    """The disputes that the user sees: all for the DSO and ERO, and else their organisation's."""
    disputes = Dispute.objects.select_related("run", "organisation", "supplier", "case").defer(
        "run__concerns"
    )
    if user.role in STAFF:
        return disputes
    return disputes.filter(organisation=user.organisation_id or 0)


def deadline(business_days: Parameter, from_day: date) -> date:
    """The day that many business days later, by the parameter's value on `from_day`."""
    return holidays_of().add_business_days(from_day, int(value_on(business_days, from_day)))


def last_day_to_dispute(run: Run) -> date:
    """The last day on which a released run can be disputed."""
    return deadline(DISPUTE_DAYS, timezone.localdate(run.release.at))


def last_day_to_refer(dispute: Dispute) -> date | None:
    """The last day on which ERO can be asked, or None until the DSO has answered."""
    if not dispute.answered_at:
        return None
    return deadline(REFERRAL_DAYS, timezone.localdate(dispute.answered_at))


def may_answer(user: User, dispute: Dispute) -> bool:
    """The DSO answers once, and not after ERO has been asked."""
    return user.role == Role.DSO and not dispute.answered_at and not dispute.is_with_ero


def may_refer(user: User, dispute: Dispute) -> bool:
    """ERO can be asked in the days after a refusal, or at any time once the answer is overdue."""
    if user.role not in DISPUTERS or user.organisation_id != dispute.organisation_id:
        return False
    if dispute.is_with_ero or dispute.is_accepted:
        return False
    last_day = last_day_to_refer(dispute)
    return timezone.localdate() <= last_day if last_day else dispute.is_overdue


def decision_on(dispute: Dispute) -> Entry | None:
    """ERO's decision, if it was asked and has decided."""
    return dispute.case.entries.filter(is_decision=True).last() if dispute.case else None


def correction_for(dispute: Dispute) -> Run | None:
    """The first release of the disputed days that was calculated after the dispute was won."""
    if not dispute.won_at:
        return None
    covering = released_runs().filter(
        first_day__lte=dispute.run.first_day, last_day__gte=dispute.run.last_day
    )
    return covering.filter(created_at__gt=dispute.won_at).last()
