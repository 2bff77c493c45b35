"""Applications for allowed revenue and charges."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.accounts.models import Role, User
from portal.calculations.calc import Finding
from portal.casework.kinds import Link, NewFile, Snapshot, recalculation_here, register
from portal.casework.models import Case, Entry, Version
from portal.casework.operations import save_draft
from portal.casework.queries import may_edit
from portal.errors import InputError
from portal.reports.blocks import ReportBlock
from portal.reports.pdf import render_pdf
from portal.safeguards.kinds import Recalculation
from portal.safeguards.review import Comparison, Difference, Overview
from portal.safeguards.sources import Reliance
from portal.text import Text, msg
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
from tariffs.revenue.models import Determination, Scenario
from tariffs.revenue.safeguards import LOSS_LEVELS
from tariffs.revenue.workbook import to_workbook
from tariffs.reviews import calc, checks, forms, gate, operations, queries, reports, rulings
from tariffs.reviews.basis import ApplicationBasis
from tariffs.reviews.cases.base import Procedure
from tariffs.reviews.models import Review
from tariffs.reviews.statement import ApplicationFigures

SEVERITIES = ("error", "warning", "info")


def filed_sector(snapshot: Snapshot) -> Sector:
    """The applicant's parts within the reference, with today's input values and decisions."""
    parts = snapshot["parts"]
    _base, typed = queries.reference_and_filed(snapshot)
    typed = revenue.with_others_levels(typed.with_options(follows_decisions=True), parts)
    return revenue.with_determinations(revenue.with_input_values(typed), parts, snapshot["year"])


class RevenueApplication(Procedure):
    """An application for revenue. Its draft is a scenario of the licensee's, and the figures it asks for.

    Filing locks a copy as "applied", and gives ERO an "allowed" one to amend. Approval determines the allowed
    figures and carries their inputs into the reference.
    """

    form_class = forms.ProposedFiguresForm
    panel = "reviews/_application.html"
    # Inputs that the applicant should leave as the reference has them.
    fixed_inputs: Sequence[str] = ()
    sets_whole_period = False

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        regulated = revenue.typed_inputs(revenue.reference_for(year)).parts
        if set(parts) - set(regulated):
            raise InputError(
                msg("The mine and the stations are not regulated in this period."), field="parts"
            )
        operations.refuse_decided(parts, year)

    def on_start(self, user: User, case: Case, description: str, now: datetime | None) -> None:
        if "scenario" in case.data:
            return
        scenario = scenarios.start_for_licensee(
            user,
            case.organisation,
            revenue.reference_for(case.data["year"]),
            str(case.title),
            draft_for=case,
            open_year=case.data["year"],
        )
        # ERO may be the one who opens it, and cannot save the licensee's draft.
        case.data |= {
            "scenario": scenario.pk,
            "proposed": {},
            "versions": ApplicationBasis(case, case.data).versions_now(),
        }
        case.revision += 1
        case.save()

    def rests_on(self, case: Case, snapshot: Snapshot) -> Iterable[Reliance]:
        return ApplicationBasis(case, snapshot).reliances()

    def recalculation(self, case: Case) -> Recalculation:
        return recalculation_here(case)

    def recalculate(self, user: User, case: Case) -> str:
        """Take the new loss levels. A proposed figure follows if it was the one worked out."""
        basis = ApplicationBasis(case, self.snapshot(case))
        before = calculate(basis.used)
        versions = basis.versions_now()
        scenario = Scenario.objects.get(pk=case.data["scenario"])
        scenario.open_year = basis.year
        scenario.versions[LOSS_LEVELS] = basis.recorded[LOSS_LEVELS]
        scenario.save()
        scenarios.recalculate(user, scenario)

        after = calculate(filed_sector(self.snapshot(case)))
        proposed = dict(case.data["proposed"])
        for key in basis.targets:
            old = before.value(*key)
            new = after.value(*key)
            if str(key) not in proposed or old is None or new is None:
                continue
            if abs(float(proposed[str(key)]) - old) <= calc.rounding(key):
                proposed[str(key)] = f"{new:.4f}"
        save_draft(user, case, data=case.data | {"proposed": proposed, "versions": versions})
        return case.get_absolute_url()

    def snapshot(self, case: Case) -> Snapshot:
        scenario = Scenario.objects.get(pk=case.data["scenario"])
        year = case.data["year"]
        revisions = {
            "revision": scenario.latest().pk,
            "base_revision": revenue.reference_for(year).latest().pk,
        }
        sector = filed_sector(case.data | revisions)
        book = calculate(sector)
        keys = [
            Key(part, line.name, year)
            for part in case.data["parts"]
            for line in make_up(book, part, year)
            if line.name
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
        base, _typed = queries.reference_and_filed(snapshot)
        sector = filed_sector(snapshot)
        in_reference = {Key.parse(key): entry for key, entry in base.entries.items()}
        settled = revenue.input_values(sector) | {
            key: entry for key, entry in in_reference.items() if entry.source or key.name in self.fixed_inputs
        }
        for part in snapshot["parts"]:
            levels, _notes = sources.loss_allowances(sector, part)
            settled |= {key: entry for key, entry in levels.items() if key.year == snapshot["year"]}
        proposed = {Key.parse(key): Decimal(value) for key, value in snapshot["proposed"].items()}
        findings = calc.review(sector, snapshot["parts"], snapshot["year"], proposed, settled)
        return [*checks.missing_assets(sector, snapshot["parts"]), *findings]

    def checks_on(self, case: Case, snapshot: Snapshot, day: date) -> Iterator[Finding]:
        year = snapshot["year"]
        book = calculate(filed_sector(snapshot))
        if day >= revenue.year_start(year - 1):
            is_last_year_over = day >= revenue.year_start(year)
            yield from checks.missing_outturn(
                book, snapshot["parts"], year, "error" if is_last_year_over else "warning"
            )
        yield from checks.outturn_beside_records(book, snapshot["parts"], year)

    def checks_today(self, case: Case, version: Version) -> Iterable[Finding]:
        """Of what would be allowed, which is the filing with ERO's amendments and today's inputs."""
        basis = ApplicationBasis(case, version.snapshot, version)
        parts = basis.parts
        year = basis.year
        book = calculate(basis.today)
        if blockers := calc.blockers(book, parts):
            return blockers
        findings = [
            *checks.missing_assets(basis.today, parts),
            *checks.outdated_opening(year),
            *checks.departures_from_decisions(basis.today, book, parts, year),
            *checks.outturn_beside_records(book, parts, year),
            *book.findings_in(parts, year),
            *self.unanswered_comments(case),
            *self.unknown_article(case),
        ]
        # A determination is for good, so a correction that is left out now is lost.
        if max(version.day, timezone.localdate()) >= revenue.year_start(year - 1):
            findings += checks.missing_outturn(book, parts, year, "error")
        return sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        return gate.approval_overview(ApplicationBasis(case, snapshot))

    def new_figures(self, case: Case, version: Version) -> Comparison | None:
        return gate.new_figures(ApplicationBasis(case, version.snapshot, version))

    def is_in_force(self, case: Case) -> bool:
        """Until its year is over. From then on the next year's corrections answer for it."""
        is_running = timezone.localdate() < revenue.year_start(case.data["year"] + 1)
        return is_running and Determination.objects.filter(decision__case=case).exists()

    def difference(self, case: Case, version: Version) -> Difference:
        return gate.difference(ApplicationBasis(case, version.snapshot, version))

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        determined = rulings.determination_points(entry)
        if not determined:
            return super().operative_points(case, entry)
        return [*rulings.against_application(entry), *determined]

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        sector = filed_sector(version.snapshot)
        parts = version.snapshot["parts"]
        yield NewFile("findings-report.pdf", render_pdf(reports.findings_report(case, version)))
        workbook = to_workbook(str(case.title), sector, calculate(sector), parts_seen_by(set(parts)))
        yield NewFile("model.xlsx", workbook, confidential=True)

    def panel_context(self, case: Case, snapshot: Snapshot, user: User) -> dict[str, Any]:
        version = None if may_edit(user, case) else case.versions.filter(snapshot=snapshot).last()
        review = queries.review_of(version)
        sees_allowed = review and (user.role == Role.ERO or review.allowed.shared_with_id)
        statement = ApplicationFigures(snapshot, review if sees_allowed else None)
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

    def decision_blocks(self, case: Case, entry: Entry) -> Sequence[ReportBlock]:
        assert entry.version
        is_allowed = entry.action in ("approve", "consult", "return")
        review = queries.review_of(entry.version, entry) if is_allowed else None
        statement = ApplicationFigures(entry.version.snapshot, review)
        if entry.is_decision and not hasattr(entry, "instrument"):
            # Release 0.1.0 made it, and it stays as it was issued.
            return reports.statement_blocks(statement)
        return rulings.revenue_blocks(statement, entry, whole_period=self.sets_whole_period)

    def on_step(self, case: Case, entry: Entry) -> None:
        super().on_step(case, entry)
        review = queries.review_of(entry.version)
        if entry.action == "submit" and entry.version:
            sector = filed_sector(entry.version.snapshot)
            name = msg("Applied: %(organisation)s, case %(case)s")
            applied = operations.locked_scenario(case, entry, name, sector)
            operations.open_review(case, entry, applied, sector)
        elif review and entry.action == "appeal":
            self._reopen(case, entry, review)
        elif review and entry.action != "consult":
            self._close(case, entry, review)

    def _reopen(self, case: Case, entry: Entry, review: Review) -> None:
        """On appeal, ERO amends anew from what is in force, with any extraordinary adjustment since."""
        sector = revenue.inputs_of(review.allowed)
        # After a rejection, ERO's scenario was never shared and nothing of it is in force.
        if review.allowed.shared_with_id:
            for part in case.data["parts"]:
                in_force = queries.approved_scenario(part, case.data["year"]) or review.allowed
                sector = sector.with_parts_of(revenue.inputs_of(in_force), [part])
        operations.open_review(case, entry, review.applied, sector)

    def _close(self, case: Case, entry: Entry, review: Review) -> None:
        """Lock ERO's scenario. The applicant sees it after an approval or a return."""
        assert entry.version
        basis = ApplicationBasis(case, entry.version.snapshot, entry.version)
        decided = basis.today if entry.takes_new_figures else basis.used
        share_with = case.organisation if entry.action in ("approve", "return") else None
        sector = scenarios.lock(entry.user, review.allowed, share_with, decided)
        if entry.action == "approve":
            self._adopt(case, entry, review, revenue.without_input_values(sector))

    def _adopt(self, case: Case, entry: Entry, review: Review, sector: Sector) -> None:
        """Determine the allowed figures, and carry their inputs into the reference."""
        year = case.data["year"]
        parts = case.data["parts"]
        operations.refuse_decided(parts, year, but=case)
        operations.approve_figures(entry, review.allowed, parts, year)
        # The reference may have moved on since, so only what this case changed goes into it.
        if review.opened.action == "appeal":
            opened_from = review.allowed.revisions.earliest("pk").sector
        else:
            opened_from, _filed = queries.reference_and_filed(review.version.snapshot)

        def adopted(now: Sector) -> Sector:
            now = now.with_changes(opened_from.only(parts), sector.only(parts))
            return now.with_options(follows_decisions=True)

        scenarios.change(entry.user, revenue.reference_for(year), adopted, operations.case_reason(case))


@register
class PeriodicReview(RevenueApplication):
    name = "periodic-review"
    label = msg("Periodic review")
    article = "Pricing Rules"
    summary = msg("Sets the revenue of a network or generator for a whole period, after public consultation.")
    activities = [activity for activity in ACTIVITIES if activity != SUPPLIER]
    phase = "periodic"
    must_consult = True
    sets_whole_period = True

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        super().check_start(year, parts, now)
        first = revenue.reference_for(year).first_year
        if year != first:
            raise InputError(
                msg("This period's review is for its first year, %(year)s.", year=first), field="year"
            )


@register
class YearlyAdjustment(RevenueApplication):
    name = "yearly-adjustment"
    label = msg("Yearly adjustment")
    article = "Pricing Rules"
    summary = msg("Updates the revenue and charges of a network or generator for the coming year.")
    activities = PeriodicReview.activities
    phase = "yearly"
    # The periodic review set these for the whole period.
    fixed_inputs = [term.name for term in TERMS.values() if not term.yearly]


@register
class SupplierRevenueApplication(RevenueApplication):
    name = "supplier-revenue"
    label = msg("Annual update, phase 3: allowed revenue")
    article = "PES Pricing Rule, Schedule 4, 6.10"
    decided_under = "PES Pricing Rule, Art. 5 and Schedule 4, 6.10–6.14"
    appeal_article = "PES Pricing Rule, Schedule 4, 6.16"
    summary = msg("Sets the revenue that the retail tariff may recover.")
    activities = [SUPPLIER]
    phase = "tariff"


# Names of 0.1.0
Application = RevenueApplication
SupplierRevenue = SupplierRevenueApplication
