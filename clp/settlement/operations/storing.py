"""Writing a new run's figures: its days, its shapes and its statement."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from clp.register.calc.groups import VOLTAGE_LEVELS
from clp.settlement.calc.balance import whole_kwh
from clp.settlement.calc.lines import Basis, hours_of_lines, hours_of_meters, of_meter_hours, rates_of
from clp.settlement.calc.portfolio import Floats, Ints, Timeline, day_number
from clp.settlement.calc.spread import day_columns
from clp.settlement.models import Run, RunDay, RunShapes, StatementPart, SupplierDay
from clp.settlement.queries import statements
from clp.settlement.queries.access import released_days
from clp.settlement.queries.outcomes import Outcome, difference_by_cause, last_version
from clp.settlement.queries.review import sent_kwh
from portal.arrays import pack_arrays
from portal.bulk import copy_models

DAY = timedelta(days=1)
LEVELS = list(dict.fromkeys(VOLTAGE_LEVELS.values()))


def _listed(values: np.ndarray, kind: type = int) -> list[Any]:
    return [None if np.isnan(value) else kind(value) for value in values]


def _by_code(codes: list[str], kwh: np.ndarray) -> dict[str, Any]:
    return {code: values.round(3).tolist() for code, values in zip(codes, kwh, strict=True) if values.any()}


def _recovery_kwh(outcome: Outcome) -> Floats:
    """[hour]: the energy that was billed back."""
    loads = outcome.loads
    shapes = outcome.sources.shapes
    lines = loads.lines[loads.lines["basis"] == Basis.RECOVERY]
    one_bucket = np.zeros(len(lines), np.int64)
    return hours_of_lines(lines, rates_of(lines, shapes), one_bucket, 1, shapes, loads.hours).sum(axis=(0, 1))


def _voltage_kwh(outcome: Outcome) -> Floats:
    """[supplier, LEVELS, day], before any correction factor. An unknown voltage counts as low."""
    loads = outcome.loads
    shapes = outcome.sources.shapes
    level_of_tariff = np.full(max(VOLTAGE_LEVELS) + 1, len(LEVELS) - 1)
    for tariff, level in VOLTAGE_LEVELS.items():
        level_of_tariff[tariff] = LEVELS.index(level)
    buckets = loads.lines["supplier"].to_numpy() * len(LEVELS) + level_of_tariff[loads.lines["tariff"]]
    count = len(loads.kwh) * len(LEVELS)
    is_read = (loads.lines["basis"] == Basis.READINGS).to_numpy()
    kwh = hours_of_lines(
        loads.lines, rates_of(loads.lines, shapes) * ~is_read, buckets, count, shapes, loads.hours
    ).sum(axis=1)

    read_lines = Timeline(loads.lines.loc[is_read, ["point", "start"]].assign(bucket=buckets[is_read]))
    meter_buckets = of_meter_hours(read_lines, "bucket", loads.meter_hours, loads.hours, 0)
    kwh += hours_of_meters(loads.meter_hours, meter_buckets, count, loads.hours)
    daily_kwh = np.add.reduceat(kwh, [day.start for day in day_columns(loads.hours)], axis=1)
    return daily_kwh.reshape(len(loads.kwh), len(LEVELS), -1)


def _entering_export_kwh(outcome: Outcome) -> Ints:
    """The suppliers' rounded export, less what the system load already holds, so that the files add up."""
    kwh = outcome.whole_export_kwh.sum(axis=0)
    export = outcome.loads.export
    if export and not outcome.used.adds_generators:
        kwh = np.maximum(kwh - whole_kwh(export.generator_kwh, outcome.loads.hours), 0)
    return kwh.astype(np.int64)


def _run_days(run: Run, outcome: Outcome) -> list[RunDay]:
    settled = outcome.settled
    codes = [*outcome.sources.shapes.groups, ""]
    by_group = settled.kwh.sum(axis=(0, 2))
    export_kwh = _entering_export_kwh(outcome)
    recovery_kwh = _recovery_kwh(outcome)
    return [
        RunDay(
            run=run,
            day=run.first_day + index * DAY,
            system_kwh=_listed(settled.system_kwh[hours].round()),
            suppliers_kwh=outcome.whole_kwh[:, :, hours].sum(axis=(0, 1)).tolist(),
            factor=None if settled.factor is None else _listed(settled.factor[hours], float),
            group_kwh=_by_code(codes, by_group[:, hours]),
            export_kwh=export_kwh[hours].tolist(),
            recovery_kwh=recovery_kwh[hours].sum(),
        )
        for index, hours in enumerate(day_columns(settled.hours))
    ]


def _last_sent(run: Run) -> dict[date, dict[int, list[int]]]:
    """By day and supplier id: the hours as they were last released."""
    days = dict(released_days(run.first_day, run.end_day).values_list("pk", "day"))
    sent: dict[date, dict[int, list[int]]] = {day: {} for day in days.values()}
    rows = SupplierDay.objects.filter(run_day__in=days).values_list("run_day", "supplier", "kwh")
    for day_id, supplier_id, kwh in rows:
        sent[days[day_id]][supplier_id] = np.sum(kwh, axis=0).tolist()
    return sent


def _causes(run: Run, outcome: Outcome) -> Ints | None:
    """[supplier, cause, hour], if the same days were released before with a statement."""
    earlier = last_version(run.first_day, run.last_day)
    if not earlier or not statements.has_statement(earlier):
        return None
    return difference_by_cause(outcome, earlier, sent_kwh(earlier, outcome.supplier_ids).astype(np.int64))


def _supplier_days(run: Run, days: list[RunDay], outcome: Outcome) -> list[SupplierDay]:
    loads = outcome.loads
    codes = [*outcome.sources.shapes.groups, ""]
    last_sent = _last_sent(run)
    cause_kwh = _causes(run, outcome)
    voltage_kwh = _voltage_kwh(outcome)
    rows = []
    for index, (day, hours) in enumerate(zip(days, day_columns(loads.hours), strict=True)):
        sent = last_sent.get(day.day, {})
        # On a day that was released without it, a supplier was in effect sent zeros.
        unsent_kwh = [0] * len(day.suppliers_kwh) if day.day in last_sent else None
        for position, supplier in enumerate(outcome.sources.suppliers):
            # A supplier who has lost all its customers gets zeros, which undo what it was sent.
            if not loads.customers[position].any() and supplier.pk not in sent:
                continue
            row = SupplierDay(
                run_day=day,
                supplier=supplier,
                customers=loads.customers[position, index],
                kwh=outcome.whole_kwh[position, :, hours].tolist(),
                previous_kwh=sent.get(supplier.pk, unsent_kwh),
                annual_kwh=_by_code(codes, loads.annual_kwh[position, :, index]),
                export_kwh=outcome.whole_export_kwh[position, hours].tolist(),
                voltage_kwh=_by_code(LEVELS, voltage_kwh[position, :, index]),
                cause_kwh=None if cause_kwh is None else cause_kwh[position, :, hours].tolist(),
            )
            rows.append(row)
    return rows


def store_figures(run: Run, outcome: Outcome) -> None:
    """Store a new run's days, shapes and statement.

    Call it under the lock on releases, since differences are taken from what is released.
    """
    sources = outcome.sources
    days = RunDay.objects.bulk_create(_run_days(run, outcome))
    SupplierDay.objects.bulk_create(_supplier_days(run, days, outcome))

    shapes = sources.shapes
    columns = shapes.hours_of(day_number(run.first_day), day_number(run.end_day))
    packed = pack_arrays({"weights": shapes.weights[:, columns], "is_night": shapes.is_night[columns]})
    RunShapes.objects.create(run=run, groups=shapes.groups, withheld=sources.withheld, packed=packed)
    copy_models(
        StatementPart, statements.parts_of(run, outcome.loads, sources.point_ids, outcome.supplier_ids)
    )
