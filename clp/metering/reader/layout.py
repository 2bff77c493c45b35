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
    """What each column of a table holds.

    `describing` columns say row by row what a value is: its channel or unit.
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
        named = {column for values in self.values if values.meter or values.date for column in values.columns}
        headers = [words(header) for column, header in enumerate(self.head.headers) if column not in named]
        kinds = [] if any(headers) else self.head.kinds
        units = sorted({values.label.unit or "" for values in self.values})
        # Saved formats keep this digest, so what goes into it must not change.
        return hashlib.sha256(repr((headers, kinds, units, bool(named))).encode()).hexdigest()[:32]


def _status(head: Head, values: Values, statuses: list[int], count: int) -> int | None:
    """The column that gives the status of these values. `count` is that of all columns of values."""
    last = max(column for column in values.columns if column is not None)
    if values.slots:
        # A status for each interval is not the day's.
        statuses = [
            column for column in statuses if not re.search(r"\d", head.headers[column]) and len(statuses) < 20
        ]
    given = head.having("status")
    if len(given) == 1 and (last + 1 not in statuses or values.slots):
        return given[0]
    if last + 1 in statuses and not values.slots:
        return last + 1
    if values.meter and count > 1:
        return None
    fitting = [column for column in statuses if head.labels[column].channel == values.label.channel]
    if len(fitting) == 1 or (fitting and len(statuses) < 20 and head.labels[fitting[0]].has_direction):
        return fitting[0]
    return None


def _head(grid: Grid, options: Options) -> Head:
    head = mapped_head(grid, options.map)
    if head is None:
        raise NoReadings(in_file(grid.name, msg("No rows with a date, a time and a value were found.")))
    for entry in options.map:
        subject, _role = split_entry(entry, "map")
        if not columns_named(subject, head.headers):
            cause = msg("It has no column “%(name)s”. Choose another.", name=shown(subject))
            raise NoReadings(in_file(grid.name, cause), field="map")
    if head.having(*TIME_ROLES):
        return head
    return head.with_roles(daily_table(head), "ignore")


def _values(
    grid: Grid, head: Head, name: str, columns: tuple[int | None, ...], slots: Slots | None = None
) -> Values:
    """A column, or a day's run of them, with all that its header, its cells and the titles say of it."""
    first = next(column for column in columns if column is not None)
    if slots or kind_of(head.headers[first]) == "date":
        meaning = label_of_role(head.role(first), label(slots.stem if slots else ""))
    else:
        meaning = head.labels[first]
    if not meaning.has("given unit"):
        meaning = unit_in_cells(grid, columns, meaning)
    general = titles.measure_in(head.titles, first)
    if meaning.has("mapped"):
        general = replace(general, tags=general.tags - {"reactive"})
    return Values(name, meaning.over(general), columns, slots, is_empty=not slots and not head.kinds[first])


def _candidates(grid: Grid, head: Head, free: list[int], runs: list[Slots]) -> list[Values]:
    """The runs of a day's values, or else the columns that could hold values."""
    if runs:
        unit = _unit_of_total(head, free)
        candidates = []
        for run in runs:
            first = next(column for column in run.columns if column is not None)
            values = _values(grid, head, run.stem or head.name(first), run.columns, run)
            candidates.append(replace(values, label=values.label.over(unit)))
        return candidates

    def could_hold_values(column: int) -> bool:
        if head.role(column).kind:
            return head.role(column).kind in VALUE_ROLES
        is_empty = bool(head.headers[column]) and not head.kinds[column]
        return (head.kinds[column] == "number" or is_empty or _has_numbers(head, column)) and not is_status(
            head, column
        )

    def name(column: int) -> str:
        """Columns that are to be added up need a name each."""
        is_twin = (
            head.role(column).kind and head.headers[column] and head.headers.count(head.headers[column]) > 1
        )
        return f"{head.headers[column]} #{column + 1}" if is_twin else head.name(column)

    return [_values(grid, head, name(column), (column,)) for column in free if could_hold_values(column)]


def _with_estimates(chosen: list[Values], estimates: list[Values]) -> list[Values]:
    """Each column of estimates joins the nearest chosen column of its channel and unit."""
    chosen = list(chosen)
    for estimate in estimates:
        meaning = estimate.label
        fitting = [
            place
            for place, values in enumerate(chosen)
            if values.estimates is None
            and values.label.channel == meaning.channel
            and values.label.is_register == meaning.is_register
            and meaning.unit in (None, values.label.unit)
        ]
        if fitting:
            place = min(fitting, key=lambda place: abs(chosen[place].first + 0.5 - estimate.first))
            chosen[place] = replace(chosen[place], estimates=estimate.first)
    return chosen


def _with_side(time: TimeColumns, side: str | None, options: Options, file: str) -> TimeColumns:
    """The time columns, with the end that the stamps name if a register beside the values shows it."""
    if not side or time.until or time.is_range or time.number is not None or options.stamps:
        return time
    if time.side not in (None, side):
        question = msg("Its header and its register disagree on which end a stamp names. Choose one.")
        raise Question(file, question, "stamps")
    return replace(time, side=side)


def _slot_statuses(values: Values, statuses: list[int]) -> tuple[int | None, ...]:
    """The status of each of a day's values: the cell after it, or its place in a run of statuses."""
    value_columns = [column for column in values.columns if column is not None]
    following = [column for column in statuses if column > value_columns[0]][: len(value_columns)]
    if not values.slots or len(following) < len(value_columns):
        return ()
    by_value = dict(zip(sorted(value_columns), following, strict=True))
    return tuple(None if column is None else by_value[column] for column in values.columns)


def _time_and_runs(grid: Grid, head: Head, options: Options) -> tuple[TimeColumns, list[Slots]]:
    """The columns of time and, in a table with a row for each day, the runs of that day's values."""
    time = find_time_columns(head, grid.name, grid.sheet)
    is_zone_open = time.says_winter_time and not (options.file_zone or time.zone)
    time = replace(time, date_order=options.date_order, says_winter_time=is_zone_open)
    check_titles(head, next((column for column in time.columns if column != GIVEN_DATE), 0))
    runs = []
    if time.is_date_only:
        runs = find_slots(head, time.columns, options.stamps or options.usual_stamps)
    if runs:
        time = replace(time, until=None)
    return time, runs


def _refuse_side_by_side(head: Head, free: list[int], meter_column: int | None, file: str) -> None:
    """A second column of meters under the same header belongs to a second table."""
    if meter_column is None or head.role(meter_column).kind:
        return
    header = head.headers[meter_column]
    twins = [column for column in free if head.headers[column] == header and head.kinds[column]]
    if header and len(twins) > 1:
        raise InputError(in_file(file, SIDE_BY_SIDE))


def _apart_from_estimates(head: Head, candidates: list[Values]) -> tuple[list[Values], list[Values]]:
    """The candidates for measured values, and those for estimates. Estimates alone are the values."""
    estimates = [values for values in candidates if not values.slots and holds_estimates(head, values.first)]
    if estimates == candidates:
        return candidates, []
    return [values for values in candidates if values not in estimates], estimates


def _with_statuses(head: Head, chosen: list[Values], free: list[int]) -> list[Values]:
    """Give each column of values its status. Where there is none, a column of remarks may hold it."""
    statuses = [column for column in free if is_status(head, column)]
    if not statuses:
        remarks = [column for column in free if head.labels[column].has("remark")]
        statuses = [column for column in remarks if head.kinds[column] in ("text", "")]
    return [
        replace(
            values,
            status=_status(head, values, statuses, len(chosen)),
            slot_statuses=_slot_statuses(values, statuses),
        )
        for values in chosen
    ]


def _spare_columns(head: Head, free: list[int], chosen: list[Values], file: str) -> tuple[int, ...]:
    """The free columns that the chosen values do not use. One that was given a role is asked about."""
    used: set[int | None] = set()
    for values in chosen:
        used.update(values.columns, values.slot_statuses, [values.status, values.estimates])
    spare = tuple(column for column in free if column not in used)

    needed_roles = [*TIME_ROLES, "estimate"]
    if used.isdisjoint(head.having("status")):
        needed_roles.append("status")
    for column in head.having(*needed_roles):
        if column in spare:
            name = shown(head.name(column))
            cause = msg("The role of the column “%(name)s” does not fit the others.", name=name)
            raise Question(file, cause, "map", role_answers(head, column))
    return spare


def _restating(head: Head, spare: list[int], chosen: list[Values]) -> set[int]:
    """Those of the spare columns whose numbers only repeat what the chosen values say."""
    numbers = [column for column in spare if head.kinds[column] == "number"][:MOST_COLUMNS]
    if not numbers:
        return set()
    compared = [
        values for values in chosen if values.label.channel == Channel.ACTIVE_IMPORT or not values.slots
    ]
    columns = [column for values in compared for column in values.columns if column is not None]
    in_sample = [column for column in columns if column < len(head.headers)]
    return restating(numbers, chosen, head.labels, Sample(head, [*numbers, *in_sample]))


def find_layout(grid: Grid, options: Options) -> Layout:
    """Find a table's times, then its meter, then its values, each among the columns that are still free."""
    file = grid.name
    head = _head(grid, options)
    labels = head.labels
    kinds = head.kinds

    time, runs = _time_and_runs(grid, head, options)
    taken = {*time.columns, *(column for run in runs for column in run.columns)}
    free = [column for column in range(len(labels)) if column not in taken]

    has_units = any(labels[column].unit and kinds[column] == "number" for column in free)
    describing = [column for column in free if describes(head, column, has_units)]
    free = [column for column in free if column not in describing]
    day_columns = []
    if GIVEN_DATE in time.columns:
        day_columns = [column for column in free if kind_of(head.headers[column]) == "date"]

    may_name_meters = [column for column in free if column not in day_columns]
    meter_column = find_meter_column(head, may_name_meters, max(time.first.columns), options, file)
    has_meters = meter_column is not None and bool(kinds[meter_column])
    _refuse_side_by_side(head, free, meter_column, file)
    free = [column for column in free if column != meter_column]

    # One more column may be what tells apart the rows of one meter and time.
    keys = [column for column in (*time.columns, meter_column, *describing) if column is not None]
    sign = find_sign_column(head, free[:MOST_COLUMNS], keys)
    code = sign
    if has_meters and sign is None:
        code = find_code_column(head, free[:MOST_COLUMNS], keys)
    if code is not None:
        describing = sorted([*describing, code])
        free.remove(code)

    explained: set[int] = set()
    if day_columns:
        days = {column: head.headers[column] for column in day_columns}
        chosen = [replace(_values(grid, head, day, (column,)), date=day) for column, day in days.items()]
    else:
        candidates, estimates = _apart_from_estimates(head, _candidates(grid, head, free, runs))
        if not runs and 2 <= len(candidates) <= MOST_COLUMNS:
            sample = Sample(head, [values.first for values in candidates], [meter_column, *describing])
            candidates, explained, side = related(candidates, sample, has_meters, options)
            time = _with_side(time, side, options, file)
        may_be_daily = time.is_date_only and not runs and time.length is None
        if may_be_daily and _lacks_times(head, time, [*keys, *describing]):
            raise ask_for_columns(head, file, NOT_INTERVALS, time.columns)
        chosen = value_columns(head, candidates, has_meters or bool(runs), bool(describing), options, file)
        chosen = _with_estimates(chosen, estimates)
    if not chosen:
        cause = msg("No column of energy or power values was found.")
        raise ask_for_columns(head, file, cause, of_values=True)
    chosen = [replace(values, date=values.date or time.given_date) for values in chosen]
    chosen = _with_statuses(head, chosen, free)
    _check_readable(head, [*free, *_as_list(meter_column)], chosen, options, file)

    spare = _spare_columns(head, free, chosen, file)
    unused = [head.name(column) for column in spare if kinds[column] == "number" or labels[column].is_measure]
    explained |= _restating(head, [column for column in spare if column not in explained], chosen)
    if any(values.meter for values in chosen):
        meter_column = None
    serial = None
    if describing or options.cumulative or any(values.label.is_register for values in chosen):
        serial = find_serial_column(head, free, meter_column)
    return Layout(
        head, time, meter_column, describing, chosen, unused, serial, spare, frozenset(explained), sign
    )


def _as_list(column: int | None) -> list[int]:
    return [] if column is None else [column]


def _lacks_times(head: Head, time: TimeColumns, keys: list[int]) -> bool:
    """Whether the dates have no time of day. With many meters, the first rows may all be one midnight's."""
    is_bare = time.until is None and (len(time.first.date) > 1 or head.kinds[time.first.date[0]] == "date")
    dates = {tuple(row[column] for column in time.first.date) for row in head.rows}
    rows = {tuple(row[column] for column in keys if column >= 0) for row in head.rows}
    return is_bare and (len(dates) > 1 or len(rows) < len(head.rows) or len(head.headers) > LEAST_SLOTS)


def _quarter_in(name: str) -> int | None:
    """The number in a header such as Q1, min 15 or hh:30."""
    match = re.fullmatch(r"(?:q|min|:|xx:|hh:) ?(\d\d?)", name.lower())
    return int(match[1]) if match else None


def _check_readable(head: Head, free: list[int], chosen: list[Values], options: Options, file: str) -> None:
    """Refuse the forms whose values would come out wrong whatever is answered."""
    for column in free:
        if head.labels[column].has("scaler") and any(plain(cell) != "0" for cell in head.cells(column)):
            cause = msg(
                "Its values are scaled by the column “%(name)s”. Export them in kWh.",
                name=shown(head.name(column)),
            )
            raise InputError(in_file(file, cause))
    is_mapped = options.meter_column or options.map
    if not is_mapped and [_quarter_in(values.name) for values in chosen] in QUARTERS:
        cause = msg(
            "It has a column for each quarter of the hour. Export a row for each interval or each day."
        )
        raise InputError(in_file(file, cause))


def _has_numbers(head: Head, column: int) -> bool:
    """A column that is named for values stays one when most of its first cells are bad."""
    if head.kinds[column] != "text":
        return False
    return bool(head.labels[column].unit) or "number" in map(kind_of, head.cells(column))


def _unit_of_total(head: Head, free: list[int]) -> Label:
    """A day's total in kWh vouches for its values only if they add up to it."""
    rows = head.rows[:20]
    numbers = [column for column, kind in enumerate(head.kinds) if kind == "number"]
    in_runs = [column for column in numbers if column not in free]
    for column in free:
        meaning = head.labels[column]
        if meaning.has("total") and meaning.unit and not meaning.is_power and column in numbers:
            totals = [_float(row[column]) for row in rows]
            sums = [sum(_float(row[each]) for each in in_runs) for row in rows]
            agree = (abs(total - summed) <= 0.01 * total for total, summed in zip(totals, sums, strict=True))
            if any(totals) and all(agree):
                return Label(unit=meaning.unit)
    return Label()


def _float(cell: str) -> float:
    text = plain(cell).replace(",", ".")
    return float(text) if re.fullmatch(r"\d{1,15}(\.\d+)?", text, re.ASCII) else 0.0
