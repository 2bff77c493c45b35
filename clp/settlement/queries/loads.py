"""A user's selection of supplier loads, which a page, its files and the API all show."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Max

from clp.settlement.calc.portfolio import Floats
from clp.settlement.calc.spread import BILLED, ESTIMATED, METERED, UNBILLED
from clp.settlement.models import Run, RunDay, SupplierDay
from clp.settlement.queries.access import released_days, sees_all, supplier_days, with_marks
from clp.settlement.queries.system import ReleasedBalance, balance_of, on_hours
from portal.accounts.models import Organisation, User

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
    """[figure, hour], as in FIGURES. Unbilled is the part of profiled that has no bill yet."""
    kwh = np.array(row.kwh, float)
    total = kwh.sum(axis=0)
    difference = total - (np.nan if row.previous_kwh is None else np.array(row.previous_kwh))
    export = np.full(len(total), np.nan) if row.export_kwh is None else row.export_kwh
    return np.array(
        [total, kwh[METERED], kwh[BILLED] + kwh[UNBILLED], kwh[ESTIMATED], kwh[UNBILLED], difference, export]
    )


def totals(rows: Iterable[SupplierDay]) -> dict[str, float | None]:
    """The difference covers the days that had been released before, and is None without any."""
    sums = np.reshape([figures(row).sum(axis=1) for row in rows], (-1, len(FIGURES)))
    kwh = {
        name: None if np.isnan(column).all() else float(np.nansum(column))
        for name, column in zip(FIGURES, sums.T, strict=True)
    }
    total = kwh["total_kwh"]
    parts = ["metered", "profiled", "estimated"]
    return kwh | {f"{part}_share": (kwh[f"{part}_kwh"] or 0) / total if total else None for part in parts}


@dataclass(frozen=True)
class Selection:
    """The days of one run, or else each day as it was last released."""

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
        return {day.pk: day for day in days.select_related("run__release").defer("run__concerns")}

    @cached_property
    def rows(self) -> list[SupplierDay]:
        found = supplier_days(self.user).filter(run_day__in=list(self._days)).select_related("supplier")
        if self.supplier:
            found = found.filter(supplier__code=self.supplier)
        rows = list(found.order_by("supplier__code", "run_day__day"))
        for row in rows:
            row.run_day = self._days[row.run_day_id]
        return rows

    @cached_property
    def by_supplier(self) -> dict[Organisation, list[SupplierDay]]:
        grouped: dict[Organisation, list[SupplierDay]] = {}
        for row in self.rows:
            grouped.setdefault(row.supplier, []).append(row)
        return grouped

    @cached_property
    def runs(self) -> list[Run]:
        return sorted({row.run_day.run for row in self.rows}, key=lambda run: (run.first_day, run.pk))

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
        return (self.end_day - self.first_day).days - len({row.run_day.day for row in self.rows})

    @cached_property
    def system_days(self) -> list[RunDay]:
        """Empty for suppliers and BRPs, who could work out the others' load from it."""
        return list(self._days.values()) if sees_all(self.user) else []

    @cached_property
    def balance(self) -> ReleasedBalance:
        return balance_of(self.first_day, self.end_day, self.system_days)

    def hourly(self, rows: Iterable[SupplierDay], figure: str = "total_kwh") -> Floats:
        """The rows' sum in each hour of the selection; NaN on days without a row."""
        days: dict[date, Floats] = {}
        for row in rows:
            days[row.run_day.day] = days.get(row.run_day.day, 0) + figures(row)[FIGURES.index(figure)]
        return on_hours(self.first_day, self.end_day, [(day, kwh.tolist()) for day, kwh in days.items()])

    def group_kwh(self) -> dict[str, Floats]:
        days = self.system_days
        return {
            code: on_hours(
                self.first_day,
                self.end_day,
                [(day.day, day.group_kwh.get(code, [0] * len(day.suppliers_kwh))) for day in days],
            )
            for code in sorted({code for day in days for code in day.group_kwh})
        }


def last_released_day(user: User) -> date | None:
    released = supplier_days(user).filter(run_day__run__release__isnull=False)
    return released.aggregate(day=Max("run_day__day"))["day"]


def suppliers_for(user: User) -> list[Organisation]:
    return list(Organisation.objects.filter(pk__in=supplier_days(user).values("supplier")))
