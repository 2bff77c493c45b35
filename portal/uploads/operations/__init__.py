"""`previews` for a person's file, `imports` for a program's, and `undoing` for both."""

from portal.uploads.operations.imports import import_at_once, import_record, note_refusal, upload_of
from portal.uploads.operations.previews import check_again, confirm, map_columns, receive, remove_format
from portal.uploads.operations.undoing import discard, lock, note_withdrawal, withdraw, withdraw_record

__all__ = [
    "check_again",
    "confirm",
    "discard",
    "import_at_once",
    "import_record",
    "lock",
    "map_columns",
    "note_refusal",
    "note_withdrawal",
    "receive",
    "remove_format",
    "upload_of",
    "withdraw",
    "withdraw_record",
]
