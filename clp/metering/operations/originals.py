"""Who may download a meter file, and for how long one that gave nothing is kept.

A file can hold names and addresses under any heading, so whatever the import did not read counts as personal.
"""

from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q
from django.http import FileResponse
from django.utils.translation import gettext as _

from clp.metering.models import Upload, UploadFile
from clp.metering.operations.folder import TAKEN
from clp.metering.reader import Options, preview
from portal.accounts.models import Role, User
from portal.errors import InputError
from portal.jobs.models import Job
from portal.tables import workbooks
from portal.tables.opening import members
from portal.text import Text

# Time to answer the reader's questions, or to leave out the bad rows, without sending the file again.
UNSTORED_KEPT = timedelta(days=7)


def is_stored(upload: Upload) -> bool:
    """Whether its readings are in the store, from itself or from an upload that it repeats."""
    return hasattr(upload, "revision") or upload.repeats_id is not None


def _has_more_tables(path: Path, name: str, read_count: int) -> bool:
    hidden_sheets: list[Text] = []
    tables = (grid for member in members(path, name) for grid in workbooks.grids(member, hidden_sheets))
    return any(number > read_count for number, _grid in enumerate(tables, 1)) or bool(hidden_sheets)


def holds_more_than_readings(file: UploadFile) -> bool:
    """Whether a file has columns or tables that were not read. What its preview does not reach counts too."""
    options = Options(**file.upload.options | {"skip_bad_rows": True})
    with file.as_kept().on_disk() as path:
        try:
            with preview(path, file.name, options) as readings:
                tables = readings.understood
            return any(table.has_unread_columns for table in tables) or _has_more_tables(
                path, file.name, len(tables)
            )
        except InputError:
            return True


def original_for(user: User, file: UploadFile) -> FileResponse:
    """The file as it was uploaded. Others than its uploader get it only if it holds nothing but readings."""
    upload = file.upload
    # The watched folder's files are the DSO's.
    is_uploader = upload.user_id == user.pk if upload.user_id else user.role == Role.DSO
    if not is_uploader and (not is_stored(upload) or holds_more_than_readings(file)):
        raise PermissionDenied(
            _("This file may hold more than the stored readings, so only its uploader can open it.")
        )
    return file.response()


@transaction.atomic
def delete_unstored(now: datetime) -> None:
    """Delete the files of old uploads that were refused or never confirmed. The uploads' pages stay."""
    since = now - UNSTORED_KEPT
    refused = Q(job__status=Job.Status.REFUSED, job__finished_at__lt=since)
    old = Upload.objects.filter(refused | Q(job=None, created_at__lt=since), revision=None, repeats=None)
    with_files = old.filter(pk__in=UploadFile.standing().values("upload"))
    for upload in with_files.select_for_update(of=["self"]):
        if upload.is_doubted:
            # Its readings may well be good, and it stays on the to-do list until staff answer.
            continue
        for file in upload.files.all():
            file.remove_on_commit()
            folder_copy = settings.WATCHED_FOLDER / TAKEN / f"{upload.pk}-{file.name}"
            transaction.on_commit(partial(folder_copy.unlink, missing_ok=True))
        upload.files.update(path="")
