"""The retail tariff application: phase 3 of the supplier's annual update."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from django import forms
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.accounts.models import Organisation, Role, User
from portal.calculations.calc import Finding, Result
from portal.casework.decision import filing_facts
from portal.casework.flow import Side, Transition
from portal.casework.kinds import Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.numbers import number_text
from portal.reports.blocks import Heading, PageBreak, Report, ReportBlock, shown
from portal.reports.pdf import render_pdf
from portal.safeguards.kinds import Recalculation
from portal.safeguards.queries import passage_of
from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.safeguards.sources import Reliance
from portal.text import Text, msg
from tariffs.retail.calc.application import check_application
from tariffs.retail.calc.cap import largest_rise
from tariffs.retail.calc.costs import POOLS
from tariffs.retail.calc.schedules import published_lines, read_tariffs
from tariffs.retail.forms.application import OwnPricesField
from tariffs.retail.models import ApprovedTariff, Impact
from tariffs.retail.operations.applications import adjust_prices, approve
from tariffs.retail.queries.applications import KIND, allowed_revenue, checked, cost_rows, on_todays_inputs
from tariffs.retail.queries.approved import approved_on
from tariffs.retail.queries.changes import PRICE_UNIT, price_comparison, price_movements
from tariffs.retail.queries.lists import type_rows
from tariffs.retail.reports import application_blocks, tariff_blocks
from tariffs.retail.safeguards import AllowedRevenue, application_reliances
from tariffs.retail.shown import describe_periods, price_text, shown_tariff
from tariffs.revenue.calc.book import euros
from tariffs.revenue.queries import year_start
from tariffs.reviews.adjustments import FOLLOW_UPS
from tariffs.reviews.cases.base import APPROVE, UNDER_REVIEW, Consulted
from tariffs.reviews.operations import day_of, require_consultation_over
from tariffs.reviews.queries import deadlines

SET_OWN_PRICES = replace(
    APPROVE,
    name="set-prices",
    label=msg("Set ERO's own prices"),
    done=msg("ERO's own prices set"),
    intro=msg("The prices of your list are put in force in place of those proposed (Schedule 4, 6.14)."),
)


@register
class RetailTariff(Consulted):
    name = KIND
    label = msg("Annual update, phase 3: retail tariff")
    article = "PES Pricing Rule, Art. 18 and Schedule 4"
    decided_under = "PES Pricing Rule, Art. 18 and Schedule 4, 6.10–6.14"
    appeal_article = "PES Pricing Rule, Schedule 4, 6.16"
    filers = (Role.SUPPLIER,)
    opened_by = tuple(Side)
    panel = "retail/_application.html"
    transitions = (*Consulted.transitions, SET_OWN_PRICES)

    def opening(self, organisation: Organisation, key: str) -> tuple[Text, date | None]:
        title = msg("%(procedure)s, tariff year %(year)s", procedure=self.label, year=key)
        return title, deadlines("tariff", int(key)).file_by

    def deadline(self, case: Case, today: date) -> date | None:
        if case.state not in UNDER_REVIEW:
            return None
        return deadlines("tariff", int(case.key)).decide_by

    def snapshot(self, case: Case) -> Snapshot:
        if "price_list" not in case.data:
            # ERO has opened it, and the supplier has yet to apply.
            problem = msg("Open your price list in the tariff editor, and choose “Apply to ERO”.")
            return {"problem": problem.to_json()}
        try:
            return case.data | checked(case.data)
        except InputError as error:
            return case.data | {"problem": error.message.to_json()}

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if "problem" in snapshot:
            return [Finding("incomplete", "error", Text.from_json(snapshot["problem"]))]
        return Result.from_json(snapshot["result"]).findings

    def rests_on(self, case: Case, snapshot: Snapshot) -> Iterable[Reliance]:
        if "problem" in snapshot:
            return []
        return application_reliances(snapshot, is_approved=case.has_approval and not case.is_open)

    def recalculation(self, case: Case) -> Recalculation:
        return Recalculation(reverse("retail:start-impact", args=[case.data["price_list"]]))

    def approves(self, transition: Transition) -> bool:
        return transition.name in (APPROVE.name, SET_OWN_PRICES.name)

    def checks_today(self, case: Case, version: Version) -> Iterable[Finding]:
        try:
            today = on_todays_inputs(version.snapshot)
        except InputError as error:
            return [Finding("incomplete", "error", error.message)]
        findings = list(check_application(today).findings)
        allowed = allowed_revenue(today.starts)
        if not (allowed and allowed.is_approved):
            message = msg("Approve the supplier's allowed revenue first.")
            findings.insert(0, Finding("revenue-not-approved", "error", message))
        return findings + self.unanswered_comments(case)

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        types = type_rows(Impact.objects.get(pk=snapshot["impact"]))
        bills = [Movement(row["name"], row["old_eur"], row["new_eur"]) for row in types]
        return Overview(
            comparisons=[Comparison(msg("Yearly bill, with VAT"), "€", bills)] if bills else [],
            causes=price_comparison(read_tariffs(snapshot["inputs"]["tariffs"])),
        )

    def new_figures(self, case: Case, version: Version) -> Comparison | None:
        try:
            today = read_tariffs(on_todays_inputs(version.snapshot).tariffs)
        except InputError:
            return None
        filed = read_tariffs(version.snapshot["inputs"]["tariffs"])
        movements = [
            movement
            for new, old in zip(today, filed, strict=True)
            for movement in price_movements(new, old.tariff)
            if movement.change
        ]
        return Comparison(msg("As filed, and on today's inputs"), PRICE_UNIT, movements, decimals=2)

    def is_in_force(self, case: Case) -> bool:
        """Until its year is over, or later prices have replaced all of its own."""
        last_day = year_start(int(case.key) + 1) - timedelta(days=1)
        is_running = timezone.localdate() <= last_day
        return is_running and any(row.case_id == case.pk for row in approved_on(last_day))

    def difference(self, case: Case, version: Version) -> Difference:
        today = on_todays_inputs(version.snapshot)
        passage = passage_of(version)
        accepted = passage.accepted_versions if passage else {}
        decided_eur = accepted.get(AllowedRevenue.name, version.snapshot["inputs"]["allowed_revenue_eur"])
        gap_pct = 100 * (decided_eur / today.allowed_revenue_eur - 1)
        size = msg(
            "The prices miss the allowed revenue by %(gap)s%%.", gap=number_text(gap_pct, 2, signed=True)
        )
        return Difference(size, needs_decision=abs(gap_pct) > today.revenue_tolerance_pct)

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        points = list(super().operative_points(case, entry))
        if entry.action == SET_OWN_PRICES.name:
            refusal = msg(
                "The prices that %(company)s proposed are refused. ERO sets its own.",
                company=case.organisation.name,
            )
            points = [refusal]
        decided = ApprovedTariff.objects.filter(entry=entry)
        for day in sorted({row.valid_from for row in decided}):
            groups = decided.filter(valid_from=day).values_list("group", flat=True)
            points.append(
                msg(
                    "The prices set out below apply to tariff groups %(groups)s from %(day)s.",
                    groups=", ".join(map(str, groups)),
                    day=day,
                )
            )
        allowed = allowed_revenue(year_start(int(case.key)))
        if allowed and len(points) > 1:
            amount = euros(float(allowed.mar_keur))
            points.append(msg("They are set to recover an allowed revenue of €%(amount)s.", amount=amount))
        return points

    def form(self, case: Case, transition: Transition) -> dict[str, forms.Field]:
        if transition.name != SET_OWN_PRICES.name or not case.latest_version:
            return super().form(case, transition)
        starts = date.fromisoformat(case.latest_version.snapshot["inputs"]["starts"])
        return {"own_prices": OwnPricesField(starts)}

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        if "price_list" not in snapshot:
            return []
        return [(_("Reasons for blocks"), snapshot["block_reasons"]), *_figures(snapshot)]

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        for name, public in {"proposal.pdf": True, "checks.pdf": False}.items():
            blocks = application_blocks(version.snapshot, public=public)
            report = Report(case.title, blocks, facts=filing_facts(case, version), cover=False)
            yield NewFile(name, render_pdf(report), confidential=not public)

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[ReportBlock]:
        if not entry.version:
            return []
        filed = application_blocks(entry.version.snapshot, public=True)
        if entry.action != SET_OWN_PRICES.name and not entry.takes_new_figures:
            return filed
        decided = [row.dated for row in ApprovedTariff.objects.filter(entry=entry)]
        return [*tariff_blocks(decided), PageBreak(), Heading(_("What was filed")), *filed]

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        if "problem" in snapshot:
            return {}
        given = snapshot["inputs"]
        impact = Impact.objects.get(pk=snapshot["impact"])
        types = type_rows(impact)
        starts = date.fromisoformat(given["starts"])
        for row in types:
            charges_eur = [(date.fromisoformat(day), eur) for day, eur in row["charges_eur"]]
            row["rise"] = largest_rise(charges_eur, starts)
            row["is_capped"] = round(100 * (row["rise"] or 0), 9) > given["cap_pct"]
        next_year = int(case.key) + 1
        filed = {
            "impact": impact,
            "result": Result.from_json(snapshot["result"]),
            "tariffs": [shown_tariff(dated) for dated in read_tariffs(given["tariffs"])],
            "pools": POOLS.values(),
            "costs": cost_rows(snapshot),
            "years": range(next_year, next_year + snapshot["path_years"]),
            "types": types,
        }
        return {"shown": filed}

    def links(self, case: Case, user: User) -> Iterable[Link]:
        if may_edit(user, case) and "price_list" not in case.data:
            yield Link(_("Tariff editor"), reverse("retail:lists"))
        elif may_edit(user, case):
            yield Link(_("Price list"), reverse("retail:list", args=[case.data["price_list"]]))
            yield Link(_("Costs and reasons"), reverse("retail:apply", args=[case.data["price_list"]]))
        yield from super().links(case, user)

    def public_link(self, case: Case) -> tuple[Text, str] | None:
        return msg("Bill calculator"), reverse("retail:calculator")

    def on_step(self, case: Case, entry: Entry) -> None:
        super().on_step(case, entry)
        if entry.action == "submit" and entry.version:
            Impact.objects.get(pk=entry.version.snapshot["impact"]).filed_in.add(case)
        elif entry.action == APPROVE.name:
            approve(case, entry)
        elif entry.action == SET_OWN_PRICES.name:
            if not entry.data.get("own_prices"):
                raise InputError(msg("The price list has no tariffs."), field="own_prices")
            require_consultation_over(case, day_of(entry))
            approve(case, entry)


FOLLOW_UPS.append(adjust_prices)


def _figures(snapshot: Snapshot) -> Iterator[tuple[Any, Any]]:
    """What is compared between versions."""
    yield from ((f"{label}, €", snapshot["costs"][f"{pool}_eur"]) for pool, label in POOLS.items())
    if given := snapshot.get("inputs"):
        yield _("Allowed revenue, €"), given["allowed_revenue_eur"]
        for dated in read_tariffs(given["tariffs"]):
            name = f"{dated.group} · {shown(dated.valid_from)}"
            yield f"{name} · {_('Time windows')}", " ".join(describe_periods(dated.tariff))
            yield f"{name} · {_('VAT, %')}", dated.tariff.vat_pct
            for line in published_lines(dated.tariff):
                yield f"{name} · {line.label}", price_text(line.price_eur, line.unit)
                if line.component == "export":
                    continue
                quantity = given["determinants"][dated.key(line)]
                yield f"{name} · {line.label} · {_('Forecast')}", round(quantity)
