"""The columns that say whose values a row holds, of what kind and how good."""

import re
from itertools import pairwise

from clp.metering.reader import titles
from clp.metering.reader.choice import Candidate, named
from clp.metering.reader.head import Head
from clp.metering.reader.labels import Label, label
from clp.metering.reader.options import HEADERS, HEADERS_WITH_CHANNELS, NO_COLUMN, Options, Question
from portal.tables.cells import fold, plain
from portal.tables.dates import WEEKDAYS, month_number
from portal.text import msg

SIGNS = {"1": "import", "-1": "export"}


def _could_name_meters(head: Head, column: int, is_before_time: bool) -> bool:
    """For a header that we do not know. Further right, a column of words is more likely a remark."""
    cells = [plain(cell) for cell in head.cells(column)]
    if all(WEEKDAYS.fullmatch(fold(cell)) or month_number(fold(cell)) for cell in cells):
        return False
    if head.kinds[column] == "text":
        return is_before_time or head.labels[column].has("name") or all(re.search(r"\d", c) for c in cells)
    looks_so = not any(head.headers) or all(re.fullmatch(r"\d{5,}|0\d+", cell) for cell in cells)
    return is_before_time and head.kinds[column] == "number" and looks_so


def counts_rows(head: Head, column: int, time_column: int) -> bool:
    """An "id" that rises by one with every new time numbers the rows."""
    cells = [plain(row[column]) for row in head.rows[:20]]
    if len(cells) < 4 or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
        return False
    times = {row[time_column] for row in head.rows[:20]}
    return len(times) == len(cells) and all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def find_meter_column(head: Head, free: list[int], before: int, options: Options, file: str) -> int | None:
    if given := head.having("meter"):
        return given[0]
    free = [c for c in free if not head.role(c).kind]
    if options.meter_column:
        candidates = [Candidate(head.name(c), Label(), position=c + 1) for c in free]
        if found := named(candidates, options.meter_column):
            return free[found[0]]
        if options.meter_column.lower() in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS):
            return None
        question = msg("It has no column “%(name)s”. Choose another.", name=options.meter_column)
        raise Question(file, question, "meter_column", [*(c.name for c in candidates), NO_COLUMN])
    labels = head.labels
    ranked = []
    for c in free:
        said = labels[c]
        if said.unit or said.has("kind", "other", "register", "use", "unit") or is_status(head, c):
            continue
        # "Energy meter" may head the meter's name or its values.
        is_name = said.has("point", "meter") and (head.kinds[c] == "text" or said.has("customer", "filler"))
        if said.has("energy", "power") and not (is_name and not said.rest):
            continue
        rank = next((i for i, owner in enumerate(titles.OWNERS) if said.has(owner)), None)
        decimals = head.kinds[c] == "number" and any(
            re.fullmatch(r"[^.,]*[.,]\d*[1-9]", plain(x)) for x in head.cells(c)
        )
        # In a column per meter, "Meter A" heads values.
        heads_values = head.kinds[c] != "text" and (decimals or (c > before and bool(said.rest)))
        if counts_rows(head, c, before):
            continue
        if rank is not None and not heads_values:
            ranked.append((not head.kinds[c], said.has("name"), rank, c))
        elif not said.tags - {"name", "filler", "aside"} and _could_name_meters(head, c, c < before):
            ranked.append((False, True, len(titles.OWNERS), c))
    # A column that is called the meter's but is empty still rules out guesses.
    ranked = [entry for entry in ranked if entry[2] < len(titles.OWNERS)] or ranked
    return min(ranked)[-1] if ranked else None


def find_serial_column(head: Head, free: list[int], meter_column: int | None) -> int | None:
    if meter_column is None or not head.labels[meter_column].has("point", "customer"):
        return None
    for c in free:
        said = head.labels[c]
        is_plain = not (said.is_measure or said.has("kind", "status", "name", "other", "time"))
        if c != meter_column and said.has("meter") and is_plain and head.kinds[c]:
            return c
    return None


def is_status(head: Head, column: int) -> bool:
    """A "reading type" may say Actual or Estimated."""
    said = head.labels[column]
    if head.role(column).kind:
        return head.role(column).kind == "status"
    if holds_estimates(head, column):
        return False
    cells = {plain(cell) for cell in head.cells(column)}
    if said.has("other") or any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells):
        return False
    is_flag = said.has("estimated") or (
        said.has("valid") and not said.is_measure and not said.has("start", "end")
    )
    if said.has("status") or (is_flag and not said.unit):
        return True
    # Under any other header, the cells themselves may say so in words. A "reading type" may use letters.
    are_statuses = all(_is_status_word(label(cell)) and (len(cell) > 1 or said.has("kind")) for cell in cells)
    return bool(cells) and are_statuses and not said.has(*titles.OWNERS, "name")


def _is_status_word(said: Label) -> bool:
    return said.has("measured", "valid", "estimated", "void") and not (said.rest or said.is_measure)


def holds_estimates(head: Head, column: int) -> bool:
    """ "Estimated (kWh)" holds values, and "Estimated" with yes and no is a status."""
    if head.role(column).kind:
        return head.role(column).kind == "estimate"
    said = head.labels[column]
    if (
        not said.has("estimated")
        or said.has("comparison", "other")
        or head.kinds[column] not in ("number", "")
    ):
        return False
    cells = {plain(cell) for cell in head.cells(column)}
    return (
        bool(said.unit)
        or any(re.search(r"[.,]\d", cell) for cell in cells)
        or (said.is_measure and len(cells) > 2)
    )


def find_sign_column(head: Head, free: list[int], keys: list[int]) -> int | None:
    """A column of 1 and -1 that tells the rows of one time apart gives their direction."""
    for column in free:
        if not head.role(column).kind and {plain(cell) for cell in head.cells(column)} == {*SIGNS}:
            return column if tells_apart(head, keys, column) else None
    return None


def tells_apart(head: Head, keys: list[int], column: int) -> bool:
    """Whether the first rows give most `keys` twice, and not so once this column counts."""
    rows = {(tuple(row[c] for c in keys if c >= 0), row[column]) for row in head.rows}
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
            rows = {tuple(row[c] for c in (*keys, column) if c >= 0) for row in head.rows}
            if len(rows) >= 0.9 * len(head.rows):
                return column
    return None


def describes(head: Head, column: int, has_units: bool = False) -> bool:
    """`has_units` says that the values' own headers give them."""
    said = head.labels[column]
    cells = {*head.cells(column)}
    if head.role(column).kind:
        return head.role(column).kind in ("channel", "unit")
    if has_units and not said.has("unit") and "W" in map(plain, cells):
        # W is also a status, and the mark of winter time.
        return False
    if head.kinds[column] == "number":
        # Channel numbers mean nothing to us, but they keep series apart.
        return (
            said.has("kind") and not (said.is_measure or said.rest) and all(len(plain(c)) <= 2 for c in cells)
        )
    if is_status(head, column) or said.has(*titles.OWNERS) or (not head.headers[column] and not cells):
        return False
    meanings = [label(cell) for cell in cells if not re.match(r"[\d.,]+ ?[kM]?W", plain(cell))]
    telling = [
        m
        for m in meanings
        if ((m.unit or m.has_direction or m.has("reactive", "obis register", "energy")) and len(m.rest) < 12)
        or (m.has("tariff") and not m.rest and not (said.has("time") or not head.headers[column]))
    ]
    # Under "Energy type" stand words, unlike under "Energy register".
    is_worded = bool(cells) and not any(re.search(r"\d", cell) for cell in cells)
    return (said.has("unit", "kind") and (is_worded or not said.is_measure)) or 2 * len(telling) > len(
        cells
    ) > 0
