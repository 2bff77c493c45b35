from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clp.profiles.models import Approval, Build, Cycle
from clp.profiles.operations import approve_build
from clp.profiles.queries import stale_reasons
from clp.profiles.queries.checks import profile_findings
from clp.profiles.queries.overviews import difference_today, in_one_text, overview_of
from clp.sampling import queries
from clp.sampling.calc.checks import precision_findings
from clp.sampling.cases.sample import REVIEW_STEPS
from clp.sampling.models import CYCLE_REPORT, Outcome
from clp.sampling.reports import files, tables
from clp.sampling.reports.correction import AGAINST_APPROVED, differences
from clp.sampling.reports.cycle import NO_SYSTEM_LOAD
from clp.sampling.safeguards import prepare_again, reliances_of_outcome
from clp.system.queries import is_stale
from clp.system.queries.analysis import load_moved_since
from portal.accounts.models import Organisation, User
from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.kinds import CaseKind, Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.reports.blocks import Heading, ReportBlock
from portal.safeguards.kinds import Recalculation
from portal.safeguards.review import Difference, Overview
from portal.safeguards.sources import Reliance
from portal.templatetags.portal import percent
from portal.text import Text, msg


def _outcome(snapshot: Snapshot) -> Outcome:
    return queries.all_outcomes().get(pk=snapshot["outcome"])


def _profile_findings(outcome: Outcome) -> Iterator[Finding]:
    build = outcome.build
    profiles = {profile.code: profile for profile in build.profiles.defer("data")}
    for code, name in outcome.names.items():
        profile = profiles.get(code)
        if not profile:
            if build.frame.totals.get(code, {}).get("entering"):
                yield Finding("no-profile", "warning", msg("%(group)s: there is no profile.", group=name))
            continue
        if count := profile.empty_values:
            message = msg("%(group)s: %(count)s of 864 values are empty.", group=name, count=count)
            yield Finding("empty-values", "warning", message)
        if count := profile.merged_values:
            message = msg(
                "%(group)s: in %(count)s values a stratum had under two meters and joined its neighbour.",
                group=name,
                count=count,
            )
            yield Finding("strata-merged", "info", message)


def _corrected(snapshot: Snapshot) -> Build | None:
    return Build.objects.get(pk=snapshot["corrects"]) if "corrects" in snapshot else None


def _gate_findings(outcome: Outcome) -> Iterator[Finding]:
    return profile_findings(list(outcome.build.profiles.all()))


def _report_findings(outcome: Outcome) -> Iterator[Finding]:
    cycle = outcome.build.cycle
    if timezone.localdate() < cycle.end_day:
        yield Finding("cycle-running", "warning", msg("The cycle runs until %(day)s.", day=cycle.last_day))
    if outcome.analysis:
        yield from outcome.analysis.findings
    else:
        yield Finding("no-system-load", "error", NO_SYSTEM_LOAD)
    yield from _profile_findings(outcome)
    yield from precision_findings(outcome.groups, outcome.names)


@register
class CycleReport(CaseKind):
    """The DSO's report of a finished cycle. The key is the cycle's id, and the draft names an outcome."""

    name = CYCLE_REPORT
    label = msg("Cycle report")
    article = "Art. 16.2"
    transitions = REVIEW_STEPS
    panel = "sampling/_cycle_report.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        cycle = Cycle.objects.get(pk=key)
        latest = queries.all_outcomes().filter(build__cycle=cycle).first()
        if latest and queries.corrected_build(latest):
            return msg("Corrected cycle report for %(name)s", name=cycle.name), None
        return msg("Cycle report for %(name)s", name=cycle.name), queries.cycle_report_due(cycle)

    def snapshot(self, case: Case) -> Snapshot:
        """The outcome's id and, under `corrects`, that of the approved build if this report replaces one."""
        snapshot = dict(case.data)
        if corrected := queries.corrected_build(_outcome(case.data)):
            snapshot["corrects"] = corrected.pk
        return snapshot

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        outcome = _outcome(snapshot)
        facts: list[tuple[Any, Any]] = [(_("Build"), str(outcome.build_id))]
        if outcome.analysis:
            facts.append((_("Residual"), percent(outcome.analysis.figures["residual_share"])))
        for profile in outcome.build.profiles.defer("data"):
            name = outcome.names[profile.code]
            facts.append((f"{name}: {_('Meters')}", profile.customers))
            facts.append((f"{name}: {_('Mean year (kWh)')}", profile.annual_kwh))
        for group in outcome.groups:
            label = f"{outcome.names[group.group]}: {_('At the monthly peaks')}"
            facts.append((label, tables.plus_minus(group.at_design_hours)))
        return facts

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        outcome = _outcome(snapshot)
        if "corrects" in snapshot and not case.note.strip():
            message = msg("This corrects an approved report. Say why in the cover note.")
            yield Finding("no-reason", "error", message)
        if stale_reasons(outcome.build):
            yield Finding("build-stale", "warning", msg("Build the profiles and prepare the report again."))
        elif outcome.analysis and is_stale(outcome.analysis):
            message = msg("The system load or the weather has changed. Prepare the report again.")
            yield Finding("analysis-stale", "warning", message)
        # The figures may be right, and the DSO must be able to file them. It is ERO that passes an error.
        for finding in _gate_findings(outcome):
            yield replace(finding, severity="warning") if finding.severity == "error" else finding
        yield from _report_findings(outcome)

    def checks_today(self, case: Case, version: Version) -> Iterator[Finding]:
        outcome = _outcome(version.snapshot)
        yield from _gate_findings(outcome)
        yield from _report_findings(outcome)

    def rests_on(self, case: Case, snapshot: Snapshot) -> list[Reliance]:
        return reliances_of_outcome(_outcome(snapshot))

    def recalculation(self, case: Case) -> Recalculation:
        return prepare_again(_outcome(case.data))

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        build = _outcome(snapshot).build
        corrected = _corrected(snapshot)
        profiles = list(build.profiles.all())
        if not corrected:
            return overview_of(build, profiles)
        approved = {profile.code: profile for profile in corrected.profiles.all()}
        return overview_of(build, profiles, (AGAINST_APPROVED, approved))

    def is_in_force(self, case: Case) -> bool:
        """Whether this is the report that ERO approved last, of the latest cycle that has one."""
        latest = Approval.objects.exclude(url="").order_by("-build__cycle__first_day", "-pk").first()
        return bool(latest and latest.url == case.get_absolute_url())

    def difference(self, case: Case, version: Version) -> Difference:
        outcome = _outcome(version.snapshot)
        profiles = difference_today(list(outcome.build.profiles.all()))
        # Once they are published, correcting the profiles is the DSO's task.
        needs_decision = profiles.needs_decision and not outcome.build.publications.exists()
        load_moved = outcome.analysis and load_moved_since(outcome.analysis)
        if load_moved:
            return Difference(in_one_text([profiles.size, load_moved]))
        return Difference(profiles.size, needs_decision)

    def files(self, case: Case, version: Version) -> list[NewFile]:
        outcome = _outcome(version.snapshot)
        return [files.cycle_file(outcome, file_format, version) for file_format in files.FORMATS]

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        outcome = _outcome(snapshot)
        corrected = _corrected(snapshot)
        return {
            "outcome": outcome,
            "precision": tables.precision(outcome),
            "corrects": corrected,
            "differences": differences(outcome, corrected) if corrected else [],
        }

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if may_edit(user, case):
            yield Link(_("Prepare again"), reverse("sampling:prepare", args=[case.key]), post=True)

    def way_back(self, case: Case) -> Link:
        return Link(_("Go to the cycle"), reverse("profiles:cycle", args=[case.key]))

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.action == flow.APPROVE.name and entry.version:
            build = _outcome(entry.version.snapshot).build
            approve_build(entry.user, build, case.get_absolute_url(), accept_changes=True)

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[ReportBlock]:
        assert entry.version
        return [Heading(_("What was filed")), tables.precision(_outcome(entry.version.snapshot))]
