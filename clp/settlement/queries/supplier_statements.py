"""What a supplier may check of a run: its own points, and all that turns them into its hours."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.db.models import Max, QuerySet

from clp.register.queries import point_codes
from clp.settlement.calc.holdings import gains_and_losses, points_held_on
from clp.settlement.calc.lines import Basis, hours_of_lines, line_kwh, rates_of, weight_of_lines
from clp.settlement.calc.portfolio import Flags, Floats, Ints, arrays_of, day_number, point_day_keys
from clp.settlement.calc.shapes import Shapes
from clp.settlement.formats import DATED_COLUMNS
from clp.settlement.models import Run, SupplierDay
from clp.settlement.queries import statements
from clp.settlement.queries.access import released_days, supplier_days
from portal.accounts.models import Organisation, Role, User
from portal.calendar.calc import Hours
from portal.tables.write import XLSX_ROWS, Sheet
from portal.text import Text

# Statements name customers' meters, which KOSTT and ERO have no need of.
STATEMENT_READERS = (Role.DSO, Role.SUPPLIER, Role.BRP)
STATEMENT_TABLES = ["points", "shapes", "hours", "switches"]
FLAT = "(flat)"
SHAPE_COLUMNS = ["group", "start_utc", "start_local", "day", "register", "weight"]
POINT_COLUMNS = ["meter", "first_day", "last_day", "days", "group", "source", "basis", "interval_meter"]
LOADS = ["kwh", "day_kwh", "night_kwh", "estimated_kwh"]
LINES_AT_ONCE = 50_000
DAY = timedelta(days=1)


class BasisTotal(NamedTuple):
    """What a statement's lines of one basis add up to."""

    basis: Text
    points: int
    kwh: float
    export_kwh: float


def _distinct_count(sorted_points: Ints) -> int:
    return int(np.count_nonzero(np.diff(sorted_points, prepend=-1)))


def _dates(days: pd.Series) -> list[date]:
    return days.to_numpy().astype("datetime64[D]").tolist()


def _rows_of(*columns: Any) -> Iterator[tuple]:
    """Rows of plain values, from lists and arrays."""
    cells = [values if isinstance(values, list) else values.tolist() for values in columns]
    return zip(*cells, strict=True)


def public_shape_rows(
    run: Run, shapes: Shapes, is_wanted: Flags | None = None
) -> Iterator[tuple[int, list[Any]]]:
    """Each hour's position and its cells under SHAPE_COLUMNS, for every shape that is not withheld."""
    hours = shapes.hours
    days = [hours.first_day + day * DAY for day in hours.day.tolist()]
    registers = np.where(shapes.is_night, "night", "day").tolist()
    labels = list(zip(hours.utc_labels(), hours.local_labels(), days, registers, strict=True))
    wanted_hours = list(range(len(hours))) if is_wanted is None else np.flatnonzero(is_wanted).tolist()
    for group, weights in zip([*shapes.groups, FLAT], shapes.weights, strict=True):
        if weights.any() and group not in run.shapes.withheld:
            for hour, weight in zip(wanted_hours, weights[wanted_hours].tolist(), strict=True):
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
    def _supplier_days(self) -> QuerySet[SupplierDay]:
        return supplier_days(self.user).filter(run_day__run=self.run, supplier=self.supplier)

    @cached_property
    def days(self) -> list[date]:
        """Those of the run that the user may see."""
        return sorted(self._supplier_days.values_list("run_day__day", flat=True))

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
        """By point and day, with their `kwh`."""
        lines = self._whole_lines
        if len(self.days) < self.hours.day_count:
            lines = self._cut_to_days(lines)
        # A run stores the lines that add after the others.
        keys = point_day_keys(*arrays_of(lines, "point", "start"))
        if (np.diff(keys) < 0).any():
            lines = lines.take(np.argsort(keys, kind="stable"))
        return lines.assign(kwh=line_kwh(lines))

    def _cut_to_days(self, lines: pd.DataFrame) -> pd.DataFrame:
        """Keep the energy within the user's days. Export is not kept by day, so a cut line has none."""
        pieces = lines.merge(self._periods, how="cross")
        pieces = pieces[(pieces["start"] < pieces["stop"]) & (pieces["end"] > pieces["first"])]
        rates = rates_of(pieces, self.shapes)
        is_cut = (pieces["start"] < pieces["first"]) | (pieces["end"] > pieces["stop"])
        pieces = pieces.assign(
            start=pieces["start"].clip(lower=pieces["first"]), end=pieces["end"].clip(upper=pieces["stop"])
        )
        kwh = rates * weight_of_lines(pieces, self.shapes)
        estimated_kwh = kwh.sum(axis=0) * pieces["is_metered"].to_numpy()

        hours_of_point = self.meter_hours.groupby("point")
        for position in np.flatnonzero(pieces["basis"] == Basis.READINGS):
            piece = pieces.iloc[position]
            hours = hours_of_point.get_group(piece["point"])
            hours = hours[(hours["day"] >= piece["start"]) & (hours["day"] < piece["end"])]
            kwh[:, position] = np.bincount(self.shapes.is_night[hours["hour"]], hours["kwh"], 2)
            estimated_kwh[position] = hours.loc[hours["is_estimated"], "kwh"].sum()
        export_kwh = pieces["export_kwh"].mask(is_cut & (pieces["export_kwh"] != 0))
        return pieces.assign(
            day_kwh=kwh[0], night_kwh=kwh[1], estimated_kwh=estimated_kwh, export_kwh=export_kwh
        )

    @cached_property
    def switches(self) -> pd.DataFrame:
        """As `gains_and_losses` gives them, on the user's days."""
        start = day_number(self.run.first_day)
        held_before = None
        day_before = released_days(self.run.first_day - DAY, self.run.first_day).select_related("run").first()
        if day_before and statements.has_statement(day_before.run):
            columns = ["point", "supplier", "start", "end", "basis"]
            earlier_lines = statements.lines_of(day_before.run, columns, supplier_ids=[self.supplier.pk])
            held_before = points_held_on(start - 1, earlier_lines)
        changes = gains_and_losses(self._whole_lines, held_before, start, day_number(self.run.end_day))
        return changes[changes["day"].isin([day_number(day) for day in self.days])]

    @property
    def point_count(self) -> int:
        return _distinct_count(self.lines["point"].to_numpy())

    @property
    def customers(self) -> int:
        """The most that the supplier has on one day, which is known without reading the lines."""
        return self._supplier_days.aggregate(most=Max("customers"))["most"] or 0

    def totals_by_basis(self) -> list[BasisTotal]:
        basis, points, kwh, export_kwh = arrays_of(self.lines, "basis", "point", "kwh", "export_kwh")
        total_kwh = np.bincount(basis, kwh)
        total_export_kwh = np.bincount(basis, np.nan_to_num(export_kwh))
        totals = []
        for number in np.flatnonzero(np.bincount(basis)).tolist():
            point_count = _distinct_count(points[basis == number])
            totals.append(
                BasisTotal(Basis(number).label, point_count, total_kwh[number], total_export_kwh[number])
            )
        return totals

    def meters_of(self, points: pd.Series) -> list[str]:
        return point_codes(points.unique()).reindex(points).tolist()

    def groups_of(self, lines: pd.DataFrame) -> list[str]:
        return np.array([*self.shapes.groups, FLAT], object)[lines["shape"]].tolist()

    def _point_rows(self) -> Iterator[tuple]:
        """A national supplier has a million lines, so their cells are made a part at a time."""
        sources = np.array([basis.source for basis in Basis], object)
        names = np.array([basis.name.lower() for basis in Basis], object)
        for first in range(0, len(self.lines), LINES_AT_ONCE):
            lines = self.lines[first : first + LINES_AT_ONCE]
            is_unknown = lines["basis"] == Basis.NOTHING
            yield from _rows_of(
                self.meters_of(lines["point"]),
                _dates(lines["start"]),
                _dates(lines["end"] - 1),
                lines["end"] - lines["start"],
                self.groups_of(lines),
                sources[lines["basis"]],
                names[lines["basis"]],
                lines["is_metered"],
                *(lines[name].mask(is_unknown) for name in LOADS),
                # Export may be known where the load is not.
                lines["export_kwh"],
            )

    def points_sheet(self) -> Sheet:
        energies = [*LOADS, "export_kwh"]
        return Sheet(
            "points",
            [*POINT_COLUMNS, *energies],
            self._point_rows(),
            dict.fromkeys(energies, 6),
            DATED_COLUMNS,
        )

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
        words = np.where(changes["is_gain"], "gained", "lost")
        rows = _rows_of(self.meters_of(changes["point"]), _dates(changes["day"]), words)
        return Sheet("switches", ["meter", "day", "change"], rows, dates=DATED_COLUMNS)

    def fits_a_workbook(self, table: str) -> bool:
        """Whether a spreadsheet holds the table's rows. Writing it would tell only after minutes."""
        if table == "hours":
            return len(self.meter_hours) < XLSX_ROWS
        return table != "points" or len(self.lines) < XLSX_ROWS

    def sheet(self, table: str) -> Sheet:
        """The table with this name in STATEMENT_TABLES."""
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
        if not statements.has_statement(run):
            continue
        hours = statements.hours_of_run(run)
        is_wanted = np.isin(hours.day, [(day - run.first_day).days for day in days])
        shapes = statements.shapes_of_run(run, hours)
        rows += [[*cells, run.pk] for _hour, cells in public_shape_rows(run, shapes, is_wanted)]
    rows.sort(key=itemgetter(SHAPE_COLUMNS.index("group"), SHAPE_COLUMNS.index("start_utc")))
    return Sheet("shapes", [*SHAPE_COLUMNS, "run"], rows, dates=DATED_COLUMNS)
