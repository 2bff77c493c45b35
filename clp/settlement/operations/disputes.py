"""Raising a dispute, answering it, and asking ERO to decide."""

from django.db import transaction
from django.utils import timezone

from clp.settlement import events
from clp.settlement.models import Dispute, Run
from clp.settlement.models.disputes import REFERRAL
from clp.settlement.parameters import ANSWER_DAYS
from clp.settlement.queries import disputes
from clp.settlement.queries.supplier_statements import suppliers_in
from portal.accounts.models import Organisation, Role, User
from portal.audit.operations import record
from portal.casework import flow
from portal.casework.operations import act, open_case, save_draft
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.text import msg


@transaction.atomic
def raise_dispute(
    user: User, run: Run, supplier: Organisation, claim: str, claimed_kwh: float | None = None
) -> Dispute:
    """Object to a supplier's load in a released run. The figures stand until a correction replaces them."""
    if (
        user.role not in disputes.DISPUTERS
        or not user.organisation
        or supplier not in suppliers_in(user, run)
    ):
        raise InputError(msg("No loads of yours are released for these days."))
    today = timezone.localdate()
    if (last_day := disputes.last_day_to_dispute(run)) < today:
        raise InputError(msg("This run could be disputed until %(day)s.", day=last_day))
    if not claim.strip():
        raise InputError(msg("Give your reasons."), field="claim")

    objection = {
        "run": run,
        "organisation": user.organisation,
        "supplier": supplier,
        "claim": claim.strip(),
        "claimed_kwh": claimed_kwh,
    }
    # A program that got no reply sends its claim again.
    lock_until_commit(f"disputes {run.pk}")
    if unanswered := Dispute.objects.filter(**objection, answered_at=None).first():
        return unanswered

    dispute = Dispute.objects.create(**objection, user=user, answer_due=disputes.deadline(ANSWER_DAYS, today))
    text = msg(
        "%(name)s disputes “%(run)s”. Answer by %(day)s.",
        name=user.organisation.name,
        run=run.title,
        day=dispute.answer_due,
    )
    notify(Role.DSO, text, dispute.get_absolute_url())
    record(user, events.DISPUTE_RAISED, url=dispute.get_absolute_url(), number=str(dispute.pk))
    return dispute


def _lock(dispute: Dispute) -> None:
    dispute.refresh_from_db(from_queryset=Dispute.objects.select_for_update())


@transaction.atomic
def answer(user: User, dispute: Dispute, is_accepted: bool, reasons: str) -> None:
    """The DSO's one answer. If it accepts, it gets a task to correct the run."""
    _lock(dispute)
    if not disputes.may_answer(user, dispute):
        raise InputError(msg("This dispute has already been answered, or is with ERO."))
    if not reasons.strip():
        raise InputError(msg("Give your reasons."), field="reasons")
    dispute.is_accepted = is_accepted
    dispute.answer = reasons.strip()
    dispute.answered_by = user
    dispute.answered_at = timezone.now()
    dispute.save()
    notify(
        dispute.organisation,
        msg("The DSO has answered: %(title)s.", title=dispute.title),
        dispute.get_absolute_url(),
    )
    record(user, events.DISPUTE_ANSWERED, url=dispute.get_absolute_url(), number=str(dispute.pk))


@transaction.atomic
def refer(user: User, dispute: Dispute, reasons: str) -> None:
    """Open and submit ERO's case, with the claim and the answer as they stand."""
    _lock(dispute)
    if not disputes.may_refer(user, dispute):
        raise InputError(
            msg("ERO can be asked only in the days after a refusal, or when the DSO's answer is overdue.")
        )
    case = open_case(user, REFERRAL, key=dispute.pk, title=dispute.title)
    save_draft(user, case, note=reasons.strip())
    dispute.case = case
    dispute.save()
    act(user, case, flow.SUBMIT.name)
