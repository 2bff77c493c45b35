"""Agreements, settings, and the reads that must be logged."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from clp.metering.operations.looks import log_list
from clp.register.models import Point
from clp.settlement import events
from clp.settlement.models import Agreement, Collection, PointRead, Settings
from clp.settlement.operations.documents import issue_xml
from clp.settlement.queries import files
from clp.settlement.queries.access import RECIPIENTS, holdings
from clp.settlement.queries.customers import PointLoad, point_load
from clp.settlement.queries.loads import Selection
from clp.settlement.queries.point_runs import as_released
from clp.settlement.queries.supplier_statements import Statement
from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.calendar.calc import KOSOVO_ZONE
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.tables.write import export
from portal.text import msg


def _clear_the_point(user: User, agreement: Agreement, takes_over: bool) -> None:
    """A point has one customer on any day, or each would see the other's hours."""
    lock_until_commit(f"agreements {agreement.point_id}")
    others = holdings().filter(point=agreement.point_id).exclude(customer=agreement.customer_id)
    overlapping = others.filter(first_day__lte=agreement.last_day, last_day__gte=agreement.first_day)
    for other in overlapping.exclude(ended_at__date__lte=agreement.first_day):
        if not takes_over:
            held = msg(
                "%(party)s holds this point on some of these days, by an agreement from %(day)s.",
                party=str(other),
                day=other.first_day,
            )
            raise InputError(held, field="takes_over")
        other.last_day = agreement.first_day - files.DAY
        other.save(update_fields=["last_day"])
        record(user, events.AGREEMENT_ENDED, reference=other.reference, party=str(other))


@transaction.atomic
def make_agreement(user: User, agreement: Agreement, *, takes_over: bool = False) -> None:
    """With `takes_over`, another customer's agreement about the point ends on the day before this one."""
    if agreement.last_day < agreement.first_day:
        raise InputError(msg("The last day is before the first."), field="last_day")
    if agreement.point_id:
        _clear_the_point(user, agreement, takes_over)
    agreement.save()
    record(user, events.AGREEMENT_MADE, reference=agreement.reference, party=str(agreement))


@transaction.atomic
def end_agreement(user: User, agreement: Agreement) -> None:
    if Agreement.objects.filter(pk=agreement.pk, ended_at=None).update(ended_at=timezone.now()):
        record(user, events.AGREEMENT_ENDED, reference=agreement.reference, party=str(agreement))


@transaction.atomic
def save_settings(user: User, settings: Settings, changes: dict[str, Any]) -> None:
    """Save the fields named in `changes`, so that a colleague's change to another stays.

    With no changes named, all are saved.
    """
    lock_until_commit("settlement-settings")
    if changes and (stored := Settings.objects.first()):
        for name in changes:
            if name in settings.xml_codes:
                stored.xml_codes[name] = settings.xml_codes[name]
            else:
                setattr(stored, name, getattr(settings, name))
        settings = stored
    if settings.run_at >= settings.deadline_at:
        raise InputError(msg("The run must start before the deadline."), field="run_at")
    settings.save()
    if changes:
        record(user, events.SETTINGS_SAVED, changes=", ".join(f"{k} = {v}" for k, v in changes.items()))


def collect(selection: Selection, file_format: str, table: str, *, by_api: bool) -> bytes:
    """The selection as a file. A recipient's collection is logged against each run in it."""
    user = selection.user
    content = issue_xml(selection) if file_format == "xml" else files.content(selection, file_format, table)
    if user.role in RECIPIENTS:
        days: dict[int, list[date]] = {}
        for row in selection.rows:
            days.setdefault(row.run_day.run_id, []).append(row.run_day.day)
        how = {"user": user, "organisation": user.organisation, "file_format": file_format, "by_api": by_api}
        Collection.objects.bulk_create(
            Collection(run_id=run_id, first_day=min(taken), last_day=max(taken), **how)
            for run_id, taken in days.items()
        )
    return content


def collect_statement(statement: Statement, file_format: str, table: str, *, by_api: bool) -> bytes:
    """A table of the statement as a file. A recipient's collection is logged."""
    user = statement.user
    run = statement.run
    about = {
        "run": run.pk,
        "supplier": statement.supplier.code,
        "released": run.is_released,
        "time_zone": KOSOVO_ZONE,
    }
    content = export(file_format, [statement.sheet(table)], about)
    if table == "hours":
        log_list(user, statement.meter_hours["point"].unique())
    if user.role in RECIPIENTS and user.organisation:
        days = {"first_day": statement.days[0], "last_day": statement.days[-1]}
        Collection.objects.create(
            run=run, user=user, organisation=user.organisation, file_format=file_format, by_api=by_api, **days
        )
    return content


def read_point(
    user: User,
    point: Point,
    visible_from: date,
    period: tuple[date, date],
    file_format: str = "",
    *,
    by_api: bool = False,
) -> PointLoad:
    """The period is cut to the days that the user may see and that have ended."""
    first_day, last_day = max(period[0], visible_from), min(period[1], timezone.localdate() - files.DAY)
    if last_day < first_day:
        raise InputError(msg("Choose days that have ended and that the agreement covers."), field="first_day")
    load = point_load(point, first_day, last_day, visible_from)
    if user.role == Role.DSO:
        load = as_released(load)
    PointRead.objects.create(
        user=user, point=point, first_day=first_day, last_day=last_day, file_format=file_format, by_api=by_api
    )
    return load
