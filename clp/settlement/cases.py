"""A dispute about supplier loads that ERO is asked to decide."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from django.utils.translation import gettext as _

from clp.settlement.models import Dispute
from clp.settlement.models.disputes import REFERRAL, UPHELD
from clp.settlement.queries.disputes import DISPUTERS
from portal.accounts.models import Role, User
from portal.casework import flow
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import CaseKind, Link, Snapshot, register
from portal.casework.models import Case, Entry
from portal.notifications.operations import notify
from portal.text import msg

DECISION_BUSINESS_DAYS = 30


def _dispute_of(case: Case) -> Dispute:
    return Dispute.objects.get(pk=case.key, organisation=case.organisation)


@register
class Referral(CaseKind):
    name = REFERRAL
    label = msg("Dispute about supplier loads")
    article = "Art. 17"
    filers = DISPUTERS
    states = (
        flow.DRAFT,
        replace(flow.SUBMITTED, label=msg("With ERO"), business_days=DECISION_BUSINESS_DAYS),
        State(UPHELD, msg("Upheld by ERO"), tone="good"),
        replace(flow.REJECTED, label=msg("Rejected by ERO")),
        flow.WITHDRAWN,
    )
    transitions = (
        replace(flow.SUBMIT, sources=("draft",)),
        Transition(
            "uphold", msg("Uphold"), msg("Upheld by ERO"), ("submitted",), UPHELD, Side.ERO, decides=True
        ),
        flow.REJECT,
        replace(flow.WITHDRAW, sources=("draft", "submitted")),
    )

    def snapshot(self, case: Case) -> Snapshot:
        dispute = _dispute_of(case)
        return {
            "period": f"{dispute.run.first_day} – {dispute.run.last_day}",
            "supplier": dispute.supplier.name,
            "claim": dispute.claim,
            "claimed_kwh": dispute.claimed_kwh,
            "answer": dispute.answer,
        }

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        claimed_kwh = snapshot["claimed_kwh"]
        return [
            (_("Days"), snapshot["period"]),
            (_("Supplier"), snapshot["supplier"]),
            (_("What is wrong"), snapshot["claim"]),
            (_("Change claimed (kWh)"), "–" if claimed_kwh is None else claimed_kwh),
            (_("The DSO's answer"), snapshot["answer"] or _("The answer is overdue")),
        ]

    def links(self, case: Case, user: User) -> Iterable[Link]:
        return [Link(_("Open the dispute"), _dispute_of(case).get_absolute_url())]

    def on_step(self, case: Case, entry: Entry) -> None:
        """The DSO is no side of the case, so it follows it on the dispute's page."""
        dispute = _dispute_of(case)
        text = msg("%(title)s: %(state)s.", title=dispute.title, state=case.current.label)
        notify(Role.DSO, text, dispute.get_absolute_url())
