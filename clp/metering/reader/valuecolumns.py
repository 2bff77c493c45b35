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

_TIME_WORDS = ("time", "hour", "quarter", "period", "minute", "month", "year")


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


def _is_aside(header: Label) -> bool:
    if header.has("other", "status"):
        return True
    if header.has("aside") and (not header.rest or re.fullmatch(OTHER_UNITS, header.rest)):
        return True
    if header.is_measure or header.rest:
        return False
    return header.has(*titles.OWNERS, *_TIME_WORDS, "zone", "name", "kind", "bookkeeping")


def _is_named_meter(values: Values) -> bool:
    """Meter E is a name, though E is a word of ours."""
    header = label(values.name)
    return header.has(*titles.OWNERS) and not header.has("other", "status") and not values.is_empty


def _may_be_meter(values: Values) -> bool:
    header = label(values.name)
    is_total = header.has("total") and not header.rest
    return not is_total and not re.fullmatch(r"#\d+", values.name) and not values.label.has("tariff code")


def _are_meters(names: list[str]) -> bool:
    """Whether the headers differ by something that is not a word of ours."""
    headers = [label(name) for name in names]
    are_short = all(re.fullmatch(r"\w{1,3}", name) for name in names)
    if are_short and not any(header.is_measure for header in headers):
        return len(names) > 1
    imports = [header for header in headers if header.is_measure and header.channel == Channel.ACTIVE_IMPORT]
    if any(not header.rest for header in imports):
        return False

    rests_by_kind = defaultdict(set)
    for header in headers:
        if header.rest:
            rests_by_kind[header.channel, header.is_measure, header.has_direction].add(header.rest)
    if not any(len(rests) > 1 for rests in rests_by_kind.values()):
        return False
    # Beside a direction, the rest is a meter only if it has a figure, or stands beside another one too.
    directed = Counter(header.rest for header in headers if header.has_direction)
    return all(re.search(r"\d", rest) or count > 1 for rest, count in directed.items())


def _whole_name(head: Head, values: Values) -> Values:
    """The column with all its words as its meter. Only units, symbols and brackets speak of the values."""
    name = without_measure(values.name, words_too=False) or values.name
    if values.label.has("mapped"):
        return replace(values, meter=name)
    measure = label(values.name.replace(name, " "))
    general = titles.measure_in(head.titles, values.columns[0] or 0)
    return replace(values, meter=name, label=replace(measure.over(general), unit=values.label.unit))


def _as_meters(head: Head, columns: list[Values], takes_whole_names: bool) -> list[Values]:
    """Each column that holds energy, with the meter that its header names."""
    if takes_whole_names:
        return [
            _whole_name(head, values)
            for values in columns
            if not is_aside(values) or _is_named_meter(values) or may_be_name(values.name)
        ]
    usable = [values for values in columns if not is_aside(values) or _is_named_meter(values)]
    names = meter_names([values.name for values in usable])
    return [replace(values, meter=name) for values, name in zip(usable, names, strict=True)]


def _pick(columns: list[Values], options: Options, file: str) -> list[Values]:
    return [columns[place] for place in choose([values.candidate for values in columns], options, file)]


def _called(name: str, columns: list[Values]) -> Values | None:
    """The first column with this header or, failing that, with this meter."""
    places = named([values.candidate for values in columns], name)
    if not places:
        meters = [Candidate(values.meter or without_measure(values.name), values.label) for values in columns]
        places = named(meters, name)
    return columns[places[0]] if places else None


def _with_import(
    head: Head, chosen: Values, usable: list[Values], by_meter: bool, options: Options, file: str
) -> list[Values]:
    """The column that the user chose as the active import, with its shares and the other channels."""
    # Among nothing but unknown words, a header without a figure is no more a name than the others.
    is_name = re.search(r"\d", chosen.name) or any(label(header).tags for header in head.headers)
    meter = ""
    if by_meter:
        meter = options.meter or (chosen.meter if is_name else "")
    chosen = replace(chosen, label=as_import(chosen.label), meter=meter)

    others = [values for values in usable if values.columns != chosen.columns]
    shares = [
        values for values in others if values.label.has("mapped") and _is_like(values.label, chosen.label)
    ]
    if shares:
        chosen = replace(chosen, label=replace(chosen.label, tags=chosen.label.tags | {"mapped"}))
    if by_meter:
        return [chosen, *shares]
    other_channels = [values for values in others if values.label.channel != Channel.ACTIVE_IMPORT]
    return [chosen, *shares, *_pick(other_channels, options, file)]


def _shared_code(columns: list[Values]) -> str | None:
    """The code of a meter that stands in all these headers."""
    names = {without_measure(values.name) for values in columns}
    codes = {name if re.fullmatch(r"\S*\d{4}\S*", name) else titles.code_in(name) for name in names}
    return codes.pop() if len(codes) == 1 else None


def _picked_for_each_meter(columns: list[Values], options: Options, file: str) -> list[Values]:
    by_meter = defaultdict(list)
    for values in columns:
        by_meter[values.meter].append(values)
    chosen = []
    for of_meter in by_meter.values():
        have_one_name = len({values.name for values in of_meter}) == 1
        chosen += of_meter if have_one_name else _pick(of_meter, options, file)
    return chosen


def value_columns(
    head: Head, columns: list[Values], has_meters: bool, described: bool, options: Options, file: str
) -> list[Values]:
    """Choose the columns to read: the channels of one meter, or a column for each meter.

    `has_meters` says that the rows name their meters, and `described` that they name their channels.
    """
    usable = [values for values in columns if not is_aside(values)]
    may_be_meters = [values for values in columns if _may_be_meter(values)]
    answer = (options.meter_column or "").lower()
    if not answer and head.having(*VALUE_ROLES):
        # Columns that were given a channel by hand are one meter's.
        answer = NO_COLUMN

    if has_meters:
        by_meter = False
    elif answer in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS):
        by_meter = answer != NO_COLUMN
    else:
        by_meter = _are_meters([values.name for values in may_be_meters if not is_aside(values)])
        if not options.column:
            ask_if_doubtful([values.name for values in may_be_meters if not values.is_empty], by_meter, file)
    if by_meter:
        usable = _as_meters(head, may_be_meters, takes_whole_names=answer == HEADERS)

    if options.column:
        if called := _called(options.column, usable if by_meter else columns):
            return _with_import(head, called, usable, by_meter, options, file)
        # Otherwise the option may name a kind of row.
        if not described:
            question = msg("It has no column “%(name)s”. Choose another.", name=options.column)
            raise Question(file, question, "column", [values.name for values in usable or columns] or ["–"])
    if by_meter:
        return _picked_for_each_meter(usable, options, file)
    chosen = _pick(usable, options, file)
    if not has_meters and (code := _shared_code(chosen)):
        return [replace(values, meter=options.meter or code) for values in chosen]
    return chosen


def _is_like(one: Label, other: Label) -> bool:
    return (one.channel, one.is_register) == (other.channel, other.is_register)


def as_import(said: Label) -> Label:
    """What a header says, but for all that would keep it from being the active import."""
    return replace(said, tags=said.tags - {"export", "reactive", "other", "tariff"})
