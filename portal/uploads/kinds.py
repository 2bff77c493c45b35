"""Kinds of upload. An app declares its own in `upload_kinds.py`, as `KIND = register(SomeKind())`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from django.db.models import Q
from django.utils.module_loading import autodiscover_modules

from portal.accounts.models import Role, User
from portal.files import KeptFile
from portal.jobs.models import Job
from portal.tables.read import UNUSED_COLUMNS, Column, Reading
from portal.tables.workbooks import HIDDEN_SHEET
from portal.text import Text, msg
from portal.uploads.calc.effects import Cell, Effect
from portal.uploads.models import TableUpload

# What a kind makes of a file, and needs to store it.
Content = TypeVar("Content")


@dataclass(frozen=True)
class Link:
    label: Text | str
    url: str


class UploadKind(Generic[Content]):
    """The four steps for one kind of table. An upload's `options` are the other fields of its form."""

    name: str
    title: Text
    writers: Collection[Role] = (Role.DSO,)
    readers: Collection[Role] = (Role.DSO,)
    # The records that keep an imported file, if the kind has its own.
    model: type[KeptFile] | None = None
    # Columns that were not read may then hold names and addresses.
    is_about_customers = False
    # Whether the good rows mean anything without the bad ones.
    may_leave_rows_out = True
    # A kind whose lock may be held for minutes does not keep a page waiting for it.
    imports_in_job = False
    withdraws_in_job = False
    on_withdrawal = msg("What it replaced counts again. Stored results do not change.")

    def visible_to(self, user: User) -> Q:
        """Which of this kind's uploads a reader sees."""
        return Q()

    def target(self, options: Mapping[str, Any]) -> str:
        """The same file for another target is not a repeat."""
        return ""

    def section(self, upload: TableUpload) -> Link:
        """The page on which the stored values are seen."""
        raise NotImplementedError

    def form_url(self, upload: TableUpload) -> str:
        raise NotImplementedError

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        """What was chosen with the file."""
        return []

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        raise NotImplementedError

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> Content:
        """Pass `reading` on to `read_table`. Rows that fail a further check raise a `BadRowsError`."""
        raise NotImplementedError

    def take_turn(self, upload: TableUpload) -> None:
        """Hold off other writers until the commit, so that the effect is that of the import."""
        raise NotImplementedError

    def effect(self, upload: TableUpload, content: Content) -> Effect:
        """What storing would change now. It stores nothing."""
        raise NotImplementedError

    def store(self, upload: TableUpload, content: Content) -> None:
        """Store, add to the audit trail, and set the upload's `record_ids` or `overwrites`."""
        raise NotImplementedError

    def store_repeat(self, upload: TableUpload) -> None:
        """Finish a record that was made before its file turned out to be a repeat."""

    def withdraw(self, user: User, upload: TableUpload, reason: str) -> None:
        """Uncover what was there before, and add to the audit trail."""
        raise NotImplementedError

    def describe(self, record: Any) -> dict[str, Any]:
        """The fields of an upload for a record that was made first, by a program or an earlier release."""
        raise NotImplementedError

    def refused_records(self) -> Iterable[Any]:
        """Those of the kind's own records whose job refused them, and that still have their file."""
        return []

    def records(self, upload: TableUpload) -> list[Any]:
        """The kind's own rows that the upload made, oldest first."""
        if not self.model or not upload.record_ids:
            return []
        return list(self.model._base_manager.filter(pk__in=upload.record_ids).order_by("pk"))

    def original(self, upload: TableUpload) -> KeptFile:
        """The row that keeps the upload's file."""
        return next(iter(self.records(upload)), upload)


def described_by(
    job: Job | None,
    effect: Effect | None = None,
    imported_at: datetime | None = None,
    row_count: int | None = None,
) -> dict[str, Any]:
    """For `UploadKind.describe`: an upload's state, from its job and what its record kept of an import."""
    if not effect:
        if job and job.status == Job.Status.REFUSED:
            return {"state": TableUpload.State.REFUSED, "error": job.error}
        return {"state": TableUpload.State.IMPORTING, "error": None}
    unread = (UNUSED_COLUMNS.template, HIDDEN_SHEET.template)
    return {
        "state": TableUpload.State.IMPORTED,
        "effect": effect,
        "imported_at": imported_at,
        "row_count": row_count,
        "holds_more": any(note.template in unread for note in effect.notes),
    }


K = TypeVar("K", bound=UploadKind)
_kinds: dict[str, UploadKind] = {}


def register(kind: K) -> K:
    _kinds[kind.name] = kind
    return kind


@cache
def upload_kinds() -> dict[str, UploadKind]:
    autodiscover_modules("upload_kinds")
    return _kinds


def kind_of(upload: TableUpload) -> UploadKind:
    return upload_kinds()[upload.kind]
