"""What each column of a table holds, judged from its first rows."""

import hashlib
import re
from dataclasses import dataclass, replace

from clp.metering.reader import titles
from clp.metering.reader.head import Head, kind_of, read_head
from clp.metering.reader.labels import Label, label
from clp.metering.reader.options import NoReadings, Options, in_file
from clp.metering.reader.roles import describes, find_meter_column, find_serial_column, is_status
from clp.metering.reader.shapes.stacked import check_titles
from clp.metering.reader.shapes.units import unit_in_cells
from clp.metering.reader.slots import Slots, find_slots
from clp.metering.reader.timecolumns import GIVEN_DATE, SIDE_BY_SIDE, TimeColumns, find_time_columns
from clp.metering.reader.valuecolumns import Values, value_columns
from portal.errors import InputError
from portal.tables.cells import plain, shown, words
from portal.tables.grid import Grid
from portal.text import msg

NOT_INTERVALS = msg("It has dates but no times of day. Export values for intervals of an hour or less.")
QUARTERS = ([1, 2, 3, 4], [0, 15, 30, 45], [15, 30, 45, 60])


@dataclass(frozen=True)
class Layout:
    """`describing` columns say row by row what a value is: its channel or unit.

    `serial` is the column of serial numbers beside that of metering points. `spare` columns have no part.
    """

    head: Head
    time: TimeColumns
    meter_column: int | None
    describing: list[int]
    values: list[Values]
    unused: list[str]
    serial: int | None = None
    spare: tuple[int, ...] = ()

    @property
    def names_meters(self) -> bool:
        in_rows = self.meter_column is not None and self.head.kinds[self.meter_column]
        return bool(in_rows or self.values[0].meter)

    @property
    def signature(self) -> str:
        """The same for every export of one form, whichever meters or days it holds."""
        own = {c for values in self.values if values.meter or values.date for c in values.columns}
        headers = [words(header) for c, header in enumerate(self.head.headers) if c not in own]
        kinds = [] if any(headers) else self.head.kinds
        units = sorted({values.label.unit or "" for values in self.values})
        return hashlib.sha256(repr((headers, kinds, units, bool(own))).encode()).hexdigest()[:32]


def _status(head: Head, values: Values, statuses: list[int], count: int) -> int | None:
    last = max(c for c in values.columns if c is not None)
    if last + 1 in statuses and not values.slots:
        return last + 1
    if values.meter and count > 1:
        return None
    fitting = [c for c in statuses if head.labels[c].channel == values.label.channel]
    return (
        fitting[0]
        if len(fitting) == 1 or (fitting and len(statuses) < 20 and head.labels[fitting[0]].has_direction)
        else None
    )


def find_layout(grid: Grid, options: Options) -> Layout:
    file, head = grid.name, read_head(grid)
    if head is None:
        raise NoReadings(in_file(file, msg("No rows with a date, a time and a value were found.")))
    time = find_time_columns(head, file, grid.sheet)
    is_open = time.says_winter_time and not (options.file_zone or time.zone)
    time = replace(time, date_order=options.date_order, says_winter_time=is_open)
    check_titles(head, next((c for c in time.columns if c != GIVEN_DATE), 0))
    labels, kinds = head.labels, head.kinds
    runs = find_slots(head, time.columns, options.stamps) if time.is_date_only else []
    if runs:
        time = replace(time, until=None)
    taken = {*time.columns, *(c for run in runs for c in run.columns)}
    free = [c for c in range(len(labels)) if c not in taken]
    has_units = any(labels[c].unit and kinds[c] == "number" for c in free)
    describing = [c for c in free if describes(head, c, has_units)]
    free = [c for c in free if c not in describing]
    days = [c for c in free if kind_of(head.headers[c]) == "date"] if GIVEN_DATE in time.columns else []
    meter_column = find_meter_column(
        head, [c for c in free if c not in days], max(time.first.columns), options, file
    )

    if (
        meter_column is not None
        and head.headers[meter_column]
        and head.headers.count(head.headers[meter_column]) > 1
    ):
        raise InputError(in_file(file, SIDE_BY_SIDE))

    def values(name: str, columns: tuple[int | None, ...], slots: Slots | None = None) -> Values:
        first = next(c for c in columns if c is not None)
        said = label(slots.stem if slots else "" if first in days else head.headers[first])
        said = unit_in_cells(grid, columns, said)
        general = titles.measure_in(head.titles, first)
        return Values(name, said.over(general), columns, slots, is_empty=not slots and not kinds[first])

    if days:
        chosen = [replace(values(head.headers[c], (c,)), date=head.headers[c]) for c in days]
    else:
        numeric = [
            c
            for c in free
            if c != meter_column
            and (kinds[c] == "number" or (head.headers[c] and not kinds[c]) or _has_numbers(head, c))
        ]
        found = [
            values(run.stem or head.name(next(c for c in run.columns if c is not None)), run.columns, run)
            for run in runs
        ]
        found = found or [values(head.name(c), (c,)) for c in numeric]
        if runs:
            found = [replace(v, label=v.label.over(_unit_of_total(head, free))) for v in found]
        has_meters = meter_column is not None and bool(kinds[meter_column])
        chosen = value_columns(head, found, has_meters or bool(runs), bool(describing), options, file)
    if not chosen:
        raise NoReadings(in_file(file, msg("No column of energy or power values was found.")))
    statuses = [c for c in free if is_status(head, c) and c != meter_column]
    chosen = [
        replace(v, status=_status(head, v, statuses, len(chosen)), date=v.date or time.given_date)
        for v in chosen
    ]
    _check_readable(head, free, chosen, options, file)
    used = {meter_column, *(c for v in chosen for c in (*v.columns, v.status))}
    unused = [head.name(c) for c in free if c not in used and (kinds[c] == "number" or labels[c].is_measure)]
    meter_column = None if any(v.meter for v in chosen) else meter_column
    may_be_register = describing or options.cumulative or any(v.label.is_register for v in chosen)
    serial = find_serial_column(head, free, meter_column) if may_be_register else None
    spare = tuple(c for c in free if c not in used)
    return Layout(head, time, meter_column, describing, chosen, unused, serial, spare)


def _check_readable(head: Head, free: list[int], chosen: list[Values], options: Options, file: str) -> None:
    """Forms whose values would come out wrong whatever is answered."""
    for c in free:
        if head.labels[c].has("scaler") and any(plain(cell) != "0" for cell in head.cells(c)):
            cause = msg(
                "Its values are scaled by the column “%(name)s”. Export them in kWh.",
                name=shown(head.name(c)),
            )
            raise InputError(in_file(file, cause))
    quarters = [re.fullmatch(r"(?:q|min|:|xx:|hh:) ?(\d\d?)", values.name.lower()) for values in chosen]
    if not options.meter_column and [int(found[1]) if found else None for found in quarters] in QUARTERS:
        cause = msg(
            "It has a column for each quarter of the hour. Export a row for each interval or each day."
        )
        raise InputError(in_file(file, cause))


def _has_numbers(head: Head, column: int) -> bool:
    """A column that is named for values stays one when most of its first cells are bad."""
    said = head.labels[column]
    return head.kinds[column] == "text" and (bool(said.unit) or "number" in map(kind_of, head.cells(column)))


def _unit_of_total(head: Head, free: list[int]) -> Label:
    """A day's total in kWh vouches for its values only if they add up to it."""
    for c in free:
        said = head.labels[c]
        if said.has("total") and said.unit and not said.is_power and head.kinds[c] == "number":
            sums = [
                (
                    _float(row[c]),
                    sum(
                        _float(row[k])
                        for k in range(len(head.headers))
                        if k not in free and head.kinds[k] == "number"
                    ),
                )
                for row in head.rows[:20]
            ]
            if any(total for total, _ in sums) and all(
                abs(total - own) <= 0.01 * total for total, own in sums
            ):
                return Label(unit=said.unit)
    return Label()


def _float(cell: str) -> float:
    text = plain(cell).replace(",", ".")
    return float(text) if re.fullmatch(r"\d{1,15}(\.\d+)?", text, re.ASCII) else 0.0
