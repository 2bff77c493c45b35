"""The table of contents of an upload: its meters, and which of the spool's series each has."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.parts import Part, Source
from clp.metering.reader.spool import Spool
from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import shown
from portal.text import msg

# By part, in the order of the files: each kind of value that a meter has, with its number in the spool.
MeterSources = dict[Part, list[tuple[Source, int]]]


def _check_names(part: Part, spool: Spool) -> None:
    """Refuse what cannot be a name, and report the values that have none where others have."""
    if not any(part.first_rows):
        is_a_name = len(part.meter) <= limits.METER_NAME_LENGTH and part.meter.isprintable()
        if part.first_rows and not is_a_name:
            _refuse_name(part.meter)
        return
    if max(map(len, part.first_rows)) > limits.METER_NAME_LENGTH:
        _refuse_name(max(part.first_rows, key=len))
    if not "".join(part.first_rows).isprintable():
        _refuse_name(next(name for name in part.first_rows if not name.isprintable()))
    for numbers in part.series.values():
        if "" in numbers:
            _codes, rows, values = spool.get(numbers[""])
            part.refuse(rows, ~np.isnan(values), lambda _: msg("It has a value but no meter."))
    if part.options.meter and part.options.meter not in part.first_rows:
        part.note(msg("It names its own meters, so the name that was given is not used."))


def _refuse_name(name: str) -> None:
    raise InputError(msg("“%(value)s” cannot be a meter's name.", value=shown(name)), field="meter")


def _named_series(part: Part) -> Iterator[tuple[Source, dict[str, int]]]:
    """Each source of a part, with the number of each meter's series. A lone meter takes the part's name."""
    has_names = any(part.first_rows)
    for source, numbers in part.series.items():
        if not has_names:
            yield source, {part.meter: numbers[""]}
        elif "" in numbers:
            yield source, {name: number for name, number in numbers.items() if name}
        else:
            yield source, numbers


class Contents:
    """Finds each meter's series in the spool.

    `names` are sorted, and a meter is known by its position among them.

    `kinds` lists each source of each part. `kind_indexes` and `numbers` are [series], meter after meter,
    and a meter's series run from its entry in `first_series` to the next one.
    """

    def __init__(self, parts: Sequence[Part], spool: Spool) -> None:
        self.kinds: list[tuple[Part, Source]] = []
        names: list[str] = []
        kind_indexes: list[int] = []
        numbers: list[int] = []
        for part in parts:
            _check_names(part, spool)
            for source, numbers_by_name in _named_series(part):
                names += numbers_by_name
                numbers += numbers_by_name.values()
                kind_indexes += repeat(len(self.kinds), len(numbers_by_name))
                self.kinds.append((part, source))

        number_array = np.array(numbers, np.int64)
        cell_counts = spool.lengths(number_array)
        filled_series = np.flatnonzero(cell_counts)
        names = [names[series] for series in filled_series.tolist()]
        self.names = sorted(dict.fromkeys(names))
        if len(self.names) > limits.METERS:
            raise InputError(msg("It has more than %(limit)s meters.", limit=limits.METERS))

        position_of = {name: position for position, name in enumerate(self.names)}
        positions = np.fromiter(map(position_of.__getitem__, names), np.int64, len(names))
        # Series were numbered as they came, which keeps a meter's files and columns in their order.
        order = np.lexsort((number_array[filled_series], positions))
        self.numbers = number_array[filled_series[order]]
        self.kind_indexes = np.array(kind_indexes, np.int64)[filled_series[order]]
        self.first_series = positions[order].searchsorted(np.arange(len(self.names) + 1))
        self._cells_before = np.r_[0, cell_counts[filled_series[order]].cumsum()][self.first_series]

    def sources_of(self, position: int) -> MeterSources:
        """The series of the meter at this position, by part."""
        series = slice(self.first_series[position], self.first_series[position + 1])
        sources: MeterSources = defaultdict(list)
        for kind_index, number in zip(
            self.kind_indexes[series].tolist(), self.numbers[series].tolist(), strict=True
        ):
            part, source = self.kinds[kind_index]
            sources[part].append((source, number))
        return sources

    def first_row(self, name: str) -> tuple[str, int]:
        """The table and the row in which a meter first appears."""
        position = bisect_left(self.names, name)
        if self.names[position : position + 1] != [name]:
            raise KeyError(name)
        part = next(iter(self.sources_of(position)))
        return part.name, part.first_rows.get(name) or part.first_rows[""]

    def batches(self, cell_count: int) -> Iterator[NDArray[np.int64]]:
        """The positions of all meters, in runs that have about so many cells each."""
        first = 0
        while first < len(self.names):
            end = int(self._cells_before.searchsorted(self._cells_before[first] + cell_count))
            end = min(end, len(self.names))
            yield np.arange(first, end)
            first = end
