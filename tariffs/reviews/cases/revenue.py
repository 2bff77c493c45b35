"""Applications for allowed revenue and charges."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.calculations.calc import Finding
from portal.casework.kinds import Link, NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.operations import save_draft
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.reports.blocks import Block
from portal.reports.pdf import render_pdf
from portal.text import msg
from tariffs.revenue import operations as scenarios
from tariffs.revenue import queries as revenue
from tariffs.revenue import sources
from tariffs.revenue.calc.analysis import make_up
from tariffs.revenue.calc.book import place_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import ACTIVITIES, SUPPLIER, parts_seen_by
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import TERMS
from tariffs.revenue.models import Scenario
from tariffs.revenue.workbook import to_workbook
from tariffs.reviews import calc, forms, operations, queries, reports
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.models import Review
from tariffs.reviews.statement import Statement


def filed_sector(snapshot: Snapshot) -> Sector:
    return revenue.with_input_values(queries.reference_and_filed(snapshot)[1])


class Application(Procedure):
    form_class = forms.ApplicationForm
    panel = "reviews/_application.html"
    fixed_inputs: Sequence[str] = ()

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        revenue.reference_for(year)

    def on_start(self, user: User, case: Case, description: str, now: datetime | None) -> None:
        scenario = scenarios.copy(
            user, revenue.reference_for(case.data["year"]), str(case.title), case.get_absolute_url()
        )
        save_draft(user, case, data=case.data | {"scenario": scenario.pk, "proposed": {}})

    def snapshot(self, case: Case) -> Snapshot:
        scenario, year = Scenario.objects.get(pk=case.data["scenario"]), case.data["year"]
        revisions = {
            "revision": scenario.latest().pk,
            "base_revision": revenue.reference_for(year).latest().pk,
        }
        sector = filed_sector(case.data | revisions)
        book = calculate(sector)
        keys = [
            Key(part, line[0], year)
            for part in case.data["parts"]
            for line in make_up(book, part, year)
            if line[0]
        ]
        keys += calc.proposed_keys(case.data["parts"], year)
        figures = [[str(key), book.value(*key)] for key in keys]
        has_invented = any(entry.invented for entry in sector.only(case.data["parts"]).entries.values())
        return case.data | revisions | {"figures": figures, "has_invented": has_invented}

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        proposed = [
            (msg("Proposed: %(figure)s", figure=place_of(Key.parse(key))), Decimal(value))
            for key, value in snapshot["proposed"].items()
        ]
        return [*((place_of(Key.parse(key)), value) for key, value in snapshot["figures"]), *proposed]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        base, typed = queries.reference_and_filed(snapshot)
        sector, known = revenue.with_input_values(typed), {Key.parse(k): e for k, e in base.entries.items()}
        settled = revenue.input_values(sector) | {
            key: entry for key, entry in known.items() if entry.source or key.name in self.fixed_inputs
        }
        for part in snapshot["parts"]:
            levels, _notes = sources.loss_allowances(sector, part)
            settled |= {key: entry for key, entry in levels.items() if key.year == snapshot["year"]}
        proposed = {Key.parse(key): Decimal(value) for key, value in snapshot["proposed"].items()}
        return calc.review(sector, snapshot["parts"], snapshot["year"], proposed, settled)

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        sector, parts = filed_sector(version.snapshot), version.snapshot["parts"]
        yield NewFile("findings-report.pdf", render_pdf(reports.findings_report(case, version)))
        workbook = to_workbook(str(case.title), sector, calculate(sector), parts_seen_by(set(parts)))
        yield NewFile("model.xlsx", workbook, confidential=True)

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        version = None if may_edit(user, case) else case.versions.filter(snapshot=snapshot).last()
        review = queries.review_of(version)
        sees_allowed = review and (user.role == Role.ERO or review.allowed.shared_with_id)
        statement = Statement(snapshot, review if sees_allowed else None)
        filed = review.applied_id if review else snapshot["scenario"]
        return {"statement": statement, "filed_pk": filed, "charts": statement.waterfalls()}

    def links(self, case: Case, user: User) -> Iterable[Link]:
        review = queries.review_of(case.latest_version)
        if may_edit(user, case):
            yield Link(
                _("Enter inputs"),
                reverse("revenue:inputs", args=[case.data["scenario"], case.data["parts"][0]]),
            )
        elif review and user.role == Role.ERO and not review.allowed.is_locked:
            yield Link(
                _("Amend lines"), reverse("revenue:part", args=[review.allowed_id, case.data["parts"][0]])
            )
        yield from super().links(case, user)

    def papers(self, case: Case, entry: Entry) -> Iterable[NewFile]:
        report = reports.provisional_evaluation(case, entry, self.decision_blocks(case, entry))
        yield NewFile("provisional-evaluation.pdf", render_pdf(report))

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[Block]:
        assert entry.version
        is_allowed = entry.action in ("approve", "consult", "return")
        review = queries.review_of(entry.version, entry) if is_allowed else None
        return reports.statement_blocks(Statement(entry.version.snapshot, review))

    def on_step(self, case: Case, entry: Entry) -> None:
        super().on_step(case, entry)
        review = queries.review_of(entry.version)
        if entry.action == "submit" and entry.version:
            sector = filed_sector(entry.version.snapshot)
            applied = operations.locked_scenario(
                case, entry, msg("Applied: %(organisation)s, case %(case)s"), sector
            )
            operations.open_review(case, entry, applied, sector)
        elif review and entry.action == "appeal":
            sector = revenue.inputs_of(review.allowed)
            for part in case.data["parts"] if review.allowed.shared_with_id else []:
                # With any extraordinary adjustment since the decision.
                in_force = queries.approved_scenario(part, case.data["year"]) or review.allowed
                sector = sector.with_parts_of(revenue.inputs_of(in_force), [part])
            operations.open_review(case, entry, review.applied, sector)
        elif review and entry.action != "consult":
            is_shown = entry.action in ("approve", "return")
            sector = scenarios.lock(entry.user, review.allowed, case.organisation if is_shown else None)
            if entry.action == "approve":
                self._adopt(case, entry, review, revenue.without_input_values(sector))

    def _adopt(self, case: Case, entry: Entry, review: Review, sector: Sector) -> None:
        year, parts = case.data["year"], case.data["parts"]
        operations.approve_figures(entry, review.allowed, parts, year)

        def adopted(now: Sector) -> Sector:
            if review.opened.action != "appeal":
                return now.with_parts_of(sector, parts)
            # Later decisions may have moved the reference on, so only the appeal's own changes go in.
            return now.with_changes(
                review.allowed.revisions.earliest("pk").sector.only(parts), sector.only(parts)
            )

        scenarios.change(entry.user, revenue.reference_for(year), adopted, operations.case_reason(case))


@register
class PeriodicReview(Application):
    name, label, article = "periodic-review", msg("Periodic review"), "Pricing Rules"
    summary = msg("Sets the revenue of a network or generator for a whole period, after public consultation.")
    activities = [activity for activity in ACTIVITIES if activity != SUPPLIER]
    phase, must_consult = "periodic", True

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        first = revenue.reference_for(year).first_year
        if year != first:
            raise InputError(
                msg("This period's review is for its first year, %(year)s.", year=first), field="year"
            )


@register
class YearlyAdjustment(Application):
    name, label, article = "yearly-adjustment", msg("Yearly adjustment"), "Pricing Rules"
    summary = msg("Updates the revenue and charges of a network or generator for the coming year.")
    activities, phase = PeriodicReview.activities, "yearly"
    # The periodic review set these for the whole period.
    fixed_inputs = [term.name for term in TERMS.values() if not term.yearly]


@register
class SupplierRevenue(Application):
    name, label = "supplier-revenue", msg("Annual update, phase 3: allowed revenue")
    article = "PES Pricing Rule, Schedule 4, 6.10"
    summary = msg("Sets the revenue that the retail tariff may recover.")
    activities, phase = [SUPPLIER], "tariff"
