"""What the runs used for one metering point, read from their statements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from clp.register.models import Point
from clp.register.queries import groups
from clp.settlement.calc.lines import Basis, hours_of_lines, hours_of_meters, rates_of
from clp.settlement.calc.portfolio import Floats, day_of
from clp.settlement.models import Run
from clp.settlement.queries import statements
from clp.settlement.queries.access import released_days
from clp.settlement.queries.customers import COLUMNS, PointLoad
from clp.settlement.queries.system import hours_of_day
from portal.accounts.models import Organisation
from portal.text import Text

RUNS_SHOWN = 40


@dataclass(frozen=True)
class UsedLine:
    """A line of a run's statement, worded for the point's page."""

    run: Run
    first_day: date
    last_day: date
    supplier: Organisation
    group: str  # its name, or empty without a profile
    basis: Text
    kwh: float | None
    estimated_kwh: float
    export_kwh: float


def lines_used(point: Point, first_day: date, last_day: date) -> Iterator[UsedLine]:
    """The point's lines in the latest runs that touch these days, drafts included. For the DSO only."""
    runs = Run.objects.filter(first_day__lte=last_day, last_day__gte=first_day).exclude(shapes=None)
    suppliers = Organisation.objects.in_bulk()
    labels = {group.code: group.label for group in groups()}
    runs = runs.select_related("release", "shapes").defer("concerns", "shapes__packed")
    for run in runs.order_by("-pk")[:RUNS_SHOWN]:
        for line in statements.lines_of(run, point_id=point.pk).sort_values("start").itertuples():
            code = [*run.shapes.groups, ""][line.shape]
            yield UsedLine(
                run,
                day_of(line.start),
                day_of(line.end - 1),
                suppliers[line.supplier],
                labels.get(code, code),
                Basis(line.basis).label,
                None if line.basis == Basis.NOTHING else line.day_kwh + line.night_kwh,
                line.estimated_kwh,
                line.export_kwh,
            )


def _hours_in_run(point: Point, run: Run) -> Floats:
    """[COLUMNS, hour of the run], and NaN on days on which the run did not have the point."""
    hours = statements.hours_of_run(run)
    shapes = statements.shapes_of_run(run, hours)
    lines = statements.lines_of(run, point_id=point.pk)
    shaped = lines[lines["basis"] != Basis.READINGS]
    buckets = shaped["is_metered"].to_numpy(np.int64)
    by_shape = hours_of_lines(shaped, rates_of(shaped, shapes), buckets, 2, shapes, hours)
    profiled, estimated = by_shape.sum(axis=1)
    read = statements.meter_hours_of(run, point_id=point.pk)
    metered, gaps = hours_of_meters(read, read["is_estimated"].to_numpy(np.int64), 2, hours)

    kwh = np.array([metered + profiled + estimated + gaps, metered, profiled, estimated + gaps])
    is_held = np.zeros(len(hours), bool)
    for line in lines.itertuples():
        is_held[shapes.hours_of(line.start, line.end)] = True
    return np.where(is_held, kwh, np.nan)


def as_released(load: PointLoad) -> PointLoad:
    """The load with each released day as its last run had it, before any correction factor."""
    hours = load.hours
    kwh = np.array([load.kwh[name] for name in COLUMNS])
    run_of_day = dict(released_days(hours.first_day, hours.end_day).values_list("day", "run"))
    runs = Run.objects.exclude(shapes=None).select_related("shapes", "calculation").defer("concerns")
    kept_runs = runs.in_bulk(set(run_of_day.values()))
    run_kwh = {pk: _hours_in_run(load.point, run) for pk, run in kept_runs.items()}

    kept_days = [day for day, run_id in run_of_day.items() if run_id in kept_runs]
    for day in kept_days:
        run = kept_runs[run_of_day[day]]
        kwh[:, hours_of_day(hours.first_day, day)] = run_kwh[run.pk][:, hours_of_day(run.first_day, day)]
    return replace(load, kwh=dict(zip(COLUMNS, kwh, strict=True)), released_days=len(kept_days))
