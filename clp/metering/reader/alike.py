"""Puts together the many meters of a daily file as one array.

Meters with the same kinds of value at the same stamps are placed alike. So the first of them goes through
the `Assembler`, with all its rules, and the others take its times. A meter whose values could call for any
rule (a blank, a negative, an error code, a register's steady rise) goes through the assembler itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import DAY_MINUTES
from clp.metering.calc.error_codes import SMALLEST_CODE
from clp.metering.calc.spans import MICRO, Channel, MeterSpans, Span
from clp.metering.reader.assemble import Assembler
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

MeterSources = dict[Part, list[tuple[Source, int]]]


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
    """In the assembler's order of operations, so that each value is rounded alike."""
    kilo = values * kilo_per(use.unit)
    kwh = kilo if use.unit.endswith("h") else kilo * minutes / 60
    return np.rint(kwh * MICRO).astype(np.int64)


@dataclass(eq=False)
class _Group:
    """Meters of one part with the same sources and stamps. `values` has a [meter, cell] for each source."""

    part: Part
    sources: tuple[Source, ...]
    values: list[NDArray[np.float64]]
    # Set once a member has shown how all are placed: its span on each channel, with all members' values.
    placed: dict[Channel, tuple[Span, NDArray[np.int64]]] = field(default_factory=dict)
    is_ordinary: list[bool] = field(default_factory=list)
    placed_under: tuple = ()
    tries_left: int = 10

    def takes(self, row: int) -> bool:
        # An answer that a later meter brings in may change how the part is read.
        return bool(self.placed) and self.is_ordinary[row] and self.placed_under == _settings(self.part)

    def learn(self, row: int, meter: MeterSpans, uses: Sequence[Use]) -> None:
        """Take the assembled meter as the pattern, if the array gives exactly its spans."""
        self.tries_left -= 1
        is_one_a_channel = sorted(use.channel for use in uses) == list(meter.channels)
        if not uses or not is_one_a_channel or any(use.is_register or use.share or use.sign for use in uses):
            return
        is_ordinary = np.ones(len(self.values[0]), bool)
        for values in self.values:
            is_ordinary &= ~np.isnan(values).any(axis=1)
        for use in uses:
            is_ordinary &= _is_ordinary(self.values[use.place], kilo_per(use.unit))
        # A meter at zero would match whatever had been done to it.
        if not is_ordinary[row] or not self.values[uses[0].place][row].any():
            return

        placed = {}
        for use in sorted(uses, key=lambda use: use.channel):
            span, *others = meter.channels[use.channel]
            micro_kwh = _micro_kwh(
                np.where(is_ordinary[:, None], self.values[use.place], 0), use, span.minutes
            )
            if others or span.quality is not None or not np.array_equal(span.micro_kwh, micro_kwh[row]):
                return
            # In a row that holds a day on which the clock changes, values may decide the order.
            if self.sources[use.place].slots and (span.end_minute - span.start_minute) % DAY_MINUTES:
                return
            placed[use.channel] = span, micro_kwh
        self.placed = placed
        self.is_ordinary = is_ordinary.tolist()
        self.placed_under = _settings(self.part)

    def channels(self, row: int) -> dict[Channel, list[Span]]:
        return {
            channel: [Span(pattern.start_minute, pattern.minutes, micro_kwh[row])]
            for channel, (pattern, micro_kwh) in self.placed.items()
        }


def _settings(part: Part) -> tuple:
    return part.options, part.side


def _grouped(
    names: Sequence[str], found: Mapping[str, MeterSources], assembler: Assembler
) -> dict[str, tuple[_Group, int]]:
    """Each meter that has many like it among the names, with its group and its row there."""
    members: dict[tuple, list[tuple[str, list[int]]]] = defaultdict(list)
    for name in names:
        if len(found[name]) == 1:
            [(part, own)] = found[name].items()
            # A part has one object for each kind of value, which is quicker to tell apart than to hash.
            kind = part, *[id(source) for source, _number in own]
            members[kind].append((name, [number for _source, number in own]))

    rows: dict[str, tuple[_Group, int]] = {}
    for (part, *_source_ids), meters in members.items():
        # Around a change of the clock, values decide which cells are padding.
        if len(meters) < FEWEST_METERS or not assembler.shelf.cached(part.timetable).is_plain:
            continue
        sources = tuple(source for source, _number in found[meters[0][0]][part])
        numbers = np.array([own_numbers for _name, own_numbers in meters])
        lengths, length_index = np.unique(assembler.spool.lengths(numbers), axis=0, return_inverse=True)
        for index in np.flatnonzero(np.bincount(length_index) >= FEWEST_METERS):
            if lengths[index].max() > MOST_CELLS_A_SERIES:
                continue
            chosen = np.flatnonzero(length_index == index)
            cells = [assembler.spool.get_many(column) for column in numbers[chosen].T]
            for same in _same_stamps(np.hstack([codes for codes, _values in cells])):
                group = _Group(part, sources, [_without_padding(values[same]) for _codes, values in cells])
                rows |= {meters[member][0]: (group, row) for row, member in enumerate(chosen[same].tolist())}
    return rows


def _without_padding(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without the cells that all meters leave blank, such as the 25th hour of a row that holds a day."""
    is_padding = np.isnan(values[0])
    is_padding[is_padding] = np.isnan(values[:, is_padding]).all(axis=0)
    return values[:, ~is_padding] if is_padding.any() and not is_padding.all() else values


def _same_stamps(codes: NDArray[np.int32]) -> Iterator[NDArray[np.intp]]:
    """Large sets of rows with equal stamp codes and no estimates."""
    rows: dict[bytes, list[int]] = defaultdict(list)
    for row in np.flatnonzero(codes.max(axis=1) < ESTIMATED).tolist():
        rows[codes[row].tobytes()].append(row)
    return (np.array(same) for same in rows.values() if len(same) >= FEWEST_METERS)


def _troubles(assembler: Assembler) -> int:
    report = assembler.report
    return len(report.findings) + len(report.conflicts) + report.bad_count


def assembled(
    names: Sequence[str], found: Mapping[str, MeterSources], assembler: Assembler
) -> Iterator[MeterSpans]:
    """The same as `assembler.meter` gives for each name in turn."""
    at_once = max(CELLS_AT_ONCE * len(names) // max(assembler.spool.cell_count, 1), 1)
    for first in range(0, len(names), at_once):
        batch = names[first : first + at_once]
        rows = _grouped(batch, found, assembler)
        for name in batch:
            group, row = rows.get(name, (None, 0))
            if group and group.takes(row):
                yield MeterSpans(name, group.channels(row))
                continue
            troubles = _troubles(assembler)
            meter = assembler.meter(name, found[name])
            if group and not group.placed and group.tries_left and troubles == _troubles(assembler):
                group.learn(row, meter, assembler.uses_of(group.part, group.sources))
            yield meter
