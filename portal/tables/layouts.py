"""How one table is to be read: a layout given by hand or saved, and the rows to leave out."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from portal.tables.cells import words


@dataclass(frozen=True)
class Layout:
    """Where a file keeps each column. All but the first three fields may be left to the reader.

    `header_row` counts from 1, and is 0 in a file without a header. `places` count from 0: a column has one,
    or one for each month that it is the sum of. `fixed` gives a column the same value in every row.
    """

    sheet: str
    header_row: int
    places: Mapping[str, Sequence[int]]
    units: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: str = ""
    date_order: str = ""


@dataclass(frozen=True)
class SavedLayout:
    """A layout for every file whose header has the same `signature`."""

    name: str
    layout: Layout


@dataclass
class Reading:
    """Give this to `read_table` to steer it. It fills in the other fields, even if it refuses the file."""

    by_hand: Layout | None = None
    saved: Mapping[str, SavedLayout] = field(default_factory=dict)
    left_out: set[int] = field(default_factory=set)

    # The layout that was used, or the best guess. None if the file is no table at all.
    layout: Layout | None = None
    saved_as: str = ""
    header: Sequence[str] = ()
    row_count: int = 0
    # Whether the file has columns or sheets that were not read, and so may hold anything.
    holds_more: bool = False
    # Of each row that is left out, the cells that would have been read, from left to right.
    left_out_cells: Mapping[int, Sequence[str]] = field(default_factory=dict)


def signature(header: Sequence[str]) -> str:
    """What the files of one format share: the words of their header, in their order."""
    headings = "\t".join(words(cell) for cell in header).rstrip("\t")
    return hashlib.sha256(headings.encode()).hexdigest()
