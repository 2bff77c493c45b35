"""What each column of a table holds, judged from its first rows."""

import hashlib
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from clp.metering.calc.spans import Channel
from clp.metering.reader import titles
from clp.metering.reader.choice import Candidate, choose, named
from clp.metering.reader.head import Head, kind_of, read_head
from clp.metering.reader.labels import Label, label, without_measure
from clp.metering.reader.options import NoReadings, Options, Question, in_file
from clp.metering.reader.slots import Slots, find_slots
from clp.metering.reader.timecolumns import GIVEN_DATE, TimeColumns, find_time_columns
from portal.tables.cells import fold, plain, words
from portal.tables.dates import WEEKDAYS, month_number
from portal.tables.grid import Grid
from portal.text import msg

NOT_INTERVALS = msg("It has dates but no times of day. Export values for intervals of an hour or less.")


@dataclass(frozen=True)
class Values:
    """A column of values, or a day's run of them. `meter` or `date` is what its header names."""

    name: str
    label: Label
    columns: tuple[int | None, ...]
    slots: Slots | None = None
    status: int | None = None
    meter: str = ""
    date: str | None = None
    is_empty: bool = False


@dataclass(frozen=True)
class Layout:
    """`describing` columns say row by row what a value is: its channel or unit."""

    head: Head
    time: TimeColumns
    meter_column: int | None
    describing: list[int]
    values: list[Values]
    unused: list[str]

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


def _could_name_meters(head: Head, column: int, is_before_time: bool) -> bool:
    """For a header that we do not know. Further right, a column of words is more likely a remark."""
    cells = [plain(cell) for cell in head.cells(column)]
    if all(WEEKDAYS.fullmatch(fold(cell)) or month_number(fold(cell)) for cell in cells):
        return False
    if head.kinds[column] == "text":
        return is_before_time or head.labels[column].has("name") or all(re.search(r"\d", c) for c in cells)
    looks_so = not any(head.headers) or all(re.fullmatch(r"\d{5,}|0\d+", cell) for cell in cells)
    return is_before_time and head.kinds[column] == "number" and looks_so


def _counts_rows(head: Head, column: int, time_column: int) -> bool:
    """An "id" that rises by one with every new time numbers the rows."""
    cells = [plain(row[column]) for row in head.rows[:20]]
    if len(cells) < 4 or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
        return False
    times = {row[time_column] for row in head.rows[:20]}
    return len(times) == len(cells) and all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def _meter_column(head: Head, free: list[int], before: int, options: Options, file: str) -> int | None:
    if options.meter_column:
        candidates = [Candidate(head.name(c), Label()) for c in free]
        if found := named(candidates, options.meter_column):
            return free[found[0]]
        question = msg("It has no column “%(name)s”. Choose another.", name=options.meter_column)
        raise Question(file, question, "meter_column", [c.name for c in candidates] or ["–"])
    labels, ranked = head.labels, []
    for c in free:
        said = labels[c]
        if said.unit or said.has("kind", "status", "other", "register", "use", "energy", "power", "unit"):
            continue
        rank = next((i for i, owner in enumerate(titles.OWNERS) if said.has(owner)), None)
        decimals = head.kinds[c] == "number" and any(
            re.fullmatch(r"[^.,]*[.,]\d*[1-9]", plain(x)) for x in head.cells(c)
        )
        # In a column per meter, "Meter A" heads values.
        heads_values = head.kinds[c] != "text" and (decimals or (c > before and bool(said.rest)))
        if _counts_rows(head, c, before):
            continue
        if rank is not None and not heads_values:
            ranked.append((not head.kinds[c], said.has("name"), rank, c))
        elif not said.tags - {"name", "filler", "aside"} and _could_name_meters(head, c, c < before):
            ranked.append((False, True, len(titles.OWNERS), c))
    # A column that is called the meter's but is empty still rules out guesses.
    ranked = [entry for entry in ranked if entry[2] < len(titles.OWNERS)] or ranked
    return min(ranked)[-1] if ranked else None


def _is_status(head: Head, column: int) -> bool:
    """A "reading type" may say Actual or Estimated."""
    said = head.labels[column]
    if not said.has("kind"):
        return said.has("status")
    meanings = [label(cell) for cell in {*head.cells(column)}]
    return said.has("status") or (
        bool(meanings)
        and all(m.has("measured", "estimated", "void") and not (m.rest or m.is_measure) for m in meanings)
    )


def _describes(head: Head, column: int) -> bool:
    said, cells = head.labels[column], {*head.cells(column)}
    if head.kinds[column] == "number":
        # Channel numbers mean nothing to us, but they keep series apart.
        return (
            said.has("kind") and not (said.is_measure or said.rest) and all(len(plain(c)) <= 2 for c in cells)
        )
    if _is_status(head, column) or said.has(*titles.OWNERS) or (not head.headers[column] and not cells):
        return False
    meanings = [label(cell) for cell in cells if not re.match(r"[\d.,]+ ?[kM]?W", plain(cell))]
    telling = [
        m
        for m in meanings
        if ((m.unit or m.has_direction or m.has("reactive", "obis register", "energy")) and len(m.rest) < 12)
        or (m.has("tariff") and not m.rest and not (said.has("time") or not head.headers[column]))
    ]
    return (said.has("unit", "kind") and not said.is_measure) or 2 * len(telling) > len(cells) > 0


def _is_aside(said: Label) -> bool:
    if said.has("other", "status") or (
        said.has("point", "meter", "customer") and not said.rest and not said.is_measure
    ):
        return True
    if said.has("aside") and not said.rest:
        return True
    return not (said.is_measure or said.rest) and said.has(
        "time", "hour", "quarter", "period", "minute", "month", "year", "zone", "name", "kind", "bookkeeping"
    )


def _is_named_meter(values: Values) -> bool:
    """Meter E is a name, though E is a word of ours."""
    said = label(values.name)
    return said.has(*titles.OWNERS) and not said.has("other", "status") and not values.is_empty


def _may_be_meter(values: Values) -> bool:
    said = label(values.name)
    return not (said.has("total") and not said.rest) and not re.fullmatch(r"#\d+", values.name)


def _are_meters(columns: list[Values]) -> bool:
    """Whether the headers differ by something that is not a word of ours."""
    names = [v for v in columns if _may_be_meter(v)]
    if all(re.fullmatch(r"\w{1,3}", v.name) and not v.label.is_measure for v in names):
        return len(names) > 1
    if any(
        v.label.is_measure and not v.label.rest and v.label.channel == Channel.ACTIVE_IMPORT for v in names
    ):
        return False
    own = {(v.label.channel, v.label.is_measure, v.label.has_direction, v.label.rest) for v in names}
    kinds = Counter(entry[:3] for entry in own if entry[3])
    directed = [v for v in names if v.label.has_direction]
    pairs = Counter(v.label.rest for v in directed)
    return max(kinds.values(), default=0) > 1 and all(
        re.search(r"\d", v.label.rest) or pairs[v.label.rest] > 1 for v in directed
    )


def _pick(columns: list[Values], options: Options, file: str) -> list[Values]:
    candidates = [Candidate(v.name, v.label, v.is_empty) for v in columns]
    return [columns[i] for i in choose(candidates, options, file)]


def _value_columns(
    head: Head, columns: list[Values], has_meters: bool, described: bool, options: Options, file: str
) -> list[Values]:
    usable = [v for v in columns if v.slots or not _is_aside(label(v.name))]
    by_meter = not has_meters and _are_meters([replace(v, label=label(v.name)) for v in usable])
    if by_meter:
        usable = [v for v in columns if not _is_aside(label(v.name)) or _is_named_meter(v)]
        usable = [replace(v, meter=without_measure(v.name) or v.name) for v in usable if _may_be_meter(v)]
    if options.column:
        pool = usable if by_meter else columns
        found = named([Candidate(v.name, v.label) for v in pool], options.column)
        found = found or named(
            [Candidate(v.meter or without_measure(v.name), v.label) for v in pool], options.column
        )
        if found:
            one = pool[found[0]]
            one = replace(
                one, label=as_import(one.label), meter=options.meter or one.meter if by_meter else ""
            )
            others = [
                v for v in usable if v.label.channel != Channel.ACTIVE_IMPORT and v.columns != one.columns
            ]
            return [one, *([] if by_meter else _pick(others, options, file))]
        if not described:
            question = msg("It has no column “%(name)s”. Choose another.", name=options.column)
            raise Question(file, question, "column", [v.name for v in usable or columns] or ["–"])
    if not by_meter:
        chosen = _pick(usable, options, file)
        if (
            len(chosen) == 1
            and not has_meters
            and re.fullmatch(r"\S*\d{4}\S*", name := without_measure(chosen[0].name))
        ):
            return [replace(chosen[0], meter=options.meter or name)]
        return chosen
    meters = defaultdict(list)
    for values in usable:
        meters[values.meter].append(values)
    return [
        v
        for own in meters.values()
        for v in (own if len({v.name for v in own}) == 1 else _pick(own, options, file))
    ]


def as_import(said: Label) -> Label:
    return replace(said, tags=said.tags - {"export", "reactive", "other", "tariff"})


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
    labels, kinds = head.labels, head.kinds
    runs = find_slots(head, time.columns, options.stamps) if time.is_date_only else []
    if runs:
        time = replace(time, until=None)
    taken = {*time.columns, *(c for run in runs for c in run.columns)}
    free = [c for c in range(len(labels)) if c not in taken]
    describing = [c for c in free if _describes(head, c)]
    free = [c for c in free if c not in describing]
    days = [c for c in free if kind_of(head.headers[c]) == "date"] if GIVEN_DATE in time.columns else []
    meter_column = _meter_column(
        head, [c for c in free if c not in days], max(time.first.columns), options, file
    )

    def values(name: str, columns: tuple[int | None, ...], slots: Slots | None = None) -> Values:
        first = next(c for c in columns if c is not None)
        said = label(slots.stem if slots else "" if first in days else head.headers[first])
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
        chosen = _value_columns(head, found, has_meters or bool(runs), bool(describing), options, file)
    if not chosen:
        raise NoReadings(in_file(file, msg("No column of energy or power values was found.")))
    statuses = [c for c in free if _is_status(head, c) and c != meter_column]
    chosen = [
        replace(v, status=_status(head, v, statuses, len(chosen)), date=v.date or time.given_date)
        for v in chosen
    ]
    used = {meter_column, *(c for v in chosen for c in (*v.columns, v.status))}
    unused = [head.name(c) for c in free if c not in used and (kinds[c] == "number" or labels[c].is_measure)]
    meter_column = None if any(v.meter for v in chosen) else meter_column
    return Layout(head, time, meter_column, describing, chosen, unused)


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
