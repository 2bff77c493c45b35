"""Columns that neither words nor numbers explain. One that changes within a meter's rows is asked about."""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clp.metering.calc.spans import Channel
from clp.metering.reader.asking import ask_role
from clp.metering.reader.evidence import Sample, counts_up, day_and_time, follows_calendar
from clp.metering.reader.head import DATED, TIME_TAGS, TIMED
from clp.metering.reader.labels import label
from clp.metering.reader.layout import Layout
from clp.metering.reader.options import HEADERS, NO_COLUMN, Answer, Options, Question
from clp.metering.reader.roles import holds_estimates, tells_apart
from clp.metering.reader.scan import combined
from clp.metering.reader.titles import OWNERS
from clp.metering.reader.vocabulary import OTHER_UNITS
from portal.tables import cells as cell
from portal.tables.dates import WEEKDAYS, month_number
from portal.tables.grid import RowBatch
from portal.text import msg

# Words that say a column holds no readings, whatever stands beside them.
_IDLE = (
    *("other", "aside", "comparison", "bookkeeping", "name", "rate", "zone", "week", "quarter", "minute"),
    *("month", "reactive", "register", "obis register", "summer time", "winter time", *TIME_TAGS, *OWNERS),
)
MOST_WATCHED = 30
# With more columns than this, a table is one of meters whatever they are called.
MOST_CHANNELS = 8
# Fewer rows than this show nothing of a column of small whole numbers.
LEAST_ROWS = 8


def _is_explained_by_words(layout: Layout, column: int) -> bool:
    header = layout.head.headers[column]
    meaning = layout.head.labels[column]
    imports = [values for values in layout.values if values.label.channel == Channel.ACTIVE_IMPORT]
    if holds_estimates(layout.head, column):
        return False
    if meaning.has("status"):
        # It belongs to a column that is not read, unless the import has no status.
        return any(values.status is not None or values.slot_statuses for values in imports) or not imports
    is_energy = meaning.is_measure and not meaning.is_power and not meaning.has("aside", "other")
    if meaning.has("tariff") and is_energy and meaning.channel == Channel.ACTIVE_IMPORT:
        # Only the whole makes a part needless.
        return all(not values.label.rest and not values.label.has("mapped", "tariff") for values in imports)
    if meaning.has(*_IDLE) or (re.search(rf"(?i)[(\[]({OTHER_UNITS})[)\]]", header) and not meaning.unit):
        return True
    return bool(meaning.tags - {"filler", "kind"} or meaning.unit) and not meaning.rest


def _is_explained_by_cells(layout: Layout, column: int) -> bool:
    head = layout.head
    time = layout.time
    cells = [cell.plain(row[column]) for row in head.rows]
    texts = {cell.fold(text) for text in cells}
    if head.kinds[column] in DATED + TIMED or counts_up(cells):
        return True
    if all(WEEKDAYS.fullmatch(text) or month_number(text) or label(text).has("tariff") for text in texts):
        return True
    if len(cells) < LEAST_ROWS and all(re.fullmatch(r"\d", text) for text in texts):
        return True
    times = [day_and_time(row, time.columns, time.within_day) for row in head.rows]
    return not _has_decimals(layout, column) and follows_calendar(cells, times)


def _has_decimals(layout: Layout, column: int) -> bool:
    return any(re.fullmatch(r"-?\d*[.,]\d+", cell.plain(text)) for text in layout.head.cells(column))


def _separating(layout: Layout, columns: list[int]) -> list[int]:
    """The columns of codes that tell apart rows which give different values for one time."""
    head = layout.head
    keys = [key for key in (*layout.time.columns, layout.meter_column, *layout.describing) if key is not None]
    if not columns or not tells_apart(head, keys, layout.values[0].first):
        return []

    def holds_codes(column: int) -> bool:
        is_filled = head.kinds[column] in ("text", "number")
        return is_filled and not _has_decimals(layout, column) and not head.labels[column].is_measure

    return [column for column in columns if holds_codes(column) and tells_apart(head, keys, column)]


def unexplained(layout: Layout) -> list[int]:
    """The spare columns that may matter: nothing explains them, or they tell rows apart."""
    columns = [
        column for column in layout.spare if not layout.head.role(column).kind and column != layout.serial
    ]
    separating = _separating(layout, columns[:MOST_WATCHED])
    unknown = [
        column
        for column in columns
        if column not in layout.explained
        and column not in separating
        and not _is_explained_by_words(layout, column)
        and not _is_explained_by_cells(layout, column)
    ]
    return [*separating, *unknown][:MOST_WATCHED]


def marks_padding(layout: Layout, column: int) -> bool:
    """Whether the first rows have nothing but zeros under one of the column's codes, as under "invalid"."""
    main = layout.values[0].first
    values = Sample(layout.head, [main]).numbers[main]
    is_used: dict[str, list[bool]] = defaultdict(list)
    for row, value in zip(layout.head.rows, values.tolist(), strict=True):
        is_used[row[column]].append(value > 0)
    return {any(of_code) for of_code in is_used.values() if len(of_code) > 1} == {True, False}


def _is_foreign(layout: Layout) -> bool:
    """Whether even the header of the times is in words that we lack."""
    headers = [layout.head.headers[column] for column in layout.time.columns if column >= 0]
    return any(headers) and not any(label(header).has(*TIME_TAGS, "month") for header in headers)


def ask_if_channels(layout: Layout, file: str) -> None:
    """Ask about a few columns under unknown words: they may be meters, or one meter's channels."""
    columns = [values for values in layout.values if not values.is_empty]
    if len({values.meter for values in columns}) < 2:
        return
    names = [label(values.name) for values in columns]
    if all(name.has(*OWNERS) or re.search(r"\d{3}", name.rest) for name in names):
        return
    wordy = [name for name in names if not re.search(r"\d", name.rest) and not name.has(*OWNERS)]
    of_energy = sum(name.has("energy", "value") for name in wordy)
    are_few = len(names) <= MOST_CHANNELS
    are_unlike = len({name.unit is None for name in names}) > 1
    speak_of_energy = 2 * of_energy > len(names) or (are_few and (of_energy > 1 or (wordy and are_unlike)))
    places = [values.first for values in columns]
    take_turns = (
        are_few and len(layout.head.rows) >= LEAST_ROWS and _take_turns(Sample(layout.head, places), places)
    )
    if _is_foreign(layout) or speak_of_energy or take_turns or len(wordy) == len(names) == 2:
        raise ask_role(layout.head, places[0], file, [Answer("meter_column", HEADERS)])


def ask_if_unnamed(layout: Layout, columns: list[int], file: str) -> None:
    """Ask which column names the meters. Where no header says so, only a lone column of codes is taken."""
    head = layout.head
    guess = layout.meter_column

    def holds_codes(column: int) -> bool:
        cells = [cell.plain(text) for text in head.cells(column)]
        is_steady = 2 * len(set(cells)) <= len(cells) == len(head.rows)
        return is_steady and all(re.fullmatch(r"\d{3,}|[^\d\s]+\d[^\s.,]*", text) for text in cells)

    coded = [column for column in columns if holds_codes(column)]
    if guess is not None and head.kinds[guess] == "text" and head.headers[guess]:
        names = {cell.plain(text) for text in head.cells(guess)}
        is_wordy = not any(re.search(r"\d", name) for name in names) and not head.labels[guess].has("name")
        # Meters have the same times, unlike tariffs, weekdays and statuses.
        times = {tuple(row[column] for column in layout.time.columns if column >= 0) for row in head.rows}
        take_turns = len(names) > 1 and len(times) > 0.9 * len(head.rows) and len(head.rows) >= LEAST_ROWS
        if take_turns or (is_wordy and len(names) <= MOST_CHANNELS and not coded):
            raise ask_role(head, guess, file)
    if coded:
        if guess is not None:
            coded.append(guess)
        rivals = [head.name(column) for column in sorted(coded)]
        question = msg(
            "The column “%(name)s” could name meters. Choose what names the meters.", name=rivals[0]
        )
        raise Question(file, question, "meter_column", [*rivals, NO_COLUMN])


def passed_over(layout: Layout, options: Options) -> list[int]:
    """Unexplained figures beside an import that is named as such, and that they cannot be a part of."""
    columns = [column for column in unexplained(layout) if _has_decimals(layout, column)]
    main = layout.values[0]
    is_named = main.label.has_direction and not main.label.has("tariff", "mapped") and not main.slots
    if not columns or not (is_named or options.column):
        return []
    sample = Sample(layout.head, [main.first, *columns])
    if options.column:
        # Who chose a column has passed over the others, but may have missed that one fills its gaps.
        is_gap = np.isnan(sample.numbers[main.first])

        def fills_gaps(column: int) -> bool:
            return bool(is_gap.any() and (np.isnan(sample.numbers[column]) != is_gap).all())

        return [column for column in columns if not fills_gaps(column)]
    if not sample.is_ever_used(main.first):
        return []
    # Another tariff, the export and the estimates are all above zero only where the import is not.
    return [column for column in columns if not _take_turns(sample, [main.first, column])]


def _take_turns(sample: Sample, columns: list[int]) -> bool:
    return all(map(sample.is_ever_used, columns)) and sample.are_exclusive(columns)


def to_ask_about(layout: Layout, options: Options) -> list[int]:
    """The unexplained columns that must be asked about if they change within a meter's rows."""
    harmless = passed_over(layout, options)
    return [column for column in unexplained(layout) if column not in harmless]


class Changes:
    """Finds the columns whose cells change within the rows of one meter and kind."""

    def __init__(self, layout: Layout, columns: list[int]) -> None:
        self.keys = [column for column in (layout.meter_column, *layout.describing) if column is not None]
        within_day = layout.time.within_day
        # A date that stands in a title has no column.
        self.time = max(0, *layout.time.first.columns) if within_day is None else within_day
        self.changing: list[int] = []
        # By column and key, the first cell that was seen.
        self._firsts: dict[int, dict[str, str]] = {column: {} for column in columns}

    @property
    def columns(self) -> list[int]:
        return [*self._firsts, *self.keys, self.time] if self._firsts else []

    def add(self, block: RowBatch) -> None:
        if not self._firsts:
            return
        key_codes, keys = combined([block.cells[column] for column in self.keys], len(block.rows))
        is_new_key = np.diff(key_codes, prepend=-1) != 0
        for column, firsts in list(self._firsts.items()):
            codes, texts = cell.distinct(block.cells[column])
            rows = np.flatnonzero(is_new_key | (np.diff(codes, prepend=-1) != 0))
            # Totals, footers and repeated headers have words where the readings have their time.
            stamp_codes, stamps = cell.distinct(block.cells[self.time].take(rows))
            rows = rows[cell.flags(pc.match_substring_regex(stamps, r"^\W*\d|\d:\d\d"))[stamp_codes]]
            # Each pair of key and text is looked at once, as one number.
            pairs = pc.unique(pa.array(key_codes[rows].astype(np.int64) * len(texts) + codes[rows]))
            key_places, text_places = np.divmod(pairs.to_numpy(), len(texts))
            for key, text in zip(
                keys.take(key_places).to_pylist(), texts.take(text_places).to_pylist(), strict=True
            ):
                if firsts.setdefault(key, _gist(text)) != _gist(text):
                    self.changing.append(column)
                    del self._firsts[column]
                    break


@lru_cache(maxsize=1000)
def _gist(text: str) -> str:
    """A blank and a zero both say that there is nothing."""
    text = cell.plain(text).lower()
    return "" if text in cell.BLANKS or not text.strip("0.,") else text
