"""The duties of the load profile rule. Weather declares Art. 13, and settlement Art. 17.1 to 17.4."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django.db.models import Min, Q
from django.urls import reverse
from django.utils import timezone

from clp.profiles.models import Cycle, Published
from clp.sampling import queries
from clp.sampling.cases import plain
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT
from clp.sampling.parameters import CYCLE_YEARS
from portal.accounts.models import Role
from portal.accounts.queries import deadline_counts
from portal.calendar.calc import add_months
from portal.casework.flow import APPROVE, WITHDRAWN, Side
from portal.casework.kinds import CaseKind
from portal.casework.models import Case
from portal.casework.obligations import Duty, Filings
from portal.parameters.queries import value_on
from portal.text import Text, msg

# A new cycle needs its sample drawn, reported and fitted first.
NEW_CYCLE_REMINDER_DAYS = 120
STANDING = [
    (
        "read",
        msg("Read the interval meters and store their data"),
        "Art. 4, 12.2, 15.1.1",
        "metering:board",
    ),
    ("check", msg("Check and correct the collected readings"), "Art. 12.5", "metering:findings"),
    (
        "direct",
        msg("Equip, plan and direct the measurement cycles"),
        "Art. 12.1, 15.1.2, 15.1.5",
        "profiles:cycles",
    ),
    ("changes", msg("Report each change to a sample without delay"), "Art. 16.1", "profiles:cycles"),
    (
        "database",
        msg("Keep the database, and serve those entitled to it"),
        "Art. 12.6, 14, 15.1.9",
        "register:points",
    ),
]


def _plain_filing(kind: type[CaseKind], due: date | None = None) -> Duty:
    url = reverse("casework:start", args=[kind.name])
    title = msg("File: %(title)s", title=kind.label)
    return Filings(kind.name).duty(Role.DSO, "", title, kind.article, due, url)


def _installation_plan() -> Duty:
    """The plan is still owed if its deadline was before the site's start date, but it is not late here."""
    if deadline_counts(plain.INSTALLATION_PLAN_DUE):
        return _plain_filing(plain.InstallationPlan, plain.INSTALLATION_PLAN_DUE)
    return _plain_filing(plain.InstallationPlan)


def _report(filings: Filings, cycle: Cycle, name: Text, article: str, due: date) -> Duty:
    """The cycle's own next step asks for each report, so the duty adds no task."""
    title = msg("File: %(title)s", title=name)
    url = cycle.get_absolute_url()
    return filings.duty(Role.DSO, cycle.pk, title, article, due, url, todo=False, remind_days=30)


def _reports(cycles: list[Cycle]) -> Iterator[Duty]:
    sample_reports = Filings(SAMPLE_REPORT)
    cycle_reports = Filings(CYCLE_REPORT)
    for cycle in cycles:
        name = msg("Sample report for %(name)s", name=cycle.name)
        yield _report(
            sample_reports, cycle, name, "Art. 15.1.4, 16.1", queries.sample_report_due(cycle.first_day)
        )
        name = msg("Cycle report for %(name)s", name=cycle.name)
        yield _report(cycle_reports, cycle, name, "Art. 15.1.7, 16.2", queries.cycle_report_due(cycle))


def _publications(cycles: list[Cycle]) -> Iterator[Duty]:
    """Two duties for each cycle, each met by the first publication of its kind of profile."""
    by_kind = Published.objects.values_list("profile__build__cycle", "profile__rule__is_clp").order_by()
    published_on = {
        (cycle_id, is_clp): timezone.localdate(moment)
        for cycle_id, is_clp, moment in by_kind.annotate(Min("publication__created_at"))
    }
    kinds = [
        (False, msg("Publish the profiles of interval-metered customers"), "Art. 5, 10"),
        (True, msg("Publish the characteristic load profiles"), "Art. 11, 15.1.10, 17.5"),
    ]
    for cycle in cycles:
        for is_clp, title, article in kinds:
            yield Duty(
                f"publish-{cycle.pk}-{is_clp}",
                title,
                article,
                Role.DSO,
                url=cycle.get_absolute_url(),
                done_on=published_on.get((cycle.pk, is_clp)),
                detail=cycle.name,
            )


def _next_cycle(cycles: list[Cycle], today: date) -> Duty:
    """`cycles` are the newest first."""
    url = reverse("profiles:new-cycle")
    if not cycles:
        return Duty("cycle-None", msg("Start the first measurement cycle"), "Art. 7.1", Role.DSO, url=url)
    due = add_months(cycles[0].first_day, 12 * int(value_on(CYCLE_YEARS, today)))
    duty = Duty(f"cycle-{due}", msg("Start the next measurement cycle"), "Art. 7.1", Role.DSO, url=url)
    # A cycle that was due before the site's start date is still owed, so it stays, without a deadline.
    if not deadline_counts(due):
        return duty
    detail = msg("Its sample report is due on %(day)s.", day=queries.sample_report_due(due))
    return replace(duty, due=due, detail=detail, remind_days=NEW_CYCLE_REMINDER_DAYS)


def _reviews() -> Iterator[Duty]:
    """ERO's duty to decide, for each filing that waits for it or that it has approved."""
    kinds = [
        SAMPLE_REPORT,
        CYCLE_REPORT,
        plain.InstallationPlan.name,
        *(kind.name for kind in plain.PROCEDURES),
    ]
    cases = Case.objects.filter(kind__in=kinds, private_to="").exclude(state=WITHDRAWN.name)
    for case in cases.annotate(approved_at=Min("entries__at", filter=Q(entries__action=APPROVE.name))):
        duty = Duty(
            f"review-{case.pk}",
            msg("%(task)s: %(title)s", task=msg("Review and decide"), title=case.title),
            case.definition.article,
            Role.ERO,
            url=case.get_absolute_url(),
            remind_days=7,
            todo=False,
            case=case,
        )
        if case.approved_at:
            yield replace(duty, done_on=timezone.localdate(case.approved_at))
        elif case.waits_for == Side.ERO:
            yield replace(duty, due=case.due)


def duties(today: date) -> Iterator[Duty]:
    yield _installation_plan()
    yield from map(_plain_filing, plain.PROCEDURES)
    for key, title, article, url_name in STANDING:
        yield Duty(f"rule-{key}", title, article, Role.DSO, url=reverse(url_name), standing=True)
    cycles = list(Cycle.objects.all())
    yield from _reports(cycles)
    yield from _publications(cycles)
    yield _next_cycle(cycles, today)
    yield from _reviews()
