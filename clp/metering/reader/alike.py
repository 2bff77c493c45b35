"""Puts together the many meters of a daily file as one array.

Meters with the same kinds of value at the same stamps are placed alike. So the first of them goes through
the `Assembler`, with all its rules, and the others take its times. A meter whose values could call for any
rule (a blank, a negative, an error code, a register's steady rise) goes through the assembler itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from clp.metering.calc.batches import MeterBatch, MeterStack
from clp.metering.calc.days import DAY_MINUTES, Stack
from clp.metering.calc.error_codes import SMALLEST_CODE
from clp.metering.calc.spans import MICRO, Channel, MeterSpans
from clp.metering.reader.assemble import Assembler
from clp.metering.reader.contents import Contents
from clp.metering.reader.counters import FIRST_VALUES
from clp.metering.reader.labels import kilo_per
from clp.metering.reader.parts import ESTIMATED, Part, Source
from clp.metering.reader.uses import Use

FEWEST_METERS = 20
CELLS_AT_ONCE = 500_000
# From about a month of quarter-hours, a meter's own arrays are long enough to be quick.
MOST_CELLS_A_SERIES = 3000
# A register hardly ever falls, and a daily counter once a day.
LEAST_FALLING_SHARE = 1 / 8
FEWEST_FALLS = 3


def _is_ordinary(values: NDArray[np.float64], kilo_per_unit: float) -> NDArray[np.bool_]:
    """[meter]: whether its values are plainly those of intervals, all present and all possible."""
    highest = values.max(axis=1)
    is_possible = (values.min(axis=1) >= 0) & (highest * kilo_per_unit < SMALLEST_CODE)
    # The tests for registers and counters look no further.
    first_values = values[:, :FIRST_VALUES]
    falls = np.count_nonzero(first_values[:, 1:] < first_values[:, :-1], axis=1)
    least_falls = max(LEAST_FALLING_SHARE * first_values.shape[1], FEWEST_FALLS)
    return is_possible & ((falls > least_falls) | (highest == 0))


def _micro_kwh(values: NDArray[np.float64], use: Use, minutes: int) -> NDArray[np.int64]:
    """Values as whole micro-kWh, in the assembler's order of operations so that each is rounded alike."""
    scaled = values * kilo_per(use.unit)
    if not use.unit.endswith("h"):
        scaled *= minutes
        scaled /= 60
    scaled *= MICRO
    # A blank has no whole number, but the rows that have one are not used.
    with np.errstate(invalid="ignore"):
        return np.rint(scaled, out=scaled).astype(np.int64)


@dataclass(eq=False)
class _Group:
    """Meters of one part with the same sources and stamps. `values` has a [meter, cell] for each source."""

    part: Part
    sources: tuple[Source, ...]
    positions: NDArray[np.int64]
    values: list[NDArray[np.float64]]
    # Set once a member has shown how all are placed: each channel's readings, with a row for every member.
    channels: dict[Channel, Stack] = field(default_factory=dict)
    placed_under: tuple = ()
    tries_left: int = 10

    @property
    def is_outdated(self) -> bool:
        """An answer that a later meter brings in may change how the part is read."""
        return bool(self.channels) and self.placed_under != (self.part.options, self.part.side)

    def learn(self, position: int, meter: MeterSpans, uses: Sequence[Use]) -> NDArray[np.int64]:
        """Take the assembled meter as the pattern, if the array gives exactly its spans.

        Returns the positions of the later members that follow the pattern.
        """
        self.tries_left -= 1
        nobody = self.positions[:0]
        is_one_a_channel = sorted(use.channel for use in uses) == list(meter.channels)
        if not uses or not is_one_a_channel or any(use.is_register or use.share or use.sign for use in uses):
            return nobody
        row = int(self.positions.searchsorted(position))
        # A meter at zero would match whatever had been done to it.
        if not self.values[uses[0].place][row].any() or not self._are_ordinary(uses, slice(row, row + 1)):
            return nobody

        channels = {}
        for use in sorted(uses, key=lambda use: use.channel):
            span, *others = meter.channels[use.channel]
            values = self.values[use.place]
            if others or span.quality is not None:
                return nobody
            if not np.array_equal(span.micro_kwh, _micro_kwh(values[row], use, span.minutes)):
                return nobody
            # In a row that holds a day on which the clock changes, values may decide the order.
            if self.sources[use.place].slots and (span.end_minute - span.start_minute) % DAY_MINUTES:
                return nobody
            micro_kwh = _micro_kwh(values, use, span.minutes)
            channels[use.channel] = Stack(self.positions, span.start_minute, span.minutes, micro_kwh)
        self.channels = channels
        self.placed_under = (self.part.options, self.part.side)
        return self.positions[self._are_ordinary(uses, slice(None)) & (self.positions > position)]

    def _are_ordinary(self, uses: Sequence[Use], rows: slice) -> NDArray[np.bool_]:
        """[meter]: whether the members in these rows have no blank, and nothing that calls for a rule."""
        is_ordinary = np.ones(len(self.positions[rows]), bool)
        for values in self.values:
            is_ordinary &= ~np.isnan(values[rows]).any(axis=1)
        for use in uses:
            is_ordinary &= _is_ordinary(self.values[use.place][rows], kilo_per(use.unit))
        return is_ordinary

    def stack(self, is_follower: NDArray[np.bool_], names: Sequence[str]) -> MeterStack:
        """The readings of the members that followed the pattern."""
        channels = {
            channel: replace(stack.take(is_follower), owners=np.arange(np.count_nonzero(is_follower)))
            for channel, stack in self.channels.items()
        }
        return MeterStack([names[position] for position in self.positions[is_follower].tolist()], channels)


def _equal_rows(table: NDArray) -> Iterator[NDArray[np.intp]]:
    """Each large set of a table's rows that are equal, as their numbers."""
    row_type = pa.binary(table.shape[1] * table.itemsize)
    rows = pa.Array.from_buffers(row_type, len(table), [None, pa.py_buffer(np.ascontiguousarray(table))])
    set_numbers = rows.dictionary_encode().indices.to_numpy()
    for set_number in np.flatnonzero(np.bincount(set_numbers) >= FEWEST_METERS):
        yield np.flatnonzero(set_numbers == set_number)


def _without_padding(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without the cells that all meters leave blank, such as the 25th hour of a row that holds a day."""
    is_padding = np.isnan(values[0])
    is_padding[is_padding] = np.isnan(values[:, is_padding]).all(axis=0)
    if is_padding.any() and not is_padding.all():
        return values[:, ~is_padding]
    return values


def _with_the_same_series(
    positions: NDArray[np.int64], contents: Contents, assembler: Assembler
) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    """Large sets of meters whose series are short, and alike in kind and length.

    Each comes as its meters' positions, and their series in `contents` as [meter, source].
    """
    series_counts = contents.first_series[positions + 1] - contents.first_series[positions]
    for same_count in _equal_rows(series_counts[:, None]):
        members = positions[same_count]
        series = contents.first_series[members, None] + np.arange(series_counts[same_count[0]])
        lengths = assembler.spool.lengths(contents.numbers[series])
        for same_kinds in _equal_rows(np.hstack([contents.kind_indexes[series], lengths])):
            if lengths[same_kinds[0]].max() <= MOST_CELLS_A_SERIES:
                yield members[same_kinds], series[same_kinds]


def _groups(positions: NDArray[np.int64], contents: Contents, assembler: Assembler) -> Iterator[_Group]:
    """The large sets of these meters that have the same sources and stamps, and no estimates."""
    for members, series in _with_the_same_series(positions, contents, assembler):
        (part, numbered_sources), *other_parts = contents.sources_of(members[0]).items()
        # Around a change of the clock, values decide which cells are padding.
        if other_parts or not assembler.shelf.cached(part.timetable).is_plain:
            continue
        sources = tuple(source for source, _number in numbered_sources)
        cells = [assembler.spool.get_many(numbers) for numbers in contents.numbers[series].T]
        stamp_codes = np.hstack([codes for codes, _values in cells])
        for rows in _equal_rows(stamp_codes):
            if stamp_codes[rows[0]].max() < ESTIMATED:
                values = [_without_padding(source_values[rows]) for _codes, source_values in cells]
                yield _Group(part, sources, members[rows], values)


def _trouble_count(assembler: Assembler) -> int:
    """How much has been reported so far. A meter that adds to it cannot serve as a pattern."""
    report = assembler.report
    return len(report.findings) + len(report.conflicts) + report.bad_count


def _batch(positions: NDArray[np.int64], contents: Contents, assembler: Assembler) -> MeterBatch:
    """Assemble a run of meters in order. Those that follow an earlier meter's pattern skip the assembler."""
    first = int(positions[0])
    groups = list(_groups(positions, contents, assembler))
    # Both are by the meter's place in the batch.
    group_numbers = np.full(len(positions), -1)
    is_follower = np.zeros(len(positions), bool)
    for group_number, group in enumerate(groups):
        group_numbers[group.positions - first] = group_number

    batch = MeterBatch()
    for place in range(len(positions)):
        if is_follower[place]:
            continue
        position = first + place
        troubles_before = _trouble_count(assembler)
        meter = assembler.meter(contents.names[position], contents.sources_of(position))
        batch.others.append(meter)
        for group in groups:
            if group.is_outdated:
                is_follower[group.positions[group.positions > position] - first] = False
        if group_numbers[place] < 0 or _trouble_count(assembler) > troubles_before:
            continue
        group = groups[group_numbers[place]]
        if not group.channels and group.tries_left:
            followers = group.learn(position, meter, assembler.uses_of(group.part, group.sources))
            is_follower[followers - first] = True

    for group in groups:
        if (follows := is_follower[group.positions - first]).any():
            batch.stacks.append(group.stack(follows, contents.names))
    return batch


def assembled(contents: Contents, assembler: Assembler) -> Iterator[MeterBatch]:
    """All meters in batches, each with what `assembler.meter` would give for it."""
    return (_batch(positions, contents, assembler) for positions in contents.batches(CELLS_AT_ONCE))
