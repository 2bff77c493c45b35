"""Withdrawing what was imported, and deleting what was not."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.audit.operations import record
from portal.errors import InputError
from portal.jobs.operations import enqueue
from portal.text import msg
from portal.uploads import events, queries
from portal.uploads.kinds import UploadKind, kind_of, upload_kinds
from portal.uploads.models import TableUpload
from portal.uploads.operations.imports import delete_file, note_refusal, upload_of

WITHDRAWAL_JOB = "uploads.withdraw"
# Long enough for a file that is uploaded on a Friday to be imported on Monday.
KEPT_WAITING = timedelta(days=4)
State = TableUpload.State


def note_withdrawal(user: User | None, upload: TableUpload, reason: str) -> None:
    """Mark an upload as withdrawn, once its kind has withdrawn its own records."""
    upload.state = State.WITHDRAWN
    upload.withdrawn_at = timezone.now()
    upload.withdrawn_by = user
    upload.withdrawal_reason = reason
    upload.save(update_fields=["state", "withdrawn_at", "withdrawn_by", "withdrawal_reason"])


def lock(upload: TableUpload) -> TableUpload:
    """The upload as it is now, held until the commit. To avoid a deadlock, lock it before the kind's turn."""
    return TableUpload.objects.select_for_update(no_key=True).get(pk=upload.pk)


def _withdraw_locked(user: User, upload: TableUpload, reason: str) -> None:
    kind = kind_of(upload)
    kind.take_turn(upload)
    kind.withdraw(user, upload, reason)
    note_withdrawal(user, upload, reason)


def carry_out_withdrawal(upload: TableUpload) -> None:
    """A job's part of a withdrawal, for which `withdraw` noted the user and the reason."""
    assert upload.withdrawn_by
    _withdraw_locked(upload.withdrawn_by, upload, upload.withdrawal_reason)


@transaction.atomic
def withdraw_record(user: User, kind: UploadKind, kind_record: Any, reason: str) -> None:
    """Withdraw the upload of one of a kind's own records. A program may ask twice, and give no reason."""
    upload = lock(upload_of(kind, kind_record))
    if upload.state in (State.IMPORTED, State.REPEATED):
        _withdraw_locked(user, upload, reason)


@transaction.atomic
def withdraw(user: User, upload: TableUpload, reason: str) -> TableUpload:
    """Uncover what was there before. Some kinds do it in the upload's `job`."""
    if not queries.may_change(user, upload):
        raise PermissionDenied
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    upload = lock(upload)
    if upload.state in (State.WITHDRAWING, State.WITHDRAWN):
        raise InputError(msg("This upload is already withdrawn."))
    if upload.state != State.IMPORTED:
        raise InputError(msg("Nothing of this file was imported."))

    upload.withdrawn_by = user
    upload.withdrawal_reason = reason.strip()
    if kind_of(upload).withdraws_in_job:
        upload.state = State.WITHDRAWING
        title = msg("Withdrawing %(file)s", file=upload.name)
        upload.job = enqueue(WITHDRAWAL_JOB, title, user, upload=upload.pk)
        upload.save()
    else:
        carry_out_withdrawal(upload)
    return upload


@transaction.atomic
def discard(user: User | None, upload: TableUpload) -> None:
    """Delete a file that was refused or never confirmed, with all that was noted of it."""
    current = TableUpload.objects.select_for_update(skip_locked=True).filter(pk=upload.pk).first()
    if not current or not current.can_be_deleted:
        raise InputError(msg("Only a file that is refused or not yet imported can be deleted."))
    for kept in [*kind_of(current).records(current), current]:
        delete_file(kept)
        kept.delete()
    record(user, events.DELETED, name=upload.name)


def clear_away(now: datetime) -> None:
    """Delete the files that nobody came back to, and the refused ones that an earlier release kept."""
    for upload in queries.waiting().filter(created_at__lt=now - KEPT_WAITING):
        # Its uploader may be busy with it at this moment.
        with suppress(InputError):
            discard(None, upload)
    for kind in upload_kinds().values():
        for refused in kind.refused_records():
            note_refusal(kind, refused, InputError(refused.job.error))
