"""What the numbers show of a table's columns of values, before their words are weighed."""

import re
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from clp.metering.calc.spans import Channel
from clp.metering.reader.evidence import Sample
from clp.metering.reader.labels import Label
from clp.metering.reader.options import Options
from clp.metering.reader.valuecolumns import Values, is_aside
from clp.metering.reader.vocabulary import TARIFF_CODES

# Wider tables have a column for each meter, and comparing all pairs would take long.
MOST_COLUMNS = 16


class Related(NamedTuple):
    """The `columns` left to choose from, those that merely `restate` them, and the stamps' `side`."""

    columns: list[Values]
    restate: set[int]
    side: str | None


def _tagged(values: Values, *tags: str) -> Values:
    return replace(values, label=replace(values.label, tags=values.label.tags | {*tags}))


def _may_sum_up(register: Label, use: Label) -> bool:
    is_alike = register.channel == use.channel or not (register.is_measure and use.is_measure)
    return is_alike and not use.is_register and not (register.unit and register.is_power)


def _without_registers(columns: list[Values], sample: Sample, options: Options) -> Related:
    """A column that is the running sum of another is its register, and shows which end the stamps name."""
    by_column = {values.first: values for values in columns}
    restate: set[int] = set()
    sides = set()
    for register, use in permutations(columns, 2):
        if is_aside(use) or register.label.has("other", "status"):
            continue
        running = sample.running_sum(register.first, use.first)
        # An OBIS code for a register also heads the use that was worked out from it.
        use_label = replace(use.label, tags=use.label.tags - {"obis register"})
        if not running or not _may_sum_up(register.label, use_label):
            continue
        sides.add(running.side)
        if abs(running.ratio - 1) < 0.01:
            use_label = replace(use_label, unit=use_label.unit or register.label.unit)
        if not use_label.is_measure:
            use_label = replace(
                use_label, tags=use_label.tags | register.label.tags - {"register", "obis register"}
            )
        by_column[use.first] = replace(use, label=use_label)
        by_column[register.first] = _tagged(register, "register")
        # The use has the first interval too, but power is only an average of it.
        is_named = register.label.has("mapped") and not use.label.has("mapped")
        takes_register = options.cumulative or is_named or (use_label.is_power and not options.unit)
        restate.add(use.first if takes_register and not use.label.has("mapped") else register.first)
    if options.column:
        left = list(by_column.values())
    else:
        left = [values for column, values in by_column.items() if column not in restate]
    sides.discard(None)
    return Related(left, restate, sides.pop() if len(sides) == 1 else None)


def _with_tariffs(columns: list[Values], sample: Sample, has_meters: bool) -> list[Values]:
    """A1 and A2 are the day and night registers if they take turns."""
    for channel in Channel:
        coded = [
            values
            for values in columns
            if values.label.channel == channel and re.fullmatch(TARIFF_CODES, values.label.rest)
        ]
        places = [values.first for values in coded]
        is_pair = len({values.label.rest for values in coded}) == 2
        is_shown = has_meters or all(map(sample.is_ever_used, places))
        if is_pair and is_shown and sample.are_exclusive(places):
            columns = [_as_tariff(values) if values in coded else values for values in columns]
    return columns


def _as_tariff(values: Values) -> Values:
    without_code = replace(values, label=replace(values.label, rest=""))
    return _tagged(without_code, "tariff", "tariff code")


def related(columns: list[Values], sample: Sample, has_meters: bool, options: Options) -> Related:
    """Find the columns that are another's register, and those that are tariffs of one channel."""
    relations = _without_registers(columns, sample, options)
    return relations._replace(columns=_with_tariffs(relations.columns, sample, has_meters))


def restating(spare: list[int], chosen: list[Values], labels: list[Label], sample: Sample) -> set[int]:
    """The spare columns that add nothing: the chosen values in another unit, their total, or their parts."""
    imports = [values for values in chosen if values.label.channel == Channel.ACTIVE_IMPORT]
    main = [column for values in imports for column in values.columns if column in sample.numbers]
    if imports and imports[0].slots:
        return {column for column in spare if sample.is_summary(column, main)}
    explained = {column for column in spare if sample.is_total(column, main)}
    for values in chosen:
        if values.first not in sample.numbers:
            continue
        for column in spare:
            ratio = sample.ratio(column, values.first)
            if ratio and (abs(ratio - 1) < 0.001 or labels[column].unit not in (None, values.label.unit)):
                explained.add(column)
    unexplained = [column for column in spare if column not in explained]
    parts = [column for column in unexplained if labels[column].channel == Channel.ACTIVE_IMPORT]
    tariffs = [column for column in parts if labels[column].has("tariff")]
    for summands in (parts, tariffs):
        if len(main) == 1 and sample.is_total(main[0], summands):
            explained.update(summands)
    return explained
