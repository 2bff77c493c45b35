"""A selection as tables, and as an ENTSO-E document."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from django.utils import timezone

from clp.settlement.calc.energy_account import Codes, Document, Party, Period, to_xml
from clp.settlement.models import Run, RunDay, Settings, SupplierDay
from clp.settlement.queries.loads import FIGURES, Selection, figures
from clp.settlement.queries.system import hour_starts
from portal.accounts.models import Organisation, Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.errors import InputError
from portal.tables.write import CONTENT_TYPES, Sheet, export
from portal.text import msg

TABLES = ["hourly", "daily", "balance"]
FORMATS = {**CONTENT_TYPES, "xml": "application/xml"}
MARKET_ROLES = {Role.SUPPLIER.value: "A12", Role.BRP.value: "A08"}
TIMES = ["start_utc", "start_local"]
RUN_COLUMNS = ["run", "run_kind", "export_kwh", "superseded", "released_despite_errors"]
DAY = timedelta(days=1)


@lru_cache(maxsize=800)
def hour_labels(day: date) -> list[tuple[str, str]]:
    starts = hour_starts(day, day + DAY)
    local = starts.tz_convert(KOSOVO_ZONE)
    return [
        (f"{utc:%Y-%m-%dT%H:%M:%SZ}", clock.isoformat()) for utc, clock in zip(starts, local, strict=True)
    ]


def _whole(values: list[float]) -> list[int | None]:
    return [None if value != value else int(value) for value in values]


def _run_cells(selection: Selection, day: RunDay, export_kwh: int | None) -> list[Any]:
    """The cells under RUN_COLUMNS, where later columns follow those of version 0.1.0."""
    run: Any = selection.marked_runs[day.run_id]
    reason = run.release.note if run.has_passed_errors else None
    return [run.pk, run.kind, export_kwh, run.is_superseded, reason]


def _hourly(selection: Selection) -> Iterator[list[Any]]:
    for row in selection.rows:
        day = row.run_day
        for labels, values in zip(hour_labels(day.day), figures(row).T.tolist(), strict=True):
            *load, export = _whole(values)
            yield [row.supplier.code, *labels, *load, *_run_cells(selection, day, export)]


def _daily(selection: Selection) -> Iterator[list[Any]]:
    for row in selection.rows:
        day = row.run_day
        *load, export = _whole(figures(row).sum(axis=1).tolist())
        yield [
            row.supplier.code,
            day.day,
            len(row.kwh[0]),
            row.customers,
            *load,
            *_run_cells(selection, day, export),
        ]


def _balance(selection: Selection) -> Iterator[list[Any]]:
    for day in selection.system_days:
        for hour, labels in enumerate(hour_labels(day.day)):
            system = day.system_kwh[hour]
            suppliers = day.suppliers_kwh[hour]
            export = day.export_kwh[hour] if day.export_kwh else None
            residual = None if system is None else system + (export or 0) - suppliers
            factor = day.factor[hour] if day.factor else None
            yield [*labels, system, suppliers, residual, factor, *_run_cells(selection, day, export)]


def sheets(selection: Selection) -> dict[str, Sheet]:
    """The tables that the user may have, by name."""
    load = FIGURES[:-1]
    listed = [
        Sheet("hourly", ["supplier", *TIMES, *load, *RUN_COLUMNS], _hourly(selection)),
        Sheet("daily", ["supplier", "day", "hours", "customers", *load, *RUN_COLUMNS], _daily(selection)),
    ]
    if selection.system_days:
        columns = [*TIMES, "system_kwh", "suppliers_kwh", "residual_kwh", "correction_factor", *RUN_COLUMNS]
        listed.append(Sheet("balance", columns, _balance(selection), {"correction_factor": 6}))
    return {sheet.name: sheet for sheet in listed}


def _party(organisation: Organisation | None, kind: Role) -> Party:
    found = organisation or Organisation.objects.filter(kind=kind).order_by("-eic").first()
    return Party(found.name, found.eic) if found else Party(str(kind.label), "")


def _period(row: SupplierDay) -> Period:
    start, end = (local_midnight(row.run_day.day + n * DAY, KOSOVO_ZONE) for n in (0, 1))
    return Period(start, end, np.sum(row.kwh, axis=0).tolist())


def _xml(selection: Selection) -> bytes:
    user, runs = selection.user, selection.runs
    codes = Codes(**Settings.current().xml_codes)
    codes = replace(codes, receiver_role=MARKET_ROLES.get(user.role, codes.receiver_role))
    # The DSO's own download is the one that it would send to KOSTT.
    receiver = _party(None if user.role == Role.DSO else user.organisation, Role.KOSTT)
    identifier = f"{selection.first_day:%Y%m%d}-{selection.last_day:%Y%m%d}-{receiver.eic}"
    newest = max(runs, key=lambda run: run.pk)
    is_whole_run = (newest.first_day, newest.last_day) == (selection.first_day, selection.last_day)
    # Versions of a whole run revise one document. Any other selection is a document of its own.
    if selection.supplier or not (is_whole_run and newest.is_released):
        only = f"-{selection.rows[0].supplier_id}" if selection.supplier else ""
        identifier += f"-{newest.pk}{only}"
    document = Document(
        identifier,
        newest.version,
        all(run.is_released and run.kind != Run.Kind.DAILY for run in runs),
        max(run.release.at if run.is_released else run.created_at for run in runs),
        _party(None, Role.DSO),
        receiver,
        [(Party(s.name, s.eic), [_period(row) for row in rows]) for s, rows in selection.by_supplier.items()],
    )
    return to_xml(document, codes)


def content(selection: Selection, file_format: str, table: str) -> bytes:
    """A workbook holds all the tables, and the XML the hourly totals."""
    if file_format == "xml":
        return _xml(selection)
    tables = sheets(selection)
    if table not in tables:
        raise InputError(msg("The system's balance is for KOSTT, ERO and the DSO."), field="table")
    about = {
        "first_day": selection.first_day,
        "last_day": selection.last_day,
        "time_zone": KOSOVO_ZONE,
        "days_without_loads": selection.missing_days,
        "released": all(run.is_released for run in selection.runs),
        "downloaded_at": timezone.now(),
    }
    return export(file_format, list(tables.values()) if file_format == "xlsx" else [tables[table]], about)
