"""What the reader assumed, found and could not read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clp.metering.reader.options import Question, in_file
from portal.tables import limits
from portal.tables.grid import at_row
from portal.text import Text, msg

FINDINGS_PER_CODE = 25
REMEMBERED_ROWS = 200_000


@dataclass(frozen=True)
class Finding:
    """Something about a stretch of one meter's readings. docs/file-formats.md lists the codes."""

    meter: str
    code: str
    message: Text
    start_minute: int
    end_minute: int


@dataclass(frozen=True)
class Understood:
    """How one file or sheet was read, as labels and values."""

    name: str
    items: list[tuple[Text, Text]]
    has_unread_columns: bool = False


class Report:
    """Gathers the notes, findings and bad rows of one upload."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.bad_count = 0
        self._counted: set[tuple[int, int]] = set()
        self.conflicts: list[Text] = []
        self.assumptions: dict[Text, Question] = {}
        self._files_by_note: dict[Text, dict[str, None]] = {}
        self._bad: dict[tuple[int, int], Text] = {}

    def note(self, file: str, text: Text) -> None:
        self._files_by_note.setdefault(text, {})[file] = None

    @property
    def notes(self) -> list[Text]:
        """The notes. One that holds for many files is given once."""
        notes = []
        for text, files in self._files_by_note.items():
            first = next(iter(files))
            if len(files) > 1:
                notes.append(
                    msg("%(file)s and %(count)s more: %(text)s", file=first, count=len(files) - 1, text=text)
                )
            else:
                notes.append(in_file(first, text) if first else text)
        return notes

    def count_bad(self, part: int, rows: NDArray[np.integer]) -> None:
        """A row with several faults counts once, as long as the rows are few enough to remember."""
        if len(self._counted) + len(rows) > REMEMBERED_ROWS:
            self.bad_count += len(rows)
        else:
            new = {(part, row) for row in rows.tolist()} - self._counted
            self._counted |= new
            self.bad_count += len(new)

    def bad_row(self, part: int, file: str, row: int, cause: Text) -> None:
        """Lists a row, which the caller counts. Row 0 stands for the whole file."""
        self._bad.setdefault((part, row), at_row(file, row, cause) if row else cause)
        if len(self._bad) > 2 * limits.LISTED_PROBLEMS:
            self._bad = dict(sorted(self._bad.items())[: limits.LISTED_PROBLEMS])

    @property
    def bad_rows(self) -> list[Text]:
        return [text for _, text in sorted(self._bad.items())[: limits.LISTED_PROBLEMS]]

    def find(
        self, meter: str, code: str, message: Text, starts: NDArray[np.int64], ends: NDArray[np.int64]
    ) -> None:
        """One finding for each stretch of these intervals; past a limit, the last takes in the rest."""
        if not len(starts):
            return
        firsts = np.r_[0, np.flatnonzero(starts[1:] > ends[:-1]) + 1][:FINDINGS_PER_CODE]
        lasts = np.r_[firsts[1:], len(starts)] - 1
        for first, last in zip(firsts, lasts, strict=True):
            self.findings.append(Finding(meter, code, message, int(starts[first]), int(ends[last])))
