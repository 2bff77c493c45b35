"""Calculating and releasing runs."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from clp.settlement import events
from clp.settlement.models import Release, Run, Settings, SupplierDay
from clp.settlement.operations.storing import store_figures
from clp.settlement.queries.access import agreements_in_force, entitlement
from clp.settlement.queries.departures import has_left
from clp.settlement.queries.inputs import LOCK
from clp.settlement.queries.outcomes import check_outcome, work_out
from clp.settlement.queries.timetable import overtaking
from clp.settlement.queries.used import Used, inputs_now
from portal.accounts.models import Organisation, Role, User
from portal.arrays import pack_arrays
from portal.audit.operations import record
from portal.calculations.operations import store
from portal.calendar.calc import add_months
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.notifications.operations import notify
from portal.safeguards.operations import pass_gate, refuse_changes
from portal.safeguards.queries import changes_under
from portal.text import msg

__all__ = ["Used", "calculate", "recipients_of", "release", "start"]

JOB = "settlement.run"
RELEASES = "settlement-releases"
DAY = timedelta(days=1)


class _RunPeriod(NamedTuple):
    kind: str
    first_day: date
    last_day: date


def _period(day: date, whole_month: bool) -> _RunPeriod:
    """What a run of the day, or of its month, would be now."""
    month = day.replace(day=1)
    last_day = add_months(month, 1) - DAY if whole_month else day
    if last_day >= timezone.localdate():
        raise InputError(msg("This period has not ended yet."), field="day")

    is_settled = Release.objects.filter(run__kind=Run.Kind.MONTHLY, run__first_day=month).exists()
    if whole_month and is_settled:
        return _RunPeriod(Run.Kind.CORRECTION, month, last_day)
    if whole_month:
        return _RunPeriod(Run.Kind.MONTHLY, month, last_day)
    if is_settled:
        raise InputError(msg("This day's month is released. Correct the whole month."), field="day")
    return _RunPeriod(Run.Kind.DAILY, day, day)


def start(user: User | None, day: date, whole_month: bool) -> Job:
    """Queue a run. A month that is already released gets a correction. `user` is None for the schedule."""
    first_day = _period(day, whole_month).first_day
    period = f"{first_day:%Y-%m}" if whole_month else first_day
    title = msg("Calculate supplier loads for %(period)s", period=period)
    return enqueue(JOB, title, user, day=first_day, whole_month=whole_month)


@transaction.atomic
def calculate(user: User | None, day: date, whole_month: bool, job: Job | None = None) -> Run:
    """Make a draft run of the day, or of its month, on today's inputs."""
    _kind, first_day, last_day = _period(day, whole_month)
    lock_until_commit(LOCK, shared=True)
    outcome = work_out(inputs_now(first_day, last_day + DAY, Settings.current()))
    if job:
        job.report(0.6, msg("Checking the loads"))
    result = check_outcome(outcome)

    # Kind, version and differences all depend on what is released.
    lock_until_commit(RELEASES)
    point_ids = outcome.sources.point_ids
    concerned = {code: point_ids[points] for code, points in outcome.loads.concerns.points().items()}
    run = Run.objects.create(
        kind=_period(day, whole_month).kind,
        first_day=first_day,
        last_day=last_day,
        version=Release.objects.filter(run__first_day=first_day, run__last_day=last_day).count() + 1,
        calculation=store(user, "settlement-run", outcome.used, result),
        concerns=pack_arrays(concerned),
    )
    store_figures(run, outcome)
    record(user, events.RUN_MADE, url=run.get_absolute_url(), first=first_day, last=last_day)
    return run


def recipients_of(run: Run) -> list[Organisation]:
    """Those for whom the run holds something, if they have an agreement in force or have left the market."""
    rows = SupplierDay.objects.filter(run_day__run=run)
    agreed = Organisation.objects.filter(pk__in=agreements_in_force().values("organisation"))
    supplier_ids = set(rows.values_list("supplier", flat=True).distinct())

    def gets_loads(party: Organisation) -> bool:
        if party.kind == Role.SUPPLIER:
            return party.pk in supplier_ids
        return rows.filter(entitlement(party.kind, party.pk)).exists()

    recipients = [party for party in agreed if gets_loads(party)]
    others = Organisation.objects.filter(pk__in=supplier_ids).exclude(pk__in=agreed)
    return recipients + [supplier for supplier in others if has_left(supplier.pk)]


@transaction.atomic
def release(user: User | None, run: Run, note: str = "") -> None:
    """Let a run out through the gate. `note` is for its recipients, and is the reason for passing errors."""
    lock_until_commit(RELEASES)
    if Release.objects.filter(run=run).exists():
        raise InputError(msg("This run is already released."))
    if other := overtaking(run):
        raise InputError(msg("“%(run)s” has been released since. Calculate this one again.", run=other.title))
    if run.errors and not note.strip():
        refuse_changes(changes_under(run))
        raise InputError(msg("This run has errors. Say why it is released all the same."), field="note")
    pass_gate(user, run, reason=note, reason_field="note", terms={"note": " ".join(note.split())})

    recipients = recipients_of(run)
    Release.objects.create(run=run, user=user, note=note.strip()).recipients.set(recipients)
    text = msg("Supplier loads are released: %(run)s.", run=run.title)
    if run.errors:
        text = msg(
            "Supplier loads are released although the checks found errors: %(run)s. The reason: “%(reason)s”",
            run=run.title,
            reason=note.strip(),
        )
    notify(recipients, text, run.loads_url)
    record(user, events.RUN_RELEASED, url=run.get_absolute_url(), first=run.first_day, last=run.last_day)
