"""The columns that say whose values a row holds, of what kind and how good."""

import re
from itertools import pairwise
from typing import NamedTuple

from clp.metering.reader import titles
from clp.metering.reader.choice import Candidate, named
from clp.metering.reader.head import Head
from clp.metering.reader.labels import Label, label
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Options, Question
from portal.tables.cells import fold, plain
from portal.tables.dates import WEEKDAYS, month_number
from portal.text import msg

SIGNS = {"1": "import", "-1": "export"}
UNKNOWN_OWNER = len(titles.OWNERS)


def _could_name_meters(head: Head, column: int, is_before_time: bool) -> bool:
    """Whether a column under an unknown header may name meters. After the time, words are rather remarks."""
    cells = [plain(cell) for cell in head.cells(column)]
    if all(WEEKDAYS.fullmatch(fold(cell)) or month_number(fold(cell)) for cell in cells):
        return False
    if head.kinds[column] == "text":
        have_digits = all(re.search(r"\d", cell) for cell in cells)
        return is_before_time or head.labels[column].has("name") or have_digits
    are_codes = not any(head.headers) or all(re.fullmatch(r"\d{5,}|0\d+", cell) for cell in cells)
    return is_before_time and head.kinds[column] == "number" and are_codes


def counts_rows(head: Head, column: int, time_column: int) -> bool:
    """Whether a column rises by one with every new time. Then it numbers the rows, even as "id"."""
    cells = [plain(row[column]) for row in head.rows[:20]]
    if len(cells) < 4 or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
        return False
    times = {row[time_column] for row in head.rows[:20]}
    return len(times) == len(cells) and all(
        int(after) - int(before) == 1 for before, after in pairwise(cells)
    )


class _Rank(NamedTuple):
    """How well a column would name the meters. The least is the best."""

    is_empty: bool
    is_name: bool  # which is less sure than a code
    owner: int  # its word's place in `titles.OWNERS`, or UNKNOWN_OWNER
    column: int


def _meter_rank(head: Head, column: int, time_column: int) -> _Rank | None:
    """None if the column cannot name the meters."""
    header = head.labels[column]
    kind = head.kinds[column]
    if header.unit or header.has("kind", "other", "register", "use", "unit") or is_status(head, column):
        return None
    # "Energy meter" may head the meter's name or its values.
    is_name = header.has("point", "meter") and (kind == "text" or header.has("customer", "filler"))
    if header.has("energy", "power") and not (is_name and not header.rest):
        return None
    if counts_rows(head, column, time_column):
        return None

    has_decimals = kind == "number" and any(
        re.fullmatch(r"[^.,]*[.,]\d*[1-9]", plain(cell)) for cell in head.cells(column)
    )
    # In a column per meter, "Meter A" heads values.
    heads_values = kind != "text" and (has_decimals or (column > time_column and bool(header.rest)))
    owner = next((place for place, word in enumerate(titles.OWNERS) if header.has(word)), None)
    if owner is not None and not heads_values:
        return _Rank(not kind, header.has("name"), owner, column)
    says_nothing = header.tags <= {"name", "filler", "aside"}
    if says_nothing and _could_name_meters(head, column, column < time_column):
        return _Rank(False, True, UNKNOWN_OWNER, column)
    return None


def find_meter_column(head: Head, free: list[int], before: int, options: Options, file: str) -> int | None:
    """The column that names each row's meter, if any. `before` is the last column of the time."""
    if given := head.having("meter"):
        return given[0]
    free = [column for column in free if not head.role(column).kind]
    if options.meter_column:
        candidates = [Candidate(head.name(column), Label(), position=column + 1) for column in free]
        if places := named(candidates, options.meter_column):
            return free[places[0]]
        if options.meter_column.lower() in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS):
            return None
        question = msg("It has no column “%(name)s”. Choose another.", name=options.meter_column)
        names = [candidate.name for candidate in candidates]
        raise Question(file, question, "meter_column", [*names, NO_COLUMN])
    ranks = [rank for column in free if (rank := _meter_rank(head, column, before))]
    # A column that is called the meter's but is empty still rules out guesses.
    ranks = [rank for rank in ranks if rank.owner != UNKNOWN_OWNER] or ranks
    return min(ranks).column if ranks else None


def find_serial_column(head: Head, free: list[int], meter_column: int | None) -> int | None:
    """The column of devices' serial numbers, beside one that names metering points or customers."""
    if meter_column is None or not head.labels[meter_column].has("point", "customer"):
        return None
    for column in free:
        header = head.labels[column]
        is_plain = not (header.is_measure or header.has("kind", "status", "name", "other", "time"))
        if column != meter_column and header.has("meter") and is_plain and head.kinds[column]:
            return column
    return None


def is_status(head: Head, column: int) -> bool:
    """Whether a column says how good each reading is. A "reading type" may say Actual or Estimated."""
    header = head.labels[column]
    if head.role(column).kind:
        return head.role(column).kind == "status"
    if holds_estimates(head, column):
        return False
    cells = {plain(cell) for cell in head.cells(column)}
    if header.has("other") or any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells):
        return False
    is_flag = header.has("estimated") or (
        header.has("valid") and not header.is_measure and not header.has("start", "end")
    )
    if header.has("status") or (is_flag and not header.unit):
        return True
    # Under any other header, the cells themselves may say so in words. A "reading type" may use letters.
    are_statuses = all(
        _is_status_word(label(cell)) and (len(cell) > 1 or header.has("kind")) for cell in cells
    )
    return bool(cells) and are_statuses and not header.has(*titles.OWNERS, "name")


def _is_status_word(meaning: Label) -> bool:
    return meaning.has("measured", "valid", "estimated", "void") and not (meaning.rest or meaning.is_measure)


def holds_estimates(head: Head, column: int) -> bool:
    """Whether a column holds estimated values, as "Estimated (kWh)" does. With yes and no it is a status."""
    if head.role(column).kind:
        return head.role(column).kind == "estimate"
    header = head.labels[column]
    if not header.has("estimated") or header.has("comparison", "other"):
        return False
    if head.kinds[column] not in ("number", ""):
        return False
    cells = {plain(cell) for cell in head.cells(column)}
    return (
        bool(header.unit)
        or any(re.search(r"[.,]\d", cell) for cell in cells)
        or (header.is_measure and len(cells) > 2)
    )


def find_sign_column(head: Head, free: list[int], keys: list[int]) -> int | None:
    """A column of 1 and -1 that tells the rows of one time apart gives their direction."""
    for column in free:
        if not head.role(column).kind and {plain(cell) for cell in head.cells(column)} == {*SIGNS}:
            return column if tells_apart(head, keys, column) else None
    return None


def tells_apart(head: Head, keys: list[int], column: int) -> bool:
    """Whether the first rows give most `keys` twice, and not so once this column counts."""
    rows = {(tuple(row[each] for each in keys if each >= 0), row[column]) for row in head.rows}
    return 3 * len({key for key, _ in rows}) <= 2 * len(rows)


def find_code_column(head: Head, free: list[int], keys: list[int]) -> int | None:
    """A column with a few codes, under whatever header, that tells one meter's rows of one time apart."""
    for column in free:
        cells = {plain(cell) for cell in head.cells(column)}
        is_open = not head.role(column).kind and not head.labels[column].is_measure
        are_codes = 2 <= len(cells) <= 12 and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells)
        is_named = head.labels[column].has("status", "other", *titles.OWNERS)
        is_worded = head.kinds[column] == "text"
        if is_open and are_codes and is_worded and not is_named and tells_apart(head, keys, column):
            rows = {tuple(row[each] for each in (*keys, column) if each >= 0) for row in head.rows}
            if len(rows) >= 0.9 * len(head.rows):
                return column
    return None


def describes(head: Head, column: int, has_units: bool = False) -> bool:
    """Whether a column says row by row what a value is: its channel or its unit.

    `has_units` says that the values' own headers give their units.
    """
    header = head.labels[column]
    cells = {*head.cells(column)}
    if head.role(column).kind:
        return head.role(column).kind in ("channel", "unit")
    if has_units and not header.has("unit") and "W" in map(plain, cells):
        # W is also a status, and the mark of winter time.
        return False
    if head.kinds[column] == "number":
        # Channel numbers mean nothing to us, but they keep series apart.
        are_short = all(len(plain(cell)) <= 2 for cell in cells)
        return header.has("kind") and not (header.is_measure or header.rest) and are_short
    if is_status(head, column) or header.has(*titles.OWNERS) or (not head.headers[column] and not cells):
        return False

    # Under "Energy type" stand words, unlike under "Energy register".
    is_worded = bool(cells) and not any(re.search(r"\d", cell) for cell in cells)
    if header.has("unit", "kind") and (is_worded or not header.is_measure):
        return True
    may_name_tariffs = bool(head.headers[column]) and not header.has("time")

    def is_description(cell: str) -> bool:
        if re.match(r"[\d.,]+ ?[kM]?W", plain(cell)):
            # It is a value with its unit.
            return False
        meaning = label(cell)
        names_channel = (
            meaning.unit or meaning.has_direction or meaning.has("reactive", "obis register", "energy")
        )
        if names_channel and len(meaning.rest) < 12:
            return True
        return may_name_tariffs and meaning.has("tariff") and not meaning.rest

    return 2 * sum(map(is_description, cells)) > len(cells)
