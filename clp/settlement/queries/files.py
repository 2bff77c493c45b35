"""A selection as tables, and as an ENTSO-E document."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from django.utils import timezone

from clp.settlement.calc.causes import CAUSES
from clp.settlement.calc.energy_account import AccountPeriod, Codes, Document, Party, to_xml
from clp.settlement.calc.spread import ESTIMATED
from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.models import Release, Run, RunDay, Settings, SupplierDay
from clp.settlement.queries.differences import hour_differences
from clp.settlement.queries.loads import FIGURES, Selection, figures
from clp.settlement.queries.system import hour_starts
from portal.accounts.models import Organisation, Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.errors import InputError
from portal.tables.write import CONTENT_TYPES, Sheet, export
from portal.text import msg

TABLES = ["hourly", "daily", "balance", "total", "differences"]
FORMATS = {**CONTENT_TYPES, "xml": "application/xml"}
MARKET_ROLES = {Role.SUPPLIER.value: "A12", Role.BRP.value: "A08"}
TIMES = ["start_utc", "start_local"]
RUN_COLUMNS = ["run", "run_kind", "export_kwh", "superseded", "released_despite_errors"]
DAY = timedelta(days=1)


@lru_cache(maxsize=800)
def hour_labels(day: date) -> list[tuple[str, str]]:
    """Each hour of a day, as its start in UTC and on Kosovo's clock."""
    starts = hour_starts(day, day + DAY)
    local = starts.tz_convert(KOSOVO_ZONE)
    return [
        (f"{utc:%Y-%m-%dT%H:%M:%SZ}", clock.isoformat()) for utc, clock in zip(starts, local, strict=True)
    ]


def _whole(values: list[float]) -> list[int | None]:
    return [None if math.isnan(value) else int(value) for value in values]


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


def _total(selection: Selection) -> Iterator[list[Any]]:
    """All the selection's suppliers together: for a BRP, its balance group."""
    rows_of_day: dict[date, list[SupplierDay]] = {}
    for row in selection.rows:
        rows_of_day.setdefault(row.run_day.day, []).append(row)
    for day, rows in sorted(rows_of_day.items()):
        sums = np.sum([figures(row) for row in rows], axis=0)
        for labels, values in zip(hour_labels(day), sums.T.tolist(), strict=True):
            *load, export = _whole(values)
            yield [*labels, len(rows), *load, *_run_cells(selection, rows[0].run_day, export)]


def _differences(selection: Selection) -> Iterator[list[Any]]:
    for hour in hour_differences(selection):
        day = hour.row.run_day
        labels = hour_labels(day.day)[hour.hour]
        yield [
            hour.row.supplier.code,
            *labels,
            hour.kwh,
            *hour.cause_kwh,
            hour.eur_per_mwh,
            hour.eur,
            day.run_id,
        ]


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
    causes = [f"{cause}_kwh" for cause in CAUSES]
    columns = ["supplier", *TIMES, "difference_kwh", *causes, "price_eur_mwh", "difference_eur", "run"]
    listed += [
        Sheet("total", [*TIMES, "suppliers", *load, *RUN_COLUMNS], _total(selection)),
        Sheet("differences", columns, _differences(selection)),
    ]
    return {sheet.name: replace(sheet, dates=DATED_COLUMNS) for sheet in listed}


def _party(organisation: Organisation | None, kind: Role) -> Party:
    """The organisation, or else the one of that kind. Without any, the XML's check says what is missing."""
    organisation = organisation or Organisation.objects.filter(kind=kind).order_by("-eic").first()
    if not organisation:
        return Party(str(kind.label), "")
    return Party(organisation.name, organisation.eic)


def _period(selection: Selection, row: SupplierDay) -> AccountPeriod:
    day = row.run_day
    start = local_midnight(day.day, KOSOVO_ZONE)
    end = local_midnight(day.day + DAY, KOSOVO_ZONE)
    run: Any = selection.marked_runs[day.run_id]
    return AccountPeriod(
        start,
        end,
        np.sum(row.kwh, axis=0).tolist(),
        row.export_kwh or (),
        [kwh != 0 for kwh in row.kwh[ESTIMATED]],
        run.release.note if run.has_passed_errors else "",
    )


def _identity(selection: Selection, receiver: Party) -> tuple[str, int]:
    """The document's mRID and lowest revision. `operations.documents` gives out the final ones.

    The mRID stands for the period, the receiver and the choice of supplier. The revision counts the releases
    of any of its days, up to the latest one in the document.
    """
    first_day = selection.first_day
    last_day = selection.last_day
    identifier = f"{first_day:%Y%m%d}-{last_day:%Y%m%d}-{receiver.eic}"
    if selection.supplier:
        identifier += f"-S{selection.rows[0].supplier_id}"
    # A draft, or one run's part of a longer period, is not what that period's document would hold.
    run = selection.run
    if run and not (run.is_released and run.first_day <= first_day <= last_day <= run.last_day):
        return f"{identifier}-R{run.pk}", 1
    latest = max(run.release.pk for run in selection.marked_runs.values())
    releases = Release.objects.filter(
        run__first_day__lte=last_day, run__last_day__gte=first_day, pk__lte=latest
    )
    return identifier, releases.count()


def xml_document(selection: Selection) -> tuple[Document, Codes]:
    """The selection's hourly totals, with the codes for its receiver."""
    user = selection.user
    runs = selection.runs
    codes = Codes(**Settings.current().xml_codes)
    codes = replace(codes, receiver_role=MARKET_ROLES.get(user.role, codes.receiver_role))
    # The DSO's own download is the one that it would send to KOSTT.
    receiver = _party(None if user.role == Role.DSO else user.organisation, Role.KOSTT)
    series = [
        (Party(supplier.name, supplier.eic), [_period(selection, row) for row in rows])
        for supplier, rows in selection.by_supplier.items()
    ]
    document = Document(
        *_identity(selection, receiver),
        all(run.is_released and run.kind != Run.Kind.DAILY for run in runs),
        max(run.release.at if run.is_released else run.created_at for run in runs),
        _party(None, Role.DSO),
        receiver,
        series,
    )
    return document, codes


def content(selection: Selection, file_format: str, table: str) -> bytes:
    """The selection as a file. A workbook holds all the tables, and the XML the hourly totals."""
    if file_format == "xml":
        return to_xml(*xml_document(selection))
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
