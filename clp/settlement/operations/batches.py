"""Bills, contracts and BRP membership from a program or a form, loaded whole or not at all.

A person's file goes through `portal.uploads`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction

from clp.settlement.models import Batch
from clp.settlement.upload_kinds import KINDS
from portal.accounts.models import User
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg
from portal.uploads import operations as uploads

JOB = "settlement.load"
MODELS = {name: kind.row_model for name, kind in KINDS.items()}


@transaction.atomic
def receive(user: User, kind: str, file: File) -> Batch:
    """Keep the file, and queue the job that loads it."""
    batch = Batch.keep(file, kind=kind, user=user)
    batch.save()
    batch.job = enqueue(JOB, msg("Load %(file)s", file=batch.name), user, batch=batch.pk)
    batch.save()
    uploads.upload_of(KINDS[kind], batch)
    return batch


def as_file(kind: str, rows: Iterable[Mapping[str, Any]]) -> File:
    """Rows from a form or the API are kept as a file, and go the way of one."""
    frame = pd.DataFrame(list(rows), dtype=object)
    return ContentFile(frame.to_csv(index=False).encode(), name=f"{kind}.csv")


@transaction.atomic
def enter(user: User, kind: str, row: Mapping[str, Any]) -> Batch:
    """Load one typed row at once, so that its form can show what is wrong with it."""
    batch = Batch.keep(as_file(kind, [row]), kind=kind, user=user)
    batch.save()
    try:
        load(batch)
        if row.get("cancelled") and not uploads.upload_of(KINDS[kind], batch).effect.changes_anything:
            raise InputError(
                msg("Nothing that is stored matches this, so nothing was cancelled. Check the days.")
            )
    except InputError as error:
        default_storage.delete(batch.path)
        raise InputError(error.problems[0].values["cause"] if error.problems else error.message) from error
    return batch


@transaction.atomic
def load(batch: Batch) -> None:
    """Check and store the file's rows."""
    uploads.import_record(KINDS[batch.kind], batch)
    batch.refresh_from_db()


def note_refusal(job: Job, error: InputError) -> None:
    """Keep on the file's page why its job refused it."""
    batch = Batch.objects.get(pk=job.params["batch"])
    uploads.note_refusal(KINDS[batch.kind], batch, error)


def withdraw(user: User, batch: Batch, reason: str = "") -> None:
    """Take a file's rows back. A program that was written for version 0.1.0 gives no reason."""
    uploads.withdraw_record(user, KINDS[batch.kind], batch, reason)
