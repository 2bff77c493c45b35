from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from clp.profiles.models import Cycle
from clp.profiles.queries import limits_on
from clp.register.queries import latest_version
from clp.sampling import operations, queries
from clp.sampling.calc.checks import sample_findings, spread_findings
from clp.sampling.models import SAMPLE_REPORT, Plan
from clp.sampling.operations.samples import FRAME_CHANGED
from clp.sampling.reports import files, tables
from clp.sampling.safeguards import draw_again, reliances_of_plan
from portal.accounts.models import Organisation, User
from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.kinds import CaseKind, Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.reports.blocks import Facts, Heading, ReportBlock
from portal.safeguards.kinds import Recalculation
from portal.safeguards.sources import Reliance
from portal.text import Text, msg

# The Rule gives ERO a review of its reports, not a veto: a poor one is returned.
REVIEW_STEPS = (flow.SUBMIT, flow.APPROVE, flow.RETURN, flow.WITHDRAW)


def _plan(snapshot: Snapshot) -> Plan:
    return queries.all_plans().get(pk=snapshot["plan"])


@register
class SampleReport(CaseKind):
    """The DSO's report of the sample for a cycle. The key is the cycle's id, and the draft names a plan."""

    name = SAMPLE_REPORT
    label = msg("Sample report")
    article = "Art. 16.1"
    transitions = REVIEW_STEPS
    panel = "sampling/_sample_report.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        cycle = Cycle.objects.get(pk=key)
        if queries.plan_in_force(cycle):
            return msg("Changed sample for %(name)s", name=cycle.name), None
        return msg("Sample report for %(name)s", name=cycle.name), queries.sample_report_due(cycle.first_day)

    def deadline(self, case: Case, today: date) -> date | None:
        """ERO's review is of use until the cycle starts."""
        first_day = Cycle.objects.get(pk=case.key).first_day
        return first_day if case.state == flow.SUBMITTED.name and today < first_day else None

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        plan = _plan(snapshot)
        facts: list[tuple[Any, Any]] = [(_("Meters"), plan.meters), (_("Cost (€)"), plan.cost_eur)]
        for group in plan.groups:
            choice = _("%(target)s; meters: %(meters)s") % {
                "target": group.target.label,
                "meters": group.meters,
            }
            facts.append((plan.names[group.group], choice))
        return facts + tables.plan_facts(plan)

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        plan = _plan(snapshot)
        if plan.frame_id != plan.cycle.frame.pk:
            yield Finding("frame-changed", "error", FRAME_CHANGED)
        names = {code: plan.names[code] for code, group in plan.frame.groups.items() if group.is_clp}
        yield from sample_findings(plan.groups, names, limits_on(plan.day).least_customers)
        if plan.sized_on:
            yield from spread_findings(plan.groups, plan.sized_on.groups, names)
        if plan.number > 1:
            message = msg(
                "This is draw %(number)s for the cycle. The audit trail lists each.", number=plan.number
            )
            yield Finding("drawn-again", "info", message)
        if not plan.sized_on and queries.earlier_outcome(plan.cycle):
            message = msg("The spread is assumed, though an earlier cycle has measured it.")
            yield Finding("spread-assumed", "warning", message)
        if outside := plan.frame.totals.get("", {}).get("customers"):
            message = msg(
                "Customers in no group, being unmetered or of unknown activity: %(count)s.", count=outside
            )
            yield Finding("outside-frame", "info", message)
        if plan.frame.register_version != latest_version():
            message = msg("The register has been updated since the cycle's customers were taken from it.")
            yield Finding("register-newer", "info", message)

    def rests_on(self, case: Case, snapshot: Snapshot) -> list[Reliance]:
        return reliances_of_plan(_plan(snapshot))

    def recalculation(self, case: Case) -> Recalculation:
        return draw_again(case.key)

    def files(self, case: Case, version: Version) -> list[NewFile]:
        plan = _plan(version.snapshot)
        return [files.sample_file(plan, file_format, version) for file_format in files.FORMATS]

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        plan = _plan(snapshot)
        repetitions = plan.repetitions.select_related("user")[:5]
        return {"plan": plan, "summary": tables.summary(plan), "repetitions": repetitions}

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if may_edit(user, case):
            yield Link(_("Change the plan"), reverse("sampling:new-plan", args=[case.key]))

    def way_back(self, case: Case) -> Link:
        return Link(_("Go to the cycle"), reverse("profiles:cycle", args=[case.key]))

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.action == flow.APPROVE.name and entry.version:
            operations.adopt(entry.user, _plan(entry.version.snapshot))

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[ReportBlock]:
        assert entry.version
        plan = _plan(entry.version.snapshot)
        return [Heading(_("What was filed")), tables.summary(plan), Facts(tables.plan_facts(plan))]
