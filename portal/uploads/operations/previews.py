"""A person's file waits with a preview, and is imported only if that preview still holds."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

from portal.accounts.models import User
from portal.audit.operations import record
from portal.errors import InputError
from portal.jobs.operations import enqueue
from portal.tables.layouts import Layout
from portal.text import Text, msg
from portal.uploads import events
from portal.uploads.kinds import UploadKind, kind_of
from portal.uploads.models import TableFormat, TableUpload
from portal.uploads.operations.examining import Examination, examine, keep_bad_rows
from portal.uploads.operations.imports import delete_file, new_upload, store

PREVIEW_JOB = "uploads.preview"
IMPORT_JOB = "uploads.import"
# Up to this size a file is read in about a second, while its page waits.
SMALL_BYTES = 256 << 10
State = TableUpload.State


def _show(upload: TableUpload, examination: Examination) -> None:
    upload.effect = examination.effect
    upload.error = examination.error.message if examination.error else None
    if not examination.error:
        upload.state = State.READY
        upload.repeats = examination.repeats
    elif upload.layout:
        upload.state = State.UNCLEAR
    else:
        # It is no table at all, so no answer would help.
        upload.state = State.REFUSED
        delete_file(upload)
    keep_bad_rows(upload, examination.bad_rows())
    upload.save()


def preview(upload: TableUpload) -> Examination:
    """Examine the file, and save what its page then shows."""
    examination = examine(upload)
    _show(upload, examination)
    return examination


def import_as_previewed(upload: TableUpload) -> None:
    """Import the file. If that would do anything else than the preview showed, make a new preview instead."""
    kind_of(upload).take_turn(upload)
    examination = examine(upload)
    if not examination.effect or examination.effect.digest != upload.effect.digest:
        upload.was_overtaken = True
        _show(upload, examination)
        return
    try:
        with transaction.atomic():
            store(upload, examination)
    except InputError as error:
        upload.refresh_from_db()
        examination.effect = None
        examination.error = error
        _show(upload, examination)


def _start(upload: TableUpload, job_kind: str, title: Text) -> None:
    upload.job = enqueue(job_kind, title, upload.user, upload=upload.pk)
    upload.save()


def _start_preview(upload: TableUpload) -> Examination | None:
    upload.state = State.CHECKING
    upload.was_overtaken = False
    if upload.size_bytes <= SMALL_BYTES:
        return preview(upload)
    _start(upload, PREVIEW_JOB, msg("Checking %(file)s", file=upload.name))
    return None


@transaction.atomic
def receive(user: User, kind: UploadKind, file: File, options: Mapping[str, Any]) -> TableUpload:
    """Keep a person's file and start its preview.

    A small file that is no table, or that needs another answer on its form, is refused on the spot.
    """
    upload = new_upload(user, kind, file, options, State.CHECKING)
    path = upload.path
    examination = _start_preview(upload)
    error = examination.error if examination else None
    if error and (upload.state == State.REFUSED or error.field in options):
        # The error rolls the row back, so there is no commit to wait for.
        default_storage.delete(path)
        raise error
    return upload


def _waiting_for(user: User, upload: TableUpload) -> TableUpload:
    """The upload as it is now, held until the commit."""
    if user.pk != upload.user_id or user.role not in kind_of(upload).writers:
        raise PermissionDenied
    current = TableUpload.objects.select_for_update(skip_locked=True).filter(pk=upload.pk).first()
    if not current or not current.is_waiting:
        raise InputError(msg("This file no longer waits for you."))
    return current


@transaction.atomic
def check_again(user: User, upload: TableUpload) -> None:
    """Make the preview again, after the cause of its bad rows has been mended elsewhere."""
    _start_preview(_waiting_for(user, upload))


@transaction.atomic
def map_columns(
    user: User, upload: TableUpload, layout: Layout, save_as: str = "", signature: str = ""
) -> None:
    """Read the file as a person says. With `save_as`, so are later files whose header has this signature."""
    upload = _waiting_for(user, upload)
    upload.layout = asdict(layout)
    upload.is_mapped_by_hand = True
    if save_as:
        TableFormat.objects.update_or_create(
            organisation=user.organisation,
            kind=upload.kind,
            signature=signature,
            defaults={"name": save_as, "layout": upload.layout, "user": user},
        )
        record(user, events.FORMAT_SAVED, name=save_as)
    _start_preview(upload)


@transaction.atomic
def remove_format(user: User, saved: TableFormat) -> None:
    """Forget a saved format. Files that were read with it stay as they are."""
    record(user, events.FORMAT_REMOVED, name=saved.name)
    saved.delete()


@transaction.atomic
def confirm(user: User, upload: TableUpload, seen: str) -> None:
    """Import it, without its bad rows. `seen` is the digest of the effect that the user's page showed."""
    upload = _waiting_for(user, upload)
    if upload.state != State.READY or upload.effect.digest != seen:
        raise InputError(msg("The preview has changed since you opened it. Check it again."))
    upload.state = State.IMPORTING
    upload.was_overtaken = False
    if kind_of(upload).imports_in_job or upload.size_bytes > SMALL_BYTES:
        _start(upload, IMPORT_JOB, msg("Importing %(file)s", file=upload.name))
    else:
        import_as_previewed(upload)


def run_step(upload_id: int, state: str, step: Callable[[TableUpload], Any]) -> str | None:
    """Do a job's work, unless the upload was deleted or has moved on since the job first failed."""
    upload = TableUpload.objects.select_for_update(no_key=True).filter(pk=upload_id, state=state).first()
    if not upload:
        return None
    step(upload)
    return upload.get_absolute_url()
