"""A period's loads, checked and compared with earlier runs. Nothing here is stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from django.db.models import QuerySet

from clp.register import queries as register
from clp.register.calc.history import state_on
from clp.register.queries.changes import MANY_POINTS, points_altered
from clp.settlement.calc import causes, plausibility
from clp.settlement.calc.balance import Balance, balance, rounded, summarise, whole_kwh
from clp.settlement.calc.lines import Basis
from clp.settlement.calc.lives import Lives
from clp.settlement.calc.losses import LossCurve
from clp.settlement.calc.plausibility import SYSTEM_DAYS_AROUND
from clp.settlement.calc.portfolio import Floats, Ints, day_number
from clp.settlement.calc.precedents import COMPARED_COLUMNS, Precedent, check_change
from clp.settlement.calc.shapes import COMPARED_DAYS
from clp.settlement.calc.spread import Loads
from clp.settlement.memory import give_back_memory
from clp.settlement.models import Batch, Run
from clp.settlement.queries import statements
from clp.settlement.queries.changes import points_changed
from clp.settlement.queries.sources import LATER_REGISTER_COLUMNS, REGISTER_COLUMNS, Sources, gather_sources
from clp.settlement.queries.system import balance_of
from clp.settlement.queries.used import Used
from clp.system.queries import system_load
from portal.calculations.calc import Finding, Result
from portal.calendar.calc import Holidays, hours_between
from portal.errors import InputError
from portal.text import msg

DAY = timedelta(days=1)
LIKE_DAYS = 4
DAILY_RUNS_FOR_A_MONTH = 7


@dataclass(frozen=True, eq=False)
class Outcome:
    """A calculated period, with all that it rests on."""

    used: Used
    sources: Sources
    loads: Loads
    settled: Balance

    @cached_property
    def whole_kwh(self) -> Ints:
        """[supplier, part, hour], as the files will hold it."""
        return rounded(self.settled)[0]

    @cached_property
    def whole_export_kwh(self) -> Ints:
        """[supplier, hour], as the files will hold it."""
        if not self.loads.export:
            return np.zeros(self.settled.supplier_kwh.shape, np.int64)
        return whole_kwh(self.loads.export.supplier_kwh, self.loads.hours).astype(np.int64)

    @property
    def supplier_ids(self) -> Ints:
        return np.array([supplier.pk for supplier in self.sources.suppliers], np.int64)


def work_out(used: Used) -> Outcome:
    """The loads that these inputs give."""
    sources = gather_sources(used)
    loads = sources.loads()
    if not loads.customers.any():
        raise InputError(msg("The register has no metering points in this period."))
    system = system_load(used.first_day, used.end_day, used.system_load_upload)
    loss_share: float | Floats | None = used.loss_share
    if used.loss_curve:
        loss_share = (used.loss_share or 0) + LossCurve(*used.loss_curve).share_of(system.kwh)
    settled = balance(loads, system.kwh, loss_share, holds_generators=not used.adds_generators)
    return Outcome(Used(**sources.used), sources, loads, settled)


def released_runs() -> QuerySet[Run]:
    """Every released run, the newest first."""
    return Run.objects.exclude(release=None).defer("concerns").order_by("-pk")


def last_version(first_day: date, last_day: date, before: Run | None = None) -> Run | None:
    """The latest release of exactly these days."""
    versions = released_runs().filter(first_day=first_day, last_day=last_day)
    if before:
        versions = versions.filter(pk__lt=before.pk)
    return versions.first()


def _earlier_runs(outcome: Outcome) -> list[Run]:
    """The released runs that a new one should resemble: its last version, the one before, and like days."""
    used = outcome.used
    since = used.first_day - COMPARED_DAYS * DAY
    nearby = released_runs().filter(first_day__gte=since, last_day__lte=used.last_day).exclude(shapes=None)
    newest = list(nearby.order_by("-last_day", "first_day", "-pk").distinct("last_day", "first_day"))
    days = [run for run in newest if run.kind == Run.Kind.DAILY]
    if used.first_day < used.last_day:
        months = [run for run in newest if run.kind != Run.Kind.DAILY]
        return months or days[:DAILY_RUNS_FOR_A_MONTH]

    span = outcome.sources.shapes.within(day_number(since), day_number(used.end_day))
    day_types = dict(zip(span.day.tolist(), span.day_type.tolist(), strict=True))
    alike = [run for run in days if day_types[(run.first_day - since).days] == span.day_type[-1]]
    if not alike:
        # A first Sunday has nothing to be compared with.
        return []
    return list(dict.fromkeys([*alike[:LIKE_DAYS], *days[:1]]))


def _mean(kwh: Floats) -> float:
    known = kwh[~np.isnan(kwh)]
    return float(known.mean()) if len(known) else np.nan


def _precedents(outcome: Outcome) -> Iterator[Precedent]:
    """Each earlier run's lines, read only when the one before has been compared."""
    for run in _earlier_runs(outcome):
        lines = statements.lines_of(run, COMPARED_COLUMNS)
        earlier = balance_of(run.first_day, run.end_day, list(run.days.defer("group_kwh")))
        mean_kwh = _mean(outcome.settled.system_kwh)
        earlier_mean_kwh = _mean(earlier.hourly_system_kwh)
        is_same_period = (run.first_day, run.last_day) == (outcome.used.first_day, outcome.used.last_day)
        is_comparable = mean_kwh > 0 and earlier_mean_kwh > 0 and not is_same_period
        yield Precedent(
            run.first_day,
            run.end_day,
            statements.with_positions(lines, outcome.sources.point_ids, outcome.supplier_ids),
            mean_kwh / earlier_mean_kwh if is_comparable else 1.0,
        )


def _released_annual_kwh(outcome: Outcome, lives: Lives, last: Used | None) -> Floats:
    """Each point's annual energy as the last released run took it, and NaN if it had none."""
    point_ids = outcome.sources.point_ids
    if not last:
        return np.full(len(point_ids), np.nan)
    annual_kwh = lives.on("annual_kwh", np.arange(len(point_ids)), day_number(last.last_day), np.nan)
    altered = points_altered(last.register_version, last.last_day, last.end_day, ["annual_kwh"], point_ids)
    if len(altered):
        only = altered.tolist() if len(altered) < MANY_POINTS else None
        history = register.history(last.register_version, only, ["annual_kwh"])
        then = state_on(history, last.last_day, "point_id").set_index("point_id")
        annual_kwh[np.searchsorted(point_ids, altered)] = then["annual_kwh"].reindex(altered)
    return annual_kwh


def _system_findings(outcome: Outcome) -> Iterator[Finding]:
    used = outcome.used
    first_day = used.first_day - SYSTEM_DAYS_AROUND * DAY
    end_day = used.end_day + SYSTEM_DAYS_AROUND * DAY
    # Only the clock matters here, so a year without holidays must not stop it.
    new_years = Holidays.of(date(year, 1, 1) for year in range(first_day.year, end_day.year + 1))
    around = hours_between(first_day, end_day, outcome.loads.hours.zone, new_years)
    around_kwh = system_load(first_day, end_day, used.system_load_upload).kwh
    return plausibility.check_system_load(outcome.loads.hours, around, around_kwh, outcome.sources.limits)


def check_outcome(outcome: Outcome) -> Result:
    """The run's totals and working, with the findings of all checks."""
    sources = outcome.sources
    loads = outcome.loads
    limits = sources.limits
    lives = Lives(sources.portfolio.details)
    last_released = released_runs().first()
    last = Used.of(last_released) if last_released else None

    # Each of these marks points in `loads.concerns`, which `summarise` then words as findings.
    plausibility.check_bills(loads, limits)
    if sources.billing:
        left_out = sources.billing.left_out
        known = [pk for pk in left_out["batch"].unique() if last and last.files(Batch.Kind.BILLS).holds(pk)]
        plausibility.check_left_out(loads, left_out, known)
    plausibility.check_export(loads, lives, limits)
    plausibility.check_readings(loads, sources.readings, lives, limits)
    plausibility.check_annual_energy(loads, lives, _released_annual_kwh(outcome, lives, last), limits)

    names = sources.portfolio.suppliers
    result = summarise(loads, outcome.settled, names, limits)
    result.findings += _system_findings(outcome)
    result.findings += check_change(loads, _precedents(outcome), sources.shapes, names, limits)
    result.findings += sources.findings
    return result


def _cause_of_points(outcome: Outcome, before: causes.Settled, now: causes.Settled, then: Used) -> Ints:
    """What most directly changed each point's energy. Later assignments go first."""
    point_ids = outcome.sources.point_ids
    cause = np.full(len(point_ids), causes.SHAPES)

    def altered(columns: list[str]) -> Ints:
        return points_altered(then.register_version, then.first_day, then.end_day, columns)

    # An estimate follows the readings of other days.
    cause[now.lines.loc[now.lines["basis"] == Basis.READINGS, "point"]] = causes.READINGS
    details = [
        name for name in REGISTER_COLUMNS + LATER_REGISTER_COLUMNS if name not in ("supplier", "market")
    ]
    cause[np.isin(point_ids, altered(details))] = causes.REGISTER
    billed = points_changed(Batch.Kind.BILLS, then.files(Batch.Kind.BILLS), then.history_day, then.end_day)
    cause[np.isin(point_ids, billed)] = causes.BILLS
    cause[causes.points_read_otherwise(before, now)] = causes.READINGS
    cause[np.isin(point_ids, altered(["status", "interval_meter"]))] = causes.REGISTER
    return cause


def difference_by_cause(outcome: Outcome, earlier: Run, earlier_kwh: Ints) -> Ints:
    """[supplier, cause, hour] in whole kWh, against a run of the same days that sent `earlier_kwh`."""
    sources = outcome.sources
    hours = outcome.loads.hours
    count = len(sources.suppliers)
    before = statements.settled_of(
        earlier, hours, sources.point_ids, outcome.supplier_ids, sources.shapes.groups
    )
    give_back_memory()
    now = causes.Settled(outcome.loads.lines, outcome.loads.meter_hours, sources.shapes)
    cause_of_point = _cause_of_points(outcome, before, now, Used.of(earlier))
    return causes.in_whole_kwh(
        causes.difference_by_cause(before, now, cause_of_point, count, hours),
        outcome.settled.supplier_kwh - before.supplier_kwh(count, hours),
        outcome.whole_kwh.sum(axis=1) - earlier_kwh,
    )
