"""A review for events that the yearly update cannot wait for (Schedules 5 to 7)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.accounts.models import User
from portal.calculations.calc import Finding, Result
from portal.calendar.calc import add_months
from portal.calendar.queries import holidays_of
from portal.casework import flow
from portal.casework.flow import Side, State, Transition
from portal.casework.kinds import NewFile, Snapshot, register
from portal.casework.models import Case, Entry, Version
from portal.casework.operations import act
from portal.casework.queries import side_of
from portal.errors import InputError
from portal.numbers import rounded
from portal.parameters.queries import value_on
from portal.reports.pdf import render_pdf
from portal.safeguards.review import Comparison, Movement, Overview
from portal.safeguards.sources import ParameterValues, Reliance, Scope, reliances_of, versions_now
from portal.text import Text, msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.book import euros, label_of
from tariffs.revenue.calc.carryover import ADJUSTMENT
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.extraordinary import ExtraordinaryEvent, extraordinary_review
from tariffs.revenue.calc.parts import MINE, PARTS, SUPPLIER
from tariffs.revenue.models import Determination
from tariffs.reviews import operations, reports, rulings
from tariffs.reviews.adjustments import adjust, stations_reached
from tariffs.reviews.cases import base
from tariffs.reviews.forms import EVENT_KINDS, EventsForm
from tariffs.reviews.gate import KEUR
from tariffs.reviews.parameters import MATERIALITY, RULING_DAYS, STATEMENT_DAYS

# A case passes through this state as it starts, so that the other side sees the request at once.
STARTING = State("starting", msg("Requested"), Side.FILER)
STATEMENT = replace(
    flow.DRAFT, label=msg("Statement due"), todo=msg("File the statement of financial impact")
)
REQUESTS = {
    side: Transition(
        f"request-{side}", msg("Request"), msg("Requested"), ("starting",), "draft", side, needs_reasons=True
    )
    for side in Side
}


THRESHOLD = ParameterValues([MATERIALITY])


def _year_of(snapshot: Snapshot) -> Scope:
    return Scope(revenue.year_start(snapshot["year"]), revenue.year_start(snapshot["year"] + 1))


def assess(snapshot: Snapshot) -> Result | None:
    """The impact, threshold and adjustment of all events together, from the day of the first.

    None while the statement has no event.
    """
    events = snapshot.get("events")
    if not events:
        return None
    year = _year_of(snapshot)
    together = {
        "event_date": min(event["day"] for event in events),
        "year_start": year.first_day,
        "year_end": year.end_day - timedelta(days=1),
        "materiality_pct": value_on(MATERIALITY, year.first_day),
        "last_revenue_keur": snapshot["last_revenue_keur"],
        "spread_years": snapshot["spread_years"],
        "cost_change_keur": sum(Decimal(event["cost_change_keur"]) for event in events),
        "revenue_change_keur": sum(Decimal(event["revenue_change_keur"]) for event in events),
    }
    return extraordinary_review(ExtraordinaryEvent.parse(together))


def _assessed(statement: Snapshot) -> Snapshot:
    """The statement, with the threshold and the adjustment that today's parameter gives."""
    result = assess(statement)
    results = list(result.results.items()) if result else []
    return statement | {"results": results, "versions": versions_now([THRESHOLD], _year_of(statement))}


def _three_months_after(day: date) -> date:
    """The same day three months later, or that month's last day if it is shorter."""
    first = add_months(day.replace(day=1), 3)
    return min(first + timedelta(days=day.day - 1), add_months(first, 1) - timedelta(days=1))


@register
class ExtraordinaryReview(base.Procedure):
    """Either side requests it, the licensee states the impact, and ERO's approval adjusts the revenue."""

    name = "extraordinary-review"
    label = msg("Extraordinary review")
    article = "PES Pricing Rule, Schedule 5"
    decided_under = "PES Pricing Rule, Art. 6 and Schedule 5"
    appeal_article = "PES Pricing Rule, Schedule 5"
    summary = msg("Adjusts the revenue at once after an event with a material impact.")
    opened_by = tuple(Side)
    one_activity = True
    asks_description = True
    states = (STARTING, STATEMENT, *base.Procedure.states[1:])
    transitions = (*REQUESTS.values(), *base.Procedure.transitions)
    form_class = EventsForm

    def check_start(self, year: int, parts: Sequence[str], now: datetime | None) -> None:
        revenue.reference_for(year)
        today = timezone.localdate(now)
        if revenue.year_start(year) > today:
            raise InputError(msg("This tariff year has not started."), field="year")
        # Three months run from any step of an input values review, or the decision of an extraordinary one.
        starts_pause = Q(case__kind="input-values-review")
        starts_pause |= Q(case__kind=self.name, action__in=["approve", "reject"])
        steps = Entry.objects.filter(starts_pause, case__organisation=revenue.holders()[parts[0]])
        last_step = (
            steps.exclude(action=Entry.COMMENT).exclude(case__state="withdrawn").order_by("-at").first()
        )
        if last_step is None:
            return
        earliest_day = _three_months_after(operations.day_of(last_step))
        if today < earliest_day:
            message = msg(
                "Three months must pass after case %(case)s. A review can start on %(day)s.",
                case=last_step.case.reference,
                day=earliest_day,
            )
            raise InputError(message)

    def on_start(self, user: User, case: Case, description: str, now: datetime | None) -> None:
        act(user, case, REQUESTS[side_of(user)].name, reasons=description, now=now)

    def deadline(self, case: Case, today: date) -> date | None:
        days = {"draft": STATEMENT_DAYS, "submitted": RULING_DAYS}.get(case.state)
        if case.state == "consulting":
            return case.due
        return holidays_of().add_business_days(today, int(value_on(days, today))) if days else None

    def snapshot(self, case: Case) -> Snapshot:
        return _assessed(case.data)

    def snapshot_today(self, case: Case, version: Version) -> Snapshot:
        return _assessed(version.snapshot)

    def rests_on(self, case: Case, snapshot: Snapshot) -> Iterable[Reliance]:
        return reliances_of([THRESHOLD], snapshot.get("versions", {}), _year_of(snapshot))

    def overview(self, case: Case, snapshot: Snapshot) -> Overview:
        [part] = snapshot["parts"]
        earlier = _adjustments(case.entries.filter(action="approve").last())
        yearly_keur = dict(snapshot["results"])["yearly_adjustment_keur"]
        movements = []
        for year in range(snapshot["year"], snapshot["year"] + snapshot["spread_years"]):
            added_keur = yearly_keur - float(earlier.get(Key(part, ADJUSTMENT, year), 0))
            moved = [(revenue.determination_of(part, year), 1.0)]
            if part == MINE:
                moved += stations_reached(year)
            for determination, share in moved:
                if determination:
                    before_keur = determination.decided.value("mar_keur") or 0
                    label = f"{PARTS[determination.part]}, {year}"
                    movements.append(Movement(label, before_keur, before_keur + share * added_keur))
        events = [
            Movement(
                event["description"],
                0,
                float(event["cost_change_keur"]) - float(event["revenue_change_keur"]),
            )
            for event in snapshot["events"]
        ]
        return Overview(
            comparisons=[Comparison(msg("Revenue against that in force"), KEUR, movements, decimals=1)],
            causes=Comparison(msg("The lines that move most"), KEUR, events, decimals=1),
        )

    def operative_points(self, case: Case, entry: Entry) -> Sequence[Text]:
        points = list(super().operative_points(case, entry))
        for key, keur in _adjustments(entry if entry.action == "approve" else None).items():
            points.append(
                msg(
                    "The extraordinary adjustment for tariff year %(year)s is €%(amount)s.",
                    year=key.year,
                    amount=euros(float(keur)),
                )
            )
        determined = rulings.determination_points(entry)
        if determined and case.data["parts"] == [SUPPLIER]:
            determined.append(
                msg("From the same day, all retail prices change in proportion to the revenue.")
            )
        if case.data["parts"] == [MINE] and Determination.objects.filter(decision=entry).exclude(part=MINE):
            determined.append(msg("The stations' revenue changes by their shares of the lignite."))
        return points + determined

    def facts(self, snapshot: Snapshot) -> Sequence[tuple[Any, Any]]:
        facts: list[tuple[Any, Any]] = [(_("Activity"), PARTS[snapshot["parts"][0]])]
        for number, event in enumerate(snapshot.get("events", []), 1):
            name = _("Event %(number)s") % {"number": number}
            facts += [
                (name, f"{EVENT_KINDS[event['kind']]}: {event['description']}"),
                (f"{name}: {_('Date')}", date.fromisoformat(event["day"])),
                (f"{name}: {_('Change in cost (€000)')}", Decimal(event["cost_change_keur"])),
                (f"{name}: {_('Change in revenue (€000)')}", Decimal(event["revenue_change_keur"])),
            ]
        if snapshot["results"]:
            facts.append((_("Last year's billed revenue (€000)"), Decimal(snapshot["last_revenue_keur"])))
            facts.append((_("Years to spread it over"), snapshot["spread_years"]))
        return [*facts, *((f"{label_of(name)} ({_('€000')})", value) for name, value in snapshot["results"])]

    def checks(self, case: Case, snapshot: Snapshot) -> Iterable[Finding]:
        if not (result := assess(snapshot)):
            return [Finding("no-proposal", "error", msg("Describe at least one event."))]
        doubtful = [
            Finding(
                "event-not-extraordinary",
                "warning",
                msg("Event %(number)s is not stated to meet the conditions.", number=number),
            )
            for number, event in enumerate(snapshot["events"], 1)
            if not event["qualifies"]
        ]
        return [*doubtful, *result.findings]

    def files(self, case: Case, version: Version) -> Iterable[NewFile]:
        report = reports.filing(case, version, _("Statement of financial impact"))
        yield NewFile("statement.pdf", render_pdf(report))

    def on_step(self, case: Case, entry: Entry) -> None:
        super().on_step(case, entry)
        if entry.action != "approve":
            return
        # After an appeal, only the difference from the earlier decision is added.
        earlier = _adjustments(case.entries.filter(action="approve", pk__lt=entry.pk).last())
        now = _adjustments(entry)
        added = {key: now.get(key, Decimal(0)) - earlier.get(key, Decimal(0)) for key in earlier | now}
        adjust(case, entry, {key: amount for key, amount in added.items() if amount})


def _adjustments(approval: Entry | None) -> dict[Key, Decimal]:
    """What an approval adds to the revenue of each year, in €000. Empty without an approval."""
    if approval is None or approval.version is None:
        return {}
    filed = approval.snapshot
    yearly = rounded(dict(filed["results"])["yearly_adjustment_keur"], 4)
    years = range(filed["year"], filed["year"] + filed["spread_years"])
    return {Key(filed["parts"][0], "adjustment_keur", year): yearly for year in years}
