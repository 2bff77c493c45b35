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
from losses.cases.gate import level_comparison
from losses.forms import fallback_fields, later_fields, pct_field, share_fields, term_fields
from losses.models import ADJUSTMENT, APPLICATION, DIRECT, GRID_ROLES, VOLTAGES, Approval
from losses.panels import benchmark_panel
from losses.parameters import ARTICLE
from losses.queries.balances import filed_by, voltages_of, yearly_pct
from losses.queries.histories import history_scope, on_todays_balances, term_reliance
from losses.queries.levels import approved_levels
from losses.safeguards import FiledLosses, LevelsInForce, calendar_years
from portal.accounts.models import Organisation, User
from portal.calculations.calc import Finding, Result
from portal.casework import flow
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import CaseKind, Link, NewFile, Snapshot, recalculation_here, register
from portal.casework.models import Case, Entry, Version
from portal.casework.operations import save_draft
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.known_names import voltage_name
from portal.numbers import number_text
from portal.reports.blocks import ReportBlock
from portal.reports.pdf import render_pdf
from portal.safeguards.kinds import Recalculation
from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.safeguards.sources import Reliance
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
    """What the three kinds share: the expert's opinion, ERO's form, and the approval that it writes."""

    article = ARTICLE
    filers = GRID_ROLES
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
        version = case.latest_version
        asked = version.snapshot if version else {}
        shares = share_fields(voltages_of(case.organisation), asked)
        hint = _("Leave these empty to split the level as the last filed year's loss was split.")
        list(shares.values())[-1].help_text = hint
        keeps = forms.BooleanField(label=_("The company may keep a saving"), required=False)
        return self.level_fields(asked) | shares | later_fields() | {"keeps_saving": keeps}

    def level_fields(self, asked: Snapshot) -> dict[str, forms.Field]:
        """The fields in which ERO gives the level itself."""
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

    def decision_blocks(self, case: Case, entry: Entry) -> list[ReportBlock]:
        approval = Approval.objects.filter(entry=entry).first()
        if approval and approval.calculation:
            return reports.working_blocks(approval.calculation.inputs, approval.calculation.result)
        return list(super().decision_blocks(case, entry))

    def operative_points(self, case: Case, entry: Entry) -> list[Text]:
        approval = Approval.objects.filter(entry=entry).first()
        if approval is None:
            return list(super().operative_points(case, entry))
        points = [
            msg(
                "In %(year)s, %(company)s may recover losses of up to %(pct)s%% of the energy received.",
                year=year,
                company=case.organisation.name,
                pct=number_text(approval.pct_in(year), 2),
            )
            for year in range(approval.first_year, approval.last_year + 1)
        ]
        if approval.keeps_saving:
            points.append(msg("If its losses are lower, the company may keep the saving."))
        return [
            *points,
            msg("After its last year a level carries on provisionally, until ERO approves a new one."),
        ]

    def publishes_decision(self, entry: Entry) -> bool:
        return entry.action == APPROVE.name


@register
class LevelApplication(LevelCase):
    """A company asks for the level that its history of losses gives."""

    name = APPLICATION
    label = msg("Application for a loss level")
    panel = "losses/_application.html"

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        return msg("Application for a loss level, test year %(year)s", year=key), None

    def snapshot(self, case: Case) -> Snapshot:
        inputs = dict(case.data)
        rests_on = {"filed_pct": inputs.pop("filed_pct")} if "filed_pct" in inputs else {}
        return {"inputs": inputs, "result": normative_losses(History.parse(inputs)).to_json(), **rests_on}

    def rests_on(self, case: Case, snapshot: Snapshot) -> list[Reliance]:
        history = History.parse(snapshot["inputs"])
        scope = history_scope(history.test_year)
        balances = Reliance(FiledLosses(case.organisation), _filed_pct(case, snapshot), scope)
        return [balances, term_reliance(history)]

    def recalculation(self, case: Case) -> Recalculation:
        return recalculation_here(case)

    def recalculate(self, user: User, case: Case) -> str:
        inputs = _inputs_today(case, self.snapshot(case))
        filed_pct = FiledLosses(case.organisation).version(history_scope(inputs["test_year"]))
        normative_losses(History.parse(inputs))
        save_draft(user, case, data=inputs | {"filed_pct": filed_pct})
        return case.get_absolute_url()

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        history = History.parse(snapshot["inputs"])
        years = range(history.first_year, history.last_year + 1)
        return Overview([level_comparison(case.organisation, dict.fromkeys(years, _level_of(history)))])

    def new_figures(self, case: Case, version: Version) -> Comparison | None:
        filed = History.parse(version.snapshot["inputs"])
        try:
            today = History.parse(_inputs_today(case, version.snapshot))
            levels = [_level_of(filed), _level_of(today)]
        except InputError:
            return None
        movements = [
            Movement(msg("Actual loss in %(year)s, %%", year=year), filed.actual_loss_pct.get(year), pct)
            for year, pct in sorted(today.actual_loss_pct.items())
        ]
        before, now = (None if level is None else float(level) for level in levels)
        movements.append(Movement(msg("Normative level, %"), before, now))
        return Comparison(msg("As filed, and on today's inputs"), "", movements, decimals=2)

    def is_in_force(self, case: Case) -> bool:
        """Until its last year is over, or later decisions have replaced it in all years that are left."""
        approval = Approval.objects.filter(entry__case=case).first()
        if approval is None:
            return False
        years_left = range(max(approval.first_year, timezone.localdate().year), approval.last_year + 1)
        levels = approved_levels(case.organisation, years_left).values()
        return any(level and level.approval == approval for level in levels)

    def difference(self, case: Case, version: Version) -> Difference:
        approval = Approval.objects.get(entry__case=case)
        assert approval.calculation
        # With ERO's own benchmark or study, if the decision gave one.
        decided = approval.calculation.inputs
        recorded_pct = _filed_pct(case, version.snapshot)
        level = _level_of(History.parse(on_todays_balances(case.organisation, decided, recorded_pct)))
        if level is None:
            return Difference(msg("On today's balances the trend gives no level."))
        size = msg(
            "Today's balances give a level of %(now)s%%, and %(before)s%% is approved.",
            now=level,
            before=approval.total_pct,
        )
        return Difference(size, needs_decision=level != _level_of(History.parse(decided)))

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        history = History.parse(snapshot["inputs"])
        losses = sorted(history.actual_loss_pct.items())
        return [
            *((_("Actual loss in %(year)s, %%") % {"year": year}, loss) for year, loss in losses),
            (_("Benchmark trend"), history.benchmark_trend),
            (_("Result of a study, %"), history.study_pct),
            (_("Normative level, %"), snapshot["result"]["results"].get("normative_pct")),
        ]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterator[Finding]:
        history = History.parse(snapshot["inputs"])
        findings = Result.from_json(snapshot["result"]).findings
        yield from findings
        if any(item.code == "study-used" for item in findings) and not case.draft_documents.exists():
            yield Finding("no-study", "error", msg("Attach the study's report."))
        filed_pct = yearly_pct(filed_by(case.organisation))
        for year in range(history.test_year - 3, history.test_year + 1):
            stated_pct = history.actual_loss_pct.get(year)
            if year in filed_pct and (
                stated_pct is None or abs(stated_pct - filed_pct[year]) > SAME_WITHIN_POINTS
            ):
                differs = msg(
                    "The loss of %(year)s is not that of the filed balance, %(filed)s%%.",
                    year=year,
                    filed=rounded_pct(filed_pct[year]),
                )
                yield Finding("differs-from-balance", "warning", differs)
            elif year not in filed_pct and stated_pct is not None:
                unsupported = msg("No balance is filed for %(year)s to support its loss.", year=year)
                yield Finding("no-balance", "warning", unsupported)
        levels = approved_levels(case.organisation, range(history.first_year, history.last_year + 1))
        if approved_years := [
            str(year) for year, level in levels.items() if level and not level.is_provisional
        ]:
            replaces = msg(
                "This would replace the approved level for %(years)s.", years=", ".join(approved_years)
            )
            yield Finding("replaces-level", "warning", replaces)

    def files(self, case: Case, version: Version) -> Iterator[NewFile]:
        content = render_pdf(reports.application_report(version))
        yield NewFile(f"loss-level-{case.key}-v{version.number}.pdf", content)

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        history = History.parse(snapshot["inputs"])
        result = Result.from_json(snapshot["result"])
        context = {"history": history, "result": result, "losses": sorted(history.actual_loss_pct.items())}
        if not _needs_fallback(snapshot):
            return context
        offered = benchmark_panel(case.organisation)
        query = {f"loss_{year}": loss for year, loss in history.actual_loss_pct.items()}
        query["benchmark_trend"] = history.benchmark_trend or round(offered["mean_trend"] or 0, 4)
        url = reverse("losses:calculator", query={"test_year": history.test_year, **query})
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
        fields = fallback_fields(asked["inputs"]) if _needs_fallback(asked) else {}
        return fields | {"total_pct": pct_field(_("Your own level, %"), help_text=hint)}

    def approve(self, entry: Entry) -> None:
        assert entry.version
        new_inputs = _inputs_today(entry.case, entry.version.snapshot) if entry.takes_new_figures else None
        operations.approve_application(entry, new_inputs)


def _filed_pct(case: Case, snapshot: Snapshot) -> dict[str, float]:
    """The filed losses that an application rests on. If it recorded none, those filed before it."""
    if "filed_pct" in snapshot:
        return snapshot["filed_pct"]
    source = FiledLosses(case.organisation)
    scope = history_scope(snapshot["inputs"]["test_year"])
    version = None if case.current.editable else case.versions.filter(snapshot=snapshot).last()
    return source.version_before(version, scope) if version else source.version(scope)


def _inputs_today(case: Case, snapshot: Snapshot) -> dict[str, Any]:
    return on_todays_balances(case.organisation, snapshot["inputs"], _filed_pct(case, snapshot))


def _level_of(history: History) -> Decimal | None:
    pct = normative_losses(history).results.get("normative_pct")
    return None if pct is None else rounded_pct(pct)


def _needs_fallback(snapshot: Snapshot) -> bool:
    """Whether the company's own trend gives no level, so that a benchmark or a study must."""
    return snapshot["result"]["results"].get("trend", 0) <= 0


@register
class Adjustment(LevelCase):
    """A company asks, with reasons, to change a level that is in force."""

    name = ADJUSTMENT
    label = msg("Request to adjust a loss level")
    basis = Approval.Basis.ADJUSTMENT

    def snapshot(self, case: Case) -> Snapshot:
        return {"in_force_pct": self._levels_today(case)} | case.data

    def snapshot_today(self, case: Case, version: Version) -> Snapshot:
        return version.snapshot | {"in_force_pct": self._levels_today(case)}

    def _levels_today(self, case: Case) -> dict[str, str]:
        scope = calendar_years(case.data["first_year"], case.data["last_year"])
        return LevelsInForce(case.organisation).version(scope)

    def rests_on(self, case: Case, snapshot: Snapshot) -> list[Reliance]:
        if case.has_approval:
            # Its own approval has changed the level that it rested on.
            return []
        scope = calendar_years(snapshot["first_year"], snapshot["last_year"])
        return [Reliance(LevelsInForce(case.organisation), snapshot["in_force_pct"], scope)]

    def recalculation(self, case: Case) -> Recalculation:
        return recalculation_here(case)

    def recalculate(self, user: User, case: Case) -> str:
        save_draft(user, case, data=case.data | {"in_force_pct": self._levels_today(case)})
        return case.get_absolute_url()

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        years = range(snapshot["first_year"], snapshot["last_year"] + 1)
        asked_pct = dict.fromkeys(years, Decimal(snapshot["total_pct"]))
        return Overview([level_comparison(case.organisation, asked_pct)])

    def facts(self, snapshot: Snapshot) -> list[tuple[Any, Any]]:
        shares = {voltage: snapshot.get(operations.level_field(voltage)) for voltage in VOLTAGES}
        return [
            (_("Years"), f"{snapshot['first_year']}–{snapshot['last_year']}"),
            (_("Level asked for, %"), Decimal(snapshot["total_pct"])),
            *(
                (_("Of which at %(level)s, %%") % {"level": voltage_name(voltage)}, Decimal(pct))
                for voltage, pct in shares.items()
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
    """ERO sets a level without an application."""

    name = DIRECT
    label = msg("Loss level set by ERO")
    basis = Approval.Basis.DIRECT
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

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        year = timezone.localdate().year
        in_force = level_comparison(case.organisation, dict.fromkeys(range(year, year + 4)))
        return Overview([in_force] if any(movement.before for movement in in_force.movements) else [])

    def level_fields(self, asked: Snapshot) -> dict[str, forms.Field]:
        year = timezone.localdate().year
        return term_fields({"first_year": year + 1, "last_year": year + 3})


# Names of 0.1.0
Application = LevelApplication
