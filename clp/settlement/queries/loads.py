"""A user's selection of supplier loads, which a page, its files and the API all show."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Max, QuerySet

from clp.settlement.calc.portfolio import Floats
from clp.settlement.calc.spread import BILLED, ESTIMATED, METERED, UNBILLED
from clp.settlement.models import Run, RunDay, SupplierDay
from clp.settlement.queries.access import released_days, sees_all, supplier_days, with_marks
from clp.settlement.queries.system import ReleasedBalance, balance_of, hours_of_day, on_hours
from portal.accounts.models import Organisation, User
from portal.bulk import fetch_rows

FIGURES = [
    "total_kwh",
    "metered_kwh",
    "profiled_kwh",
    "estimated_kwh",
    "unbilled_kwh",
    "difference_kwh",
    "export_kwh",
]


def figures(row: SupplierDay) -> Floats:
    """A supplier's day as [figure, hour], as in FIGURES. Unbilled is the profiled load without a bill."""
    kwh = np.array(row.kwh, float)
    total = kwh.sum(axis=0)
    unknown = np.full(len(total), np.nan)
    difference = total - (row.previous_kwh or unknown)
    export = row.export_kwh or unknown
    profiled = kwh[BILLED] + kwh[UNBILLED]
    return np.array([total, kwh[METERED], profiled, kwh[ESTIMATED], kwh[UNBILLED], difference, export])


def totals(rows: Iterable[SupplierDay]) -> dict[str, float | None]:
    """The sum of each of FIGURES, or None where no day has it, and each part's share of the total."""
    by_day = np.reshape([figures(row).sum(axis=1) for row in rows], (-1, len(FIGURES)))
    sums: dict[str, float | None] = dict.fromkeys(FIGURES)
    for name, days_kwh in zip(FIGURES, by_day.T, strict=True):
        if not np.isnan(days_kwh).all():
            sums[name] = float(np.nansum(days_kwh))

    total_kwh = sums["total_kwh"]
    for part in ["metered", "profiled", "estimated"]:
        sums[f"{part}_share"] = (sums[f"{part}_kwh"] or 0) / total_kwh if total_kwh else None
    return sums


@dataclass(frozen=True)
class Selection:
    """The loads that a user has asked for: the days of one run, or else each day as last released."""

    user: User
    first_day: date
    last_day: date
    run: Run | None = None
    supplier: str = ""

    @property
    def end_day(self) -> date:
        return self.last_day + timedelta(days=1)

    @cached_property
    def _days(self) -> dict[int, RunDay]:
        days = released_days(self.first_day, self.end_day)
        if self.run:
            days = self.run.days.filter(day__range=(self.first_day, self.last_day)).order_by("day")
        return {
            day.pk: day for day in days.select_related("run__release").defer("run__concerns", "group_kwh")
        }

    @cached_property
    def _supplier_days(self) -> QuerySet[SupplierDay]:
        rows = supplier_days(self.user).filter(run_day__in=list(self._days))
        if self.supplier:
            return rows.filter(supplier__code=self.supplier)
        return rows

    @cached_property
    def rows(self) -> list[SupplierDay]:
        """By supplier and day."""
        rows = list(self._supplier_days.order_by("supplier__code", "run_day__day"))
        suppliers = Organisation.objects.in_bulk({row.supplier_id for row in rows})
        for row in rows:
            row.run_day = self._days[row.run_day_id]
            row.supplier = suppliers[row.supplier_id]
        return rows

    @cached_property
    def _shown_days(self) -> list[RunDay]:
        """The days on which there are rows. Finding them is far quicker than reading those."""
        day_ids = self._supplier_days.order_by().values_list("run_day", flat=True).distinct()
        return [self._days[pk] for pk in day_ids]

    @cached_property
    def _hours_of_day(self) -> dict[int, slice]:
        """By the day's id: its positions among the selection's hours."""
        return {pk: hours_of_day(self.first_day, day.day) for pk, day in self._days.items()}

    @cached_property
    def _figures(self) -> dict[int, Floats]:
        return {row.pk: figures(row) for row in self.rows}

    def _no_hours(self) -> Floats:
        return on_hours(self.first_day, self.end_day, [])

    @cached_property
    def by_supplier(self) -> dict[Organisation, list[SupplierDay]]:
        grouped: dict[Organisation, list[SupplierDay]] = {}
        for row in self.rows:
            grouped.setdefault(row.supplier, []).append(row)
        return grouped

    @cached_property
    def runs(self) -> list[Run]:
        return sorted({day.run for day in self._shown_days}, key=lambda run: (run.first_day, run.pk))

    @cached_property
    def marked_runs(self) -> dict[int, Run]:
        """The runs by id, with the marks of `with_marks`."""
        runs = Run.objects.filter(pk__in={day.run_id for day in self._days.values()})
        return {run.pk: run for run in with_marks(runs).select_related("release").defer("concerns")}

    @property
    def flagged_runs(self) -> list[Any]:
        """The runs behind the rows that went out with errors, or whose inputs have changed since."""
        runs: list[Any] = [self.marked_runs[run.pk] for run in self.runs]
        return [run for run in runs if run.has_passed_errors or run.is_superseded]

    @property
    def missing_days(self) -> int:
        return (self.end_day - self.first_day).days - len(self._shown_days)

    @cached_property
    def system_days(self) -> list[RunDay]:
        """The whole system's days. Suppliers and BRPs get none, or they could work out the others' load."""
        return list(self._days.values()) if sees_all(self.user) else []

    @cached_property
    def balance(self) -> ReleasedBalance:
        return balance_of(self.first_day, self.end_day, self.system_days)

    def hourly(self, rows: Iterable[SupplierDay], figure: str = "total_kwh") -> Floats:
        """The rows' sum in each hour of the selection; NaN on days without a row."""
        position = FIGURES.index(figure)
        kwh_by_day: dict[int, Floats] = {}
        for row in rows:
            row_figures = self._figures[row.pk] if row.pk in self._figures else figures(row)
            kwh_by_day[row.run_day_id] = kwh_by_day.get(row.run_day_id, 0) + row_figures[position]
        kwh = self._no_hours()
        for day_id, day_kwh in kwh_by_day.items():
            kwh[self._hours_of_day[day_id]] = day_kwh
        return kwh

    def supplier_kwh(self) -> dict[Organisation, Floats]:
        """Each supplier's `hourly` total. It reads nothing else, so that years stay quick."""
        if not self._shown_days:
            return {}
        rows = self._supplier_days.values_list("supplier", "run_day", "kwh")
        kwh: dict[int, Floats] = defaultdict(self._no_hours)
        for supplier_id, day_id, parts_kwh in fetch_rows(*rows.query.sql_with_params()):
            kwh[supplier_id][self._hours_of_day[day_id]] = list(map(sum, zip(*parts_kwh, strict=True)))
        suppliers = Organisation.objects.filter(pk__in=kwh).order_by("code")
        return {supplier: kwh[supplier.pk] for supplier in suppliers}

    def group_kwh(self) -> dict[str, Floats]:
        """Each group's hours, by its code. It has zeros on a released day without its load."""
        days = RunDay.objects.filter(pk__in=[day.pk for day in self.system_days])
        released_hours = self._no_hours()
        for day in self.system_days:
            released_hours[self._hours_of_day[day.pk]] = 0
        kwh: dict[str, Floats] = defaultdict(released_hours.copy)
        for day_id, by_group in days.values_list("pk", "group_kwh"):
            for code, day_kwh in by_group.items():
                kwh[code][self._hours_of_day[day_id]] = day_kwh
        return dict(sorted(kwh.items()))


def last_released_day(user: User) -> date | None:
    """The latest day of which the user has released loads."""
    released = supplier_days(user).filter(run_day__run__release__isnull=False)
    return released.aggregate(day=Max("run_day__day"))["day"]


def suppliers_for(user: User) -> list[Organisation]:
    """Those of whom the user may see some loads."""
    return list(Organisation.objects.filter(pk__in=supplier_days(user).values("supplier")))
