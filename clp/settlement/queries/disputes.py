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
    """The DSO and ERO see all, and anyone else their organisation's own."""
    disputes = Dispute.objects.select_related("run", "organisation", "supplier", "case").defer(
        "run__concerns"
    )
    return disputes if user.role in STAFF else disputes.filter(organisation=user.organisation_id or 0)


def deadline(business_days: Parameter, from_day: date) -> date:
    return holidays_of().add_business_days(from_day, int(value_on(business_days, from_day)))


def last_day_to_dispute(run: Run) -> date:
    return deadline(DISPUTE_DAYS, timezone.localdate(run.release.at))


def last_day_to_refer(dispute: Dispute) -> date | None:
    """None until the DSO has answered."""
    return deadline(REFERRAL_DAYS, timezone.localdate(dispute.answered_at)) if dispute.answered_at else None


def may_answer(user: User, dispute: Dispute) -> bool:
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
