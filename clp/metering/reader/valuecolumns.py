"""Which columns hold the values, and whether each is a meter of its own."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from clp.metering.calc.spans import Channel
from clp.metering.reader import titles
from clp.metering.reader.choice import Candidate, choose, named
from clp.metering.reader.head import Head
from clp.metering.reader.headings import ask_if_doubtful, may_be_name, meter_names
from clp.metering.reader.labels import Label, label, without_measure
from clp.metering.reader.mapping import VALUE_ROLES
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Options, Question
from clp.metering.reader.slots import Slots
from clp.metering.reader.vocabulary import OTHER_UNITS
from portal.text import msg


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
    # The column whose estimates stand in where this one has no value.
    estimates: int | None = None
    # In a row of one day, the status that follows each value.
    slot_statuses: tuple[int | None, ...] = ()

    @property
    def first(self) -> int:
        return next(column for column in self.columns if column is not None)

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.name, self.label, self.is_empty, self.first + 1)


def is_aside(values: Values) -> bool:
    """Whether its header says that the column holds no energy."""
    return not values.slots and not values.label.has("mapped") and _is_aside(label(values.name))


def _is_aside(said: Label) -> bool:
    if said.has("other", "status") or (
        said.has("point", "meter", "customer") and not said.rest and not said.is_measure
    ):
        return True
    if said.has("aside") and (not said.rest or re.fullmatch(OTHER_UNITS, said.rest)):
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
    is_total = said.has("total") and not said.rest
    return not is_total and not re.fullmatch(r"#\d+", values.name) and not values.label.has("tariff code")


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


def _whole_name(head: Head, values: Values) -> Values:
    """Only units, symbols and what stands in brackets say something of the values."""
    name = without_measure(values.name, words_too=False) or values.name
    if values.label.has("mapped"):
        return replace(values, meter=name)
    said = label(values.name.replace(name, " "))
    general = titles.measure_in(head.titles, values.columns[0] or 0)
    return replace(values, meter=name, label=replace(said.over(general), unit=values.label.unit))


def _pick(columns: list[Values], options: Options, file: str) -> list[Values]:
    return [columns[i] for i in choose([values.candidate for values in columns], options, file)]


def value_columns(
    head: Head, columns: list[Values], has_meters: bool, described: bool, options: Options, file: str
) -> list[Values]:
    usable = [v for v in columns if not is_aside(v)]
    by_meter = not has_meters and _are_meters(
        [replace(v, label=label(v.name)) for v in usable if _may_be_meter(v)]
    )
    # Columns that were given a channel by hand are one meter's, unless the headers are said to name meters.
    answer = (options.meter_column or (NO_COLUMN if head.having(*VALUE_ROLES) else "")).lower()
    named_columns = [v for v in columns if _may_be_meter(v)]
    if answer in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS):
        by_meter = not has_meters and answer != NO_COLUMN
    elif not has_meters and not options.column:
        ask_if_doubtful([v.name for v in named_columns if not v.is_empty], by_meter, file)
    if by_meter and answer == HEADERS:
        usable = [
            _whole_name(head, v)
            for v in named_columns
            if not is_aside(v) or _is_named_meter(v) or may_be_name(v.name)
        ]
    elif by_meter:
        usable = [v for v in named_columns if not is_aside(v) or _is_named_meter(v)]
        names = meter_names([v.name for v in usable])
        usable = [replace(v, meter=name) for v, name in zip(usable, names, strict=True)]
    if options.column:
        pool = usable if by_meter else columns
        found = named([v.candidate for v in pool], options.column)
        found = found or named(
            [Candidate(v.meter or without_measure(v.name), v.label) for v in pool], options.column
        )
        if found:
            one = pool[found[0]]
            # Among nothing but unknown words, a header without a figure is no more a name than the others.
            if not re.search(r"\d", one.name) and not any(label(header).tags for header in head.headers):
                one = replace(one, meter="")
            one = replace(
                one, label=as_import(one.label), meter=options.meter or one.meter if by_meter else ""
            )
            others = [
                v for v in usable if v.label.channel != Channel.ACTIVE_IMPORT and v.columns != one.columns
            ]
            parts = [v for v in usable if v.label.has("mapped") and _is_like(v.label, one.label)]
            if parts := [v for v in parts if v.columns != one.columns]:
                one = replace(one, label=replace(one.label, tags=one.label.tags | {"mapped"}))
            return [one, *parts, *([] if by_meter else _pick(others, options, file))]
        if not described:
            question = msg("It has no column “%(name)s”. Choose another.", name=options.column)
            raise Question(file, question, "column", [v.name for v in usable or columns] or ["–"])
    if not by_meter:
        chosen = _pick(usable, options, file)
        own = {without_measure(v.name) for v in chosen}
        codes = {name if re.fullmatch(r"\S*\d{4}\S*", name) else titles.code_in(name) for name in own}
        if len(codes) == 1 and not has_meters and (code := codes.pop()):
            return [replace(v, meter=options.meter or code) for v in chosen]
        return chosen
    meters = defaultdict(list)
    for values in usable:
        meters[values.meter].append(values)
    return [
        v
        for own in meters.values()
        for v in (own if len({v.name for v in own}) == 1 else _pick(own, options, file))
    ]


def _is_like(one: Label, other: Label) -> bool:
    return (one.channel, one.is_register) == (other.channel, other.is_register)


def as_import(said: Label) -> Label:
    return replace(said, tags=said.tags - {"export", "reactive", "other", "tariff"})
