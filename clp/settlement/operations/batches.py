"""Taking in bills, contracts and BRP membership. A file is loaded whole or not at all."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from clp.register.queries import point_codes
from clp.settlement import events
from clp.settlement.calc.bills import overlapping_points
from clp.settlement.calc.findings import about_points
from clp.settlement.formats import COLUMNS
from clp.settlement.models import Batch, Bill, Contract, Membership, Price
from clp.settlement.operations.checks import FEW_ROWS, checked_rows
from clp.settlement.queries.inputs import LOCK, Files, bills_touching
from portal.accounts.models import User
from portal.audit.operations import record
from portal.bulk import copy_frame
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.operations import enqueue
from portal.tables.read import read_table
from portal.text import Text, msg

JOB = "settlement.load"
MODELS = {"bills": Bill, "contracts": Contract, "memberships": Membership, "prices": Price}


@transaction.atomic
def receive(user: User, kind: str, file: File) -> Batch:
    batch = Batch.keep(file, kind=kind, user=user)
    batch.save()
    batch.job = enqueue(JOB, msg("Load %(file)s", file=batch.name), user, batch=batch.pk)
    batch.save()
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
    except InputError as error:
        default_storage.delete(batch.path)
        raise InputError(error.problems[0].values["cause"] if error.problems else error.message) from error
    return batch


def _overlap_notes(rows: pd.DataFrame) -> list[Text]:
    first_day, last_day = rows["first_day"].min().date(), rows["last_day"].max().date()
    only = rows["point_id"].unique().tolist() if len(rows) < FEW_ROWS else None
    # The file that is being loaded counts too.
    files = Files(2**62, list(Batch.objects.exclude(withdrawn_at=None).values_list("pk", flat=True)))
    bills = bills_touching(first_day, last_day + timedelta(days=1), only, files)
    points = np.intersect1d(overlapping_points(bills), rows["point_id"])
    return [about_points("overlapping-bills", point_codes(points).array).message] if len(points) else []


@transaction.atomic
def load(batch: Batch) -> None:
    with batch.on_disk() as path:
        table = read_table(path, batch.name, COLUMNS[batch.kind])
    rows = checked_rows(batch.kind, table.frame, batch.name)
    lock_until_commit(LOCK)
    copy_frame(MODELS[batch.kind], rows.assign(batch_id=batch.pk))
    batch.notes = table.notes + (_overlap_notes(rows) if batch.kind == Batch.Kind.BILLS else [])
    batch.row_count, batch.loaded_at = len(rows), timezone.now()
    batch.save(update_fields=["notes", "row_count", "loaded_at"])
    record(batch.user, events.BATCH_LOADED, url=batch.get_absolute_url(), name=batch.name, rows=len(rows))


@transaction.atomic
def withdraw(user: User, batch: Batch) -> None:
    lock_until_commit(LOCK)
    standing = Batch.objects.filter(pk=batch.pk, withdrawn_at=None).exclude(loaded_at=None)
    if standing.update(withdrawn_at=timezone.now()):
        record(user, events.BATCH_WITHDRAWN, url=batch.get_absolute_url(), name=batch.name)
