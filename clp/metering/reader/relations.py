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
        said = replace(use.label, tags=use.label.tags - {"obis register"})
        if not running or not _may_sum_up(register.label, said):
            continue
        sides.add(running.side)
        if abs(running.ratio - 1) < 0.01:
            said = replace(said, unit=said.unit or register.label.unit)
        if not said.is_measure:
            said = replace(said, tags=said.tags | register.label.tags - {"register", "obis register"})
        by_column[use.first] = replace(use, label=said)
        by_column[register.first] = _tagged(register, "register")
        # The use has the first interval too, but power is only an average of it.
        is_named = register.label.has("mapped") and not use.label.has("mapped")
        takes_register = options.cumulative or is_named or (said.is_power and not options.unit)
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
            v for v in columns if v.label.channel == channel and re.fullmatch(TARIFF_CODES, v.label.rest)
        ]
        own = [values.first for values in coded]
        is_shown = has_meters or all(map(sample.is_ever_used, own))
        if len({v.label.rest for v in coded}) == 2 and is_shown and sample.are_exclusive(own):
            columns = [
                _tagged(replace(v, label=replace(v.label, rest="")), "tariff", "tariff code")
                if v in coded
                else v
                for v in columns
            ]
    return columns


def related(columns: list[Values], sample: Sample, has_meters: bool, options: Options) -> Related:
    found = _without_registers(columns, sample, options)
    return found._replace(columns=_with_tariffs(found.columns, sample, has_meters))


def restating(spare: list[int], chosen: list[Values], labels: list[Label], sample: Sample) -> set[int]:
    """The spare columns that add nothing: the chosen values in another unit, their total, or their parts."""
    imports = [values for values in chosen if values.label.channel == Channel.ACTIVE_IMPORT]
    main = [column for values in imports for column in values.columns if column in sample.numbers]
    if imports and imports[0].slots:
        return {column for column in spare if sample.is_summary(column, main)}
    explained = {column for column in spare if sample.is_total(column, main)}
    for values in chosen:
        for column in spare if values.first in sample.numbers else ():
            ratio = sample.ratio(column, values.first)
            if ratio and (abs(ratio - 1) < 0.001 or labels[column].unit not in (None, values.label.unit)):
                explained.add(column)
    parts = [c for c in spare if labels[c].channel == Channel.ACTIVE_IMPORT and c not in explained]
    for some in (parts, [c for c in parts if labels[c].has("tariff")]):
        if len(main) == 1 and sample.is_total(main[0], some):
            explained.update(some)
    return explained
