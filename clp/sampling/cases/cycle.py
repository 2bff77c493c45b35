from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.profiles.models import Approval, Cycle
from clp.profiles.operations import approve_build
from clp.profiles.queries import stale_reasons
from clp.sampling import queries
from clp.sampling.calc.checks import precision_findings
from clp.sampling.cases.sample import REVIEW_STEPS
from clp.sampling.models import CYCLE_REPORT, Outcome
from clp.sampling.reports import files, tables
from clp.sampling.reports.cycle import NO_SYSTEM_LOAD
from clp.system.queries import is_stale
from portal.accounts.models import Organisation, User
from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.kinds import CaseKind, Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.reports.blocks import Block, Heading
from portal.templatetags.portal import percent
from portal.text import Text, msg


def _outcome(snapshot: Snapshot) -> Outcome:
    return queries.all_outcomes().get(pk=snapshot["outcome"])


def _profile_findings(outcome: Outcome) -> Iterator[Finding]:
    build = outcome.build
    profiles = {profile.code: profile for profile in build.profiles.defer("data")}
    for code, name in outcome.names.items():
        if code not in profiles and build.frame.totals[code]["entering"]:
            yield Finding("no-profile", "warning", msg("%(group)s: there is no profile.", group=name))
        elif code in profiles and (count := profiles[code].empty_values):
            message = msg("%(group)s: %(count)s of 864 values are empty.", group=name, count=count)
            yield Finding("empty-values", "warning", message)
        if code in profiles and (count := profiles[code].merged_values):
            message = msg(
                "%(group)s: in %(count)s values a stratum had under two meters and joined its neighbour.",
                group=name,
                count=count,
            )
            yield Finding("strata-merged", "info", message)


@register
class CycleReport(CaseKind):
    """The key is the cycle's id."""

    name, label, article = CYCLE_REPORT, msg("Cycle report"), "Art. 16.2"
    transitions = REVIEW_STEPS
    panel = "sampling/_cycle_report.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        cycle = Cycle.objects.get(pk=key)
        if Approval.objects.filter(build__cycle=cycle).exists():
            return msg("Corrected cycle report for %(name)s", name=cycle.name), None
        return msg("Cycle report for %(name)s", name=cycle.name), queries.cycle_report_due(cycle)

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        outcome = _outcome(snapshot)
        facts: list[tuple[Any, Any]] = [(_("Build"), str(outcome.build_id))]
        if outcome.analysis:
            facts.append((_("Residual"), percent(outcome.analysis.figures["residual_share"])))
        for profile in outcome.build.profiles.defer("data"):
            name = outcome.names[profile.code]
            facts.append((f"{name}: {_('Meters')}", profile.customers))
            facts.append((f"{name}: {_('Mean year (kWh)')}", profile.annual_kwh))
        return facts + [
            (
                f"{outcome.names[group.group]}: {_('At the monthly peaks')}",
                tables.plus_minus(group.at_design_hours),
            )
            for group in outcome.groups
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        outcome = _outcome(snapshot)
        build = outcome.build
        if timezone.localdate() < build.cycle.end_day:
            yield Finding(
                "cycle-running", "warning", msg("The cycle runs until %(day)s.", day=build.cycle.last_day)
            )
        for reason in stale_reasons(build):
            message = msg("%(change)s Build the profiles and prepare the report again.", change=reason)
            yield Finding("build-stale", "warning", message)
        if not outcome.analysis:
            yield Finding("no-system-load", "error", NO_SYSTEM_LOAD)
        elif is_stale(outcome.analysis):
            message = msg("The system load has changed. Prepare the report again.")
            yield Finding("analysis-stale", "warning", message)
        yield from outcome.analysis.findings if outcome.analysis else []
        yield from _profile_findings(outcome)
        yield from precision_findings(outcome.groups, outcome.names)

    def files(self, case: Case, version: Version) -> list[NewFile]:
        outcome = _outcome(version.snapshot)
        return [files.cycle_file(outcome, file_format, version) for file_format in files.FORMATS]

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        outcome = _outcome(snapshot)
        return {"outcome": outcome, "precision": tables.precision(outcome)}

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if may_edit(user, case):
            yield Link(_("Prepare again"), reverse("sampling:prepare", args=[case.key]), post=True)

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.action == flow.APPROVE.name and entry.version:
            approve_build(entry.user, _outcome(entry.version.snapshot).build, case.get_absolute_url())

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[Block]:
        assert entry.version
        return [Heading(_("What was filed")), tables.precision(_outcome(entry.version.snapshot))]
