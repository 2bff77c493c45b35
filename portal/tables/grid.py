"""A sheet or a text file as numbered rows of text cells, read in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from types import MappingProxyType

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from portal.errors import InputError
from portal.tables import limits
from portal.tables.cells import SPACES
from portal.text import Text, msg

HEAD_ROWS = 150


@dataclass
class RowBatch:
    """Some rows of a grid, with the `cells` of each column that was asked for.

    `rows` are numbered as a spreadsheet shows them. `overlong` gives the positions of those that have
    cells beyond the last column.
    """

    rows: NDArray[np.int64]
    cells: dict[int, pa.Array]
    overlong: list[int] = field(default_factory=list)

    @classmethod
    def of_rows(
        cls, rows: Sequence[Sequence[str]], first_row: int, width: int, columns: Sequence[int]
    ) -> "RowBatch":
        overlong = [
            position
            for position, row in enumerate(rows)
            if len(row) > width and "".join(row[width:]).strip(SPACES)
        ]
        cells = {}
        for column in columns:
            texts = [row[column] if column < len(row) else "" for row in rows]
            cells[column] = pa.array(texts, pa.string())
        return cls(np.arange(first_row, first_row + len(rows)), cells, overlong)


class Grid(ABC):
    """A text file, or one sheet of a workbook.

    `head` holds the first rows. `delimiter` is empty for a sheet. `units` were taken out of the cells
    of their columns.
    """

    name: str
    head: list[list[str]]
    delimiter = ""
    sheet = ""
    units: Mapping[int, str] = MappingProxyType({})

    @property
    def encoding(self) -> str | None:
        return None

    @abstractmethod
    def blocks(
        self, skip: int, width: int, columns: Sequence[int], *, repetitive: bool = False, small: bool = False
    ) -> Iterator[RowBatch]:
        """The rows after the first `skip`. `repetitive` cells may come dictionary-encoded."""

    def check_width(self, width: int) -> None:
        if width > limits.COLUMNS:
            raise InputError(
                msg("%(file)s has more than %(limit)s columns.", file=self.name, limit=limits.COLUMNS)
            )


class RowsGrid(Grid):
    """Rows that `rows()` gives anew each time, each with the number by which a message names it."""

    BLOCK_ROWS = 20_000

    def __init__(
        self, name: str, rows: Callable[[], Iterator[tuple[int, list[str]]]], sheet: str = ""
    ) -> None:
        self.name = name
        self.sheet = sheet
        self._rows = rows
        self.head = [row for _number, row in islice(rows(), HEAD_ROWS)]

    @classmethod
    def of_list(cls, name: str, rows: Sequence[list[str]], sheet: str = "") -> "RowsGrid":
        return cls(name, lambda: enumerate(rows, 1), sheet)

    def blocks(
        self, skip: int, width: int, columns: Sequence[int], *, repetitive: bool = False, small: bool = False
    ) -> Iterator[RowBatch]:
        numbered = islice(self._rows(), skip, None)
        while numbered_rows := list(islice(numbered, self.BLOCK_ROWS)):
            batch = RowBatch.of_rows([row for _number, row in numbered_rows], 0, limits.COLUMNS, columns)
            batch.rows = np.array([number for number, _row in numbered_rows])
            yield batch


def at_row(file: str, row: int, cause: Text) -> Text:
    return msg("%(file)s, row %(row)s: %(cause)s", file=file, row=int(row), cause=cause)


OVERLONG = msg("It has more cells than the header. A decimal comma may have split a number in two.")


class Problems:
    """Counts every bad row, and words only the first few."""

    def __init__(self) -> None:
        self.count = 0
        self.worded: list[tuple[int, Text]] = []

    def add(self, rows: NDArray[np.int64], where: NDArray[np.bool_], cause: Callable[[int], Text]) -> None:
        """Note the `rows` for which `where` holds. `cause` gets a row's position, and words its problem."""
        places = np.flatnonzero(where)
        self.count += len(places)
        self.worded += [(int(rows[place]), cause(int(place))) for place in places[: limits.LISTED_PROBLEMS]]
        self.worded = sorted(self.worded, key=lambda problem: problem[0])[: limits.LISTED_PROBLEMS]

    # Names of 0.1.0
    found = property(lambda self: self.worded)


# Names of 0.1.0
Block = RowBatch
