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
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Options, Question
from clp.metering.reader.slots import Slots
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


def _whole_name(head: Head, values: Values) -> Values:
    """Only units, symbols and what stands in brackets say something of the values."""
    name = without_measure(values.name, words_too=False) or values.name
    said = label(values.name.replace(name, " "))
    general = titles.measure_in(head.titles, values.columns[0] or 0)
    return replace(values, meter=name, label=replace(said.over(general), unit=values.label.unit))


def _pick(columns: list[Values], options: Options, file: str) -> list[Values]:
    candidates = [Candidate(v.name, v.label, v.is_empty) for v in columns]
    return [columns[i] for i in choose(candidates, options, file)]


def value_columns(
    head: Head, columns: list[Values], has_meters: bool, described: bool, options: Options, file: str
) -> list[Values]:
    usable = [v for v in columns if v.slots or not _is_aside(label(v.name))]
    by_meter = not has_meters and _are_meters([replace(v, label=label(v.name)) for v in usable])
    answer = (options.meter_column or "").lower()
    named_columns = [v for v in columns if _may_be_meter(v)]
    if answer in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS):
        by_meter = not has_meters and answer != NO_COLUMN
    elif not has_meters and not options.column:
        ask_if_doubtful([v.name for v in named_columns if not v.is_empty], by_meter, file)
    if by_meter and answer == HEADERS:
        usable = [
            _whole_name(head, v)
            for v in named_columns
            if not _is_aside(label(v.name)) or _is_named_meter(v) or may_be_name(v.name)
        ]
    elif by_meter:
        usable = [v for v in named_columns if not _is_aside(label(v.name)) or _is_named_meter(v)]
        names = meter_names([v.name for v in usable])
        usable = [replace(v, meter=name) for v, name in zip(usable, names, strict=True)]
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
        own = {without_measure(v.name) for v in chosen}
        if len(own) == 1 and not has_meters and re.fullmatch(r"\S*\d{4}\S*", name := own.pop()):
            return [replace(v, meter=options.meter or name) for v in chosen]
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
