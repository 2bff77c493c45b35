"""What a supplier may check of a run: its own points, and all that turns them into its hours."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clp.register.queries import point_codes
from clp.settlement.calc.holdings import gains_and_losses
from clp.settlement.calc.lines import Basis, hours_of_lines, line_kwh, rates_of
from clp.settlement.calc.portfolio import Floats, arrays_of, day_number
from clp.settlement.calc.shapes import Shapes
from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.models import Run
from clp.settlement.queries import statements
from clp.settlement.queries.access import released_days, supplier_days
from clp.settlement.queries.changes import MANY_POINTS
from portal.accounts.models import Organisation, Role, User
from portal.calendar.calc import Hours
from portal.tables.write import Sheet

# Statements name customers' meters, which KOSTT and ERO have no need of.
STATEMENT_READERS = (Role.DSO, Role.SUPPLIER, Role.BRP)
STATEMENT_TABLES = ["points", "shapes", "hours", "switches"]
FLAT = "(flat)"
SHAPE_COLUMNS = ["group", "start_utc", "start_local", "day", "register", "weight"]
ENERGIES = ["kwh", "day_kwh", "night_kwh", "estimated_kwh", "export_kwh"]
DAY = timedelta(days=1)


def _dates(days: pd.Series) -> list[date]:
    return days.to_numpy().astype("datetime64[D]").tolist()


def _sheet(name: str, columns: dict[str, Any], energies: list[str]) -> Sheet:
    rows = zip(
        *(values if isinstance(values, list) else values.tolist() for values in columns.values()), strict=True
    )
    return Sheet(name, list(columns), rows, dict.fromkeys(energies, 6), DATED_COLUMNS)


def public_shape_rows(run: Run, shapes: Shapes) -> Iterator[tuple[int, list[Any]]]:
    """Each hour's position and its cells under SHAPE_COLUMNS, for every shape that is not withheld."""
    hours = shapes.hours
    days = [hours.first_day + day * DAY for day in hours.day.tolist()]
    registers = np.where(shapes.is_night, "night", "day").tolist()
    labels = list(zip(hours.utc_labels(), hours.local_labels(), days, registers, strict=True))
    for group, weights in zip([*shapes.groups, FLAT], shapes.weights, strict=True):
        if weights.any() and group not in run.shapes.withheld:
            for hour, weight in enumerate(weights.tolist()):
                yield hour, [group, *labels[hour], weight]


@dataclass(frozen=True)
class Statement:
    """One supplier's part of a run. A BRP gets it for the days of their contract."""

    user: User
    run: Run
    supplier: Organisation

    @cached_property
    def hours(self) -> Hours:
        return statements.hours_of_run(self.run)

    @cached_property
    def shapes(self) -> Shapes:
        return statements.shapes_of_run(self.run, self.hours)

    @cached_property
    def days(self) -> list[date]:
        rows = supplier_days(self.user).filter(run_day__run=self.run, supplier=self.supplier)
        return sorted(rows.values_list("run_day__day", flat=True))

    @cached_property
    def _periods(self) -> pd.DataFrame:
        """The unbroken runs of `days`."""
        days = pd.Series([day_number(day) for day in self.days])
        periods = days.groupby((days.diff() != 1).cumsum()).agg(["min", "max"])
        return pd.DataFrame({"first": periods["min"], "stop": periods["max"] + 1})

    @cached_property
    def meter_hours(self) -> pd.DataFrame:
        meter_hours = statements.meter_hours_of(self.run, supplier_ids=[self.supplier.pk])
        days = day_number(self.run.first_day) + self.hours.day[meter_hours["hour"]]
        return meter_hours.assign(day=days)[np.isin(days, [day_number(day) for day in self.days])]

    @cached_property
    def _whole_lines(self) -> pd.DataFrame:
        return statements.lines_of(self.run, supplier_ids=[self.supplier.pk])

    @cached_property
    def lines(self) -> pd.DataFrame:
        lines = self._whole_lines
        if len(self.days) < self.hours.day_count:
            lines = self._cut_to_days(lines)
        return lines.assign(kwh=line_kwh(lines)).sort_values(["point", "start"], kind="stable")

    def _cut_to_days(self, lines: pd.DataFrame) -> pd.DataFrame:
        """Keep the energy within the user's days. Export is not kept by day, so a cut line has none."""
        pieces = lines.merge(self._periods, how="cross")
        pieces = pieces[(pieces["start"] < pieces["stop"]) & (pieces["end"] > pieces["first"])]
        rates = rates_of(pieces, self.shapes)
        is_cut = (pieces["start"] < pieces["first"]) | (pieces["end"] > pieces["stop"])
        pieces = pieces.assign(
            start=pieces["start"].clip(lower=pieces["first"]), end=pieces["end"].clip(upper=pieces["stop"])
        )
        kwh = rates * self.shapes.sums(*arrays_of(pieces, "shape", "start", "end"))
        estimated_kwh = kwh.sum(axis=0) * pieces["is_metered"].to_numpy()

        hours_of_point = self.meter_hours.groupby("point")
        for position in np.flatnonzero(pieces["basis"] == Basis.READINGS):
            piece = pieces.iloc[position]
            own = hours_of_point.get_group(piece["point"])
            own = own[(own["day"] >= piece["start"]) & (own["day"] < piece["end"])]
            kwh[:, position] = np.bincount(self.shapes.is_night[own["hour"]], own["kwh"], 2)
            estimated_kwh[position] = own.loc[own["is_estimated"], "kwh"].sum()
        export_kwh = pieces["export_kwh"].mask(is_cut & (pieces["export_kwh"] != 0))
        return pieces.assign(
            day_kwh=kwh[0], night_kwh=kwh[1], estimated_kwh=estimated_kwh, export_kwh=export_kwh
        )

    @cached_property
    def switches(self) -> pd.DataFrame:
        """As `gains_and_losses` gives them, on the user's days."""
        columns = ["point", "supplier", "start", "end", "basis"]
        earlier = released_days(self.run.first_day - DAY, self.run.first_day).select_related("run").first()
        day_before = None
        if earlier and statements.has_statement(earlier.run):
            day_before = statements.lines_of(earlier.run, columns, supplier_ids=[self.supplier.pk])
        period = (day_number(self.run.first_day), day_number(self.run.end_day))
        changes = gains_and_losses(self._whole_lines, day_before, *period)
        return changes[changes["day"].isin([day_number(day) for day in self.days])]

    def meters_of(self, points: pd.Series) -> list[str]:
        distinct = points.unique()
        return point_codes(distinct if len(distinct) < MANY_POINTS else None).reindex(points).tolist()

    def groups_of(self, lines: pd.DataFrame) -> list[str]:
        return np.array([*self.shapes.groups, FLAT])[lines["shape"]].tolist()

    def points_sheet(self) -> Sheet:
        lines = self.lines
        bases = [Basis(number) for number in lines["basis"].tolist()]
        columns = {
            "meter": self.meters_of(lines["point"]),
            "first_day": _dates(lines["start"]),
            "last_day": _dates(lines["end"] - 1),
            "days": lines["end"] - lines["start"],
            "group": self.groups_of(lines),
            "source": [basis.source for basis in bases],
            "basis": [basis.name.lower() for basis in bases],
            "interval_meter": lines["is_metered"],
        }
        is_unknown = lines["basis"] == Basis.NOTHING
        energies = {
            name: lines[name] if name == "export_kwh" else lines[name].mask(is_unknown) for name in ENERGIES
        }
        return _sheet("points", columns | energies, ENERGIES)

    @cached_property
    def _factor(self) -> Floats:
        factor = statements.factor_of(self.run)
        return np.ones(len(self.hours)) if factor is None else np.nan_to_num(factor, nan=1)

    @property
    def has_factor(self) -> bool:
        return bool((self._factor != 1).any())

    def shapes_sheet(self) -> Sheet:
        rows = ([*cells, self._factor[hour]] for hour, cells in public_shape_rows(self.run, self.shapes))
        return Sheet("shapes", [*SHAPE_COLUMNS, "correction_factor"], rows, dates=DATED_COLUMNS)

    def _withheld_kwh(self) -> Floats | None:
        """[hour]: the supplier's load in all groups whose shape is not public."""
        is_withheld = np.isin(self.groups_of(self.lines), self.run.shapes.withheld)
        lines = self.lines[is_withheld & (self.lines["basis"] != Basis.READINGS)]
        if lines.empty:
            return None
        buckets = lines["is_metered"].to_numpy(np.int64)
        profiled, estimated = hours_of_lines(
            lines, rates_of(lines, self.shapes), buckets, 2, self.shapes, self.hours
        ).sum(axis=1)
        return profiled * self._factor + estimated

    def _hour_rows(self) -> Iterator[list[Any]]:
        labels = list(zip(self.hours.utc_labels(), self.hours.local_labels(), strict=True))
        read = self.meter_hours
        values = (read[name].tolist() for name in ("hour", "kwh", "is_estimated"))
        for meter, hour, kwh, is_estimated in zip(self.meters_of(read["point"]), *values, strict=True):
            yield [meter, *labels[hour], kwh, "estimated" if is_estimated else "readings"]
        if (withheld_kwh := self._withheld_kwh()) is not None:
            shown_days = [(day - self.run.first_day).days for day in self.days]
            for hour in np.flatnonzero(np.isin(self.hours.day, shown_days)):
                yield [None, *labels[hour], withheld_kwh[hour], "withheld groups"]

    def hours_sheet(self) -> Sheet:
        return Sheet(
            "hours",
            ["meter", "start_utc", "start_local", "kwh", "source"],
            self._hour_rows(),
            {"kwh": 6},
            DATED_COLUMNS,
        )

    def switches_sheet(self) -> Sheet:
        changes = self.switches
        columns = {
            "meter": self.meters_of(changes["point"]),
            "day": _dates(changes["day"]),
            "change": np.where(changes["is_gain"], "gained", "lost"),
        }
        return _sheet("switches", columns, [])

    def sheet(self, table: str) -> Sheet:
        """One of STATEMENT_TABLES."""
        makers = [self.points_sheet, self.shapes_sheet, self.hours_sheet, self.switches_sheet]
        return makers[STATEMENT_TABLES.index(table)]()


def suppliers_in(user: User, run: Run) -> list[Organisation]:
    """Those whose statement of the run the user may have."""
    if user.role not in STATEMENT_READERS:
        return []
    rows = supplier_days(user).filter(run_day__run=run)
    return list(Organisation.objects.filter(pk__in=rows.values("supplier")).order_by("code"))


def released_shapes(first_day: date, end_day: date) -> Sheet:
    """The public shapes of each day as it was last released."""
    days_of_run: dict[Run, set[date]] = {}
    for day in released_days(first_day, end_day).select_related("run").defer("run__concerns", "group_kwh"):
        days_of_run.setdefault(day.run, set()).add(day.day)
    rows = []
    for run, days in days_of_run.items():
        if statements.has_statement(run):
            shapes = statements.shapes_of_run(run, statements.hours_of_run(run))
            rows += [[*cells, run.pk] for _hour, cells in public_shape_rows(run, shapes) if cells[3] in days]
    return Sheet(
        "shapes", [*SHAPE_COLUMNS, "run"], sorted(rows, key=lambda row: row[:2]), dates=DATED_COLUMNS
    )
