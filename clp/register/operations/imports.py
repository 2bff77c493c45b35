"""A program's register file, and a change made by hand. A person's file goes through `portal.uploads`."""

from collections.abc import Collection
from datetime import date, time

import pandas as pd
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from clp.register import events, queries
from clp.register.calc import history
from clp.register.models import Point, RegisterUpload, RegisterVersion
from clp.register.operations.versions import add_version, take_turn
from clp.register.queries import plans
from clp.register.queries.files import serial_clashes
from clp.register.queries.plans import plan_rows
from clp.register.upload_kinds import REGISTER_FILE
from portal.accounts.models import User
from portal.audit.operations import record
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg
from portal.uploads import operations as uploads

KIND = "register.import"


@transaction.atomic
def upload_register(user: User, file: File, changes_from: date | None = None) -> RegisterUpload:
    """Import a file in a job, without a preview. `changes_from` dates the rows without a `valid_from`.

    Without it, changes hold from today and new points from always.
    """
    upload = RegisterUpload.keep(
        file, user=user, changes_from=changes_from or timezone.localdate(), connected_from=changes_from
    )
    upload.job = enqueue(KIND, msg("Importing the register %(name)s", name=upload.name), user)
    upload.save()
    uploads.upload_of(REGISTER_FILE, upload)
    return upload


def run_import(job: Job) -> str:
    """Carry out the job of `upload_register`. Returns the address of the receipt."""
    upload = RegisterUpload.objects.get(job=job)
    # Held while reading too, or a small correction could overtake the large file that it corrects.
    take_turn()
    if RegisterVersion.objects.filter(upload__pk__gt=upload.pk).exists():
        raise InputError(msg("A later register file is already stored. To apply this one, upload it again."))
    job.report(0.05, msg("Reading the file"))
    uploads.import_record(REGISTER_FILE, upload)
    return upload.get_absolute_url()


def note_refusal(job: Job, error: InputError) -> None:
    """Keep the cause with the upload, once the job's own writes have been rolled back."""
    uploads.note_refusal(REGISTER_FILE, RegisterUpload.objects.get(job=job), error)


def store_rows(
    user: User | None,
    rows: pd.DataFrame,
    given: Collection[str],
    changes_from: date,
    *,
    connected_from: date | None = None,
    **about: object,
) -> RegisterVersion:
    """Add what the rows say that is new. Columns that are not `given` keep their stored values."""
    take_turn()
    plan = plan_rows(rows, given, changes_from, connected_from)
    if clashes := serial_clashes(plan):
        _row, cause = clashes[0]
        raise InputError(cause, field="serial")
    return add_version(user, plan, **about)


@transaction.atomic
def change_point(
    user: User, point: Point, valid_from: date, reason: str, fitted_at: time | None = None, **values: object
) -> None:
    """A dated change made by hand. `values` are DETAILS and `serial`, with which `fitted_at` goes."""
    if not queries.details_of(point):
        raise InputError(msg("This metering point is not in the register."))
    row = pd.DataFrame(
        [{"meter": point.code, "valid_from": pd.Timestamp(valid_from), "serial": "", **values}]
    )
    row = row.reindex(columns=list({*row.columns, *queries.DETAILS}))
    row = row.astype({"electric_heating": "boolean", "interval_meter": "boolean"})
    row = row.astype(dict.fromkeys(["annual_kwh", "multiplier", "pv_kw"], float))
    if fitted_at:
        row["fitted_minute"] = 60 * fitted_at.hour + fitted_at.minute
    store_rows(user, row, values, valid_from, notes=[msg("Reason: %(reason)s", reason=reason)])
    record(user, events.CHANGED, url=point.get_absolute_url(), day=valid_from, reason=reason)


# Names of 0.1.0
KEYS = history.KEYS
MANY_ROWS = plans.MANY_ROWS
