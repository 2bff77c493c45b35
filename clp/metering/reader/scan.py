"""Spools a part's cells. Texts repeat, so each block's distinct ones are all that is looked at."""

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from clp.metering.reader.labels import Label, label, label_of_role
from clp.metering.reader.layout import Layout
from clp.metering.reader.mapping import Role
from clp.metering.reader.options import Options, Question, in_file
from clp.metering.reader.parts import ESTIMATED, Part, Source
from clp.metering.reader.roles import SIGNS
from clp.metering.reader.shapes.stacked import check_rows
from clp.metering.reader.spool import Spool
from clp.metering.reader.statuses import Statuses
from clp.metering.reader.timecolumns import GIVEN_DATE
from clp.metering.reader.valuecolumns import Values
from clp.metering.reader.vocabulary import OTHER_UNITS, TARIFF_CODES
from portal.errors import InputError
from portal.tables import cells as cell
from portal.tables import limits
from portal.tables.codebook import Codebook
from portal.tables.grid import OVERLONG, Grid, RowBatch
from portal.tables.numbers import COMMA, POINT, Evidence, not_a_number, to_floats
from portal.tables.values import SPOILT
from portal.text import Text, msg

JOINT = "\x1f"
TOTALS = msg("Rows of totals or repeated headers were left out.")
UNUSABLE = -1
Codes = NDArray[np.int32]


class OtherMark(Exception):
    """Late rows show that the first were read with the wrong decimal mark, which is its argument."""


def combined(columns: list[pa.Array], count: int) -> tuple[Codes, pa.Array]:
    """The distinct combinations of the columns' cells, joined, and each row's place among them."""
    if not columns:
        return np.zeros(count, np.int32), pa.array([""])
    codes, texts = cell.distinct(columns[0])
    for column in columns[1:]:
        more, words = cell.distinct(column)
        codes, pairs = cell.distinct(pa.array(codes.astype(np.int64) * len(words) + more))
        left, right = np.divmod(pairs.to_numpy(), len(words))
        texts = pc.binary_join_element_wise(texts.take(left), words.take(right), JOINT)
    return codes, texts


class Scan:
    """One pass over a table's rows.

    `stamps` gathers the distinct texts of the time columns, in the order in which they first appear.
    """

    def __init__(
        self,
        part: Part,
        layout: Layout,
        spool: Spool,
        numbers: Iterator[int],
        mark: str | None,
        delimiter: str,
    ) -> None:
        self.part = part
        self.layout = layout
        self.spool = spool
        self.numbers = numbers
        self.delimiter = delimiter
        self.mark = mark
        self.is_settled = mark is not None
        self.evidence = Evidence()
        self._book = Codebook()
        self.time_columns = [column for column in layout.time.columns if column != GIVEN_DATE]
        self.key_columns = [
            column
            for column in (layout.meter_column, *layout.describing, layout.serial)
            if column is not None
        ]
        self.value_columns = [column for values in layout.values for column in values.columns]
        self.statuses = Statuses(part.options.meanings("status"))
        self._codes = part.options.meanings("code")
        self._estimates = [values.estimates for values in layout.values if values.estimates is not None]
        self.value_columns += self._estimates
        self._last_date = pa.array([""])
        # A key is a row's meter with what describes its values. Each has a series for each of the
        # layout's values, and the first of them in `_series`. An unusable key has a fault, or None.
        self._keys: dict[str, int] = {}
        self._series = array("i")
        self._faults: dict[str, Text | None] = {}
        self._sources: dict[tuple[str, ...], list[Source]] = {}
        self._numbers_by_meter: dict[tuple[str, ...], list[tuple[str | None, dict[str, int]]]] = {}

    @property
    def stamps(self) -> pa.Array:
        return self._book.texts

    def run(self, grid: Grid, most_cells: int | None, progress: Callable[[], None]) -> None:
        """Spool the table's rows, or those of its first `most_cells` values."""
        statuses = [
            column for values in self.layout.values for column in (values.status, *values.slot_statuses)
        ]
        used = (0, *self.time_columns, *self.key_columns, *self.value_columns, *statuses)
        wanted = sorted({column for column in used if column is not None})
        width = max(len(self.layout.head.headers), wanted[-1] + 1)
        count = 0
        for block in grid.blocks(
            self.layout.head.skip, width, wanted, repetitive=len(wanted) <= 16, small=most_cells is not None
        ):
            if most_cells is not None and count >= most_cells:
                self.part.partial = True
                break
            count += len(block.rows) * len(self.value_columns)
            self._add(block)
            progress()

    def check_mark(self) -> None:
        """After the last row: ask for the decimal mark, or note what was assumed, if no cell showed it."""
        if self.is_settled or not self.evidence.doubtful:
            return
        value = self.evidence.doubtful
        cause = msg("“%(value)s” could have decimals or thousands. Choose the decimal mark.", value=value)
        question = Question(self.part.name, cause, "decimal")
        if self.evidence.mark(self.delimiter) is None and not self.part.partial:
            raise question
        if self.delimiter != COMMA:
            note = msg("Values such as 1%(mark)s234 were read as having three decimals.", mark=self.mark)
            self.part.assume(note, question)

    def _floats(self, texts: pa.Array) -> NDArray[np.float64]:
        if not self.is_settled:
            self.evidence.add(texts)
            if self.evidence.is_certain:
                mark = self.evidence.mark(self.delimiter)
                if self.mark not in (None, mark):
                    raise OtherMark(mark)
                self.mark = mark
                self.is_settled = True
            elif self.evidence.doubtful:
                self.mark = POINT if POINT in self.evidence.doubtful else COMMA
        floats = to_floats(texts, self.mark or POINT)
        self.part.has_decimals = self.part.has_decimals or bool((floats % 1 > 0).any())
        return floats

    def _stamps_of(self, block: RowBatch) -> tuple[Codes, pa.Array]:
        """As `combined`. A lone column of stamps goes straight to the codebook, whose texts are given."""
        columns = [block.cells[column] for column in self.time_columns]
        is_lone = len(self.layout.time.columns) == len(columns) == 1
        if is_lone and columns[0].type == pa.string() and len(self._book) <= len(block.rows):
            return self._stamp_codes(columns[0]), self.stamps
        return combined(columns, len(block.rows))

    def _stamp_codes(self, texts: pa.Array) -> Codes:
        codes = self._book.codes(texts)
        if len(self._book) > limits.DISTINCT_STAMPS:
            too_many = msg(
                "It has more than %(limit)s different times. Split it.", limit=limits.DISTINCT_STAMPS
            )
            raise InputError(in_file(self.part.name, too_many))
        return codes

    def _series_of(self, keys: pa.Array, first_rows: Callable[[], NDArray[np.integer]]) -> Codes:
        """[value, key]: the number of each series of these keys, or UNUSABLE."""
        key_texts = keys.to_numpy(zero_copy_only=False)
        places = np.fromiter(map(self._keys.get, key_texts, repeat(-1)), np.int64, len(keys))
        value_count = len(self.layout.values)
        if len(new := np.flatnonzero(places < 0)):
            places[new] = len(self._series) + value_count * np.arange(len(new))
            self._keys.update(zip(key_texts[new], places[new].tolist(), strict=True))
            self._learn(key_texts[new].tolist(), first_rows()[new].tolist())
        return np.frombuffer(self._series, np.int32)[places + np.arange(value_count)[:, None]]

    def _learn(self, keys: list[str], rows: list[int]) -> None:
        """Number the series of new keys, each of which first stands in one of the rows."""
        meter_cells, descriptions = self._split_keys(keys)
        texts = pc.replace_substring(cell.trimmed(pa.array(meter_cells, pa.string())), "\xa0", " ")
        names = pc.if_else(cell.blank(texts), "", cell.as_identifiers(texts)).to_numpy(zero_copy_only=False)
        are_spoilt = cell.spoilt_identifiers(texts).tolist()
        first_rows = self.part.first_rows
        for key, name, description, row, is_spoilt in zip(
            keys, names, descriptions, rows, are_spoilt, strict=True
        ):
            if is_spoilt:
                self._set_aside(key, SPOILT)
            elif len(name) > limits.METER_NAME_LENGTH or not name.isprintable():
                self._set_aside(key, msg("“%(value)s” cannot be a meter's name.", value=cell.shown(name)))
            elif not name[-1:].isdigit() and cell.is_total(name):
                self._set_aside(key, None)
                self.part.note(TOTALS)
            else:
                for column_meter, numbers in self._numbers_for(description):
                    meter = column_meter or name
                    first_rows.setdefault(meter, row)
                    if meter not in numbers:
                        numbers[meter] = next(self.numbers)
                    self._series.append(numbers[meter])

        series_count = sum(map(len, self.part.series.values()))
        if series_count > 4 * limits.METERS or len(first_rows) > limits.METERS:
            raise InputError(
                in_file(self.part.name, msg("It has more than %(limit)s meters.", limit=limits.METERS))
            )

    def _split_keys(self, keys: list[str]) -> tuple[list[str], list[tuple[str, ...]]]:
        """Each key's meter cell, and its other cells."""
        if self.layout.meter_column is None:
            return [""] * len(keys), [tuple(key.split(JOINT)) for key in keys]
        if len(self.key_columns) == 1 and JOINT not in "".join(keys):
            return keys, [()] * len(keys)
        key_cells = [key.split(JOINT) for key in keys]
        return [cells[0] for cells in key_cells], [tuple(cells[1:]) for cells in key_cells]

    def _set_aside(self, key: str, fault: Text | None) -> None:
        self._faults[key] = fault
        self._series.extend([UNUSABLE] * len(self.layout.values))

    def _numbers_for(self, description: tuple[str, ...]) -> list[tuple[str | None, dict[str, int]]]:
        """For each value of rows so described: its column's own meter, and its source's series by meter."""
        if description not in self._numbers_by_meter:
            layout = self.layout
            serial = "" if layout.serial is None else cell.plain(description[-1])
            describing = description[: len(layout.describing)]
            if describing not in self._sources:
                self._sources[describing] = [self._source(describing, values) for values in layout.values]
            self._numbers_by_meter[description] = [
                (values.meter, self.part.series.setdefault(source._replace(serial=serial), {}))
                for values, source in zip(layout.values, self._sources[describing], strict=True)
            ]
        return self._numbers_by_meter[description]

    def _row_label(self, cells: list[str]) -> Label:
        """What a row's own cells say of its values."""
        meaning = label(" ".join(cells))
        units = [
            text
            for column, text in zip(self.layout.describing, cells, strict=True)
            if self._gives_units(column)
        ]
        is_other_unit = any(re.fullmatch(OTHER_UNITS, text.lower()) for text in units)
        # "Day" or "Max" in a row's own cell is about its value; "status" or "type" there is not.
        if is_other_unit or (meaning.has("aside") and meaning.is_measure):
            return replace(meaning, tags=meaning.tags | {"other"})
        if re.fullmatch(TARIFF_CODES, meaning.rest):
            return replace(
                meaning, tags=meaning.tags | {"tariff", *["reactive"] * meaning.rest.startswith("r")}
            )
        return meaning

    def _gives_units(self, column: int) -> bool:
        head = self.layout.head
        return head.labels[column].has("unit") or any(label(text).unit for text in {*head.cells(column)})

    def _source(self, describing: tuple[str, ...], values: Values) -> Source:
        """The kind of value that a column has in the rows with these describing cells."""
        layout = self.layout
        name = "" if values.date and GIVEN_DATE in layout.time.columns else values.name
        cells = [
            SIGNS.get(cell.plain(text), text) if column == layout.sign else cell.plain(text)
            for column, text in zip(layout.describing, describing, strict=True)
        ]
        if not (text := " ".join(filter(None, cells))):
            return Source(name, values.label, values.slots)
        is_alone = len(layout.values) == 1 or values.meter or not name
        name = text if is_alone else f"{name} {text}"
        # A column that is said to hold the import may still hold several kinds of row.
        general = replace(values.label, tags=values.label.tags - {"mapped"}) if is_alone else values.label
        meaning = self._row_label(cells).over(general)
        given = [self._codes[key] for key in map(str.casefold, (name, text, *cells)) if key in self._codes]
        if given and given[0] != "meter":
            meaning = label_of_role(Role(given[0]), meaning)
        return Source(name, meaning, values.slots)

    def _dropped(self, block: RowBatch, stamp_of_row: Codes, stamps: pa.Array) -> NDArray[np.bool_]:
        """Rows of totals, repeats of the header, and rows that have too many cells."""
        head = self.layout.head
        header = None
        if head.header_row:
            header = JOINT.join(head.header_row[column] for column in self.time_columns)

        def has_summary(stamp: str) -> bool:
            return any(map(cell.is_summary, stamp.split(JOINT)))

        searches: list[tuple[Codes, pa.Array, Callable[[str], bool]]] = [(stamp_of_row, stamps, has_summary)]
        # A total's label may also stand in a first column that is not read.
        if 0 not in (*self.time_columns, *self.key_columns, *self.value_columns):
            searches.append((*cell.distinct(block.cells[0]), cell.is_total))
        dropped = np.zeros(len(block.rows), bool)
        for codes, texts, is_label in searches:
            wordy = _with_words(texts)
            candidates = zip(wordy, texts.take(wordy).to_pylist(), strict=True)
            if labels := [code for code, text in candidates if text == header or is_label(text)]:
                dropped |= np.isin(codes, labels)
                check_rows(head, self.time_columns[0], block, dropped)
                self.part.note(TOTALS)
        overlong = np.zeros(len(block.rows), bool)
        overlong[block.overlong] = True
        self.part.refuse(block.rows, overlong & ~dropped, lambda _: OVERLONG)
        return dropped | overlong

    def _values(self, block: RowBatch, dropped: NDArray[np.bool_]) -> NDArray[np.float64]:
        """The block's numbers, as [value column, row]. A cell that is no number makes its row a bad one."""
        count = len(block.rows)
        columns = [
            pa.repeat("", count) if place is None else block.cells[place] for place in self.value_columns
        ]
        if len(columns) > 1:
            columns = [pa.concat_arrays([column.cast(pa.string()) for column in columns])]
        codes, texts = cell.distinct(columns[0])
        texts = cell.trimmed(texts)
        floats = self._floats(texts)
        unreadable = np.flatnonzero(np.isnan(floats))
        unreadable = unreadable[~cell.blank(texts.take(unreadable))]
        if len(unreadable):
            is_bad = np.isin(codes, unreadable) & ~np.tile(dropped, len(self.value_columns))
            self.part.refuse(
                np.tile(block.rows, len(self.value_columns)),
                is_bad,
                lambda position: not_a_number(texts[int(codes[position])].as_py(), self.mark or POINT),
            )
        return floats.take(codes).reshape(-1, count)

    def _fill_dates(self, block: RowBatch) -> None:
        """A date that is merged over its day's rows stands in the first of them only."""
        time = self.layout.time
        head = self.layout.head
        column = time.first.date[0]
        if time.within_day is None or column == GIVEN_DATE or 2 * len(head.cells(column)) > len(head.rows):
            return
        dates = cell.trimmed(block.cells[column].cast(pa.string()))
        filled = cell.filled_down(self._last_date, dates)
        is_timed = pc.not_equal(block.cells[time.within_day].cast(pa.string()), "")
        self._last_date = filled[-1:]
        block.cells[column] = pc.if_else(is_timed, filled, dates)

    def _add(self, block: RowBatch) -> None:
        part = self.part
        count = len(block.rows)
        if not count:
            return
        self._fill_dates(block)
        stamps_seen = len(self.stamps)
        stamp_of_row, stamps = self._stamps_of(block)
        dropped = self._dropped(block, stamp_of_row, stamps)
        key_of_row, keys = combined([block.cells[column] for column in self.key_columns], count)
        series = self._series_of(keys, lambda: block.rows[_firsts(key_of_row, len(keys))])
        if unusable := np.flatnonzero(series[0] == UNUSABLE).tolist():
            faults: dict[int, Any] = {code: self._faults[keys[code].as_py()] for code in unusable}
            faulty = [code for code in unusable if faults[code] is not None]
            part.refuse(
                block.rows,
                np.isin(key_of_row, faulty) & ~dropped,
                lambda position: faults[key_of_row[position]],
            )
            dropped |= np.isin(key_of_row, unusable)
        values = self._values(block, dropped)

        keep: Any = ~dropped if dropped.any() else slice(None)
        rows = block.rows[keep].astype(np.uint32)
        stamp_of_row = stamp_of_row[keep]
        key_of_row = key_of_row[keep]
        values = values[:, keep]
        if (filled := np.atleast_1d(~np.isnan(values).all(axis=0))).any():
            part.last_value_row = int(rows[len(rows) - 1 - filled[::-1].argmax()])
        codes_by_date: dict[str | None, Codes] = {}
        first = 0
        for place, group in enumerate(self.layout.values):
            if group.date not in codes_by_date:
                dated = stamps
                if GIVEN_DATE in self.layout.time.columns:
                    dated = pc.binary_join_element_wise(group.date, stamps, JOINT)
                codes_by_date[group.date] = (
                    stamp_of_row if dated is self.stamps else self._stamp_codes(dated).take(stamp_of_row)
                )
                if len(self.stamps) > stamps_seen:
                    part.late_stamps.update(_late(codes_by_date[group.date], key_of_row, stamps_seen))
                stamps_seen = len(self.stamps)
            width = len(group.columns)
            group_values = values[first : first + width]
            first += width

            # The spool takes one series number, stamp code and row for each cell.
            by_cell: list[Any] = [series[place].take(key_of_row), codes_by_date[group.date], rows]
            if width > 1:
                by_cell = [by_row.repeat(width) for by_row in by_cell]
            series_numbers, codes, cell_rows = by_cell
            estimated = self._judge(block, keep, group, group_values, values)
            if estimated is not None:
                part.has_estimates = True
                codes = np.where(estimated.T.ravel(), codes | ESTIMATED, codes)
            self.spool.add(series_numbers, (codes, cell_rows, group_values.T.ravel()))

    def _judge(
        self,
        block: RowBatch,
        keep: Any,
        group: Values,
        group_values: NDArray[np.float64],
        values: NDArray[np.float64],
    ) -> NDArray[np.bool_] | None:
        """Apply statuses and estimates to `group_values`, [column, row]. Returns which are estimated."""
        judged: list[tuple[slice, int]] = [] if group.status is None else [(slice(None), group.status)]
        judged += [
            (slice(slot, slot + 1), status)
            for slot, status in enumerate(group.slot_statuses)
            if status is not None
        ]
        if not judged and group.estimates is None:
            return None
        estimated = np.zeros(group_values.shape, bool)
        for which, column in judged:
            header = self.layout.head.labels[column]
            if header.has("estimated") and not group.slots:
                # Its first rows were empty, so it may hold estimates as well as marks.
                estimated[0] |= _stand_in(group_values[0], self._figures(block.cells[column])[keep])
            is_missing, is_estimated = self.statuses.read(
                block.cells[column], header, keep, group_values[which]
            )
            estimated[which] |= is_estimated
            if is_missing.any():
                group_values[which, is_missing] = np.nan
                self.part.note(msg("Values whose status says missing or invalid were left out."))
        if group.estimates is not None:
            estimates = values[self._estimates.index(group.estimates) - len(self._estimates)]
            estimated[0] |= _stand_in(group_values[0], estimates)
        return estimated if estimated.any() else None

    def _figures(self, cells: pa.Array) -> NDArray[np.float64]:
        """The numbers among the cells, other than the 0 and 1 of a flag."""
        codes, texts = cell.distinct(cells)
        texts = cell.trimmed(texts)
        is_flag = cell.flags(pc.is_in(cell.as_text(texts), pa.array(["0", "1"])))
        return np.where(is_flag, np.nan, to_floats(texts, self.mark or POINT))[codes]


def _stand_in(measured: NDArray[np.float64], estimates: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Puts the estimates where `measured` has a blank, or a zero for padding. Gives those places."""
    places = (np.isnan(measured) & ~np.isnan(estimates)) | ((measured == 0) & (estimates > 0))
    measured[places] = estimates[places]
    return places


def _with_words(texts: pa.Array) -> NDArray[np.intp]:
    """The texts that have three letters in a row, which few stamps do."""
    letters = np.frombuffer(texts.buffers()[2] or b"", np.uint8) >= ord("A")
    if not (letters[2:] & letters[1:-1] & letters[:-2]).any():
        return np.zeros(0, np.intp)
    return np.flatnonzero(
        cell.flags(pc.match_substring_regex(texts, f"(^|{JOINT})[^\\d{JOINT}]{{3}}|(?i:total)"))
    )[:5000]


def _firsts(codes: Codes, count: int) -> NDArray[np.intp]:
    """Where each code first appears. Codes are numbered in that order."""
    changes = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1]
    return changes.take(np.searchsorted(np.maximum.accumulate(codes[changes]), np.arange(count)), mode="clip")


def _late(codes: Codes, keys: Codes, seen: int) -> list[int]:
    """New stamps whose first row is followed, in its own series, by a stamp that is already known."""
    is_first = np.diff(np.maximum.accumulate(np.maximum(codes, seen - 1)), prepend=seen - 1) > 0
    return codes[:-1][is_first[:-1] & (keys[1:] == keys[:-1]) & (codes[1:] < codes[:-1])].tolist()


def mark_of(options: Options) -> str | None:
    return {"point": POINT, "comma": COMMA}.get(options.decimal or "")
