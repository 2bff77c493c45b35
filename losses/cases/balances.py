"""Quarterly and yearly balances, and the licence report that repeats them."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from losses.calc.actual import EnergyBalance, actual_losses
from losses.calc.checks import LABELS, level_findings, year_findings
from losses.calc.normative import rounded_pct
from losses.calc.periods import Period, quarters_of
from losses.cases.gate import balance_overview
from losses.models import BALANCE, GRID_ROLES, LICENCE_REPORT
from losses.panels import balance_panel
from losses.parameters import ARTICLE
from losses.queries.balances import Filed, Terms, filed_by
from losses.reports import balance_blocks, periods_table
from losses.safeguards import FiledBalances, calendar_years
from losses.sheets import FIGURES, balances_sheet
from portal.accounts.models import Organisation, User
from portal.calculations.calc import Finding
from portal.casework import flow
from portal.casework.kinds import CaseKind, Link, NewFile, Snapshot, heading_of_figures, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.reports.blocks import Block, ReportBlock
from portal.safeguards.review import Difference, Overview
from portal.safeguards.sources import Reliance
from portal.tables.write import export
from portal.text import Text, msg


@register
class BalanceFiling(CaseKind):
    """A quarter's or a year's energy balance. A correction is a new case about the same period."""

    name = BALANCE
    label = msg("Energy balance")
    article = ARTICLE
    filers = GRID_ROLES
    panel = "losses/_balance.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        period = Period.parse(key)
        # The deadline was met by the first filing, so a correction is not late.
        if period in filed_by(organisation):
            return msg("Corrected energy balance for %(period)s", period=key), None
        return period.title, Terms().due(period)

    def snapshot(self, case: Case) -> Snapshot:
        return case.data | {
            "period": case.key,
            "result": actual_losses(EnergyBalance.parse(case.data)).to_json(),
        }

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        return [(_("Loss with own use, %"), Filed(snapshot).loss_pct)] + [
            (f"{LABELS[name]} ({level['name']}), kWh", level[name])
            for level in snapshot["levels"]
            for name in FIGURES
            if name in level
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        draft = Filed(snapshot)
        period = draft.period
        tolerance = Terms().tolerance_pct(draft.period)
        yield from draft.result.findings
        yield from level_findings(draft.balance, draft.totals, tolerance)
        if not period.quarter and "technical_kwh" not in draft.totals:
            unsplit = msg("Not every level has components, so technical and commercial losses are not known.")
            yield Finding("no-components", "info", unsplit)
        filed = filed_by(case.organisation) | {period: draft}
        if Period(period.year) in filed:
            yield from year_findings(
                period.year, {key: item.balance for key, item in filed.items()}, tolerance
            )

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        return balance_overview(case.organisation, Filed(snapshot))

    def files(self, case: Case, version: Version) -> Iterator[NewFile]:
        about = {"company": case.organisation.name, "case": case.reference, "version": version.number}
        content = export("xlsx", [balances_sheet([Filed(version.snapshot)])], about)
        yield NewFile(f"balance-{case.key}-v{version.number}.xlsx", content)

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        return balance_panel(case.organisation, Filed(snapshot))

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if may_edit(user, case):
            yield Link(_("Change the figures"), reverse("losses:balance", args=[case.key]))
        elif user.organisation == case.organisation and not case.is_open:
            yield Link(_("File a correction"), reverse("losses:balance", args=[case.key]))

    def decision_blocks(self, case: Case, entry: Entry) -> list[ReportBlock]:
        return balance_blocks(Filed(entry.version.snapshot)) if entry.version else []


@register
class LicenceReport(CaseKind):
    """A year's balances as they were filed, confirmed together. Nothing is typed into it."""

    name = LICENCE_REPORT
    label = msg("Losses in the licence report")
    article = ARTICLE
    filers = GRID_ROLES
    summary = msg("The year's and the quarters' filed balances, confirmed together.")
    panel = "losses/_licence_report.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        year = Period.parse(key)
        if year.quarter or year.end_day > timezone.localdate():
            raise InputError(msg("A licence report covers a year that is over."))
        return msg("Losses in the licence report for %(year)s", year=key), Terms().window(year.year)[1]

    def snapshot(self, case: Case) -> Snapshot:
        year = int(case.key)
        filed = filed_by(case.organisation)
        periods = [*quarters_of(year), Period(year)]
        return {"balances": [filed[period].snapshot for period in periods if period in filed]}

    def snapshot_today(self, case: Case, version: Version) -> Snapshot:
        return self.snapshot(case)

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        return [(f"{item.period}, %", item.loss_pct) for item in map(Filed, snapshot["balances"])]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        year = Period(int(case.key))
        terms = Terms()
        filed = {item.period: item.balance for item in map(Filed, snapshot["balances"])}
        if year in filed:
            yield from year_findings(year.year, filed, terms.tolerance_pct(year))
        else:
            missing = msg("File the energy balance for %(year)s first.", year=year.year)
            yield Finding("year-missing", "error", missing)

    def checks_on(self, case: Case, snapshot: Snapshot, day: date) -> Iterator[Finding]:
        opens, _closes = Terms().window(int(case.key))
        if day < opens:
            yield Finding("early-filing", "error", msg("The filing window opens on %(day)s.", day=opens))

    def rests_on(self, case: Case, snapshot: Snapshot) -> list[Reliance]:
        balances = _as_approved(case, snapshot)["balances"]
        reported = {balance["period"]: balance["levels"] for balance in balances}
        year = int(case.key)
        return [Reliance(FiledBalances(case.organisation), reported, calendar_years(year, year))]

    def is_in_force(self, case: Case) -> bool:
        approved = Case.objects.filter(kind=self.name, key=case.key, state=flow.APPROVED.name)
        return case == approved.filter(organisation=case.organisation).first()

    def difference(self, case: Case, version: Version) -> Difference:
        year = Period(int(case.key))
        balances = map(Filed, _as_approved(case, version.snapshot)["balances"])
        reported = next(balance for balance in balances if balance.period == year)
        filed = filed_by(case.organisation).get(year)
        if filed is None:
            return Difference(msg("File the energy balance for %(year)s first.", year=year.year))
        before_pct = rounded_pct(reported.loss_pct)
        now_pct = rounded_pct(filed.loss_pct)
        size = msg(
            "The year's loss would be %(now)s%% instead of %(before)s%%.", now=now_pct, before=before_pct
        )
        return Difference(size, needs_decision=now_pct != before_pct)

    def files(self, case: Case, version: Version) -> Iterator[NewFile]:
        sheet = balances_sheet(map(Filed, version.snapshot["balances"]))
        yield NewFile(f"losses-{case.key}-v{version.number}.xlsx", export("xlsx", [sheet]))

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        return {"balances": list(map(Filed, snapshot["balances"]))}

    def decision_blocks(self, case: Case, entry: Entry) -> list[Block]:
        return [heading_of_figures(entry), periods_table(list(map(Filed, entry.snapshot["balances"])))]


def _as_approved(case: Case, filed: Snapshot) -> Snapshot:
    """A licence report's balances, which are newer than the filed ones if its approval took new figures."""
    if case.state != flow.APPROVED.name:
        return filed
    return case.entries.get(action=flow.APPROVE.name).snapshot
