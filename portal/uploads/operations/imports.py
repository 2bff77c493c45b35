"""Importing: the last step of a preview, and the only one for a program's file."""

from collections.abc import Mapping
from typing import Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.files import KeptFile
from portal.notifications.operations import notify
from portal.text import msg
from portal.uploads import queries
from portal.uploads.kinds import UploadKind, kind_of
from portal.uploads.models import BadRow, TableUpload
from portal.uploads.operations.examining import Examination, examine, keep_bad_rows

State = TableUpload.State


class RefusedFileError(InputError):
    """Carries what was learnt of a file out of the transaction that its refusal rolls back."""

    def __init__(self, cause: InputError, upload: TableUpload, bad_rows: list[BadRow]) -> None:
        super().__init__(cause.message, field=cause.field, problems=cause.problems)
        self.upload = upload
        self.bad_rows = bad_rows


def new_upload(
    user: User, kind: UploadKind, file: File, options: Mapping[str, Any], state: str
) -> TableUpload:
    """Keep a file, and save the row that follows it from here on."""
    upload = TableUpload.keep(
        file,
        kind=kind.name,
        target=kind.target(options),
        options=dict(options),
        user=user,
        organisation=user.organisation,
        state=state,
    )
    upload.save()
    return upload


def delete_file(kept: KeptFile) -> None:
    """Delete a row's file when the transaction commits. Its name and SHA-256 stay."""
    kept.remove_on_commit()
    kept.path = ""
    type(kept)._base_manager.filter(pk=kept.pk).update(path="")


def store(upload: TableUpload, examination: Examination) -> None:
    """Make the examined file count. The caller has taken the kind's turn."""
    kind = kind_of(upload)
    upload.effect = examination.effect
    upload.error = None
    upload.imported_at = timezone.now()
    upload.repeats = examination.repeats
    if upload.repeats:
        upload.state = State.REPEATED
        kind.store_repeat(upload)
        delete_file(upload)
    else:
        upload.state = State.IMPORTED
        kind.store(upload, examination.content)
    upload.save()


def _import_whole(upload: TableUpload) -> None:
    kind_of(upload).take_turn(upload)
    examination = examine(upload)
    if refusal := examination.refusal(upload.name):
        raise RefusedFileError(refusal, upload, examination.bad_rows())
    store(upload, examination)
    # Nobody saw a preview, so somebody must see this.
    if upload.state == State.IMPORTED and upload.effect.warnings:
        text = msg(
            "%(file)s was imported, but looks wrong. %(warning)s",
            file=upload.name,
            warning=upload.effect.warnings[0],
        )
        notify(upload.user, text, upload.get_absolute_url())


def import_at_once(user: User, kind: UploadKind, file: File, options: Mapping[str, Any]) -> TableUpload:
    """Take a file whole, or raise an `InputError` and keep nothing."""
    path = ""
    try:
        with transaction.atomic():
            upload = new_upload(user, kind, file, options, State.IMPORTING)
            path = upload.path
            _import_whole(upload)
    except InputError:
        if path:
            default_storage.delete(path)
        raise
    return upload


@transaction.atomic
def upload_of(kind: UploadKind, record: Any) -> TableUpload:
    """The upload of one of a kind's own records. It is made if the record came first."""
    if upload := queries.upload_with(kind, record.pk):
        return upload
    lock_until_commit(f"upload of {kind.name} {record.pk}")
    if upload := queries.upload_with(kind, record.pk):
        return upload
    upload = TableUpload.objects.create(
        kind=kind.name,
        record_ids=[record.pk],
        name=record.name,
        sha256=record.sha256,
        size_bytes=record.size_bytes,
        user=record.user,
        organisation=record.user.organisation,
        job=record.job,
        **kind.describe(record),
    )
    upload.created_at = record.created_at
    upload.save(update_fields=["created_at"])
    return upload


def import_record(kind: UploadKind, record: Any) -> TableUpload:
    """Import a program's file that a record already keeps. Its job gives a refusal to `note_refusal`."""
    upload = upload_of(kind, record)
    _import_whole(upload)
    return upload


@transaction.atomic
def note_refusal(kind: UploadKind, record: Any, error: InputError) -> None:
    """Keep why a program's file was refused, and delete the file: it may hold anything."""
    upload = upload_of(kind, record)
    if isinstance(error, RefusedFileError) and error.upload.pk == upload.pk and record.path:
        upload = error.upload
        keep_bad_rows(upload, error.bad_rows)
    upload.state = State.REFUSED
    upload.error = error.message
    upload.save()
    delete_file(record)
