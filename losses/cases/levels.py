"""Cases that end in an approved level: an application, an adjustment, and ERO's own decision."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from losses import operations, reports
from losses.calc.normative import History, normative_losses, rounded_pct
from losses.forms import fallback_fields, pct_field, share_fields, term_fields
from losses.models import ADJUSTMENT, APPLICATION, DIRECT, GRID_ROLES, VOLTAGES, Approval
from losses.panels import benchmark_panel
from losses.parameters import ARTICLE
from losses.queries.balances import filed_by, voltages_of, yearly_pct
from losses.queries.levels import approved_levels
from portal.accounts.models import Organisation, User
from portal.calculations.calc import Finding, Result
from portal.casework import flow
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import CaseKind, Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.known_names import voltage_name
from portal.reports.blocks import Block
from portal.reports.pdf import render_pdf
from portal.templatetags.portal import num
from portal.text import Text, msg

WITH_EXPERT = State(
    "expert", msg("With an independent expert"), Side.ERO, todo=msg("Record the expert's opinion")
)
APPROVE = replace(flow.APPROVE, intro=msg("The level and your reasons will be published."))
REFER = Transition(
    "refer",
    msg("Refer to an expert"),
    msg("Referred to an expert"),
    ["submitted"],
    "expert",
    Side.ERO,
    needs_reasons=True,
    asks_due=True,
)
OPINION = Transition(
    "opinion",
    msg("Record the expert's opinion"),
    msg("Expert's opinion received"),
    ["expert"],
    "submitted",
    Side.ERO,
    needs_reasons=True,
    intro=msg("Sum up the opinion, and attach the expert's report."),
)
WITHDRAW = replace(flow.WITHDRAW, sources=[*flow.WITHDRAW.sources, "expert"])
# A loss typed with two decimals is the filed one.
SAME_WITHIN_POINTS = 0.00501


class LevelCase(CaseKind):
    article, filers = ARTICLE, GRID_ROLES
    states: tuple[State, ...] = (*flow.STATES, WITH_EXPERT)
    transitions: tuple[Transition, ...] = (
        flow.SUBMIT,
        APPROVE,
        REFER,
        OPINION,
        flow.RETURN,
        flow.REJECT,
        WITHDRAW,
    )
    basis: str

    def form(self, case: Case, transition: Transition) -> dict[str, forms.Field]:
        if transition.name == REFER.name:
            return {"expert": forms.CharField(label=_("Expert"), max_length=200)}
        if transition.name != APPROVE.name:
            return {}
        asked = version.snapshot if (version := case.latest_version) else {}
        shares = share_fields(voltages_of(case.organisation), asked)
        hint = _("Leave these empty to split the level as the last filed year's loss was split.")
        list(shares.values())[-1].help_text = hint
        keeps = forms.BooleanField(label=_("The company may keep a saving"), required=False)
        return self.level_fields(asked) | shares | {"keeps_saving": keeps}

    def level_fields(self, asked: Snapshot) -> dict[str, forms.Field]:
        return term_fields(asked)

    def on_step(self, case: Case, entry: Entry) -> None:
        if entry.action == APPROVE.name:
            self.approve(entry)

    def approve(self, entry: Entry) -> None:
        operations.approve(entry, self.basis, entry.data)

    def entry_facts(self, entry: Entry) -> list[tuple[Any, Any]]:
        if entry.action == APPROVE.name:
            return reports.approval_facts(Approval.objects.get(entry=entry))
        return [(_("Expert"), entry.data["expert"])] if "expert" in entry.data else []

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if approval := Approval.objects.filter(entry__case=case).first():
            yield Link(_("Public page"), approval.get_absolute_url())

    def decision_blocks(self, case: Case, entry: Entry) -> list[Block]:
        approval = Approval.objects.filter(entry=entry).first()
        if approval and approval.calculation:
            return reports.working_blocks(approval.calculation.inputs, approval.calculation.result)
        return list(super().decision_blocks(case, entry))

    def publishes_decision(self, entry: Entry) -> bool:
        return entry.action == APPROVE.name


@register
class Application(LevelCase):
    name, label = APPLICATION, msg("Application for a loss level")
    panel = "losses/_application.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        return msg("Application for a loss level, test year %(year)s", year=key), None

    def snapshot(self, case: Case) -> Snapshot:
        return {"inputs": case.data, "result": normative_losses(History.parse(case.data)).to_json()}

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        given = History.parse(snapshot["inputs"])
        losses = sorted(given.actual_loss_pct.items())
        return [
            *((_("Actual loss in %(year)s, %%") % {"year": year}, loss) for year, loss in losses),
            (_("Benchmark trend"), given.benchmark_trend),
            (_("Result of a study, %"), given.study_pct),
            (_("Normative level, %"), snapshot["result"]["results"].get("normative_pct")),
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        given, findings = History.parse(snapshot["inputs"]), Result.from_json(snapshot["result"]).findings
        yield from findings
        if any(item.code == "study-used" for item in findings) and not case.draft_documents.exists():
            yield Finding("no-study", "error", msg("Attach the study's report."))
        filed = yearly_pct(filed_by(case.organisation))
        for year in range(given.test_year - 3, given.test_year + 1):
            stated = given.actual_loss_pct.get(year)
            if year in filed and (stated is None or abs(stated - filed[year]) > SAME_WITHIN_POINTS):
                differs = msg(
                    "The loss of %(year)s is not that of the filed balance, %(filed)s%%.",
                    year=year,
                    filed=rounded_pct(filed[year]),
                )
                yield Finding("differs-from-balance", "warning", differs)
            elif year not in filed and stated is not None:
                unsupported = msg("No balance is filed for %(year)s to support its loss.", year=year)
                yield Finding("no-balance", "warning", unsupported)
        levels = approved_levels(case.organisation, range(given.first_year, given.last_year + 1))
        if taken := [str(year) for year, level in levels.items() if level and not level.is_provisional]:
            replaces = msg("This would replace the approved level for %(years)s.", years=", ".join(taken))
            yield Finding("replaces-level", "warning", replaces)

    def files(self, case: Case, version: Version) -> Iterator[NewFile]:
        content = render_pdf(reports.application_report(version))
        yield NewFile(f"loss-level-{case.key}-v{version.number}.pdf", content)

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        given, result = History.parse(snapshot["inputs"]), Result.from_json(snapshot["result"])
        context = {"history": given, "result": result, "losses": sorted(given.actual_loss_pct.items())}
        if not _needs_fallback(snapshot):
            return context
        offered = benchmark_panel(case.organisation)
        query = {f"loss_{year}": loss for year, loss in given.actual_loss_pct.items()}
        query["benchmark_trend"] = given.benchmark_trend or round(offered["mean_trend"] or 0, 4)
        url = reverse("losses:calculator", query={"test_year": given.test_year, **query})
        return context | offered | {"calculator_url": url}

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if may_edit(user, case):
            yield Link(_("Change the figures"), f"{reverse('losses:apply')}?test_year={case.key}")
        yield from super().links(case, user)

    def level_fields(self, asked: Snapshot) -> dict[str, forms.Field]:
        if _needs_fallback(asked):
            hint = _("Leave empty to approve the level that the benchmark or the study gives.")
        else:
            level = num(rounded_pct(asked["result"]["results"]["normative_pct"]), 2)
            hint = _("Leave empty to approve the calculated level, %(level)s%%.") % {"level": level}
        own = {"total_pct": pct_field(_("Your own level, %"), help_text=hint)}
        return (fallback_fields(asked["inputs"]) if _needs_fallback(asked) else {}) | own

    def approve(self, entry: Entry) -> None:
        operations.approve_application(entry)


def _needs_fallback(snapshot: Snapshot) -> bool:
    return snapshot["result"]["results"].get("trend", 0) <= 0


@register
class Adjustment(LevelCase):
    name, label, basis = ADJUSTMENT, msg("Request to adjust a loss level"), Approval.Basis.ADJUSTMENT

    def snapshot(self, case: Case) -> Snapshot:
        years = range(case.data["first_year"], case.data["last_year"] + 1)
        levels = approved_levels(case.organisation, years)
        return case.data | {"in_force_pct": {year: level.pct for year, level in levels.items() if level}}

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        shares = {voltage: snapshot.get(operations.level_field(voltage)) for voltage in VOLTAGES}
        return [
            (_("Years"), f"{snapshot['first_year']}–{snapshot['last_year']}"),
            (_("Level asked for, %"), Decimal(snapshot["total_pct"])),
            *(
                (_("Of which at %(level)s, %%") % {"level": voltage_name(v)}, Decimal(pct))
                for v, pct in shares.items()
                if pct
            ),
            *(
                (_("Level in force for %(year)s, %%") % {"year": year}, Decimal(pct))
                for year, pct in snapshot["in_force_pct"].items()
            ),
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        if not case.note.strip():
            yield Finding("no-reasons", "error", msg("Give your reasons."))

    def links(self, case: Case, user: User) -> Iterator[Link]:
        if may_edit(user, case):
            yield Link(_("Change the figures"), reverse("losses:adjust"))
        yield from super().links(case, user)


@register
class Direct(LevelCase):
    name, label, basis = DIRECT, msg("Loss level set by ERO"), Approval.Basis.DIRECT
    opened_by = (Side.ERO,)
    states = (
        State("draft", msg("Draft"), Side.ERO, tone="plain", todo=msg("Review and decide"), private=True),
        flow.APPROVED,
        flow.WITHDRAWN,
    )
    transitions = (
        replace(APPROVE, label=msg("Set the level"), sources=["draft"]),
        replace(flow.WITHDRAW, sources=["draft"], by=Side.ERO),
    )

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        if organisation.kind not in GRID_ROLES:
            raise InputError(msg("%(name)s is not a grid company.", name=organisation.name))
        return self.label, None

    def level_fields(self, asked: Snapshot) -> dict[str, forms.Field]:
        year = timezone.localdate().year
        return term_fields({"first_year": year + 1, "last_year": year + 3})
