"""Agreements, settings, and the reads that must be logged."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone

from clp.metering.operations.looks import log_list
from clp.register.models import Point
from clp.settlement import events
from clp.settlement.calc.lines import Basis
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
from portal.db import lock_until_commit
from portal.errors import InputError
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
    """Record it. With `takes_over`, another customer's agreement about the point ends on the day before."""
    if agreement.last_day < agreement.first_day:
        raise InputError(msg("The last day is before the first."), field="last_day")
    if agreement.point_id:
        _clear_the_point(user, agreement, takes_over)
    agreement.save()
    record(user, events.AGREEMENT_MADE, reference=agreement.reference, party=str(agreement))


@transaction.atomic
def end_agreement(user: User, agreement: Agreement) -> None:
    """End it now, whatever its last day."""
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


def loads_content(selection: Selection, file_format: str, table: str) -> bytes:
    """The selection as a file. Whoever hands it out calls `log_collection`."""
    if file_format == "xml":
        return issue_xml(selection)
    return files.content(selection, file_format, table)


def log_collection(selection: Selection, file_format: str, *, by_api: bool) -> None:
    """A recipient's collection is logged against each run in it."""
    user = selection.user
    if user.role not in RECIPIENTS:
        return
    days_of_run: dict[int, list[date]] = {}
    for row in selection.rows:
        days_of_run.setdefault(row.run_day.run_id, []).append(row.run_day.day)
    how = {"user": user, "organisation": user.organisation, "file_format": file_format, "by_api": by_api}
    Collection.objects.bulk_create(
        Collection(run_id=run_id, first_day=min(days), last_day=max(days), **how)
        for run_id, days in days_of_run.items()
    )


def collect(selection: Selection, file_format: str, table: str, *, by_api: bool) -> bytes:
    """The selection as a file, logged as collected."""
    content = loads_content(selection, file_format, table)
    log_collection(selection, file_format, by_api=by_api)
    return content


def log_statement(statement: Statement, file_format: str, table: str, *, by_api: bool) -> None:
    """A recipient's collection is logged, and so is anyone's look at the meters' hours."""
    user = statement.user
    if table == "hours":
        lines = statement.lines
        log_list(user, lines.loc[lines["basis"] == Basis.READINGS, "point"].unique())
    if user.role in RECIPIENTS and user.organisation:
        Collection.objects.create(
            run=statement.run,
            user=user,
            organisation=user.organisation,
            file_format=file_format,
            by_api=by_api,
            first_day=statement.days[0],
            last_day=statement.days[-1],
        )


def read_point(
    user: User,
    point: Point,
    visible_from: date,
    period: tuple[date, date],
    file_format: str = "",
    *,
    by_api: bool = False,
) -> PointLoad:
    """A point's load, logged as read. The period is cut to the days that the user may see and have ended."""
    first_day, last_day = period
    first_day = max(first_day, visible_from)
    last_day = min(last_day, timezone.localdate() - files.DAY)
    if last_day < first_day:
        raise InputError(msg("Choose days that have ended and that the agreement covers."), field="first_day")
    load = point_load(point, first_day, last_day, visible_from)
    if user.role == Role.DSO:
        load = as_released(load)
    PointRead.objects.create(
        user=user, point=point, first_day=first_day, last_day=last_day, file_format=file_format, by_api=by_api
    )
    return load
