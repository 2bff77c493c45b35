"""What staff are shown of a run before it goes out, and how far a released one has been overtaken."""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
from django.db.models import Exists, FloatField, OuterRef, Q, QuerySet, Sum
from django.db.models.expressions import RawSQL
from django.urls import reverse
from django.utils import timezone

from clp.metering.queries import findings_touching, held_within
from clp.register.queries import point_codes
from clp.settlement.calc.holdings import largest_moves
from clp.settlement.calc.portfolio import Floats, Ints
from clp.settlement.models import Run, RunDay, Settings, SupplierDay
from clp.settlement.queries import statements
from clp.settlement.queries.access import RESULT_KIND, released_days
from clp.settlement.queries.outcomes import last_version, released_runs, work_out
from clp.settlement.queries.reliances import RunPoints
from clp.settlement.queries.system import on_hours
from clp.settlement.queries.used import Used, inputs_now
from portal.accounts.models import Organisation
from portal.calendar.calc import add_months
from portal.safeguards.models import Supersession
from portal.safeguards.review import Comparison, Difference, Movement, Overview
from portal.safeguards.sources import Scope
from portal.text import Text, msg

DAY = timedelta(days=1)
WEEK = timedelta(days=7)
CAUSES_SHOWN = 8


def runs_in_force() -> QuerySet[Run]:
    """The released runs that no later release has replaced, the newest first."""
    covering = Q(
        first_day__lte=OuterRef("first_day"), last_day__gte=OuterRef("last_day"), pk__gt=OuterRef("pk")
    )
    return (
        released_runs()
        .filter(~Exists(released_runs().filter(covering)))
        .select_related("calculation", "release")
    )


def _kwh_by_supplier(days: Iterable[RunDay]) -> dict[str, float]:
    """By the supplier's name. PostgreSQL adds the hours up, which spares sending them."""
    rows = SupplierDay.objects.filter(run_day__in=[day.pk for day in days])
    day_kwh = RawSQL("SELECT sum(hour_kwh) FROM unnest(kwh) AS hour_kwh", [], FloatField())
    totals = rows.values_list("supplier__name").annotate(total_kwh=Sum(day_kwh))
    return {name: float(kwh) for name, kwh in totals}


def _comparison(title: Text, before: dict[str, float], now: dict[str, float]) -> list[Comparison]:
    if not before:
        return []
    movements = [Movement(name, before.get(name), now.get(name)) for name in sorted({*before, *now})]
    return [Comparison(title, "kWh", movements)]


def _period_before(run: Run) -> tuple[date, date]:
    """A day is compared with the same weekday, and a month with the month before."""
    if run.kind == Run.Kind.DAILY:
        return run.first_day - WEEK, run.last_day - WEEK
    return add_months(run.first_day, -1), run.first_day - DAY


def _comparisons(run: Run) -> list[Comparison]:
    own_days = list(run.days.only("day", "run"))
    earlier = list(released_days(run.first_day, run.end_day).filter(run__lt=run.pk).only("day"))
    sent_days = {day.day for day in earlier}
    title = msg("Against the last release of these days (days: %(count)s)", count=len(sent_days))
    comparisons = _comparison(
        title, _kwh_by_supplier(earlier), _kwh_by_supplier(day for day in own_days if day.day in sent_days)
    )

    first_day, last_day = _period_before(run)
    before = list(released_days(first_day, last_day + DAY).only("day"))
    if len(before) == (last_day - first_day).days + 1:
        period = first_day if first_day == last_day else f"{first_day:%Y-%m}"
        title = msg("Against %(period)s", period=period)
        comparisons += _comparison(title, _kwh_by_supplier(before), _kwh_by_supplier(own_days))
    return comparisons


def _run_to_compare_with(run: Run) -> Run | None:
    """Its last version, or else the period before, or else the nearest earlier run of its length."""
    same_length = Q(kind=Run.Kind.DAILY) if run.kind == Run.Kind.DAILY else ~Q(kind=Run.Kind.DAILY)
    nearest = released_runs().filter(same_length, last_day__lt=run.first_day).order_by("-last_day", "-pk")
    return (
        last_version(run.first_day, run.last_day, run)
        or last_version(*_period_before(run))
        or nearest.first()
    )


def _largest_movers(run: Run) -> Comparison | None:
    """The points that have moved most since the nearest released run, or else the largest."""
    if not statements.has_statement(run):
        return None
    columns = ["point", "supplier", "day_kwh", "night_kwh"]
    lines = statements.lines_of(run, columns)
    earlier_lines = lines[:0]
    title = msg("The largest metering points")
    earlier = _run_to_compare_with(run)
    if earlier and statements.has_statement(earlier):
        earlier_lines = statements.lines_of(earlier, columns)
        title = msg("The metering points that moved most since “%(run)s”", run=earlier.title)
    moves = largest_moves(earlier_lines, lines, CAUSES_SHOWN)

    codes = point_codes([move.point for move in moves])
    suppliers = Organisation.objects.in_bulk([move.supplier for move in moves])
    movements = []
    for move in moves:
        meter = codes[move.point]
        query = {"meter": meter, "first_day": run.first_day, "last_day": run.last_day}
        label = f"{meter} ({suppliers[move.supplier].code})"
        movements.append(
            Movement(label, move.before_kwh, move.now_kwh, reverse("settlement:point", query=query))
        )
    return Comparison(title, "kWh", movements)


def overview_of(run: Run) -> Overview:
    """What the gate shows: comparisons, the points that moved most, and what is open about the readings."""
    scope = Scope(run.first_day, run.end_day)
    metered = np.unique(RunPoints(run, Used.of(run)).metered()).tolist()
    return Overview(
        _comparisons(run),
        _largest_movers(run),
        findings_touching(metered, scope.start, scope.end),
        held_within(metered, scope.start, scope.end),
    )


def sent_kwh(run: Run, supplier_ids: Ints, field: str = "kwh") -> Floats:
    """[supplier, hour]: a run's load as stored, or its export. A supplier without a row has zeros."""
    days: dict[int, list] = {pk: [] for pk in supplier_ids.tolist()}
    rows = SupplierDay.objects.filter(run_day__run=run, supplier__in=list(days)).exclude(**{field: None})
    for supplier_id, day, kwh in rows.values_list("supplier", "run_day__day", field):
        days[supplier_id].append((day, np.atleast_2d(kwh).sum(axis=0)))
    return np.nan_to_num([on_hours(run.first_day, run.end_day, sent) for sent in days.values()])


def _is_corrected_by_schedule(run: Run, settings: Settings) -> bool:
    if not settings.scheduled_from or run.first_day < settings.scheduled_from.replace(day=1):
        return False
    return timezone.localdate() < add_months(run.first_day, 1 + settings.corrections_after[-1])


def _has_sibling_task(run: Run) -> bool:
    """Whether staff already have a task about another day of this month."""
    month = run.first_day.replace(day=1)
    siblings = Run.objects.filter(
        kind=Run.Kind.DAILY, first_day__gte=month, first_day__lt=add_months(month, 1)
    )
    tasks = Supersession.objects.filter(kind=RESULT_KIND, needs_decision=True, left_at=None, replaced_at=None)
    return tasks.filter(result_id__in=siblings.exclude(pk=run.pk).values("pk")).exists()


def difference_today(run: Run) -> Difference:
    """Calculate a released run on today's inputs, and say how far its suppliers would move.

    A small difference makes no task if a later run will take it up anyway. Nor does a second day of a month.
    """
    settings = Settings.current()
    outcome = work_out(inputs_now(run.first_day, run.end_day, settings))
    sent = sent_kwh(run, outcome.supplier_ids)
    change = outcome.whole_kwh.sum(axis=1) - sent
    export_change = outcome.whole_export_kwh - sent_kwh(run, outcome.supplier_ids, "export_kwh")
    moved_kwh = np.abs(change).sum(axis=1) + np.abs(export_change).sum(axis=1)
    if not moved_kwh.any():
        return Difference(msg("No supplier's load would change."), needs_decision=False)

    shares = moved_kwh / np.maximum(sent.sum(axis=1), 1)
    most = int(shares.argmax())
    size = msg(
        "The load of %(supplier)s would go from %(before)s to %(now)s kWh. "
        "Over all suppliers and hours, %(moved)s kWh would change.",
        supplier=outcome.sources.suppliers[most].name,
        before=round(sent[most].sum()),
        now=round((sent + change)[most].sum()),
        moved=round(moved_kwh.sum()),
    )
    is_material = shares[most] > outcome.sources.limits.material_pct / 100
    if run.kind == Run.Kind.DAILY:
        return Difference(size, bool(is_material) and not _has_sibling_task(run))
    return Difference(size, bool(is_material) or not _is_corrected_by_schedule(run, settings))
