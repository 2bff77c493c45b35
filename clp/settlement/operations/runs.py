"""Calculating and releasing runs."""

from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone

from clp.settlement import events
from clp.settlement.calc.balance import Balance, balance, rounded, summarise
from clp.settlement.calc.spread import Loads, day_columns, spread
from clp.settlement.models import Release, Run, RunDay, Settings, SupplierDay
from clp.settlement.parameters import LOSS_SHARE
from clp.settlement.queries.access import agreements_in_force, entitlement, released_days
from clp.settlement.queries.inputs import LOCK
from clp.settlement.queries.sources import Sources, gather
from clp.settlement.queries.timetable import overtaking
from clp.system.queries import system_load
from portal.accounts.models import Organisation, User
from portal.arrays import pack_arrays
from portal.audit.operations import record
from portal.calculations.calc import Inputs
from portal.calculations.operations import store
from portal.calendar.calc import add_months
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.notifications.operations import notify
from portal.parameters.queries import value_on
from portal.text import msg

JOB = "settlement.run"
RELEASES = "settlement-releases"
DAY = timedelta(days=1)


class Used(Inputs):
    """What a run rested on."""

    first_day: date
    last_day: date
    register_version: int
    readings_revision: int
    system_load_upload: int
    batches: list[int]
    publications: list[int]
    day_hours: list[int]
    holidays: list[date]
    default_supplier: str | None
    loss_share: float | None


def _period(day: date, whole_month: bool) -> tuple[str, date, date]:
    month = day.replace(day=1)
    first_day, last_day = (month, add_months(month, 1) - DAY) if whole_month else (day, day)
    if last_day >= timezone.localdate():
        raise InputError(msg("This period has not ended yet."), field="day")
    is_settled = Release.objects.filter(run__kind=Run.Kind.MONTHLY, run__first_day=month).exists()
    if whole_month:
        return Run.Kind.CORRECTION if is_settled else Run.Kind.MONTHLY, first_day, last_day
    if is_settled:
        raise InputError(msg("This day's month is released. Correct the whole month."), field="day")
    return Run.Kind.DAILY, first_day, last_day


def start(user: User | None, day: date, whole_month: bool) -> Job:
    """A month that is already released gets a correction. `user` is None for the schedule."""
    _kind, first_day, _last_day = _period(day, whole_month)
    period = f"{first_day:%Y-%m}" if whole_month else first_day
    title = msg("Calculate supplier loads for %(period)s", period=period)
    return enqueue(JOB, title, user, day=first_day, whole_month=whole_month)


def _listed(values: np.ndarray, kind: type = int) -> list[Any]:
    return [None if np.isnan(value) else kind(value) for value in values]


def _by_code(codes: list[str], kwh: np.ndarray) -> dict[str, Any]:
    return {code: values.round(3).tolist() for code, values in zip(codes, kwh, strict=True) if values.any()}


def _store_days(run: Run, sources: Sources, settled: Balance, loads: Loads) -> None:
    parts, system_kwh, _residual = rounded(settled)
    by_group, codes = settled.kwh.sum(axis=(0, 2)), [*sources.shapes.groups, ""]
    before = dict(released_days(run.first_day, run.end_day).values_list("day", "pk"))
    sent = SupplierDay.objects.filter(run_day__in=before.values()).values_list(
        "run_day__day", "supplier", "kwh"
    )
    previous = {(day, supplier): np.sum(kwh, axis=0).tolist() for day, supplier, kwh in sent}
    days, rows = [], []
    for index, hours in enumerate(day_columns(settled.hours)):
        day = run.first_day + index * DAY
        days.append(
            RunDay(
                run=run,
                day=day,
                system_kwh=_listed(system_kwh[hours]),
                suppliers_kwh=parts[:, :, hours].sum(axis=(0, 1)).tolist(),
                factor=None if settled.factor is None else _listed(settled.factor[hours], float),
                group_kwh=_by_code(codes, by_group[:, hours]),
            )
        )
        nothing = [0] * (hours.stop - hours.start) if day in before else None
        # A supplier who has lost all its customers gets zeros, which undo what it was sent.
        rows += [
            SupplierDay(
                run_day=days[-1],
                supplier=supplier,
                customers=loads.customers[at, index],
                kwh=parts[at, :, hours].tolist(),
                previous_kwh=previous.get((day, supplier.pk), nothing),
                annual_kwh=_by_code(codes, loads.annual_kwh[at, :, index]),
            )
            for at, supplier in enumerate(sources.suppliers)
            if loads.customers[at].any() or (day, supplier.pk) in previous
        ]
    RunDay.objects.bulk_create(days)
    SupplierDay.objects.bulk_create(rows)


@transaction.atomic
def calculate(user: User | None, day: date, whole_month: bool, job: Job | None = None) -> Run:
    _kind, first_day, last_day = _period(day, whole_month)
    settings = Settings.current()
    loss_share = float(value_on(LOSS_SHARE, first_day)) / 100 if settings.use_loss_share else None
    lock_until_commit(LOCK, shared=True)
    sources = gather(first_day, last_day + DAY, settings.default_supplier)
    system = system_load(first_day, last_day + DAY)
    if job:
        job.report(0.6, msg("Spreading energy over the hours"))
    loads = spread(sources.portfolio, sources.shapes, sources.readings, sources.hours)
    if not loads.customers.any():
        raise InputError(msg("The register has no metering points in this period."))
    settled = balance(loads, system.kwh, loss_share)
    result = summarise(loads, settled, sources.portfolio.suppliers)
    result.findings += sources.findings
    used = Used(
        first_day=first_day,
        last_day=last_day,
        system_load_upload=system.as_of,
        default_supplier=settings.default_supplier.code if settings.default_supplier else None,
        loss_share=loss_share,
        **sources.used,
    )

    # Kind, version and differences all depend on what is released.
    lock_until_commit(RELEASES)
    concerned = {code: sources.point_ids[points] for code, points in loads.concerns.points().items()}
    run = Run.objects.create(
        kind=_period(day, whole_month)[0],
        first_day=first_day,
        last_day=last_day,
        version=Release.objects.filter(run__first_day=first_day, run__last_day=last_day).count() + 1,
        calculation=store(user, "settlement-run", used, result),
        concerns=pack_arrays(concerned),
    )
    _store_days(run, sources, settled, loads)
    record(user, events.RUN_MADE, url=run.get_absolute_url(), first=first_day, last=last_day)
    return run


def recipients_of(run: Run) -> list[Organisation]:
    """Those with an agreement in force for whom the run holds something."""
    rows = SupplierDay.objects.filter(run_day__run=run)
    agreed = Organisation.objects.filter(pk__in=agreements_in_force().values("organisation"))
    return [party for party in agreed if rows.filter(entitlement(party.kind, party.pk)).exists()]


@transaction.atomic
def release(user: User | None, run: Run, note: str = "") -> None:
    lock_until_commit(RELEASES)
    if Release.objects.filter(run=run).exists():
        raise InputError(msg("This run is already released."))
    if other := overtaking(run):
        raise InputError(msg("“%(run)s” has been released since. Calculate this one again.", run=other.title))
    if run.errors and not note.strip():
        raise InputError(msg("This run has errors. Say why it is released all the same."), field="note")
    recipients = recipients_of(run)
    Release.objects.create(run=run, user=user, note=note.strip()).recipients.set(recipients)
    notify(recipients, msg("Supplier loads are released: %(run)s.", run=run.title), run.loads_url)
    record(user, events.RUN_RELEASED, url=run.get_absolute_url(), first=run.first_day, last=run.last_day)
