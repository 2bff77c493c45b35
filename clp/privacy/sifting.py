"""Taking one customer out of a table's text, and leaving the other meters' rows as they are."""

import csv
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Self

from clp.metering.reader.labels import label
from clp.privacy.calc import Codes, Names
from portal.tables.cells import plain

DELIMITERS = ",;\t|"
HEAD_LINES = 20
# A column of meters is one of the first.
COLUMNS_TRIED = 50
Row = list[str]
# Says which of some cells are codes or serials in the register.
Lookup = Callable[[Collection[str]], set[str]]


def _cells(line: str, delimiter: str) -> Row:
    return [plain(cell) for cell in next(csv.reader([line.replace("\r", "")], delimiter=delimiter), [])]


def _column(rows: Sequence[Row], index: int) -> list[str]:
    return [row[index] for row in rows if index < len(row)]


def _headed_as_meters(head: Sequence[Row], known: set[str]) -> list[int]:
    for row in head:
        # “Meter;123” above a table is a title, not a header.
        if known.isdisjoint(row):
            columns = [i for i, cell in enumerate(row[:COLUMNS_TRIED]) if label(cell).has("point", "meter")]
            if columns:
                return columns
    return []


def _most_like_meters(rows: Sequence[Row], known: set[str]) -> list[int]:
    """Of the columns that mostly hold meters, the one with the most different ones."""
    variety = {}
    for index in range(min(max(map(len, rows), default=0), COLUMNS_TRIED)):
        meters = [cell for cell in _column(rows, index) if cell in known]
        if 2 * len(meters) > len(rows):
            variety[index] = len(set(meters))
    return [max(variety, key=variety.__getitem__)] if variety else []


@dataclass
class Sieve:
    """Takes the customer out of one table.

    A table has a row for each meter, named in `meter_columns`, or a column for each, and the customer's are
    `own_columns`.
    """

    codes: Codes
    names: Names
    delimiter: str
    meter_columns: Sequence[int] = ()
    own_columns: Sequence[int] = ()
    has_other_meters: bool = False
    has_customer: bool = False

    @classmethod
    def of(cls, lines: Sequence[str], codes: Codes, names: Names, lookup: Lookup, is_linked: bool) -> Self:
        """Work out a table's form from `lines`, which are its first and then some from all over it.

        Only a header shows that `17` is a meter, unless the file `is_linked` to the customer in the database.
        """
        delimiter = max(DELIMITERS, key="".join(lines[: 10 * HEAD_LINES]).count)
        rows = [_cells(line, delimiter) for line in lines if line.strip()]
        head = rows[:HEAD_LINES]
        cells = {cell for row in head for cell in row}
        known = lookup(cells | {cell for row in rows for cell in row[:COLUMNS_TRIED]})
        others = {cell for cell in known if cell not in codes}
        sieve = cls(codes, names, delimiter, _headed_as_meters(head, known))
        if not any(known.intersection(_column(rows, index)) for index in sieve.meter_columns):
            sieve.meter_columns = []
            for row in head:
                customers_columns = [
                    i for i, cell in enumerate(row) if cell in codes and (is_linked or names.are_in(cell))
                ]
                if customers_columns and others.intersection(row):
                    sieve.own_columns = customers_columns
                    sieve.has_other_meters = sieve.has_customer = True
                    return sieve
            if is_linked:
                sieve.meter_columns = _most_like_meters(rows, known)
        sieve.has_other_meters = any(
            others.intersection(_column(rows, index)) for index in sieve.meter_columns
        )
        return sieve

    def _without_own_columns(self, line: str) -> str:
        cells = _cells(line, self.delimiter)
        kept = (cell for index, cell in enumerate(cells) if index not in self.own_columns)
        needs_quotes = re.compile(f'["{self.delimiter}]').search
        return self.delimiter.join(
            '"' + cell.replace('"', '""') + '"' if needs_quotes(cell) else cell for cell in kept
        )

    def _is_own_row(self, line: str) -> bool:
        cells = _cells(line, self.delimiter)
        return any(cells[index] in self.codes for index in self.meter_columns if index < len(cells))

    def sifted(self, text: str) -> str:
        """Whole lines of the table, without the customer's rows or columns, and their names redacted."""
        lines = text.split("\n")
        kept = lines
        if self.own_columns:
            kept = [self._without_own_columns(line) for line in lines]
        elif self.meter_columns:
            edge = f'[{self.delimiter}"\\s]'
            may_be_own = re.compile(f"(?:^|{edge})(?:{self.codes.any_of})(?:$|{edge})", re.IGNORECASE).search
            kept = [line for line in lines if not (may_be_own(line) and self._is_own_row(line))]
        rest = "\n".join(kept)
        is_still_named = self.names.are_in(rest)
        self.has_customer |= is_still_named or len(kept) < len(lines)
        return self.names.redacted(rest) if is_still_named else rest
