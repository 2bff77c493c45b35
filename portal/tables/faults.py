"""The bad rows of a table: all of them, so that one round of corrections is enough."""

from collections.abc import Callable, Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from portal.errors import InputError
from portal.tables import limits
from portal.tables.grid import Problems
from portal.text import Text, msg

# With more than this, the fault lies in the file as a whole.
MOST_BAD_ROWS = 50_000


def row_problem(row: int, cause: Text) -> Text:
    """A problem that a caller's own check found, worded like the reader's."""
    return msg("Row %(row)s: %(cause)s", row=int(row), cause=cause)


class BadRowsError(InputError):
    """Without these rows the file might be used. `causes` pairs a row's number with what is wrong in it."""

    def __init__(self, message: Text, causes: Iterable[tuple[int, Text]], field: str | None = None) -> None:
        self.causes = [(int(row), cause) for row, cause in causes]
        listed = self.causes[: limits.LISTED_PROBLEMS]
        super().__init__(message, field=field, problems=[row_problem(row, cause) for row, cause in listed])


def bad_rows(file: str, causes: Collection[tuple[int, Text]], count: int | None = None) -> BadRowsError:
    """The usual refusal. Give the `count` if there are more than are worded in `causes`."""
    message = msg(
        "%(file)s cannot be used. Problems found: %(count)s.", file=file, count=count or len(causes)
    )
    return BadRowsError(message, causes)


class RowFaults(Problems):
    """Collects a table's problems, apart from those in rows that are left out anyway."""

    def __init__(self, left_out: Collection[int] = ()) -> None:
        super().__init__()
        self.left_out = np.fromiter(left_out, np.int64)

    def add(self, rows: NDArray[np.int64], where: NDArray[np.bool_], cause: Callable[[int], Text]) -> None:
        places = np.flatnonzero(where)
        places = places[~np.isin(rows[places], self.left_out)]
        self.count += len(places)
        room = max(MOST_BAD_ROWS + 1 - len(self.worded), limits.LISTED_PROBLEMS)
        self.worded += [(int(rows[place]), cause(int(place))) for place in places[:room]]

    def refuse_if_any(self, file: str) -> None:
        if self.count:
            raise bad_rows(file, sorted(self.worded, key=lambda problem: problem[0]), self.count)
