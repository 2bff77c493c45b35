"""What each column of a table holds, judged from its first rows."""

import hashlib
import re
from dataclasses import dataclass, replace

from clp.metering.calc.spans import Channel
from clp.metering.reader import titles
from clp.metering.reader.asking import ask_for_columns, role_answers
from clp.metering.reader.evidence import Sample, daily_table
from clp.metering.reader.head import Head, kind_of, mapped_head
from clp.metering.reader.labels import Label, label, label_of_role
from clp.metering.reader.mapping import LEAST_SLOTS, TIME_ROLES, VALUE_ROLES, columns_named, split_entry
from clp.metering.reader.options import NoReadings, Options, Question, in_file
from clp.metering.reader.relations import MOST_COLUMNS, related, restating
from clp.metering.reader.roles import (
    describes,
    find_code_column,
    find_meter_column,
    find_serial_column,
    find_sign_column,
    holds_estimates,
    is_status,
)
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

    `serial` is the column of serial numbers beside that of metering points. `spare` columns have no part,
    and the numbers show that those `explained` add nothing. `sign` is a describing column of 1 and -1.
    """

    head: Head
    time: TimeColumns
    meter_column: int | None
    describing: list[int]
    values: list[Values]
    unused: list[str]
    serial: int | None = None
    spare: tuple[int, ...] = ()
    explained: frozenset[int] = frozenset()
    sign: int | None = None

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
    if values.slots:
        # A status for each interval is not the day's.
        statuses = [c for c in statuses if not re.search(r"\d", head.headers[c]) and len(statuses) < 20]
    if len(given := head.having("status")) == 1 and (last + 1 not in statuses or values.slots):
        return given[0]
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


def _head(grid: Grid, options: Options) -> Head:
    head = mapped_head(grid, options.map)
    if head is None:
        raise NoReadings(in_file(grid.name, msg("No rows with a date, a time and a value were found.")))
    for entry in options.map:
        if not columns_named(subject := split_entry(entry, "map")[0], head.headers):
            cause = msg("It has no column “%(name)s”. Choose another.", name=shown(subject))
            raise NoReadings(in_file(grid.name, cause), field="map")
    return head if head.having(*TIME_ROLES) else head.with_roles(daily_table(head), "ignore")


def _values(
    grid: Grid, head: Head, name: str, columns: tuple[int | None, ...], slots: Slots | None = None
) -> Values:
    """A column, or a day's run of them, with all that its header, its cells and the titles say of it."""
    first = next(c for c in columns if c is not None)
    if slots or kind_of(head.headers[first]) == "date":
        said = label_of_role(head.role(first), label(slots.stem if slots else ""))
    else:
        said = head.labels[first]
    if not said.has("given unit"):
        said = unit_in_cells(grid, columns, said)
    general = titles.measure_in(head.titles, first)
    if said.has("mapped"):
        general = replace(general, tags=general.tags - {"reactive"})
    return Values(name, said.over(general), columns, slots, is_empty=not slots and not head.kinds[first])


def _candidates(grid: Grid, head: Head, free: list[int], runs: list[Slots]) -> list[Values]:
    """The runs of a day's values, or else the columns that could hold values."""
    if runs:
        unit = _unit_of_total(head, free)
        names = [run.stem or head.name(next(c for c in run.columns if c is not None)) for run in runs]
        found = [_values(grid, head, name, run.columns, run) for name, run in zip(names, runs, strict=True)]
        return [replace(values, label=values.label.over(unit)) for values in found]

    def could_hold_values(c: int) -> bool:
        if head.role(c).kind:
            return head.role(c).kind in VALUE_ROLES
        is_empty = bool(head.headers[c]) and not head.kinds[c]
        return (head.kinds[c] == "number" or is_empty or _has_numbers(head, c)) and not is_status(head, c)

    def name(c: int) -> str:
        """Columns that are to be added up need a name each."""
        is_twin = head.role(c).kind and head.headers[c] and head.headers.count(head.headers[c]) > 1
        return f"{head.headers[c]} #{c + 1}" if is_twin else head.name(c)

    return [_values(grid, head, name(c), (c,)) for c in free if could_hold_values(c)]


def _with_estimates(chosen: list[Values], estimates: list[Values]) -> list[Values]:
    """Each column of estimates joins the nearest chosen column of its channel and unit."""
    chosen = list(chosen)
    for estimate in estimates:
        said = estimate.label
        fitting = [
            place
            for place, values in enumerate(chosen)
            if values.estimates is None
            and (values.label.channel, values.label.is_register) == (said.channel, said.is_register)
            and said.unit in (None, values.label.unit)
        ]
        if fitting:
            place = min(fitting, key=lambda place: abs(chosen[place].first + 0.5 - estimate.first))
            chosen[place] = replace(chosen[place], estimates=estimate.first)
    return chosen


def _with_side(time: TimeColumns, side: str | None, options: Options, file: str) -> TimeColumns:
    """With the end of the interval that a register beside the values shows the stamps to name."""
    if not side or time.until or time.is_range or time.number is not None or options.stamps:
        return time
    if time.side not in (None, side):
        question = msg("Its header and its register disagree on which end a stamp names. Choose one.")
        raise Question(file, question, "stamps")
    return replace(time, side=side)


def _slot_statuses(values: Values, statuses: list[int]) -> tuple[int | None, ...]:
    """The status of each of a day's values: the cell after it, or its place in a run of statuses."""
    own = [column for column in values.columns if column is not None]
    following = [column for column in statuses if column > own[0]][: len(own)]
    if not values.slots or len(following) < len(own):
        return ()
    by_value = dict(zip(sorted(own), following, strict=True))
    return tuple(None if column is None else by_value[column] for column in values.columns)


def find_layout(grid: Grid, options: Options) -> Layout:
    file = grid.name
    head = _head(grid, options)
    labels = head.labels
    kinds = head.kinds

    time = find_time_columns(head, file, grid.sheet)
    is_open = time.says_winter_time and not (options.file_zone or time.zone)
    time = replace(time, date_order=options.date_order, says_winter_time=is_open)
    check_titles(head, next((c for c in time.columns if c != GIVEN_DATE), 0))
    runs = find_slots(head, time.columns, options.stamps or options.usual_stamps) if time.is_date_only else []
    if runs:
        time = replace(time, until=None)

    taken = {*time.columns, *(c for run in runs for c in run.columns)}
    free = [c for c in range(len(labels)) if c not in taken]
    has_units = any(labels[c].unit and kinds[c] == "number" for c in free)
    describing = [c for c in free if describes(head, c, has_units)]
    free = [c for c in free if c not in describing]
    days = [c for c in free if kind_of(head.headers[c]) == "date"] if GIVEN_DATE in time.columns else []
    before = max(time.first.columns)
    meter_column = find_meter_column(head, [c for c in free if c not in days], before, options, file)
    has_meters = meter_column is not None and bool(kinds[meter_column])
    if meter_column is not None and not head.role(meter_column).kind:
        twins = [c for c in free if head.headers[c] == head.headers[meter_column] != "" and kinds[c]]
        if len(twins) > 1:
            raise InputError(in_file(file, SIDE_BY_SIDE))

    keys = [c for c in (*time.columns, meter_column, *describing) if c is not None]
    others = [c for c in free if c != meter_column][:MOST_COLUMNS]
    sign = find_sign_column(head, others, keys)
    code = find_code_column(head, others, keys) if has_meters and sign is None else sign
    if code is not None:
        describing = sorted([*describing, code])
        free.remove(code)

    explained: set[int] = set()
    if days:
        chosen = [replace(_values(grid, head, head.headers[c], (c,)), date=head.headers[c]) for c in days]
    else:
        found = _candidates(grid, head, [c for c in free if c != meter_column], runs)
        estimates = [v for v in found if not v.slots and holds_estimates(head, v.first)]
        # Estimates alone are the values.
        found, estimates = (
            ([v for v in found if v not in estimates], estimates) if estimates != found else (found, [])
        )
        if not runs and 2 <= len(found) <= MOST_COLUMNS:
            sample = Sample(head, [values.first for values in found], [meter_column, *describing])
            found, explained, side = related(found, sample, has_meters, options)
            time = _with_side(time, side, options, file)
        if (
            time.is_date_only
            and not runs
            and time.length is None
            and _lacks_times(head, time, [*keys, *describing])
        ):
            raise ask_for_columns(head, file, NOT_INTERVALS, time.columns)
        chosen = value_columns(head, found, has_meters or bool(runs), bool(describing), options, file)
        chosen = _with_estimates(chosen, estimates)
    if not chosen:
        raise ask_for_columns(
            head, file, msg("No column of energy or power values was found."), of_values=True
        )

    statuses = [c for c in free if is_status(head, c) and c != meter_column]
    statuses = statuses or [
        c for c in free if labels[c].has("remark") and kinds[c] in ("text", "") and c != meter_column
    ]
    chosen = [
        replace(
            values,
            status=_status(head, values, statuses, len(chosen)),
            slot_statuses=_slot_statuses(values, statuses),
            date=values.date or time.given_date,
        )
        for values in chosen
    ]
    _check_readable(head, free, chosen, options, file)

    used = {meter_column, *(c for v in chosen for c in (*v.columns, v.status, v.estimates, *v.slot_statuses))}
    spare = tuple(c for c in free if c not in used)
    needed = [*TIME_ROLES, "estimate", *(["status"] if used.isdisjoint(head.having("status")) else [])]
    if idle := [c for c in head.having(*needed) if c in spare]:
        cause = msg(
            "The role of the column “%(name)s” does not fit the others.", name=shown(head.name(idle[0]))
        )
        raise Question(file, cause, "map", role_answers(head, idle[0]))
    unused = [head.name(c) for c in spare if kinds[c] == "number" or labels[c].is_measure]
    if numbers := [c for c in spare if kinds[c] == "number" and c not in explained][:MOST_COLUMNS]:
        imports = [v for v in chosen if v.label.channel == Channel.ACTIVE_IMPORT or not v.slots]
        sample = Sample(
            head, [*numbers, *(c for v in imports for c in v.columns if c is not None and c < len(labels))]
        )
        explained |= restating(numbers, chosen, labels, sample)
    meter_column = None if any(v.meter for v in chosen) else meter_column
    may_be_register = describing or options.cumulative or any(v.label.is_register for v in chosen)
    serial = find_serial_column(head, free, meter_column) if may_be_register else None
    return Layout(
        head, time, meter_column, describing, chosen, unused, serial, spare, frozenset(explained), sign
    )


def _lacks_times(head: Head, time: TimeColumns, keys: list[int]) -> bool:
    """Whether the dates have no time of day. With many meters, the first rows may all be one midnight's."""
    is_bare = time.until is None and (len(time.first.date) > 1 or head.kinds[time.first.date[0]] == "date")
    dates = {tuple(row[c] for c in time.first.date) for row in head.rows}
    rows = {tuple(row[c] for c in keys if c >= 0) for row in head.rows}
    return is_bare and (len(dates) > 1 or len(rows) < len(head.rows) or len(head.headers) > LEAST_SLOTS)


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
    if (
        not options.meter_column
        and not options.map
        and [int(found[1]) if found else None for found in quarters] in QUARTERS
    ):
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
