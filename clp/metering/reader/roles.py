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
    if options.meter_column:
        candidates = [Candidate(head.name(c), Label()) for c in free]
        if found := named(candidates, options.meter_column):
            return free[found[0]]
        if options.meter_column.lower() in (NO_COLUMN, HEADERS, HEADERS_WITH_CHANNELS):
            return None
        question = msg("It has no column “%(name)s”. Choose another.", name=options.meter_column)
        raise Question(file, question, "meter_column", [c.name for c in candidates] or ["–"])
    labels, ranked = head.labels, []
    for c in free:
        said = labels[c]
        if said.unit or said.has("kind", "status", "other", "register", "use", "unit"):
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
    if not said.has("kind"):
        return said.has("status")
    meanings = [label(cell) for cell in {*head.cells(column)}]
    return said.has("status") or (
        bool(meanings)
        and all(m.has("measured", "estimated", "void") and not (m.rest or m.is_measure) for m in meanings)
    )


def describes(head: Head, column: int, has_units: bool = False) -> bool:
    """`has_units` says that the values' own headers give them."""
    said, cells = head.labels[column], {*head.cells(column)}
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
