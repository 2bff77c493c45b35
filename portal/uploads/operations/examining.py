"""Reading an upload's file to its end, past any bad rows, and working out what it would change."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils import timezone

from portal.errors import InputError
from portal.tables.faults import MOST_BAD_ROWS, BadRowsError, bad_rows
from portal.tables.read import Reading
from portal.text import Text, msg
from portal.uploads import queries
from portal.uploads.calc.effects import Effect
from portal.uploads.kinds import kind_of
from portal.uploads.models import BadRow, TableUpload

FILE_GONE = msg("The file is no longer kept. Upload it again.")


@dataclass
class Examination:
    """What reading a file showed.

    Either `error` is set, or `content` and `effect` are. Both are of the file without its bad rows.
    """

    reading: Reading
    causes_by_row: dict[int, list[Text]] = field(default_factory=lambda: defaultdict(list))
    first_refusal: BadRowsError | None = None
    error: InputError | None = None
    content: Any = None
    effect: Effect | None = None
    repeats: TableUpload | None = None

    def bad_rows(self) -> list[BadRow]:
        return [
            BadRow(
                number=number,
                causes=causes,
                cells=[cell.replace("\0", "") for cell in self.reading.left_out_cells.get(number, [])],
            )
            for number, causes in sorted(self.causes_by_row.items())
        ]

    def refusal(self, name: str) -> InputError | None:
        """Why the file cannot be taken whole, with the bad rows of every check."""
        if not self.first_refusal:
            return self.error
        causes = [(row, cause) for row, of_row in self.causes_by_row.items() for cause in of_row]
        if len(causes) <= len(self.first_refusal.causes):
            return self.first_refusal
        return bad_rows(name, sorted(causes, key=lambda problem: problem[0]))


def _read_past_bad_rows(upload: TableUpload, path: Path, examination: Examination) -> Any:
    """Later checks run only on rows that pass the earlier ones, so each refusal leads to another reading."""
    left_out = examination.reading.left_out
    while True:
        try:
            return kind_of(upload).read(upload, path, examination.reading)
        except BadRowsError as refusal:
            examination.first_refusal = examination.first_refusal or refusal
            new_causes = [(row, cause) for row, cause in refusal.causes if row not in left_out]
            if not new_causes:
                raise
            for row, cause in new_causes:
                examination.causes_by_row[row].append(cause)
                left_out.add(row)
            if len(left_out) > MOST_BAD_ROWS:
                too_many = msg("More than %(limit)s rows cannot be used.", limit=MOST_BAD_ROWS)
                raise InputError(too_many) from refusal


def _work_out_effect(upload: TableUpload, examination: Examination) -> None:
    effect = kind_of(upload).effect(upload, examination.content)
    twin = queries.standing_twin(upload)
    if twin and effect.changes_anything:
        again = msg(
            "This very file was imported on %(day)s. Importing it again undoes what has changed since.",
            day=timezone.localdate(twin.imported_at),
        )
        effect = replace(effect, warnings=[again, *effect.warnings])
    elif twin:
        examination.repeats = twin
    if examination.causes_by_row:
        left_out = msg("Rows left out: %(count)s.", count=len(examination.causes_by_row))
        effect = replace(effect, notes=[left_out, *effect.notes])
    examination.effect = effect


def examine(upload: TableUpload) -> Examination:
    """Read the file and work out its effect. Nothing is stored, but `upload` notes how it was read."""
    by_hand = upload.as_laid_out() if upload.is_mapped_by_hand else None
    examination = Examination(Reading(by_hand, queries.saved_layouts(upload)))
    original = kind_of(upload).original(upload)
    try:
        if not original.path:
            raise InputError(FILE_GONE)
        with transaction.atomic(), original.on_disk() as path:
            examination.content = _read_past_bad_rows(upload, path, examination)
            if examination.causes_by_row and not kind_of(upload).may_leave_rows_out:
                raise InputError(
                    msg("This file can only be taken whole. Correct its rows and upload it again.")
                )
            _work_out_effect(upload, examination)
    except InputError as error:
        examination.error = error
    upload.note(examination.reading)
    upload.bad_row_count = len(examination.causes_by_row)
    return examination


def keep_bad_rows(upload: TableUpload, rows: list[BadRow]) -> None:
    """Replace the upload's bad rows with those of its latest reading."""
    upload.bad_rows.all().delete()
    for row in rows:
        row.upload = upload
    BadRow.objects.bulk_create(rows, batch_size=2000)
